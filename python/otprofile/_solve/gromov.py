"""Gromov-Wasserstein, also partial or fused, by Frank and Wolfe's method.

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
from .._base.control import Control
from .._base.errors import choice
from .._base.types import Floats
from .._input.masses import Masses
from .._input.sources import Dense, Term
from .._profile.entries import Entries
from .._profile.transport import Transport
from .simplex import Job, Target

_TINY = 1e-18
# Armijo's rule, with POT's constants: this step is taken if it gains this share of what its slope
# promises. If not, interpolation finds the least of the parabola.
_ARMIJO_STEP = 0.99
_ARMIJO_GAIN = 1e-4
# With more pairs per node than this, a plan is multiplied out as a matrix.
_SPARSE = 8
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

    def at(self, plan: Floats, control: Control) -> Floats:
        """The gradient at any plan."""
        if np.count_nonzero(plan) <= _SPARSE * sum(plan.shape):
            rows, columns = (it.astype(np.uint32) for it in plan.nonzero())
            plans = _NO_PLAN, Entries(rows, columns, plan[rows, columns])
            return self.move(_zeros(plan.shape), plans, control)
        gradient = _zeros(plan.shape)
        for (first, second), own, scale, factor in self._terms:
            of_rows, of_columns = own or (first**2, second**2)
            marginals = np.add.outer(plan.sum(axis=1) @ of_rows, plan.sum(axis=0) @ of_columns)
            gradient += scale * (marginals - factor * first.T @ plan @ second)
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


class _Mixture:
    """The plan, as a mix of the start and the vertices. It is formed only at the end."""

    def __init__(self, masses: tuple[Floats, Floats, float], start: Floats | None) -> None:
        supply, demand, mass = masses
        # Without a start, the first plan is the outer product of these.
        self._sides = supply, demand * (mass / (supply.sum() * demand.sum() or 1))
        self._start, self._start_share = start, 1.0
        self._vertices: list[tuple[Entries, float]] = []

    def first_gradient(self, structure: Structure, control: Control) -> Floats:
        if self._start is None:
            return structure.of_product(*self._sides, control)
        return structure.at(self._start, control)

    def first_cost(self, matrix: Floats) -> float:
        # Without BLAS, whose threads would keep the other cores busy for a while after.
        if self._start is None:
            return float(np.einsum("ij,j", matrix, self._sides[1]) @ self._sides[0])
        return float(np.einsum("ij,ij", matrix, self._start))

    def step_towards(self, vertex: Entries, step: float) -> None:
        self._start_share *= 1 - step
        self._vertices = [(it, share * (1 - step)) for it, share in self._vertices if step < 1]
        self._vertices.append((vertex, step))

    def formed(self, out: Floats) -> Floats:
        out.fill(0)
        if self._start_share:
            out += self._start_share * (
                np.outer(*self._sides) if self._start is None else self._start
            )
        for vertex, share in self._vertices:
            np.add.at(out, vertex[:2], share * vertex.amounts)
        return out


class _Gradients:
    """At the plan and at the last vertex. After a full step, the usual kind, they are one array."""

    def __init__(self, structure: Structure, plan: _Mixture, control: Control) -> None:
        self._structure, self._plan, self._control = structure, plan, control
        self.at_plan = self.at_vertex = plan.first_gradient(structure, control)
        self._vertices = _NO_PLAN, _NO_PLAN  # the one before, and the last

    def aim_at(self, vertex: Entries) -> None:
        """`at_plan` is not valid from here until `step`."""
        self._vertices = self._vertices[1], vertex
        if self._vertices[0] is _NO_PLAN:
            self.at_vertex.fill(0)
        self._structure.move(self.at_vertex, self._vertices, self._control)

    def step(self, step: float) -> None:
        if step == 1:
            self.at_plan = self.at_vertex
            return
        if self._vertices[0] is _NO_PLAN:
            self.at_plan = self._plan.first_gradient(self._structure, self._control)
        elif self.at_plan is self.at_vertex:
            self.at_plan = self._structure.move(
                self.at_vertex.copy(), self._vertices[::-1], self._control
            )
        self.at_plan *= 1 - step
        self.at_plan += step * self.at_vertex


class Rule(NamedTuple):
    """How far each step goes, and when the descent ends."""

    most_steps: float
    relative: float  # it ends when the loss changes by at most this share
    absolute: float  # or by less than this
    is_armijo: bool = False
    lengths: tuple[float, float] = (0.0, 1.0)  # the least and the most of a step

    def step(self, slope: float, bend: float) -> float:
        """Along a way on which the loss changes by `slope × t + bend × t²`."""
        if self.is_armijo and slope + _ARMIJO_STEP * bend <= _ARMIJO_GAIN * slope:
            best = _ARMIJO_STEP
        else:
            best = -slope / (2 * bend) if bend > 0 else float(slope + bend < 0)
        return min(max(best, self.lengths[0], 0.0), self.lengths[1], 1.0)

    def is_done(self, losses: list[float]) -> bool:
        change = abs(losses[-1] - losses[-2])
        is_still = change <= self.relative * abs(losses[-1]) or change < self.absolute
        return is_still or len(losses) > self.most_steps


class Marginals(NamedTuple):
    supply: Floats
    demand: Floats
    mass: float
    counted: Masses  # the same two sides, as the core takes them


class Descent(NamedTuple):
    plan: Floats
    losses: list[float]
    quadratic: float  # that term alone
    last_transport: Transport


def descend(
    structure: Structure,
    weight: float,
    linear: Floats | None,
    marginals: Marginals,
    start: Floats | None,
    rule: Rule,
    control: Control,
    watch: Callable[[list[float], Entries, Callable[[], Floats]], None] | None = None,
) -> Descent:
    """Minimises `<linear, T> + weight × quadratic(T)`.

    Before each step, `watch` gets the losses with that step's, its vertex, and a maker of the plan.
    """
    plan = _Mixture(marginals[:3], start)
    gradients = _Gradients(structure, plan, control)
    first = 0.0 if linear is None else plan.first_cost(linear)
    second = plan.first_cost(gradients.at_plan) / 2
    losses, shape = [first + weight * second], (len(marginals.supply), len(marginals.demand))
    job = Job(marginals.counted, Target(marginals.mass, may_fall_short=True), Fraction(1))
    earlier, fused = None, None if linear is None else np.empty(shape)
    while True:
        cost = gradients.at_plan
        if linear is not None:
            cost = np.add(np.multiply(cost, weight, out=fused), linear, out=fused)
        found = job.run(Dense(cost), earlier, control)
        # At the product of the masses the gradient has rank 3, and says little about the next.
        earlier = None if start is None and len(losses) == 1 else found.start
        # Along the way to the vertex, the quadratic term is second + slope × t + curve × t².
        vertex = job.entries(found)
        slope = vertex.dot(gradients.at_plan) - 2 * second
        gradients.aim_at(vertex)
        curve = vertex.dot(gradients.at_vertex) / 2 - slope - second
        rise = 0.0 if linear is None else vertex.dot(linear) - first
        step = rule.step(rise + weight * slope, weight * curve)
        # No term of either loss is negative, but their sum is rounded.
        first, second = first + step * rise, max(second + step * slope + step**2 * curve, 0.0)
        losses.append(first + weight * second)
        if watch:
            watch(losses, vertex, lambda: plan.formed(np.empty(shape)))
        plan.step_towards(vertex, step)
        if not step or rule.is_done(losses):
            return Descent(plan.formed(gradients.at_vertex), losses, second, job.result(found))
        gradients.step(step)
