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

from .._base.control import Control, thread_count
from .._base.errors import choice
from .._base.types import Array, Floats
from .._input.masses import read_masses
from .._input.sources import Dense
from .._profile.entries import Entries, run_starts, summed
from .._profile.transport import Transport
from .simplex import Job, Target

_TINY = 1e-18


class Structure:
    """The quadratic term."""

    def __init__(self, first: Floats, second: Floats, loss: str, is_symmetric: bool) -> None:
        choice(loss, "loss_fun", ("square_loss", "kl_loss"))
        self._given, self._is_square = (first, second), loss == "square_loss"
        if self._is_square:
            f, g, right, factor = first**2, second**2, second, 2.0
        else:
            f, g = first * np.log(first + _TINY) - first, second
            right, factor = np.log(second + _TINY), 1.0
        # The gradient is `_twice` times the sum of a term for each of these, or of one for both.
        self._twice, self._factor = 1.0 + is_symmetric, factor
        self._sums = (f, g) if is_symmetric else (f + f.T, g + g.T)
        # Each pair is laid out so that a plan's rows and columns pick whole rows of it.
        pairs = [(first, right)] + [(first.T, right.T)] * (not is_symmetric)
        self._pairs = [tuple(map(np.ascontiguousarray, pair)) for pair in pairs]
        most = 2 + len(pairs) * len(first)
        self._factors = np.empty((most, len(first))), np.empty((most, len(second)))

    def of_product(self, sent: Floats, shares: Floats) -> Floats:
        """The gradient at the plan `outer(sent, shares)`."""
        for at, (left, right) in enumerate(self._pairs, 2):
            self._factors[0][at] = sent @ left
            self._factors[1][at] = shares @ right * (-self._twice * self._factor)
        marginals = sent * shares.sum(), shares * sent.sum()
        return self._multiplied(marginals, len(self._pairs), None)

    def of_plan(self, plan: Entries, out: Floats | None = None) -> Floats:
        """The gradient at a plan whose rows are in order, or its change for a change of plan."""
        from scipy.sparse import csr_array

        starts, amounts = run_starts(plan.rows), plan.amounts * (-self._twice * self._factor)
        ends = np.append(starts, len(amounts)).astype(plan.columns.dtype)
        used = csr_array((amounts, plan.columns, ends), (len(starts), len(self._given[1])))
        for at, (left, right) in enumerate(self._pairs):
            own = slice(2 + at * len(starts), 2 + (at + 1) * len(starts))
            left.take(plan.rows[starts], 0, self._factors[0][own], "clip")
            self._factors[1][own] = used @ right
        sent, received = (
            np.bincount(nodes, plan.amounts, len(it))
            for nodes, it in zip(plan, self._sums, strict=False)
        )
        return self._multiplied((sent, received), len(self._pairs) * len(starts), out)

    def _multiplied(self, marginals: tuple[Array, Array], count: int, out: Floats | None) -> Floats:
        """The marginals' terms are two more factors, so the result is written just once."""
        for side, (marginal, sums) in enumerate(zip(marginals, self._sums, strict=True)):
            used = marginal.nonzero()[0]
            term = marginal[used] @ sums[used] if 4 * len(used) < len(sums) else marginal @ sums
            self._factors[side][side], self._factors[1 - side][side] = term, self._twice
        left, right = (it[: 2 + count] for it in self._factors)
        product: Floats = np.matmul(left.T, right, out=out)
        return product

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
    supply, demand, mass = masses
    spread = demand * (mass / (supply.sum() * demand.sum() or 1))
    if start is None:
        gradient = structure.of_product(supply, spread)
    else:
        gradient = structure.of_plan(Entries(*start.nonzero(), start[start != 0]))

    def at_start(matrix: Floats) -> float:
        return float(supply @ matrix @ spread if start is None else np.vdot(matrix, start))

    first, second = 0.0 if linear is None else at_start(linear), at_start(gradient) / 2
    losses, control = [first + weight * second], Control(thread_count(None))
    sides = read_masses(supply, demand, gradient.shape)
    job, parents = Job(sides, Target(mass, may_fall_short=True), Fraction(1)), None
    # The plan is a mix of the start and the vertices, and is formed only at the end.
    start_share, step = 1.0, 0.0
    vertices: list[tuple[Entries, float]] = []
    # What the gradient would gain if the plan went all the way to the vertex.
    towards = np.empty_like(gradient)
    cost = gradient if linear is None else np.empty_like(gradient)
    while True:
        if linear is not None:
            np.add(np.multiply(gradient, weight, out=cost), linear, out=cost)
        found = job.run(Dense(cost), parents, control)
        vertex, parents = job.entries(found), found.parents
        change = summed([vertex, vertices[-1][0].times(-1)]) if vertices else vertex
        if len(change.rows) >= len(vertex.rows):
            np.subtract(structure.of_plan(vertex, towards), gradient, out=towards)
        elif step == 1:
            structure.of_plan(change, towards)
        else:
            towards *= 1 - step
            towards += structure.of_plan(change)
        # Along the way to the vertex, the quadratic term is second + slope × t + curve × t².
        slope = vertex.dot(gradient) - 2 * second
        curve = (vertex.dot(towards) - slope) / 2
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
        gradient += towards if step == 1 else step * towards
    if start is None:
        plan = np.outer(start_share * supply, spread, towards)
    else:
        plan = np.multiply(start, start_share, out=towards)
    for vertex, share in vertices:
        plan[vertex.rows, vertex.columns] += share * vertex.amounts
    return Descent(plan, losses, second, job.result(found))
