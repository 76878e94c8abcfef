"""A column's cells as they came, and what they hold: numbers, missing cells or words."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Array, Bools, Floats

_MISSING = re.compile(
    r"|n/?a|n\.a\.|[-+]?nan|null|none|nil|missing|<na>|\\n|\?+|\*+|[-–—]+|\.+"
    r"|#(n/a|div/0!|value!|num!|null!|ref!)"
)


def is_missing(cell: Any, extra: frozenset[str] = frozenset()) -> bool:
    if isinstance(cell, str):
        return cell.strip() in extra or bool(_MISSING.fullmatch(cell.strip().casefold()))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def reading(cell: Any) -> tuple[float, float, bool]:
    """The value under a decimal point and under a comma, or NaN; and whether it is in per cent."""
    if isinstance(cell, str):
        return _core.read_number(cell)
    value = float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else math.nan
    return value, value, False


def is_number(cell: Any) -> bool:
    return not all(map(math.isnan, reading(cell)[:2]))


# Under which decimal marks a cell is a number, as in the Rust crate. The last two are under both.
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


def _packed(cell: Any) -> tuple[float, int]:
    if isinstance(cell, str):
        return _core.pack_number(cell)
    value = reading(cell)[0]
    return value, NEITHER if math.isnan(value) else EITHER


class Cells:
    """Python objects, or an array of numbers."""

    def __init__(self, cells: Sequence[Any] | Array) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> Any:
        return self._cells[row]

    def whole(self) -> Sequence[Any] | Array:
        return self._cells

    def take(self, rows: Array) -> "Cells":
        cells = self._cells
        return Cells(cells[rows] if isinstance(cells, np.ndarray) else [cells[at] for at in rows])

    def distinct(self) -> tuple[list[Any], Array]:
        """The different cells, and each row's place among them."""
        places: dict[Any, int] = {}
        cells = self._cells.tolist() if isinstance(self._cells, np.ndarray) else self._cells
        keys = (str(it) if isinstance(it, list | dict | bool) else it for it in cells)
        codes = np.array([places.setdefault(key, len(places)) for key in keys], np.intp)
        return list(places), codes

    @cached_property
    def readings(self) -> Readings:
        if isinstance(self._cells, np.ndarray):
            values = self._cells.astype(float)
            return Readings(values, (~np.isnan(values)).astype(np.uint8))
        values, codes = np.array([*map(_packed, self._cells)]).reshape(-1, 2).T
        return Readings(values, codes.astype(np.uint8))

    def is_word(self, values: Floats, missing: frozenset[str]) -> Bools:
        """Where `values` has NaN for a cell that is not missing."""
        rows, found = np.flatnonzero(np.isnan(values)), np.zeros(len(values), bool)
        distinct, codes = self.take(rows).distinct()
        found[rows] = np.array([not is_missing(it, missing) for it in distinct], bool)[codes]
        return found


class GridCells(Cells):
    """A column of delimited text, which stays in the parser's buffer."""

    def __init__(self, grid: _core.Grid, rows: Array, column: int, of_all: Readings) -> None:
        self._grid, self._rows, self._column = grid, np.asarray(rows, np.uint32), column
        self._of_all = of_all

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, row: int) -> Any:
        return self._grid.column(self._rows[[row]], self._column)[0]

    def whole(self) -> Sequence[Any]:
        return self._grid.column(self._rows, self._column)

    def take(self, rows: Array) -> "Cells":
        return GridCells(self._grid, self._rows[rows], self._column, self._of_all)

    def distinct(self) -> tuple[list[Any], Array]:
        return self._grid.distinct(self._rows, self._column)

    @cached_property
    def readings(self) -> Readings:
        rows = self._rows
        # The rows rise, so they are a run if their ends say so; that needs no copy.
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            return self._of_all.take(slice(rows[0], rows[-1] + 1))
        return self._of_all.take(rows)
