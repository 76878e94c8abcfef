"""The paper's two rules for cutting a profile (its sections 9.2 and 9.3)."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._input.arrays import number
from .profile import Profile, likely_slopes

_GRID = 2001
# A curve that stays this close to its chord, with both axes scaled to [0, 1], is straight.
_STRAIGHT = 0.05
# The last point's slope is out of scale if it lies this many ranges above all the others.
_OUT_OF_SCALE = 4


class _Steps(NamedTuple):
    """A slope as a step function: `slopes[i]` holds from `edges[i]` to `edges[i + 1]`."""

    edges: Floats  # shares of the total mass
    slopes: Floats


def find_knee(
    profile: Profile, *, window: float = 0.01, sensitivity: float = 1.0, min_mass: float = 0.0
) -> float | None:
    """The mass at which the slope turns upward; `None` if it is flat or straight.

    The slope is smoothed, the axes are swapped, and Kneedle (Satopää et al., 2011) finds the
    knees. The most pronounced one counts.

    Args:
        profile: An exact or approximate profile.
        window: The width of the moving average, as a share of the total mass.
        sensitivity: Kneedle's S. A larger one passes over more small knees.
        min_mass: The share of the total mass to leave out at the start.

    Example:
        >>> from otprofile import solve
        >>> find_knee(solve([[1], [1], [1], [50]], [1, 1, 1, 1], [4]))
        3.0
    """
    window = number(window, "window", 0, 1, strict=True)
    return _knee(profile, _steps(profile, min_mass), window, number(sensitivity, "sensitivity", 0))


def find_root_knee(profile: Profile, power: float) -> float | None:
    """The knee of non-negative slopes raised to `power`. A power below 1 cuts earlier."""
    steps = _steps(profile, 0)
    return _knee(profile, _Steps(steps.edges, steps.slopes**power), 0.01, 1.0)


def _knee(profile: Profile, steps: _Steps, window: float, sensitivity: float) -> float | None:
    for candidate in (_without_runaway_end(steps, len(profile.saturation_slopes)), steps):
        if candidate and _bend(candidate).max(initial=0) > _least_bend(candidate):
            share = _kneedle(candidate, window, sensitivity)
            if share is not None:
                return _largest_step(profile, share, share + window)
    return None


def find_jump(
    profile: Profile,
    *,
    min_mass: float = 0.05,
    step: float = 0.01,
    window: float = 0.01,
    prominence: float = 0.1,
) -> float | None:
    """The first mass at which the slope jumps; `None` if it is flat or straight.

    Args:
        profile: An exact or approximate profile.
        min_mass: The share of the total mass to leave out at the start.
        step: Rises below this share of the last slope are smoothed into straight lines.
        window: The width over which growth is measured, as a share of the total mass.
        prominence: The least prominence of a peak of growth, as a share of the largest growth.
    """
    from scipy.signal import find_peaks

    step = number(step, "step", 0, 1, strict=True)
    window = number(window, "window", 0, 1, strict=True)
    prominence = number(prominence, "prominence", 0, 1)
    steps = _steps(profile, min_mass)
    if np.abs(_bend(steps)).max(initial=0) <= _least_bend(steps):
        return None
    heights = steps.slopes - min(steps.slopes[0], 0)
    knots = _joined(_Steps(steps.edges, heights / heights[-1]), step)
    grid = np.linspace(steps.edges[0], 1, _GRID)
    before, after = np.interp(grid, *knots), np.interp(grid + window, *knots)
    growth = (after - before) / np.maximum(before, step)
    peaks = find_peaks(growth, prominence=prominence * growth.max())[0]
    if not len(peaks):
        return None
    return _largest_step(profile, grid[peaks[0]], grid[peaks[0]] + window)


def _steps(profile: Profile, min_mass: float) -> _Steps:
    if not isinstance(profile, Profile):
        raise TypeError(f"profile is a {type(profile).__name__}; pass the result of solve")
    min_mass = number(min_mass, "min_mass", 0, 1)
    masses, slopes = likely_slopes(profile)
    edges = masses / (profile.total_mass or 1)
    first = int(np.searchsorted(edges[1:], min_mass, "right"))
    return _Steps(np.maximum(edges[first:], min_mass), slopes[first:])


def _unit_range(values: Floats) -> Floats:
    scaled: Floats = (values - values[0]) / (values[-1] - values[0])
    return scaled


def _bend(steps: _Steps) -> Floats:
    """How far each step's end lies to the right of the chord."""
    if len(steps.slopes) < 2 or steps.slopes[0] == steps.slopes[-1]:
        return np.zeros(0)
    return _unit_range(steps.edges)[1:] - _unit_range(steps.slopes)


