"""Partial fused Gromov-Wasserstein, by Frank and Wolfe's method with an exact line search.

With a loss L(a, b) = f(a) + g(b) − a × h(b), the quadratic term's gradient is linear in the plan T:

    Q(T) = f(C1) T 1 ⊕ g(C2) Tᵀ 1 − C1 T h(C2)ᵀ,    gradient = Q(T) + the same with both transposed.

So it moves along with the plan, and only that of each step's vertex is needed. Successive vertices
share most of their pairs, and only the pairs that differ are multiplied out.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control, thread_count
from .._base.errors import choice
from .._base.types import Floats
from .._input.masses import read_masses
from .._input.sources import Dense, Term
from .._profile.entries import Entries
from .._profile.transport import Transport
from .simplex import Job, Target

_TINY = 1e-18
_NO_PLAN = Entries(np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0))


def _zeros(shape: tuple[int, int]) -> Floats:
    """Adding to `np.zeros` would fault each page twice: when it is read, and when written."""
    return np.full(shape, 0.0)


class Structure:
    """The quadratic term."""

    def __init__(self, first: Floats, second: Floats, loss: str, is_symmetric: bool) -> None:
        choice(loss, "loss_fun", ("square_loss", "kl_loss"))
        self._given, self._is_square = (first, second), loss == "square_loss"
        crossed, own, factor = (first, second), None, 2.0
        if not self._is_square:
            crossed, factor = (first, np.log(second + _TINY)), 1.0
            own = first * np.log(first + _TINY) - first, second

        def laid_out(matrices: tuple[Floats, ...], axes: tuple[int, int]) -> tuple[Floats, ...]:
            return tuple(np.require(it.transpose(axes), float, ["C", "A"]) for it in matrices)

        self._terms = [
            Term(laid_out(crossed, axes), own and laid_out(own, axes), 1.0 + is_symmetric, factor)
            for axes in [(0, 1), (1, 0)][: 2 - is_symmetric]
        ]

    def of_product(self, sent: Floats, shares: Floats, control: Control) -> Floats:
        """The gradient at the plan `outer(sent, shares)`."""
        gradient = _zeros((len(sent), len(shares)))
        _core.product_gradient(
            self._terms, (np.array(sent, float), np.array(shares, float)), gradient, control
        )
        return gradient

    def move(self, gradient: Floats, plans: tuple[Entries, Entries], control: Control) -> Floats:
        """Turns the gradient at the first plan into that at the second, in place."""
        _core.move_gradient(self._terms, plans, gradient, control)
        return gradient

    def by_matrices(self, plan: Floats) -> tuple[Floats, Floats]:
        """The term's gradients for the two matrices."""
        first, second = self._given
        rows, columns = (np.outer(it, it) for it in (plan.sum(axis=1), plan.sum(axis=0)))
        if self._is_square:
            return 2 * (first * rows - plan @ second @ plan.T), 2 * (
                second * columns - plan.T @ first @ plan
            )
        by_first = np.log(first + _TINY) * rows - plan @ np.log(second + _TINY) @ plan.T
        return by_first, columns - plan.T @ first @ plan / (second + _TINY)


class Descent(NamedTuple):
    plan: Floats
    losses: list[float]
    quadratic: float  # that term alone
    last_transport: Transport


def descend(
    structure: Structure,
    weight: float,
    linear: Floats | None,
    masses: tuple[Floats, Floats, float],
    start: Floats | None,
    stop: Callable[[list[float]], bool],
) -> Descent:
    """Minimises `<linear, T> + weight × quadratic(T)`, until `stop` says so of the losses."""
    (supply, demand, mass), control = masses, Control(thread_count(None))
    shape, spread = (len(supply), len(demand)), demand * (mass / (supply.sum() * demand.sum() or 1))
    if start is None:
        gradient = structure.of_product(supply, spread, control)
    else:
        rows, columns = (it.astype(np.uint32) for it in start.nonzero())
        entries = Entries(rows, columns, start[rows, columns])
        gradient = structure.move(_zeros(shape), (_NO_PLAN, entries), control)

    def at_start(matrix: Floats) -> float:
        # Without BLAS, whose threads would keep the other cores busy for a while after.
        if start is None:
            return float(np.einsum("ij,j", matrix, spread) @ supply)
        return float(np.einsum("ij,ij", matrix, start))

    first, second = 0.0 if linear is None else at_start(linear), at_start(gradient) / 2
    losses = [first + weight * second]
    job = Job(read_masses(supply, demand, shape), Target(mass, may_fall_short=True), Fraction(1))
    # The plan is a mix of the start and the vertices, and is formed only at the end.
    start_share = 1.0
    vertices: list[tuple[Entries, float]] = []
    # After a full step, which is the usual kind, the gradient is `at_vertex` itself.
    vertex, at_vertex, earlier = _NO_PLAN, _zeros(shape), None
    spare = gradient
    fused = None if linear is None else np.empty(shape)
    while True:
        cost = gradient
        if linear is not None:
            cost = np.add(np.multiply(gradient, weight, out=fused), linear, out=fused)
        found = job.run(Dense(cost), earlier, control)
        previous, vertex = vertex, job.entries(found)
        # At the product of the masses the gradient has rank 3, and says little about the next.
        earlier = found.start if vertices or start is not None else None
        # Along the way to the vertex, the quadratic term is second + slope × t + curve × t².
        slope = vertex.dot(gradient) - 2 * second
        structure.move(at_vertex, (previous, vertex), control)
        curve = vertex.dot(at_vertex) / 2 - slope - second
        rise = 0.0 if linear is None else vertex.dot(linear) - first
        whole, bend = rise + weight * slope, weight * curve
        step = min(max(-whole / (2 * bend), 0.0), 1.0) if bend > 0 else float(whole + bend < 0)
        first, second = first + step * rise, second + step * slope + step**2 * curve
        losses.append(first + weight * second)
        start_share *= 1 - step
        vertices = [(it, share * (1 - step)) for it, share in vertices if step < 1]
        vertices.append((vertex, step))
        if not step or stop(losses):
            break
        if step == 1:
            gradient = at_vertex
            continue
        if gradient is at_vertex:
            spare[:] = at_vertex
            gradient = structure.move(spare, (vertex, previous), control)
        gradient *= 1 - step
        gradient += step * at_vertex
    if start is None:
        plan = np.outer(start_share * supply, spread, spare)
    else:
        plan = np.multiply(start, start_share, out=spare)
    for vertex, share in vertices:
        np.add.at(plan, vertex[:2], share * vertex.amounts)
    return Descent(plan, losses, second, job.result(found))
