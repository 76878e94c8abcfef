"""An order of rows and columns that depends on their contents and a seed, not on how they came."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats


class Order(NamedTuple):
    sample: Array
    reference: Array
    columns: Array
    keys: tuple[Array, Array]  # per row of either side; equal for equal rows


def content_order(
    sample: Floats, reference: Floats, by_rank: bool, rng: np.random.Generator
) -> Order:
    """Rows in random order. With `by_rank`, a column's unit does not matter either."""
    rows = np.zeros(len(sample) + len(reference), np.uint64)
    columns = np.zeros(sample.shape[1], np.uint64)
    for at in range(len(columns)):
        # Adding zero turns −0.0 into 0.0.
        column = np.concatenate([sample[:, at], reference[:, at]]) + 0.0
        column[np.isnan(column)] = np.inf
        if column.min() == column.max():
            continue
        keys = np.searchsorted(np.sort(column), column) if by_rank else column.view(np.int64)
        hashes = mixed(keys.astype(np.uint64) + np.uint64(1))
        columns[at] = hashes[: len(sample)].sum()
        rows += mixed(hashes ^ columns[at])
    sides = rows[: len(sample)], rows[len(sample) :]
    first, second = (rng.permutation(np.argsort(side, kind="stable")) for side in sides)
    return Order(first, second, np.argsort(columns, kind="stable"), sides)


def mixed(keys: Array) -> Array:
    """A hash of 64-bit keys: two rounds of multiply and shift, as in SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)))
