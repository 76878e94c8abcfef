"""The gradient of an optimal cost for the masses.

Mostly it is the duals. But the cost is piecewise linear, and users' inputs sit on its kinks: a mass
is 0, or the totals are equal. There the duals are not unique, and only some of them are derivatives
from one side. One rule finds those: *push* the masses a little to that side, and solve again from
the same basis. The new duals are optimal for the old masses too, and are the steepest that way.

A push of all rows gives every row's derivative from above and every column's from below at once,
since the optimal duals form a lattice. A push of all columns gives the other two.
"""

from collections.abc import Callable
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.types import Array, Floats, Number
from .._input.costs import Costs, forbids
from .._input.masses import Masses, movable_of, total_of
from .._profile.entries import Entries
from .._profile.transport import Transport, entries_of
from .._solve.simplex import Target, transport_of

# In units of which about 2**62 can move: a push, and more than the rounding of a float.
_PUSH = 2**20
_ROUNDING = 2**12
# A smaller share of the moved mass is rounding.
_NOISE = 1e-13

Pair = tuple[Floats, Floats]  # per row, and per column


class Link(Enum):
    """What else moves when one mass does."""

    NOTHING = auto()
    OTHER_SIDE = auto()  # which is even, and has the same total
    OWN_SIDE = auto()  # which is scaled back to its total. The gradient is per unit of that total


class Optimum(NamedTuple):
    """cost = slope × mass + supply · duals[0] + demand · duals[1]"""

    mass: float
    cost: float
    plan: Entries
    slope: float
    duals: Pair
    start: Transport | None = None

    @classmethod
    def of(cls, found: Transport) -> "Optimum":
        duals = found.supply_duals - found.slope, found.demand_duals
        return cls(found.mass, found.cost, entries_of(found), found.slope, duals, found)


class Problem(NamedTuple):
    """With neither `mass` nor `slope`, all moves that can."""

    costs: Callable[[], Costs]
    masses: Masses
    mass: Number | None = None
    slope: float | None = None
    pays_for_the_rest: bool = False  # whether the loss is `cost − slope × mass`, not `cost`
    link: Link = Link.NOTHING

    @property
    def follows_the_mass(self) -> bool:
        """Whether the loss changes with how much moves, which changes with the masses."""
        return self.mass is None and not self.pays_for_the_rest


def by_masses(
    problem: Problem, optimum: Optimum, wanted: tuple[bool, ...], control: Control
) -> Pair:
    """For the supply and for the demand. Only the sides that are `wanted` are right."""
    sides = problem.masses[:2]
    if problem.mass is not None and not optimum.mass:
        return np.zeros(len(sides[0])), np.zeros(len(sides[1]))
    pusher, above = _Pusher(problem, optimum, control), None
    duals = _plain_gradient(problem, optimum)
    if duals is None:
        # The mean of both sides of the kink. Each is a set of duals, so the chain rule holds.
        above = [pusher.pushed(side, np.ones(len(sides[side]), bool), False) for side in (0, 1)]
        duals = (above[0][0] + above[1][0]) / 2, (above[0][1] + above[1][1]) / 2
    found = [_chained(problem, duals, side) for side in (0, 1)]
    for side in (0, 1):
        if wanted[side] and (is_empty := sides[side] == 0).any():
            is_linked = problem.link is not Link.NOTHING
            own = (
                above[side] if above and not is_linked else pusher.pushed(side, is_empty, is_linked)
            )
            found[side] = np.where(is_empty, _chained(problem, own, side), found[side])
    return found[0], found[1]


