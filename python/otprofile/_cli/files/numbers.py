"""Which cells are numbers, and under which decimal mark. The grammar is in `rust/numbers`."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ... import _core
from ..._base.types import Array, Bools, Floats

# As in the crate. The last two are numbers under both marks: `1.234` is a thousand times more under
# a comma, and `1,234` a thousand times less.
NEITHER, EITHER, POINT, COMMA, POINT_OR_MORE, POINT_OR_LESS = range(6)
_PERCENT = 8


class Readings(NamedTuple):
    values: Floats  # under a point, or else under a comma, or else NaN
    codes: Array

    @property
    def marks(self) -> Array:
        return self.codes & (_PERCENT - 1)

    @property
    def is_number(self) -> Bools:
        return np.asarray(self.codes != NEITHER)

    @property
    def is_percent(self) -> Bools:
        return self.codes >= _PERCENT

    def under(self, mark: str) -> Floats:
        """A copy."""
        values, marks = self.values.copy(), self.marks
        values[marks == (COMMA if mark == "." else POINT)] = np.nan
        if mark == ",":
            values[marks == POINT_OR_MORE] = np.round(1000 * values[marks == POINT_OR_MORE], 9)
            values[marks == POINT_OR_LESS] /= 1000
        return values

    def take(self, rows: Array | slice) -> "Readings":
        return Readings(self.values[rows], self.codes[rows])

    @classmethod
    def of_numbers(cls, values: Floats) -> "Readings":
        return cls(values, (~np.isnan(values)).view(np.uint8))


def reading(cell: Any) -> tuple[float, float, bool]:
    """The value under a decimal point and under a comma, or NaN; and whether it is in per cent."""
    if isinstance(cell, str):
        return _core.read_number(cell)
    value = float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else math.nan
    return value, value, False


def is_number(cell: Any) -> bool:
    point, comma, _ = reading(cell)
    return point == point or comma == comma


def read_numbers(texts: pa.Array | pa.ChunkedArray) -> Readings:
    found, start = Readings(np.empty(len(texts)), np.empty(len(texts), np.uint8)), 0
    for chunk in getattr(texts, "chunks", [texts]):
        letters, ends = letters_of(chunk.fill_null("") if chunk.null_count else chunk)
        _core.read_numbers(letters, ends, found.values[start:], found.codes[start:])
        start += len(chunk)
    return found


def letters_of(texts: pa.Array) -> tuple[Array, Array]:
    """The bytes that hold the cells, and where each cell starts and the last one ends."""
    if not len(texts):
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32, len(texts) + 1, texts.offset * np.int32().itemsize)
    return np.frombuffer(data or b"", np.uint8), ends
