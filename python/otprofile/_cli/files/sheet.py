"""The filled rows of a text file or a worksheet, before it is known which of them are data."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ..._base.types import Array
from .cells import ArrowCells, Cells, without_others
from .missing import is_blank


class Row(NamedTuple):
    line: int
    cells: list[Any]


class Sheet(Protocol):
    lines: Array
    widths: Array  # up to the last cell that is not blank

    def rows(self, which: Array) -> list[list[Any]]: ...
    def columns(self, rows: Array, places: Sequence[int]) -> list[Cells]: ...


class Group(NamedTuple):
    """Rows of text with the same number of cells."""

    table: pa.Table
    lines: Array
    widths: Array


class TextSheet:
    def __init__(self, groups: Iterable[Group]) -> None:
        alike = defaultdict(list)
        for group in groups:
            alike[group.table.num_columns].append(group)
        self._tables = [pa.concat_tables(it.table for it in each) for each in alike.values()]
        self._starts = np.cumsum([0, *map(len, self._tables)])
        lines, widths = (
            np.concatenate([it[field] for each in alike.values() for it in each])
            for field in (1, 2)
        )
        self.lines, self.widths = lines, widths
        if len(alike) > 1:
            # Per row, its place among those of all tables.
            self._places = np.argsort(lines, kind="stable")
            self.lines, self.widths = lines[self._places], widths[self._places]

    def rows(self, which: Array) -> list[list[Any]]:
        tables, order = self._taken(which, self._tables)
        found = [row for it in tables for row in zip(*it.to_pydict().values(), strict=True)]
        return [list(it) for it in (found if order is None else map(found.__getitem__, order))]

    def columns(self, rows: Array, places: Sequence[int]) -> list[Cells]:
        needed = [it.select(range(min(it.num_columns, max(places) + 1))) for it in self._tables]
        tables, order = self._taken(rows, needed)

        def column(at: int) -> Cells:
            parts = [
                part
                for it in tables
                for part in (it[at].chunks if at < it.num_columns else [pa.repeat("", len(it))])
            ]
            cells = pa.chunked_array(parts, pa.string())
            return ArrowCells(cells if order is None else cells.take(order))

        return [*map(column, places)]

    def _taken(self, rows: Array, whole: list[pa.Table]) -> tuple[list[pa.Table], Array | None]:
        """The rising `rows` table by table; and where each is among those, if not in order."""
        if len(whole) == 1:
            return [_some(whole[0], rows)], None
        places, tables = self._places[rows], []
        order = np.argsort(places, kind="stable")
        ends = np.searchsorted(places := places[order], self._starts)
        for table, start, some in zip(
            whole, self._starts, np.split(places, ends[1:-1]), strict=False
        ):
            if len(some):
                tables.append(_some(table, some - start))
        return tables, np.argsort(order, kind="stable") if len(tables) > 1 else None


def _some(table: pa.Table, rows: Array) -> pa.Table:
    """`rows` rise."""
    table = table[rows[0] : rows[-1] + 1] if len(rows) else table[:0]
    return table if len(table) == len(rows) else without_others(table, rows - rows[0])


class ObjectSheet:
    def __init__(self, rows: list[Row]) -> None:
        self._rows = [row for row in rows if trimmed(row.cells)]
        self.lines = np.array([row.line for row in self._rows], np.intp)
        self.widths = np.array([len(trimmed(row.cells)) for row in self._rows], np.intp)

    def rows(self, which: Array) -> list[list[Any]]:
        return [self._rows[at].cells for at in which]

    def columns(self, rows: Array, places: Sequence[int]) -> list[Cells]:
        chosen = self.rows(rows)
        return [Cells([it[at] if at < len(it) else None for it in chosen]) for at in places]


def trimmed(cells: list[Any]) -> list[Any]:
    end = len(cells)
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells[:end]
