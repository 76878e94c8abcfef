"""The gradient of an optimal cost for the masses.

Mostly it is the duals. But the cost is piecewise linear, and users' inputs sit on its kinks: a mass
is 0, or the totals are equal. There the duals are not unique, and only some of them are derivatives
from one side. One rule finds those: *push* the masses a little to that side, and solve again from
the same basis. The new duals are optimal for the old masses too, and are the steepest that way.

A push of all rows gives every row's derivative from above and every column's from below at once,
since the optimal duals form a lattice. A push of all columns gives the other two.
That fails if other masses follow the one that is pushed. Then each node needs a push of its own,
though nodes that must come out alike share one.
"""

from collections.abc import Callable, Iterator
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
    # Per side, an array whose equal rows mark nodes with equal costs. Without it, a gradient under
    # a link is one set of optimal duals, as POT's is, and not each node's own derivative.
    lines: tuple[Array, Array] | None = None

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
        above = [pusher.pushed(side, np.ones(len(sides[side]), int), False) for side in (0, 1)]
        duals = (above[0][0] + above[1][0]) / 2, (above[0][1] + above[1][1]) / 2
    found = [_chained(problem, duals, side) for side in (0, 1)]
    is_linked = problem.link is not Link.NOTHING
    for side in (it for it in (0, 1) if wanted[it]):
        for push in _pushes(problem, optimum, side):
            if above and not is_linked:
                each = [above[side]]
            else:
                each = [pusher.pushed(side, sign * push.pushed, is_linked) for sign in push.signs]
            mean = np.mean([_chained(problem, it, side) for it in each], axis=0)
            found[side] = np.where(push.settles, mean, found[side])
    return found[0], found[1]


class _Push(NamedTuple):
    pushed: Array  # a mask over one side, like `settles`
    settles: Array  # the nodes whose derivative it gives
    signs: tuple[int, ...] = (1,)


def _pushes(problem: Problem, optimum: Optimum, side: int) -> Iterator[_Push]:
    """For the nodes that the duals at hand may be wrong for."""
    masses = problem.masses[:2][side]
    is_empty = masses == 0
    parts, may_bend = None, False
    if problem.link is not Link.NOTHING and problem.lines:
        # How much can move then changes in steps, and the loss is no longer convex in the masses.
        may_bend = problem.follows_the_mass and forbids(problem.costs())
        parts = _free_parts(problem, optimum) if may_bend or is_empty.sum() > 1 else None
    if parts is None or problem.lines is None:
        if is_empty.any():
            yield _Push(is_empty, is_empty)
        return
    places, own = np.arange(len(masses)), parts[side]
    kinds = np.full(len(masses), -1)
    # Padding repeats one point, and so takes one push.
    empty_lines = np.asarray(problem.lines[side][is_empty], float)
    kinds[is_empty] = np.unique(empty_lines, axis=0, return_inverse=True)[1].ravel()
    for kind in range(kinds.max() + 1):
        yield _Push(kinds == kind, kinds == kind)
    for part in np.unique(own[~is_empty]) if may_bend else ():
        heaviest = np.argmax(masses * (own == part))
        yield _Push(places == heaviest, (own == part) & ~is_empty, (1, -1))


def _free_parts(problem: Problem, optimum: Optimum) -> Pair | None:
    """Per node, a label for those whose duals can only shift together. `None` if that is all."""
    plan, rows = optimum.plan, len(problem.masses.supply)
    masses = np.concatenate(problem.masses[:2]) * float(problem.masses.unit)
    moves = plan.amounts > _NOISE * optimum.mass
    ends = plan.rows[moves], plan.columns[moves] + rows
    used = np.bincount(np.concatenate(ends), np.tile(plan.amounts[moves], 2), len(masses))
    # Two spare nodes take what each side has left. Mass that could move joins them.
    left = np.flatnonzero(masses - used > _NOISE * optimum.mass)
    spares = len(masses) + ((left >= rows) & (problem.mass is not None))
    parts = _connected(len(masses) + 2, np.append(ends[0], left), np.append(ends[1], spares))
    held = parts[: len(masses)][masses > 0]
    is_one = len(held) > 0 and np.all(held == held[0])
    return None if is_one else (parts[:rows], parts[rows : len(masses)])


def _connected(nodes: int, *ends: Array) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(ends[0])), ends), (nodes, nodes))
    return np.asarray(connected_components(graph, directed=False)[1])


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

    def pushed(self, side: int, signs: Array, is_linked: bool) -> Pair:
        """The gradient once each node with a sign has a little more mass, or less."""
        problem, sides = self._problem, [it.astype(np.int64) for it in self._sides]
        other = problem.masses[:2][1 - side]
        push = _PUSH + -_PUSH % max(len(other), 1)  # which the other side can share evenly
        sides[side] += signs * push
        extra, mass = push * int(signs.sum()), None if problem.mass is None else self._mass
        if is_linked and problem.link is Link.OTHER_SIDE:
            sides[1 - side] += extra // max(len(other), 1)
        elif is_linked:
            # Scaling this side back is the same as scaling all else up.
            sides[1 - side] += np.ceil(_shares(other) * extra).astype(np.int64)
            mass = mass and mass + mass * extra // max(total_of(self._sides[side]), 1)
        self._costs = self._costs or problem.costs()
        supply, demand = (np.maximum(it, 0).astype(np.uint64) for it in sides)
        masses = Masses(supply, demand, Fraction(1))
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
    surplus = np.concatenate([masses.supply.astype(object), -masses.demand.astype(object)])
    parts = _connected(len(surplus), plan.rows, plan.columns + len(masses.supply))
    np.add.at(totals := np.zeros(len(parts), object), parts, surplus)
    # A part in balance counts as one where the pushed side is used up.
    return np.asarray(totals[parts] >= 0 if pushed_side else totals[parts] > 0, bool)
