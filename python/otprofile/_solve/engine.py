"""Runs the core on costs and masses that have been read."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.types import Floats, Number
from .._base.units import in_units
from .._input.arrays import number
from .._input.costs import Costs
from .._input.masses import Masses
from .._input.sources import Request
from .._profile.profile import Profile, deferred
from .._profile.record import Record
from .copies import merged

_NO_LIMIT = 2**64 - 1
_STEEPEST = 2**110
_ONE = Fraction(1)
_NONE = np.empty(0)
# A problem of a batch cannot be interrupted, so it must be short.
LARGEST_IN_BATCH = 2**16


@dataclass(frozen=True)
class Settings:
    delta: Number | None = None
    max_mass: Number | None = None
    max_slope: Number | None = None
    max_plan_memory: float | None = None
    crossing: tuple[float, float] | None = None  # p and k of the robust distance
    tolerance: Number | None = None
    skips_to_crossing: bool = False  # whether the curve before it may be left out

    def __post_init__(self) -> None:
        if self.delta is not None:
            number(self.delta, "delta", 0, strict=True)
        if self.tolerance is not None:
            number(self.tolerance, "tolerance", 0, 1)
            if self.delta is not None:
                raise ValueError("give either delta or tolerance; they select different solvers")
        if self.max_mass is not None:
            number(self.max_mass, "max_mass", 0)
        if self.max_slope is not None:
            number(self.max_slope, "max_slope")
        if self.max_plan_memory is not None:
            number(self.max_plan_memory, "max_plan_memory", 0)


class Statistics(NamedTuple):
    """What one search of the exact solver did."""

    search: str
    pivots: int
    degenerate: int  # pivots that moved no mass
    moved: int  # nodes that changed sides
    priced: int  # reduced costs, or bounds on single ones
    seconds: float


class Solved(NamedTuple):
    profile: Profile
    potentials: Floats  # per column, when the run ended; empty for points on a line
    statistics: list[Statistics]


def run(costs: Costs, masses: Masses, settings: Settings, control: Control) -> Solved:
    found = _found(costs, masses, settings, control)
    statistics = [Statistics(*each) for each in found["statistics"]]
    profile = _profile(found, costs.unit, masses, settings)
    return Solved(profile, found["potentials"] * float(costs.unit), statistics)


def profile_of(costs: Costs, masses: Masses, settings: Settings, control: Control) -> Profile:
    """As `run`, without the rest, which a small problem would feel."""
    return _profile(_found(costs, masses, settings, control), costs.unit, masses, settings)


def run_batch(
    matrices: Floats, masses: list[Masses], settings: Settings, control: Control
) -> list[Profile] | None:
    """Small float64 matrices of one shape, solved exactly. `None` if that is not for them.

    There is one `masses` for all, or one for each.
    """
    if settings.delta is not None or not 0 < matrices[:1].size <= LARGEST_IN_BATCH:
        return None
    jobs = [(it.supply, it.demand, _request(_ONE, it, settings)) for it in masses]
    found = _core.solve_batch(np.require(matrices, float, ["C", "A"]).reshape(-1), jobs, control)
    if None in found:
        return None
    return [
        deferred(partial(_exported, run, own, settings))
        for run, own in zip(found, cycle(masses), strict=False)
    ]


def _found(costs: Costs, masses: Masses, settings: Settings, control: Control) -> dict[str, Any]:
    fewer = None if settings.delta else merged(costs, masses, control)
    request = _request(costs.unit, masses, settings)
    if fewer is None:
        return _core.solve(costs.source, masses.supply, masses.demand, None, request, control)
    members, sizes = fewer.members()
    rows, of_columns = members[: costs.shape[0]], fewer.groups[costs.shape[0] :]
    copies = masses.supply[rows]
    found = _core.solve(fewer.costs.source, *fewer.masses[:2], copies, request, control)
    found["used_up_at"] = found["used_up_at"][np.argsort(rows)]
    potentials = found["potentials"][of_columns - fewer.costs.shape[0]]
    found["potentials"] = np.where(masses.demand > 0, potentials, math.inf)
    found["log"] |= {"members": members.astype(np.uint32), "sizes": sizes.astype(np.uint32)}
    return found


def _request(cost_unit: Fraction, masses: Masses, settings: Settings) -> Request:
    max_mass, max_slope, whole_slope = _NO_LIMIT, math.inf, _STEEPEST
    if settings.max_mass is not None:
        max_mass = math.ceil(_bounded(settings.max_mass, masses.unit, _NO_LIMIT))
    if settings.max_slope is not None:
        max_slope, whole_slope = slope_limits(settings.max_slope, cost_unit)
    delta, log_bytes = float(settings.delta or 0) or None, settings.max_plan_memory
    log_bytes = _NO_LIMIT if log_bytes is None else int(min(log_bytes, _NO_LIMIT))
    return Request(
        delta=delta,
        max_mass=max_mass,
        max_slope=max_slope,
        max_whole_slope=whole_slope,
        crossing=settings.crossing,
        log_bytes=log_bytes,
        tolerance=float(settings.tolerance or 0) or None,
        skips_to_crossing=settings.skips_to_crossing,
    )


def slope_limits(slope: Number, cost_unit: Fraction) -> tuple[float, int]:
    """The steepest slope to move, in the costs' unit: for float costs, and for 64-bit integers."""
    whole = math.floor(_bounded(slope, cost_unit, _STEEPEST))
    return float(slope if cost_unit == 1 else whole), whole


def _profile(
    found: dict[str, Any], cost_unit: Fraction, masses: Masses, settings: Settings
) -> Profile:
    profile, slopes = (
        deferred(partial(_record, found, cost_unit, masses, settings)),
        found["slopes"],
    )
    # A total that overflows is refused now, and not when it is first read.
    is_tame = masses.unit.numerator < 2**200 and cost_unit.numerator < 2**200
    if len(slopes) and not (is_tame and -1e150 < slopes[0] <= slopes[-1] < 1e150):
        return Profile(_record(found, cost_unit, masses, settings))
    return profile


def _exported(run: Any, masses: Masses, settings: Settings) -> Record:
    return _record(run.export(), _ONE, masses, settings)


def _record(
    found: dict[str, Any], cost_unit: Fraction, masses: Masses, settings: Settings
) -> Record:
    ends, slopes = found["masses"], found["slopes"]
    last = int(ends[-1]) if len(ends) else 0
    return Record(
        masses=masses,
        cost_unit=cost_unit,
        ends=ends,
        slopes=np.array(slopes, dtype=object) if isinstance(slopes, list) else slopes,
        is_whole=found["is_whole"] and "tangents" not in found,
        limit=_bounded(settings.max_mass, masses.unit, last),
        used_up_at=found["used_up_at"],
        delta=float(settings.delta or 0),
        phases=found["phases"].reshape(-1, 3),
        tolerance=float(settings.tolerance or 0),
        tangents=found.get("tangents", _NONE).reshape(-1, 2),
        log=found["log"],
        logged_mass=found["logged_mass"],
    )


def _bounded(value: Number | None, unit: Fraction, bound: int) -> Fraction:
    if value is None or math.isinf(value):
        return Fraction(-bound if value == -math.inf else bound)
    return max(Fraction(-bound), min(in_units(value, unit), Fraction(bound)))
