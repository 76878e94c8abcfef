"""Runs the core's simplex on costs and masses that have been read."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.types import EPSILON, Floats, Number
from .._base.units import in_units, scaled
from .._input.arrays import number, real_array
from .._input.costs import Costs
from .._input.masses import Masses, mass_slack, movable_of
from .._input.sources import Dense, Source, Wanted
from .._profile.curve import OVERFLOW
from .._profile.entries import Entries
from .._profile.plans import Flows, shared_out
from .._profile.transport import Start, Transport, shape_of, start_of
from .copies import Merged, merged
from .engine import slope_limits


@dataclass(frozen=True)
class Target:
    mass: Number | None = None
    slope: Number | None = None
    start: Transport | None = None
    may_fall_short: bool = False  # whether a mass that is too large means all that can move

    def __post_init__(self) -> None:
        if self.mass is not None and self.slope is not None:
            raise TypeError("give mass or slope, not both")
        if self.mass is not None:
            number(self.mass, "mass", 0)
        if self.slope is not None:
            number(self.slope, "slope")
        if not isinstance(self.start, Transport | None):
            raise TypeError(
                f"start is a {type(self.start).__name__}; pass the result of an earlier transport"
            )


class _Plan(NamedTuple):
    flows: Flows
    cost: list[float]  # two parts of a sum, in both units
    exponent: int  # of a factor of two that the cost lacks


class Found(NamedTuple):
    """In the core's units. `rust/bindings/src/transport.rs` makes it."""

    mass: int
    plans: list[Any]  # that of `mass`; and of one unit less, unless some mass was held back
    slope: float
    duals: Floats
    start: Start


class Job:
    """What is asked of the core, for any costs in one unit. A loop works it out once."""

    def __init__(self, masses: Masses, target: Target, cost_unit: Fraction) -> None:
        self._masses, self._target, self._cost_unit = masses, target, cost_unit
        slope = math.inf if target.slope is None else _scalar(target.slope)
        self._slope = float(slope) if math.isfinite(slope) else None
        self._movable = movable_of(masses)
        self._units = Fraction(0) if slope == -math.inf else _units(target, masses, self._movable)
        if self._slope is None:
            self._wanted = Wanted(max(math.ceil(self._units), 1), None, math.inf, 0)
        else:
            limits = slope_limits(slope, cost_unit)
            self._wanted = Wanted(0, _slope_in_units(slope, cost_unit), *limits)
        self._rounding = max(self._wanted.mass - self._units, Fraction(0))

    def is_assignment(self, source: Source) -> bool:
        """Whether each row of a matrix of floats is to fill just one column."""
        supply, demand = self._masses[:2]
        return (
            isinstance(source, Dense)
            and source.matrix.dtype == np.float64
            and self._wanted.mass == self._movable
            and len(supply) == len(demand)
            and bool((supply == demand[0]).all() and (demand == demand[0]).all())
        )

    def run(self, source: Source, start: Start | None, control: Control) -> Found:
        return Found(*_core.transport(source, *self._masses[:2], self._wanted, start, control))

    def run_merged(self, fewer: Merged, start: Start | None, control: Control) -> Found:
        """In a basis, the first copy of a node stands for them all."""
        nodes, members, sizes = len(fewer.groups), *fewer.members()
        groups = np.append(fewer.groups, [len(sizes), len(sizes) + 1]).astype(np.uint32)
        firsts = np.append(members[np.cumsum(sizes) - sizes], [nodes, nodes + 1]).astype(np.uint32)
        if start is not None:
            start = (
                groups.take(start[0][firsts[:-1]], mode="clip"),
                groups.take(start[1], mode="clip"),
            )
        source, sides = fewer.costs.source, fewer.masses[:2]
        found = Found(*_core.transport(source, *sides, self._wanted, start, control))
        return found._replace(
            plans=[
                (shared_out(it, members, sizes, self._masses), *rest) for it, *rest in found.plans
            ],
            duals=found.duals[fewer.groups],
            start=(firsts[found.start[0][groups[:-1]]], firsts[found.start[1]]),
        )

    def entries(self, found: Found) -> Entries:
        rows, unit = len(self._masses.supply), self._masses.unit
        parts = [
            Entries(
                it.flows[0],
                it.flows[1] - rows,
                scaled(it.flows[2], unit if share == 1 else share * unit),
            )
            for it, share in self._parts(found)
        ]
        return Entries.joined(parts)

    def result(self, found: Found) -> Transport:
        masses, target, unit = self._masses, self._target, self._cost_unit
        if self._units > found.mass:
            _units(target, masses, found.mass)  # refuses a mass that forbidden pairs hold back
        moved = found.mass - self._excess(found)
        is_as_given = target.mass is not None and moved == self._units < self._movable
        duals = found.duals if unit == 1 else scaled(found.duals, unit)
        return Transport(
            float(_scalar(target.mass) if is_as_given else moved * masses.unit),
            _cost(self._parts(found), masses.unit * unit),
            float(Fraction(found.slope) * unit) if self._slope is None else self._slope,
            duals[: len(masses.supply)],
            duals[len(masses.supply) :],
            *self.entries(found).summed(),
            *found.start,
        )

    def _excess(self, found: Found) -> Fraction | int:
        """The core moves whole units, and at least one."""
        return self._rounding if found.mass == self._wanted.mass else 0

    def _parts(self, found: Found) -> list[tuple[_Plan, Fraction | int]]:
        """Between whole units, the plan is a mixture of those on either side."""
        excess = self._excess(found)
        if not excess:
            return [(_Plan(*found.plans[0]), 1)]
        parts = zip(found.plans, (1 - excess, excess), strict=True)
        return [(_Plan(*plan), share) for plan, share in parts if share]


