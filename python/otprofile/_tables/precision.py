"""Differences between two tables that come from how their numbers were saved."""

import numpy as np

from .._base.types import Floats
from .conventions import DIGITS, NOISE, ROUNDING
from .notes import Notes, listed
from .schema import Schema


def align_precision(sample: Floats, reference: Floats, schema: Schema, notes: Notes) -> None:
    """Gives both sides the coarser one's precision, in place."""
    rounded = []
    for at in np.flatnonzero(~schema.is_coded):
        sides = sample[:, at], reference[:, at]
        present = [side[~np.isnan(side)] for side in sides]
        if not all(map(len, present)) or all(np.all(it == np.rint(it)) for it in present):
            continue
        if not schema.is_plain and (decimals := _coarser_grid(present)) is not None:
            rounded.append(schema.labels[at])
            for side in sides:
                side[:] = np.round(side, decimals)
        _snap(*sides)
    if rounded:
        notes.add(f"One side has fewer decimals in {listed(rounded)}; both were rounded alike.")


def _coarser_grid(sides: list[Floats]) -> int | None:
    """The decimals that all of one side has, if most of the other has more."""
    if max(np.abs(side).max() for side in sides) > 1 / NOISE:
        return None
    for decimals in range(DIGITS + 1):
        fits = [_is_on_grid(side, decimals) for side in sides]
        for coarse, fine in ((0, 1), (1, 0)):
            if fits[coarse].all():
                is_chance = len(np.unique(sides[coarse])) <= 2 or fits[fine].mean() > 1 / 2
                return None if is_chance or 10.0**-decimals > 2 * sides[1].std() else decimals
    return None


def _is_on_grid(values: Floats, decimals: int) -> Floats:
    return np.asarray(np.round(values, decimals).astype("f4") == values.astype("f4"))


def _snap(sample: Floats, reference: Floats) -> None:
    """A value that agrees with one of the reference's, as far as it was saved, becomes that."""
    known = np.unique(reference[~np.isnan(reference)])
    size, width = np.abs(known).max(), known[-1] - known[0]
    with np.errstate(over="ignore"):
        is_single = [np.array_equal(it.astype("f4"), it, equal_nan=True) for it in (sample, known)]
    # Around a large offset, the last digits may be the measurement.
    most = np.inf if width <= NOISE * size else ROUNDING * width
    if any(is_single):
        most = max(most, float(np.finfo("f4").eps) * size)
    at_zero = min(NOISE * (size if size > NOISE or width else 1), most)
    known = known[np.append(True, np.diff(known) > NOISE * np.abs(known[1:]))]
    for side, tolerance in ((sample, float(f"5e-{DIGITS}")), (reference, NOISE)):
        closest = known[np.searchsorted(known[:-1] / 2 + known[1:] / 2, side)]
        limits = np.minimum(tolerance * np.abs(closest), most) + at_zero * (closest == 0)
        np.copyto(side, closest, where=np.abs(side - closest) <= limits)
