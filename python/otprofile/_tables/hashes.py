"""A random number per row that depends on the row's own cells and a seed, and on nothing else."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .._input.columns import Column, Kind
from .._input.numbers import is_real
from .categories import LABELS, as_word

_MEASURED = Kind.NUMBER, Kind.BOOLEAN, Kind.DURATION


def row_hashes(columns: Iterable[tuple[Any, Array]], rows: int, seed: int) -> Array:
    """From each column's label and the keys of its cells. A missing cell has the key 0."""
    total = np.zeros(rows, np.uint64)
    for label, keys in columns:
        total += mixed(keys * (_word_key(str(label)) | np.uint64(1)))
    return mixed(total ^ _word_key(str(seed)))


def cell_keys(column: Column) -> Array:
    """A cell gets the same key whatever else its column holds. Dates and nested values get none."""
    if column.kind in LABELS:
        keys = np.append(category_keys(column.categories), np.uint64(0))
        return np.asarray(keys[np.where(column.is_missing(), -1, column.values)])
    if column.kind not in _MEASURED:
        return np.zeros(len(column.values), np.uint64)
    return number_keys(np.where(column.is_missing(), np.nan, column.values.astype(float)))


def number_keys(values: Floats) -> Array:
    # Adding zero turns −0.0 into 0.0, and no number has all of its bits set.
    bits = ~(values + 0.0).view(np.uint64)
    return np.where(np.isnan(values), np.uint64(0), bits ^ (bits >> np.uint64(32)))


def category_keys(categories: Sequence[Any]) -> Array:
    are_numbers = np.array([type(it) is not str and is_real(it) for it in categories], bool)
    cells, keys = np.fromiter(categories, object), np.empty(len(categories), np.uint64)
    keys[are_numbers] = number_keys(cells[are_numbers].astype(float))
    words = (_digest(str(as_word(it))) for it in cells[~are_numbers])
    keys[~are_numbers] = np.frombuffer(b"".join(words), "<u8")
    return keys


def mixed(keys: Array) -> Array:
    """A hash of 64-bit keys: two rounds of multiply and shift, as in SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)))


def _digest(word: str) -> bytes:
    return blake2b(word.encode(errors="surrogatepass"), digest_size=8).digest()


def _word_key(word: str) -> np.uint64:
    return np.uint64(int.from_bytes(_digest(word), "little"))
