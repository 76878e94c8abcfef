"""Partial fused Gromov-Wasserstein, by Frank and Wolfe's method with an exact line search.

With a loss L(a, b) = f(a) + g(b) − a × h(b), the quadratic term's gradient is linear in the plan T:

    Q(T) = f(C1) T 1 ⊕ g(C2) Tᵀ 1 − C1 T h(C2)ᵀ,    gradient = Q(T) + the same with both transposed.

So it moves along with the plan, and only that of each step's vertex is needed. Successive vertices
share most of their pairs, and only the pairs that differ are multiplied out.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control, thread_count
from .._base.errors import choice
from .._base.types import Floats
from .._input.costs import read_cost
from .._input.masses import read_masses
from .._profile.transport import Transport
from .simplex import Target, transport_of

_TINY = 1e-18


class Structure:
    """The quadratic term."""

    def __init__(self, first: Floats, second: Floats, loss: str, is_symmetric: bool) -> None:
        choice(loss, "loss_fun", ("square_loss", "kl_loss"))
        self._given, self._is_square = (first, second), loss == "square_loss"
        if self._is_square:
            parts = first**2, second**2, first, 2 * second
        else:
            parts = first * np.log(first + _TINY) - first, second, first, np.log(second + _TINY)
        f, g, left, right = parts
        self._sums = (2 * f, 2 * g) if is_symmetric else (f + f.T, g + g.T)
        # Each pair is laid out so that a plan's rows and columns pick whole rows of it.
        self._products = (
            [(left, 2 * right)]
            if is_symmetric
            else [(left, right), (left.T.copy(), right.T.copy())]
        )

    def of_product(self, sent: Floats, shares: Floats) -> Floats:
        """The gradient at the plan `outer(sent, shares)`."""
        factors = [(-(sent @ left)[None], (shares @ right)[None]) for left, right in self._products]
        return self._multiplied(sent * shares.sum(), shares * sent.sum(), factors)

    def of_plan(self, plan: Any) -> Floats:
        """The gradient at a sparse plan, or its change for a change of plan."""
        rows = np.flatnonzero(np.diff((plan := plan.tocsr()).indptr))
        factors = [(left[rows], -plan[rows] @ right) for left, right in self._products]
        return self._multiplied(plan.sum(axis=1), plan.sum(axis=0), factors)

    def _multiplied(
        self, sent: Floats, received: Floats, factors: list[tuple[Floats, Floats]]
    ) -> Floats:
        """The marginals' terms are two more factors, so the result is written just once."""
        left = np.vstack([self._sums[0] @ sent, np.ones(len(sent)), *(it[0] for it in factors)])
        right = np.vstack(
            [np.ones(len(received)), self._sums[1] @ received, *(it[1] for it in factors)]
        )
        return np.asarray(left.T @ right)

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
    linear: Floats | float,
    masses: tuple[Floats, Floats, float],
    start: Floats | None,
    stop: Callable[[list[float]], bool],
) -> Descent:
    """Minimises `<linear, T> + weight × quadratic(T)`, until `stop` says so of the losses."""
    from scipy.sparse import coo_array

    supply, demand, mass = masses
    if start is None:
        spread = demand * (mass / (supply.sum() * demand.sum() or 1))
        plan, gradient = np.outer(supply, spread), structure.of_product(supply, spread)
    else:
        plan, gradient = start.copy(), structure.of_plan(coo_array(start))
    # The plan is a mix of the start and the vertices, and is formed only at the end.
    has_linear, shares = bool(np.ndim(linear)), np.ones(1)
    vertices: list[Any] = []
    first, second = (
        float(np.vdot(linear, plan)) if has_linear else 0.0,
        float(np.vdot(gradient, plan)) / 2,
    )
    losses, vertex, at_vertex = (
        [first + weight * second],
        coo_array(plan.shape, dtype=float),
        np.zeros(plan.shape),
    )
    sides, control = read_masses(supply, demand, plan.shape), Control(thread_count(None))
    found = None
    while True:
        cost = linear + weight * gradient if has_linear else gradient
        target = Target(mass, start=found, may_fall_short=True)
        found = transport_of(read_cost(cost, exact=True), sides, target, control)
        previous, vertex = vertex, found.plan
        if (change := vertex.tocsr() - previous.tocsr()).nnz < vertex.nnz:
            at_vertex += structure.of_plan(change)
        else:
            at_vertex = structure.of_plan(vertex)
        cross, own = (float(it[vertex.coords] @ vertex.data) for it in (gradient, at_vertex))
        rise = float(np.asarray(linear)[vertex.coords] @ vertex.data) - first if has_linear else 0.0
        # Along the way to the vertex, the quadratic term is second + slope × t + curve × t².
        slope, curve = cross - 2 * second, own / 2 - cross + second
        whole, bend = rise + weight * slope, weight * curve
        step = float(np.clip(-whole / (2 * bend), 0, 1) if bend > 0 else whole + bend < 0)
        first, second = first + step * rise, second + step * slope + step**2 * curve
        losses.append(first + weight * second)
        kept = np.flatnonzero((1 - step) * shares[1:])
        vertices = [*(vertices[at] for at in kept), vertex]
        shares = np.append((1 - step) * shares[[0, *(kept + 1)]], step)
        if not step or stop(losses):
            break
        gradient *= 1 - step
        gradient += at_vertex if step == 1 else step * at_vertex
    plan *= shares[0]
    for share, vertex in zip(shares[1:], vertices, strict=True):
        plan[vertex.coords] += share * vertex.data
    return Descent(plan, losses, second, found)
