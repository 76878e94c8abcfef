"""Partial fused Gromov-Wasserstein, by Frank and Wolfe's method with an exact line search.

With a loss L(a, b) = f(a) + g(b) − a × h(b), the quadratic term's gradient is linear in the plan T:

    Q(T) = f(C1) T 1 ⊕ g(C2) Tᵀ 1 − C1 T h(C2)ᵀ,    gradient = Q(T) + the same with both transposed.

So it moves along with the plan, and only that of each step's vertex is needed. Successive vertices
share most of their pairs, and only the pairs that differ are multiplied out.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import choice
from .._base.types import Floats
from .._profile.profile import Profile
from .solve import solve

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

    def _by_marginals(self, sent: Floats, received: Floats) -> Floats:
        return np.add.outer(self._sums[0] @ sent, self._sums[1] @ received)

    def of_product(self, sent: Floats, shares: Floats) -> Floats:
        """The gradient at the plan `outer(sent, shares)`."""
        gradient = self._by_marginals(sent * shares.sum(), shares * sent.sum())
        for left, right in self._products:
            gradient -= np.outer(sent @ left, shares @ right)
        return gradient

    def of_plan(self, plan: Any) -> Floats:
        """The gradient at a sparse plan, or its change for a change of plan."""
        gradient, plan = self._by_marginals(plan.sum(axis=1), plan.sum(axis=0)), plan.tocsr()
        rows = np.flatnonzero(np.diff(plan.indptr))
        for left, right in self._products:
            gradient -= left[rows].T @ (plan[rows] @ right)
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
    last_cost: Floats
    last_profile: Profile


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
        shares = demand * (mass / (supply.sum() * demand.sum() or 1))
        plan, gradient = np.outer(supply, shares), structure.of_product(supply, shares)
    else:
        plan, gradient = start.copy(), structure.of_plan(coo_array(start))
    losses = [float(np.sum(linear * plan) + weight * np.vdot(gradient, plan) / 2)]
    vertex: Any = None
    at_vertex = gradient
    while True:
        cost = linear + weight * gradient
        profile = solve(cost, supply, demand, max_mass=mass, progress=False)
        previous, vertex = vertex, profile.plan().tocsr()
        change = None if previous is None else vertex - previous
        if change is None or change.nnz >= vertex.nnz:
            at_vertex = structure.of_plan(vertex)
        else:
            at_vertex = at_vertex + structure.of_plan(change)
        direction, turn = vertex.toarray() - plan, at_vertex - gradient
        slope, curve = np.vdot(cost, direction), weight * np.vdot(turn, direction) / 2
        step = float(np.clip(-slope / (2 * curve), 0, 1) if curve > 0 else slope + curve < 0)
        plan += step * direction
        gradient = gradient + step * turn
        losses.append(float(losses[-1] + step * slope + step**2 * curve))
        if not step or stop(losses):
            return Descent(
                np.maximum(plan, 0), losses, float(np.vdot(gradient, plan) / 2), cost, profile
            )
