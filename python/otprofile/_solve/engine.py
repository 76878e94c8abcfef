"""Runs the core on costs and masses that have been read."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.types import Floats, Number
from .._base.units import in_units
from .._input.arrays import number
from .._input.costs import Costs
from .._input.masses import Masses
from .._input.sources import Request
from .._profile.profile import Profile
from .._profile.record import Record

_NO_LIMIT = 2**64 - 1
_STEEPEST = 2**110


@dataclass(frozen=True)
class Settings:
    delta: Number | None = None
    max_mass: Number | None = None
    max_slope: Number | None = None
    max_plan_memory: float | None = None
    crossing: tuple[float, float] | None = None  # p and k of the robust distance

    def __post_init__(self) -> None:
        if self.delta is not None:
            number(self.delta, "delta", 0, strict=True)
        for name, low in (("max_mass", 0), ("max_slope", -math.inf), ("max_plan_memory", 0)):
            if getattr(self, name) is not None:
                number(getattr(self, name), name, low)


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
    limit = _bounded(settings.max_mass, masses.unit, _NO_LIMIT)
    whole_slope = math.floor(_bounded(settings.max_slope, costs.unit, _STEEPEST))
    max_slope = math.inf if settings.max_slope is None else float(settings.max_slope)
    log_bytes = math.inf if settings.max_plan_memory is None else settings.max_plan_memory
    request = Request(
        delta=None if settings.delta is None else float(settings.delta),
        max_mass=math.ceil(limit),
        max_slope=max_slope if costs.unit == 1 else float(whole_slope),
        max_whole_slope=whole_slope,
        crossing=settings.crossing,
        log_bytes=int(min(log_bytes, _NO_LIMIT)),
    )
    found = _core.solve(costs.source, masses.supply, masses.demand, request, control)
    ends, slopes = found["masses"], found["slopes"]
    record = Record(
        masses=masses,
        cost_unit=costs.unit,
        ends=ends,
        slopes=np.array(slopes, dtype=object) if isinstance(slopes, list) else slopes,
        is_whole=found["is_whole"],
        limit=min(limit, Fraction(int(ends.max(initial=0)))),
        used_up_at=found["used_up_at"],
        delta=request.delta or 0.0,
        phases=found["phases"].reshape(-1, 3),
        log=found["log"],
        logged_mass=found["logged_mass"],
    )
    statistics = [Statistics(*each) for each in found["statistics"]]
    return Solved(Profile(record), found["potentials"] * float(costs.unit), statistics)


def _bounded(value: Number | None, unit: Fraction, bound: int) -> Fraction:
    if value is None or math.isinf(value):
        return Fraction(-bound if value == -math.inf else bound)
    return max(Fraction(-bound), min(in_units(value, unit), Fraction(bound)))