def _plain_gradient(problem: Problem, optimum: Optimum) -> Pair | None:
    """From the duals at hand, if they are enough."""
    if not problem.follows_the_mass:
        return optimum.duals
    masses = problem.masses
    supply, demand = total_of(masses.supply), total_of(masses.demand)
    if not optimum.mass or optimum.mass < float(min(supply, demand) * masses.unit) * (1 - _NOISE):
        return None
    # Where some pairs are closed, any part of the plan can be at the kink of equal totals.
    if problem.link is not Link.OWN_SIDE and (
        problem.slope is not None or forbids(problem.costs())
    ):
        return None
    if supply == demand and problem.link is Link.NOTHING:
        # The duals are unique if the plan's pairs connect all nodes.
        nodes = np.count_nonzero(masses.supply) + np.count_nonzero(masses.demand)
        pairs = np.count_nonzero(optimum.plan.amounts > _NOISE * optimum.mass)
        if pairs != nodes - 1:
            return None
    # The moved mass is the smaller total, so the slope goes to that side.
    share = 0.5 if supply == demand else float(supply < demand)
    return optimum.duals[0] + share * optimum.slope, optimum.duals[1] + (1 - share) * optimum.slope


def _chained(problem: Problem, gradient: Pair, side: int) -> Floats:
    own, other = gradient[side], gradient[1 - side]
    if problem.link is Link.OTHER_SIDE:
        return own + float(other.sum()) / max(len(other), 1)
    if problem.link is Link.OWN_SIDE:
        return own - float(_shares(problem.masses[:2][side]) @ own)
    return own


def _shares(counts: Array) -> Floats:
    return np.asarray(counts, np.float64) / max(total_of(counts), 1)


class _Pusher:
    def __init__(self, problem: Problem, optimum: Optimum, control: Control) -> None:
        self._problem, self._start, self._control = problem, optimum.start, control
        self._costs: Costs | None = None
        movable = movable_of(problem.masses)
        factor = max(1, 2**62 // (movable + 1))
        # Just below, since it must not force any of a push to move.
        self._mass = max(int(Fraction(optimum.mass) / problem.masses.unit * factor) - _ROUNDING, 1)
        # A mass above all that can move was cut down when it was read. It must stay above.
        self._sides = [
            np.minimum(it, movable) * np.uint64(factor) + (it > movable) * np.uint64(2**40 * _PUSH)
            for it in problem.masses[:2]
        ]

    def pushed(self, side: int, nodes: Array, is_linked: bool) -> Pair:
        """The gradient once each of some nodes has a little more mass."""
        problem, sides = self._problem, list(self._sides)
        sides[side] = sides[side] + nodes * np.uint64(_PUSH)
        extra, mass = _PUSH * int(nodes.sum()), None if problem.mass is None else self._mass
        if is_linked:
            # Scaling this side back is the same as scaling all else up.
            other = problem.masses[:2][1 - side]
            shares = _shares(other if problem.link is Link.OWN_SIDE else np.ones_like(other))
            sides[1 - side] = sides[1 - side] + np.ceil(shares * extra).astype(np.uint64)
            if mass is not None and problem.link is Link.OWN_SIDE:
                mass += mass * extra // max(total_of(self._sides[side]), 1)
        self._costs = self._costs or problem.costs()
        masses = Masses(sides[0], sides[1], Fraction(1))
        target = Target(mass, problem.slope, self._start, may_fall_short=True)
        self._start = found = transport_of(self._costs, masses, target, self._control)
        of_rows, of_columns = Optimum.of(found).duals
        if not problem.follows_the_mass:
            return of_rows, of_columns
        # A unit more moves if it is added where mass is short: to a row if demand is left over.
        has_supply_left = _has_supply_left(entries_of(found), masses, side)
        rows = len(of_rows)
        return (
            of_rows + found.slope * ~has_supply_left[:rows],
            of_columns + found.slope * has_supply_left[rows:],
        )


def _has_supply_left(plan: Entries, masses: Masses, pushed_side: int) -> Array:
    """Per node, for the part of the plan that it is connected to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    surplus = np.concatenate([masses.supply.astype(object), -masses.demand.astype(object)])
    pairs = plan.rows, plan.columns + len(masses.supply)
    graph = coo_array((np.ones(len(plan.rows)), pairs), (len(surplus), len(surplus)))
    parts = connected_components(graph, directed=False)[1]
    np.add.at(totals := np.zeros(len(parts), object), parts, surplus)
    # A part in balance counts as one where the pushed side is used up.
    return np.asarray(totals[parts] >= 0 if pushed_side else totals[parts] > 0, bool)
