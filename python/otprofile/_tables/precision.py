"""Differences between two tables that come from how their numbers were saved."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Bools, Floats
from .conventions import DIGITS, NOISE, ROUNDING
from .notes import Notes, listed
from .schema import Schema

# The relative error of a number that was saved with `DIGITS` digits.
_SAVED = float(f"5e-{DIGITS}")
# Chosen for speed.
_SLOTS_PER_VALUE = 16


class Snap(NamedTuple):
    """A value that agrees with one of the reference's, as far as it was saved, becomes that."""

    known: Floats
    most: float  # of a difference that may be rounding
    at_zero: float
    is_near: Bools  # per slot, as by `_slots`: whether a value there may agree with a known one

    @classmethod
    def fit(cls, sample: Floats, reference: Floats) -> "Snap":
        known = np.unique(reference[~np.isnan(reference)])
        size, width = np.abs(known).max(), known[-1] - known[0]
        with np.errstate(over="ignore"):
            is_single = [np.array_equal(it.astype("f4"), it, True) for it in (sample, known)]
        # Around a large offset, the last digits may be the measurement.
        most = np.inf if width <= NOISE * size else ROUNDING * width
        if any(is_single):
            most = max(most, float(np.finfo("f4").eps) * size)
        at_zero = min(NOISE * (size if size > NOISE or width else 1), most)
        known = known[np.append(True, np.diff(known) > NOISE * np.abs(known[1:]))]
        is_near = np.zeros(2 ** (_SLOTS_PER_VALUE * len(known)).bit_length(), bool)
        for factor in (1 - 2 * _SAVED, 1 + 2 * _SAVED):
            is_near[_slots(known * factor, len(is_near))] = True
        return cls(known, most, at_zero, is_near)

    def apply(self, values: Floats, tolerance: float) -> None:
        # The search is slow, and most values are spared it.
        may_agree = self.is_near[_slots(values, len(self.is_near))]
        rows, known = np.flatnonzero(may_agree | (np.abs(values) <= self.at_zero)), self.known
        closest = known[np.searchsorted(known[:-1] / 2 + known[1:] / 2, some := values[rows])]
        limits = np.minimum(tolerance * np.abs(closest), self.most) + self.at_zero * (closest == 0)
        values[rows] = np.where(np.abs(some - closest) <= limits, closest, some)


def _slots(values: Floats, count: int) -> Array:
    """By the first 15 binary digits. Values within 4 × `_SAVED` have one slot, or the next."""
    return np.asarray((values.view(np.int64) >> 38) & (count - 1))


class Alignment(NamedTuple):
    """What is done to one column of the sample."""

    decimals: int | None
    snap: Snap

    def apply(self, values: Floats) -> None:
        _round(values, self.decimals)
        self.snap.apply(values, _SAVED)


def align_precision(
    sample: Floats, reference: Floats, schema: Schema, notes: Notes
) -> dict[int, Alignment]:
    """Gives both sides the coarser one's precision, in place."""
    found = {}
    for at in np.flatnonzero(~schema.is_coded).tolist():
        sides = sample[:, at], reference[:, at]
        present = [side[~np.isnan(side)] for side in sides]
        if not all(map(len, present)) or all(np.all(it == np.rint(it)) for it in present):
            continue
        decimals = None if schema.is_plain else _coarser_grid(present)
        for side in sides:
            _round(side, decimals)
        found[at] = Alignment(decimals, Snap.fit(*sides))
        found[at].apply(sides[0])
        found[at].snap.apply(sides[1], NOISE)
    if rounded := [schema.labels[at] for at, it in found.items() if it.decimals is not None]:
        notes.add(f"One side has fewer decimals in {listed(rounded)}; both were rounded alike.")
    return found


def _round(values: Floats, decimals: int | None) -> None:
    if decimals is not None:
        is_small = np.abs(values) <= 1 / NOISE
        values[is_small] = np.round(values[is_small], decimals)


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
