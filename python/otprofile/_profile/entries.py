"""Sparse plans as three arrays. SciPy's types take longer to make than a small solve does."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats


class Entries(NamedTuple):
    """In any order. The amounts of a pair that comes more than once add up."""

    rows: Array
    columns: Array
    amounts: Floats

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def dot(self, matrix: Floats) -> float:
        """`matrix` lies row by row."""
        places = np.multiply(self.rows, matrix.shape[1], dtype=np.intp) + self.columns
        return float(matrix.take(places).dot(self.amounts))

    def summed(self) -> "Entries":
        """With each pair once, in rising order of row and column."""
        keys = self.rows.astype(np.int64) << 32 | self.columns
        order = keys.argsort()
        keys, amounts = keys[order], self.amounts[order]
        if (is_repeat := keys[1:] == keys[:-1]).any():
            firsts = np.flatnonzero(np.append(True, ~is_repeat))
            keys, amounts = keys[firsts], np.add.reduceat(amounts, firsts)
        return Entries((keys >> 32).astype(np.int32), keys.astype(np.int32), amounts)
