"""A record's curve in the user's units."""

from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats, read_only
from .._base.units import scaled
from .record import Record

OVERFLOW = "the total cost overflows float64; scale the costs or the masses down"

Fractions = tuple[list[Fraction], list[Fraction], list[Fraction]]


class Curve(NamedTuple):
    """Segments too short to show in a float are left out."""

    masses: Floats
    costs: Floats
    slopes: Floats
    ends: Array  # the breakpoints in the record's units; the last may be past its limit
    lower: Floats  # per segment of an approximate run, a lower bound at each end


def curve_of(record: Record) -> Curve:
    unit = record.masses.unit
    ends = np.insert(record.ends, 0, 0)
    masses, lengths = scaled(ends, unit), scaled(np.diff(ends), unit)
    slopes = scaled(record.slopes, record.cost_unit)
    kept = 1.0  # of the last segment
    if len(slopes):
        masses[-1] = float(record.limit * unit)
        kept = float((record.limit - int(ends[-2])) / int(ends[-1] - ends[-2]))
        lengths[-1] *= kept
    phases = scaled(record.phases, unit)
    if record.delta:
        costs = np.insert(phases[:, 0], 0, 0)
        if kept < 1:
            costs[-1] = costs[-2] + kept * (costs[-1] - costs[-2])
            phases[-1, 2] = phases[-1, 1] + kept * (phases[-1, 2] - phases[-1, 1])
    elif record.slopes.dtype == object:
        costs = np.array([float(cost) for cost in fractions_of(record)[1]])
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            costs = np.insert(np.cumsum(slopes * lengths), 0, 0)
    if not np.isfinite(costs).all():
        raise ValueError(OVERFLOW)
    shows = masses[1:] > masses[:-1]
    is_last = np.append(shows, True)
    lower = phases[shows, 1:] if record.delta else phases
    parts = masses[is_last], costs[is_last], slopes[shows], ends[is_last], lower
    return Curve(*map(read_only, parts))


def fractions_of(record: Record) -> Fractions:
    ends = [0, *record.ends.tolist()]
    masses = [min(Fraction(end), record.limit) * record.masses.unit for end in ends]
    slopes = [int(slope) * record.cost_unit for slope in record.slopes]
    steps = (s * (end - start) for s, (start, end) in zip(slopes, pairwise(masses), strict=True))
    return masses, list(accumulate(steps, initial=Fraction(0))), slopes
