"""The rows to learn from: those at evenly spaced ranks in the order of their hashes.

That is a random draw from all rows, in which a crowd of copies has its due share. It depends
neither on the order of the rows nor on how they are divided.

Rows that cannot be sorted in memory are counted instead, by the first bits of their hashes. That
tells in which *span* of hashes each rank lies. Another pass either divides those spans further, or
fetches their few rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Floats

_BITS = 64
# A pass counts in about 2 ** this many spans, which take 16 MiB.
_COUNTER_BITS = 20
# The cells that may be fetched beside the draw's own: 32 MiB of numbers.
_SPARE_CELLS = 2**22


def drawn_rows(hashes: Array, size: int, weights: Floats | None) -> tuple[Array, Array]:
    """From rows in memory, and how often each is drawn. A row's chance goes by its weight."""
    order = np.lexsort((hashes,) if weights is None else (weights, hashes))
    if weights is None:
        return order[even_ranks(len(order), size)], np.ones(min(size, len(order)), int)
    ends = np.cumsum(weights[order])
    places = np.searchsorted(ends, (np.arange(size) + 1 / 2) / size * ends[-1], "right")
    places, counts = np.unique(places, return_counts=True)
    return order[places], counts


def even_ranks(rows: int, size: int) -> Array:
    size = min(rows, size)
    return np.arange(1, 2 * size, 2) * rows // (2 * size or 1)


class Counts(NamedTuple):
    """How often each of some keys occurs. The keys rise."""

    keys: Array
    counts: Array

    @classmethod
    def of(cls, keys: Array) -> "Counts":
        return cls(*np.unique(keys, return_counts=True))

    @classmethod
    def merged(cls, each: Sequence["Counts"]) -> "Counts":
        """For small whole numbers as keys."""
        totals = np.zeros(max(int(it.keys.max(initial=0)) for it in each) + 1, np.int64)
        for keys, counts in each:
            totals[keys] += counts
        return cls(keys := np.flatnonzero(totals), totals[keys])


class Spans(NamedTuple):
    """The hashes that start with some prefixes. At first, that is all of them."""

    size: int  # of the draw
    bits: int = 0
    prefixes: Array = np.zeros(1, np.uint64)
    rows: int = 0  # of the whole sample
    ranks: Array | None = None  # of the drawn rows, among those inside the spans

    @property
    def _step(self) -> int:
        return min(max(_COUNTER_BITS - (len(self.prefixes) - 1).bit_length(), 1), _BITS - self.bits)

    def holds(self, hashes: Array) -> tuple[Array, Array]:
        """The rows inside, and the span of each."""
        if not self.bits:
            return np.arange(len(hashes)), np.zeros(len(hashes), np.intp)
        starts = hashes >> np.uint64(_BITS - self.bits)
        spans = np.minimum(np.searchsorted(self.prefixes, starts), len(self.prefixes) - 1)
        return (rows := np.flatnonzero(self.prefixes[spans] == starts)), spans[rows]

    def tally(self, hashes: Array) -> Counts:
        rows, spans = self.holds(hashes)
        further = (hashes[rows] << np.uint64(self.bits)) >> np.uint64(_BITS - self._step)
        return Counts.of(spans << self._step | further.astype(np.intp))

    def narrowed(self, found: Counts) -> "Spans":
        """From the sum of `tally` over all rows."""
        rows = int(found.counts.sum()) if self.ranks is None else self.rows
        ranks = even_ranks(rows, self.size) if self.ranks is None else self.ranks
        places = places_of(ranks, found.counts)
        chosen = np.unique(places)
        left_out = found.counts.copy()
        left_out[chosen] = 0
        spans, further = np.divmod(found.keys[chosen], 2**self._step)
        prefixes = self.prefixes[spans] << np.uint64(self._step) | further.astype(np.uint64)
        ranks = ranks - np.cumsum(left_out)[places]
        return Spans(self.size, self.bits + self._step, prefixes, rows, ranks)

    def can_fetch(self, columns: int) -> bool:
        """Hashes are even, so a span holds about `rows / 2 ** bits` other rows."""
        others = self.rows / 2**self.bits * len(self.prefixes)
        return self.ranks is not None and (others * columns <= _SPARE_CELLS or self.bits == _BITS)


def places_of(ranks: Array, counts: Array) -> Array:
    """In which of some groups each rank lies."""
    ends = np.cumsum(counts)
    if len(ranks) and (not len(ends) or ranks[-1] >= ends[-1]):
        raise ValueError("the rows changed while they were read")
    return np.searchsorted(ends, ranks, "right")
