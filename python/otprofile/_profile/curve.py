"""A record's curve in the user's units."""

from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats, read_only
from .._base.units import scaled
from .record import Record

OVERFLOW = "the total cost overflows float64; scale the costs or the masses down"

_STEPS_PER_CHORD = 32

Fractions = tuple[list[Fraction], list[Fraction], list[Fraction]]


class Curve(NamedTuple):
    """Segments too short to show in a float are left out."""

    masses: Floats
    costs: Floats
    slopes: Floats
    ends: Array  # the breakpoints in the record's units; the last may be past its limit
    lower: Floats  # per segment of an approximate run, a lower bound at each end
    tangents: Floats  # per segment that may be a chord, the last ones: (2, 3), see `_tangents`


def curve_of(record: Record) -> Curve:
    unit = record.masses.unit
    ends = _from_zero(record.ends)
    masses, lengths = scaled(ends, unit), scaled(np.diff(ends), unit)
    slopes = scaled(record.slopes, record.cost_unit)
    kept = 1.0  # of the last segment
    if len(slopes):
        masses[-1] = float(record.limit * unit)
        kept = float((record.limit - int(ends[-2])) / int(ends[-1] - ends[-2]))
        lengths[-1] *= kept
    phases = scaled(record.phases, unit)
    if record.delta:
        costs = _from_zero(phases[:, 0])
        if kept < 1:
            costs[-1] = costs[-2] + kept * (costs[-1] - costs[-2])
            phases[-1, 2] = phases[-1, 1] + kept * (phases[-1, 2] - phases[-1, 1])
    elif record.slopes.dtype == object:
        costs = _wide_costs(record)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            costs = _from_zero(np.cumsum(slopes * lengths))
    if not np.isfinite(costs).all():
        raise ValueError(OVERFLOW)
    shows = masses[1:] > masses[:-1]
    is_last = np.append(shows, True)
    lower = phases[shows, 1:] if record.delta else phases
    parts = masses[is_last], costs[is_last], slopes[shows], ends[is_last], lower
    tangents = _tangents(record, masses, costs, slopes)[shows[len(shows) - len(record.tangents) :]]
    return Curve(*map(read_only, (*parts, tangents)))


def _from_zero(values: Array) -> Array:
    return np.concatenate([np.zeros(1, values.dtype), values])


def _wide_costs(record: Record) -> Floats:
    """The costs of `fractions_of`, each rounded once. Integers are twenty times as quick."""
    lengths = np.diff(_from_zero(record.ends)).astype(object)
    if len(lengths):
        lengths[-1] -= max(0, int(record.ends[-1]) - record.limit)
    numerator, denominator = (record.masses.unit * record.cost_unit).as_integer_ratio()
    totals = _from_zero(np.cumsum(record.slopes * lengths))
    try:
        return np.array(totals * numerator / denominator, dtype=float)
    except OverflowError:
        raise ValueError(OVERFLOW) from None


def _tangents(record: Record, masses: Floats, costs: Floats, slopes: Floats) -> Floats:
    """Per chord and per end: a mass, the cost there, and the slope of a line under the curve."""
    if not len(record.tangents):
        return np.empty((0, 2, 3))
    first = len(slopes) - len(record.tangents)
    # The last chord may go on past the limit.
    widths = scaled(np.diff(_from_zero(record.ends))[first:], record.masses.unit)
    steps = np.column_stack([np.zeros(len(widths)), widths])
    at_ends = masses[first:-1, None] + steps, costs[first:-1, None] + slopes[first:, None] * steps
    return np.stack([*at_ends, scaled(record.tangents, record.cost_unit)], axis=2)


def without_chords(curve: Curve) -> tuple[Floats, Floats]:
    """Masses and slopes, with each chord replaced by the parabola that has the same tangents."""
    if not len(curve.tangents):
        return curve.masses, curve.slopes
    first = len(curve.slopes) - len(curve.tangents)
    chords = curve.slopes[first:, None]
    (starts, ends), _, (low, high) = curve.tangents.T[..., None]
    # The share of the chord that lies before the tangents' crossing.
    apex = np.divide(high - chords, high - low, np.full_like(low, 0.5), where=high > low).clip(0, 1)
    steps = np.linspace(0, 1, 2 * _STEPS_PER_CHORD + 1)
    middles, steps = steps[1::2], steps[2::2]
    masses = starts + (ends - starts) * (2 * steps * (1 - steps) * apex + steps**2)
    before, after = (1 - middles) * apex, middles * (1 - apex)
    slopes = np.append(curve.slopes[:first], low + (high - low) * (after / (before + after)))
    masses = np.append(curve.masses[: first + 1], masses).clip(max=curve.masses[-1])
    shows = masses[1:] > np.maximum.accumulate(masses)[:-1]
    return masses[np.insert(shows, 0, True)], np.maximum.accumulate(slopes[shows])


def fractions_of(record: Record) -> Fractions:
    ends = [0, *record.ends.tolist()]
    masses = [min(Fraction(end), record.limit) * record.masses.unit for end in ends]
    slopes = [int(slope) * record.cost_unit for slope in record.slopes]
    steps = (s * (end - start) for s, (start, end) in zip(slopes, pairwise(masses), strict=True))
    return masses, list(accumulate(steps, initial=Fraction(0))), slopes