def _least_bend(steps: _Steps) -> float:
    # An even staircase leaves its chord by one stair.
    stairs = len(np.unique(steps.slopes))
    return max(_STRAIGHT, 1.01 / stairs) if stairs > 2 else _STRAIGHT


def _without_runaway_end(steps: _Steps, rows: int) -> _Steps | None:
    """The curve with its last point's slope capped, if that one would dwarf all the rest."""
    if len(steps.slopes) < 3:
        return None
    tail = min(1.001 * max(1 - steps.edges[-2], 1 / rows), 0.0201)
    top = steps.slopes[max(int(np.searchsorted(steps.edges, 1 - tail)) - 1, 0)]
    if steps.slopes[-1] - top <= _OUT_OF_SCALE * (top - steps.slopes[0]):
        return None
    return _Steps(steps.edges, np.minimum(steps.slopes, top))


def _kneedle(steps: _Steps, window: float, sensitivity: float) -> float | None:
    # Importing kneed imports pyplot.
    from kneed import KneeLocator

    heights = _unit_range(steps.slopes)
    area = np.insert(np.cumsum(heights * np.diff(steps.edges)), 0, 0)
    masses = np.linspace(steps.edges[0], 1, _GRID)
    left, right = (np.clip(masses + side * window / 2, masses[0], 1) for side in (-1, 1))
    enclosed = np.interp(right, steps.edges, area) - np.interp(left, steps.edges, area)
    smooth = np.maximum.accumulate(enclosed / (right - left))
    if smooth[-1] <= smooth[0]:
        return None
    # Swap the axes onto an even grid. The extra first point keeps tied slopes at the start.
    slopes = np.linspace(smooth[0], smooth[-1], _GRID // 2)
    reached = np.insert(masses[np.searchsorted(smooth, slopes, "right") - 1], 0, masses[0])
    grid = np.arange(len(reached))
    found = KneeLocator(grid, reached, sensitivity, "concave", "increasing", online=True)
    knees = np.array(sorted(found.all_knees), dtype=int)
    if not len(knees):
        return None
    best = knees[np.argmax(found.y_difference[knees])]
    return float(reached[best]) if found.y_difference[best] > 0 else None


def _joined(steps: _Steps, step: float) -> tuple[list[float], list[float]]:
    """Knots of straight lines between the starts of steps. A tall step keeps its height."""
    masses, heights, at = [steps.edges[0]], [steps.slopes[0]], 0
    while True:
        at = int(np.searchsorted(steps.slopes, steps.slopes[at] + step, "right"))
        if at == len(steps.slopes):
            return [*masses, 1.0], [*heights, 1.0]
        masses += [steps.edges[at]] * 2
        heights += [min(steps.slopes[at], heights[-1] + 2 * step), steps.slopes[at]]


def _largest_step(profile: Profile, low: float, high: float) -> float:
    """Smoothing blurs a step over a window; this finds its breakpoint again."""
    shares = profile.masses[1:-1] / profile.total_mass
    inside = np.flatnonzero((shares >= low - 1 / _GRID) & (shares <= high + 1 / _GRID))
    if not len(inside):
        return float(low * profile.total_mass)
    return float(profile.masses[1 + inside[np.argmax(np.diff(profile.slopes)[inside])]])
