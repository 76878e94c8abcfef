"""Turns cells into points, between which a distance means something.

A number becomes `asinh((x − median) / spread)`: linear in the bulk and logarithmic in the tails, so
one wild cell stands out and squeezes no other. Each common category, and the missing cells of a
column, get an indicator that is longer the rarer they are.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.pickles import stored_as
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import LARGEST, NOISE, TAIL
from .scaling import Features

# Categories beyond the commonest share half as many indicators. Chosen for speed.
_OWN_CATEGORIES = 24
# A missing cell in a column that never had one counts as this far out: about 1,500 spreads.
# A convention.
_UNSEEN_MISSING = 8.0
# A constant column has no spread, so a move is judged against this share of its size. A convention.
_CONSTANT_UNIT = 0.1


def medians(cells: Floats) -> Floats:
    """Per column, the lower median of the values that are there; 0 if none is."""
    present = np.count_nonzero(~np.isnan(cells), axis=0)
    middle = np.sort(cells, axis=0)[np.maximum(present - 1, 0) // 2, np.arange(cells.shape[1])]
    return np.asarray(np.nan_to_num(middle))


def units_of_constants(centres: Floats) -> Floats:
    return np.where(np.abs(centres) > 1 / LARGEST, _CONSTANT_UNIT * np.abs(centres), 1)


@stored_as("robust")
@dataclass(frozen=True)
class Robust:
    centres: Floats
    spreads: Floats

    @classmethod
    def fit(cls, numbers: Floats) -> "Robust":
        centres = medians(numbers)
        deviations = np.sort(np.nan_to_num(np.abs(numbers - centres)), axis=0)
        moved = np.count_nonzero(deviations, axis=0)
        capped = np.minimum(np.ceil(TAIL * moved).astype(int), np.maximum(moved - 1, 0))
        caps = deviations[len(numbers) - 1 - capped, np.arange(len(centres))]
        present = np.maximum(np.count_nonzero(~np.isnan(numbers), axis=0), 1)
        spreads = (np.minimum(deviations, caps) / present).sum(axis=0)
        is_constant = spreads <= np.maximum(NOISE * np.abs(centres), 1 / LARGEST)
        return cls(centres, np.where(is_constant, units_of_constants(centres), spreads))

    def ratios(self, numbers: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((numbers - self.centres) / self.spreads, -LARGEST, LARGEST))

    def apply(self, numbers: Floats) -> Floats:
        return np.asarray(np.arcsinh(self.ratios(numbers)))


@stored_as("embedding")
@dataclass(frozen=True)
class Embedding:
    numeric: Array  # columns
    fills: Floats
    scaler: Robust | Features
    marked: Array  # the columns that have indicators
    # Per marked column: each code's indicator, then that of any other code, then of a missing cell.
    slots: tuple[Array, ...]
    lengths: Floats  # of the indicators
    owners: Array  # each coordinate's column
    weights: Floats | None = None

    @classmethod
    def fit(
        cls, cells: Floats, is_coded: Bools, scale: str | None, *, is_open: bool = False
    ) -> "Embedding":
        """If it `is_open`, rows that were not seen here may have missing cells in any column."""
        numeric, is_missing = np.flatnonzero(~is_coded), np.isnan(cells)
        numbers = cells[:, numeric]
        fills = medians(numbers) if is_missing.any() or is_open else np.zeros(len(numeric))
        scaler: Robust | Features
        if scale == "auto":
            scaler, owners = Robust.fit(numbers), [numeric]
        else:
            scaler = Features.fit(np.where(np.isnan(numbers), fills, numbers), scale)
            kept = numeric if scale is None else numeric[scaler.varies]
            owners = [kept if len(kept) else np.zeros(1, int)]
        marked, slots = np.flatnonzero(is_coded | is_missing.any(axis=0)), []
        shares: list[float] = []
        for column in marked:
            own, counts = _slots(cells[:, column], is_coded[column], is_open)
            slots.append(np.where(own < 0, -1, own + len(shares)))
            shares += list(counts / len(cells))
            owners.append(np.full(len(counts), column))
        rarer = np.maximum(np.minimum(shares, 1 - np.array(shares)), 1 / len(cells))
        # A row that differs does so in two indicators, so each takes half.
        lengths = np.arcsinh(1 / rarer) / 2
        if scale != "auto":
            lengths = np.full(len(shares), np.sqrt(1 / 2) if scale == "minmax" else 1.0)
        return cls(numeric, fills, scaler, marked, tuple(slots), lengths, np.concatenate(owners))

    def apply(self, cells: Floats) -> Floats:
        numbers = cells[:, self.numeric]
        is_missing = np.isnan(numbers)
        points = self.scaler.apply(np.where(is_missing, self.fills, numbers))
        if isinstance(self.scaler, Robust):
            # A missing cell where there never was one has no indicator, and counts as a far value.
            points[is_missing & ~np.isin(self.numeric, self.marked)] = _UNSEEN_MISSING
        if len(self.marked):
            marks = np.zeros((len(cells), len(self.lengths) + 1))
            for column, slots in zip(self.marked, self.slots, strict=True):
                codes = np.clip(cells[:, column], 0, len(slots) - 2)
                marks[np.arange(len(cells)), slots[np.nan_to_num(codes, nan=-1).astype(int)]] = 1
            points = np.column_stack([points, marks[:, :-1] * self.lengths])
        return np.ascontiguousarray(points if self.weights is None else points * self.weights)

    def weighted(self, by_column: Floats | None) -> "Embedding":
        return replace(self, weights=None if by_column is None else by_column[self.owners])

    def by_column(self, values: Array, columns: int) -> Array:
        """Sums the last axis, which has a value per coordinate."""
        if len(self.owners) == columns and np.array_equal(self.owners, np.arange(columns)):
            return values
        sums = np.zeros((columns, *values.shape[:-1]), values.dtype)
        for owner, own in zip(self.owners, values.T, strict=True):
            sums[owner] += own
        return sums.T


def _slots(cells: Floats, is_coded: bool, is_open: bool) -> tuple[Array, Array]:
    """Each code's indicator, −1 for none, and how many rows each indicator has."""
    is_missing = np.isnan(cells)
    if not is_coded:
        return np.array([-1, 0]), np.array([is_missing.sum()])
    counts = np.bincount(cells[~is_missing].astype(int))
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    other = _OWN_CATEGORIES + _OWN_CATEGORIES // 2
    slots = np.where(
        ranks < _OWN_CATEGORIES, ranks, _OWN_CATEGORIES + ranks % (other - _OWN_CATEGORIES)
    )
    slots = np.append(np.where(counts > 0, slots, other), [other, other + 1])
    totals = np.bincount(slots, np.append(counts, [0, is_missing.sum()]))
    is_kept = totals > 0
    is_kept[other:] |= is_open
    return np.where(is_kept, np.cumsum(is_kept) - 1, -1)[slots], totals[is_kept]
