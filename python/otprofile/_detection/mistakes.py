"""Differences between the sides that come from how they were saved: rounding, repeats, units."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .notes import Notes, listed
from .order import content_order
from .schema import Schema

_LEAST_DISTINCT = 10


def align_rounding(sample: Floats, reference: Floats, schema: Schema, notes: Notes) -> None:
    """Gives both sides the coarser one's precision, in place."""
    regridded = []
    for at in np.flatnonzero(~schema.is_coded):
        sides = sample[:, at], reference[:, at]
        present = [side[~np.isnan(side)] for side in sides]
        if not all(map(len, present)) or all(np.all(it == np.rint(it)) for it in present):
            continue
        if not schema.is_plain and (decimals := _coarser_grid(present)) is not None:
            regridded.append(schema.labels[at])
            for side in sides:
                side[:] = np.round(side, decimals)
        _snap(*sides)
    if regridded:
        notes.add(f"One side has fewer decimals in {listed(regridded)}; both were rounded alike.")


def _coarser_grid(sides: list[Floats]) -> int | None:
    glimpses = [np.sort(side)[:: len(side) // 100 + 1] for side in sides]
    if max(np.abs(it).max() for it in glimpses) > 1e12:
        return None
    steps = 10.0 ** np.arange(5)[:, None]
    on_grid = [
        np.mean(np.abs(it * steps - np.rint(it * steps)) <= 2e-7 * np.abs(it * steps), axis=1)
        for it in glimpses
    ]
    for decimals in range(len(steps)):
        for coarse, fine in ((0, 1), (1, 0)):
            if on_grid[coarse][decimals] == 1:
                values = np.unique(glimpses[coarse])
                is_chance = len(values) < 3 or on_grid[fine][decimals] > 0.5
                return None if is_chance or 10.0**-decimals > 2 * sides[1].std() else decimals
    return None


def _snap(sample: Floats, reference: Floats) -> None:
    """Values that agree as far as float32 can tell become one."""
    known = np.unique(reference[~np.isnan(reference)])
    size, width = np.abs(known).max(), known[-1] - known[0]
    with np.errstate(over="ignore"):
        is_single = [np.array_equal(it.astype("f4"), it, equal_nan=True) for it in (sample, known)]
    # Around a large offset, the last digits may be the measurement.
    most = np.inf if any(is_single) or width <= 1e-13 * size else 1e-4 * width
    floor = 1e-13 * size if size > 1e-13 or width > 0 else 1e-13
    known = known[np.append(True, np.diff(known) > 1e-14 * np.abs(known[1:]))]
    for side, tolerance in ((sample, 2e-7), (reference, 1e-13)):
        closest = known[np.searchsorted(known[:-1] / 2 + known[1:] / 2, side)]
        limits = np.minimum(tolerance * np.abs(closest), most) + min(floor, most) * (closest == 0)
        np.copyto(side, closest, where=np.abs(side - closest) <= limits)


class Repeats(NamedTuple):
    """Per row, the row that stands for it: itself, unless it is a needless copy."""

    sample: Array
    reference: Array


def find_repeats(keys: tuple[Array, Array], names: tuple[str, str], notes: Notes) -> Repeats:
    """Copies that a side has of its own rows, far beyond what the other side's make plausible.

    A calibration row with a copy left behind looks more normal than any fresh row could. A few
    large groups of copies are another matter: they are a crowd, and stay.
    """
    groups = np.split(np.unique(np.concatenate(keys), return_inverse=True)[1], [len(keys[0])])
    size = max(int(side.max(initial=0)) for side in groups) + 1
    counts = [np.bincount(side, minlength=size) for side in groups]
    found = []
    for at in (0, 1):
        kept = _copies_to_keep(counts[at], counts[1 - at])
        order = np.argsort(groups[at], kind="stable")
        group = groups[at][order]
        first = (np.cumsum(counts[at]) - counts[at])[group]
        stands_for = np.empty(len(order), np.intp)
        stands_for[order] = order[first + (np.arange(len(order)) - first) % kept[group]]
        found.append(stands_for)
        if copies := int((counts[at] - kept).sum()):
            notes.doubt(
                f"{names[at]} repeats its rows: {copies:,} of {len(order):,} are copies, as when "
                "a table is listed twice. They were counted once."
            )
    return Repeats(*found)


def distinct_rows(cells: Floats, notes: Notes) -> Array:
    """The rows of a table that stands alone, without those that it lists again."""
    keys = content_order(cells, cells[:0], False, np.random.default_rng(0)).keys
    return np.unique(find_repeats(keys, ("X", ""), notes).sample)


def _copies_to_keep(own: Array, other: Array) -> Array:
    distinct = np.count_nonzero(own)
    if distinct < _LEAST_DISTINCT:
        return own
    own = np.asarray(own // np.gcd.reduce(own))
    is_repeated, totals = (own > 1) & (other == 0), (own + other)[own + other > 1]
    # Were the rows dealt to the sides at random, a group would fall wholly on this one so often.
    chances = (own.sum() / (own.sum() + other.sum())) ** totals
    margin = 3 * np.sqrt((chances * (1 - chances)).sum()) + 3
    is_beyond_chance = is_repeated.sum() > chances.sum() + margin
    if is_repeated.sum() < max(0.1 * distinct, 5):
        return own
    # A few rows on the other side, or none, cannot vouch for the copies.
    is_lone = not other[own > 0].any() and own.sum() > 3 * other.sum()
    # Rows that meet by chance, as in a few coarse columns, come in groups of very unequal size.
    is_lone &= own.max() <= 4 * np.median(own[is_repeated]) + 2
    if not (is_beyond_chance or (is_lone and is_repeated.sum() > distinct / 3)):
        return own
    return np.where(is_repeated & (own <= 4 * np.median(own[is_repeated])), 1, own)


def note_shifts(sample: Floats, reference: Floats, schema: Schema, notes: Notes) -> None:
    """Names the columns in which nearly the whole sample differs from the reference."""
    if len(sample) < 5:
        return
    for at, label in enumerate(schema.labels):
        if cause := _shift(sample[:, at], reference[:, at], schema.levels[at] is not None):
            notes.doubt(f"Column {label!r} {cause}")


def _shift(sample: Floats, reference: Floats, is_coded: bool) -> str | None:
    ours, known = sample[~np.isnan(sample)], reference[~np.isnan(reference)]
    filled = len(ours) / len(sample), len(known) / len(reference)
    if min(filled) < 0.1 and max(filled) > 0.9:
        return "is nearly empty on one side only; was it exported?"
    if len(ours) < 5 or not len(known):
        return None
    if is_coded:
        is_new = np.isin(ours, known).mean() < 0.1 and len(np.unique(known)) < len(known) / 2
        return "has other values than in the reference; are they spelt alike?" if is_new else None
    if (
        ours.min() >= known.min()
        and ours.max() <= known.max()
        and np.ptp(known) <= 5 * np.ptp(ours)
    ):
        return None
    (low, high), middles = np.quantile(known, [0.02, 0.98]), (np.median(ours), np.median(known))
    sizes = [
        float(np.median(np.abs(side[side != 0]))) if side.any() else 0 for side in (ours, known)
    ]
    is_apart = np.mean((ours < low) | (ours > high)) >= 0.9
    is_rich = min(len(np.unique(ours)), len(np.unique(known))) >= 20
    # A crowd of outliers moves the median; a unit moves the small values too.
    lows = [np.quantile(np.abs(side[side != 0]), 0.1) if is_rich else 1 for side in (ours, known)]
    if is_rich and not any(1 / 8 < first / second < 8 for first, second in (sizes, lows)):
        return f"is about {sizes[0] / sizes[1]:.3g} times the reference's; another unit or offset?"
    if is_apart:
        return (
            f"lies around {middles[0]:.6g}, but around {middles[1]:.6g} in the reference; another "
            "unit or offset?"
        )
    return None
