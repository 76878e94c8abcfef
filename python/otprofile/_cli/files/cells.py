"""A column's cells as they came, and what they hold: numbers, gaps or words."""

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
        return _core.read_number(cell.encode(errors="replace").decode())
    value = float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else math.nan
    return value, value, False


def is_number(cell: Any) -> bool:
    return not all(map(math.isnan, reading(cell)[:2]))


class Readings(NamedTuple):
    by_point: Floats
    by_comma: Floats
    is_percent: Bools

    def under(self, mark: str) -> Floats:
        return self.by_point if mark == "." else self.by_comma

    @property
    def is_number(self) -> Bools:
        return np.asarray(~(np.isnan(self.by_point) & np.isnan(self.by_comma)))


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
            return Readings(values, values, np.zeros(len(values), bool))
        by_point, by_comma, is_percent = np.array([*map(reading, self._cells)]).reshape(-1, 3).T
        return Readings(by_point, by_comma, is_percent > 0)

    def is_word(self, values: Floats, missing: frozenset[str]) -> Bools:
        """Where `values` has NaN for a cell that is no gap."""
        rows, found = np.flatnonzero(np.isnan(values)), np.zeros(len(values), bool)
        levels, codes = self.take(rows).distinct()
        found[rows] = np.array([not is_missing(level, missing) for level in levels], bool)[codes]
        return found


class GridCells(Cells):
    """A column of delimited text, which stays in the parser's buffer."""

    def __init__(self, grid: _core.Grid, rows: Array, column: int) -> None:
        self._grid, self._rows, self._column = grid, np.asarray(rows, np.uint32), column

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, row: int) -> Any:
        return self._grid.column(self._rows[[row]], self._column)[0]

    def whole(self) -> Sequence[Any]:
        return self._grid.column(self._rows, self._column)

    def take(self, rows: Array) -> "Cells":
        return GridCells(self._grid, self._rows[rows], self._column)

    def distinct(self) -> tuple[list[Any], Array]:
        return self._grid.distinct(self._rows, self._column)

    @cached_property
    def readings(self) -> Readings:
        by_point, by_comma, is_percent = self._grid.numbers(self._rows, self._column)
        return Readings(by_point, by_comma, is_percent)
