"""Runs the core's simplex on costs and masses that have been read."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.types import EPSILON, Array, Floats, Number
from .._base.units import in_units, scaled
from .._input.arrays import number, real_array
from .._input.costs import Costs
from .._input.masses import Masses, mass_slack, total_of
from .._input.sources import Wanted
from .._profile.curve import OVERFLOW
from .._profile.plans import Flows, shared_out
from .._profile.transport import Transport, parents_of, shape_of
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
    parents: Array


def transport_of(costs: Costs, masses: Masses, target: Target, control: Control) -> Transport:
    start, slope = target.start, None if target.slope is None else _scalar(target.slope)
    if start is not None and shape_of(start) != costs.shape:
        raise ValueError(f"start has shape {shape_of(start)}, but the costs have {costs.shape}")
    movable = min(total_of(masses.supply), total_of(masses.demand))
    units = Fraction(0) if slope == -math.inf else _units(target, masses, movable)
    wanted = Wanted(max(math.ceil(units), 1), None, math.inf, 0)
    if is_priced := slope is not None and math.isfinite(slope):
        wanted = Wanted(0, _slope_in_units(slope, costs.unit), *slope_limits(slope, costs.unit))

    fewer, parents = merged(costs, masses), None if start is None else parents_of(start)
    if fewer is None:
        found = Found(*_core.transport(costs.source, *masses[:2], wanted, parents, control))
    else:
        found = _with_copies(fewer, masses, wanted, parents, control)
    if units > found.mass:
        _units(target, masses, found.mass)  # refuses a mass that forbidden pairs hold back

    # Between whole units, the plan is a mixture of those on either side.
    is_as_asked = units <= found.mass and not is_priced
    short = found.mass - units if is_as_asked else Fraction(0)
    parts = [
        (_Plan(*it), share) for it, share in zip(found.plans, (1 - short, short), strict=False)
    ]
    parts = [it for it in parts if it[1]]
    mass = float((found.mass - short) * masses.unit)
    if target.mass is not None and is_as_asked and units < movable:
        mass = float(_scalar(target.mass))
    duals = found.duals if costs.unit == 1 else scaled(found.duals, costs.unit)
    rows = costs.shape[0]
    return Transport(
        mass,
        _cost(parts, masses.unit * costs.unit),
        float(_scalar(slope)) if is_priced else float(Fraction(found.slope) * costs.unit),
        duals[:rows],
        duals[rows:],
        *_entries(parts, masses),
        found.parents,
    )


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


def _with_copies(
    fewer: Merged, masses: Masses, wanted: Wanted, parents: Array | None, control: Control
) -> Found:
    """Solves the merged problem. In a basis, the first copy of a node stands for them all."""
    nodes, members, sizes = len(fewer.groups), *fewer.members()
    groups = np.append(fewer.groups, [len(sizes), len(sizes) + 1]).astype(np.uint32)
    firsts = np.append(members[np.cumsum(sizes) - sizes], [nodes, nodes + 1]).astype(np.uint32)
    if parents is not None:
        parents = groups[np.minimum(parents, nodes + 1)[firsts[:-1]]]
    found = Found(*_core.transport(fewer.costs.source, *fewer.masses[:2], wanted, parents, control))
    return found._replace(
        plans=[(shared_out(flows, members, sizes, masses), *rest) for flows, *rest in found.plans],
        duals=found.duals[fewer.groups],
        parents=firsts[found.parents[groups[:-1]]],
    )


def _cost(parts: list[tuple[_Plan, Fraction]], unit: Fraction) -> float:
    total = sum(sum(map(Fraction, it.cost)) * 2**it.exponent * share for it, share in parts)
    try:
        return float(total * unit)
    except OverflowError:
        raise ValueError(OVERFLOW) from None


def _entries(parts: list[tuple[_Plan, Fraction]], masses: Masses) -> tuple[Array, Array, Floats]:
    rows, columns = (np.concatenate([it.flows[at] for it, _ in parts]) for at in (0, 1))
    amounts = np.concatenate([scaled(it.flows[2], share * masses.unit) for it, share in parts])
    keys = rows.astype(np.int64) << 32 | (columns - len(masses.supply))
    order = np.argsort(keys)
    keys, amounts = keys[order], amounts[order]
    if len(parts) > 1 and len(keys):
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        keys, amounts = keys[firsts], np.add.reduceat(amounts, firsts)
    return (keys >> 32).astype(np.int32), keys.astype(np.int32), amounts
