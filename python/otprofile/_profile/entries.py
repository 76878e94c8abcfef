"""Sparse plans as three arrays. SciPy's types take longer to make than a small solve does."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats


class Entries(NamedTuple):
    rows: Array
    columns: Array
    amounts: Floats

    def times(self, factor: float) -> "Entries":
        return Entries(self.rows, self.columns, factor * self.amounts)

    def dot(self, matrix: Floats) -> float:
        return float(matrix[self.rows, self.columns] @ self.amounts)


def summed(parts: list[Entries]) -> Entries:
    """The sum's entries, in rising order of row and column. No part has a pair twice."""
    rows, columns, amounts = (
        parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    )
    keys = rows.astype(np.int64) << 32 | columns
    order = keys.argsort()
    keys, amounts = keys[order], amounts[order]
    if len(parts) > 1:
        firsts = run_starts(keys)
        amounts = np.add.reduceat(amounts, firsts)
        keys, amounts = keys[firsts][amounts != 0], amounts[amounts != 0]
    return Entries((keys >> 32).astype(np.int32), keys.astype(np.int32), amounts)


def run_starts(values: Array) -> Array:
    """Where each run of equal values starts."""
    is_first = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    return is_first.nonzero()[0]
