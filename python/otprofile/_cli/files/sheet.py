"""The filled rows of a text file or a worksheet, before it is known which of them are data."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ... import _core
from ..._base.types import Array
from .cells import Cells, GridCells, Readings, is_blank


class Row(NamedTuple):
    line: int
    cells: list[Any]


class Sheet(Protocol):
    lines: Array
    widths: Array  # up to the last cell that is not blank

    def row(self, at: int) -> list[Any]: ...
    def column(self, rows: Array, at: int) -> Cells: ...


class TextSheet:
    def __init__(self, grid: _core.Grid) -> None:
        self._grid, self.lines, self.widths = grid, grid.lines(), grid.widths()
        self._readings: list[Readings] = []

    def row(self, at: int) -> list[Any]:
        return self._grid.row(at)

    def column(self, rows: Array, at: int) -> Cells:
        if at >= len(self._readings):
            # One pass reads all columns, as the text lies row by row.
            shape = max(at + 1, int(np.quantile(self.widths, 0.9))), len(self.lines)
            values, codes = np.empty(shape), np.empty(shape, np.uint8)
            self._grid.numbers(values.reshape(-1), codes.reshape(-1))
            self._readings = list(map(Readings, values, codes))
        return GridCells(self._grid, rows, at, self._readings[at])


class ObjectSheet:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = [row for row in rows if trimmed(row.cells)]
        self.lines = np.array([row.line for row in self._rows], np.intp)
        self.widths = np.array([len(trimmed(row.cells)) for row in self._rows], np.intp)

    def row(self, at: int) -> list[Any]:
        return self._rows[at].cells

    def column(self, rows: Array, at: int) -> Cells:
        chosen = (self._rows[row].cells for row in rows)
        return Cells([cells[at] if at < len(cells) else None for cells in chosen])


def trimmed(cells: list[Any]) -> list[Any]:
    end = len(cells)
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells[:end]