def transport_of(costs: Costs, masses: Masses, target: Target, control: Control) -> Transport:
    start = target.start
    if start is not None and shape_of(start) != costs.shape:
        raise ValueError(f"start has shape {shape_of(start)}, but the costs have {costs.shape}")
    job, earlier = Job(masses, target, costs.unit), None if start is None else start_of(start)
    if fewer := merged(costs, masses, control, is_assignment=job.is_assignment(costs.source)):
        return job.result(job.run_merged(fewer, earlier, control))
    return job.result(job.run(costs.source, earlier, control))


def _scalar(value: Any) -> Any:
    """One number of its own type, from anything that `number` takes."""
    return value if type(value) in (float, int) else real_array(value, "")[()]


def _units(target: Target, masses: Masses, most: int) -> Fraction:
    """The mass in units; `most` if it is `None`, or that up to rounding."""
    if target.mass is None:
        return Fraction(most)
    mass, total = _scalar(target.mass), float(most * masses.unit)
    slack = total * mass_slack(masses, np.asarray(mass).dtype)
    if float(mass) > total + slack and not target.may_fall_short:
        raise ValueError(f"mass is {mass}, but only {total} can move")
    is_float = isinstance(mass, float | np.floating)
    if is_float and mass >= total * (1 - 2 * EPSILON):
        return Fraction(most)
    units = min(in_units(mass, masses.unit), Fraction(most))
    # As in a profile, a float within its rounding above a breakpoint is at that breakpoint.
    return units - math.floor(units * 2 * EPSILON) if is_float else units


def _slope_in_units(slope: Any, unit: Fraction) -> float:
    if not math.isfinite(in_floats := float(slope) / float(unit)):
        raise ValueError(f"slope is {slope}, which overflows in the costs' common unit, {unit}")
    return in_floats


def _cost(parts: list[tuple[_Plan, Fraction | int]], unit: Fraction) -> float:
    total = sum(sum(map(Fraction, it.cost)) * 2**it.exponent * share for it, share in parts)
    try:
        return float(total * unit)
    except OverflowError:
        raise ValueError(OVERFLOW) from None
