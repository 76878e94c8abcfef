"""The filled rows of a text file or a worksheet, before it is known which of them are data."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ..._base.types import Array
from .cells import ArrowCells, Cells, is_blank, without_others


class Row(NamedTuple):
    line: int
    cells: list[Any]


class Sheet(Protocol):
    lines: Array
    widths: Array  # up to the last cell that is not blank

    def rows(self, which: Array) -> list[list[Any]]: ...
    def columns(self, rows: Array, places: Iterable[int]) -> list[Cells]: ...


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
        # Per row, its place among those of all tables.
        self._places = np.argsort(lines, kind="stable")
        is_sorted = len(alike) == 1
        self.lines = lines if is_sorted else lines[self._places]
        self.widths = widths if is_sorted else widths[self._places]

    def rows(self, which: Array) -> list[list[Any]]:
        tables, order = self._taken(which)
        found = [row for it in tables for row in zip(*it.to_pydict().values(), strict=True)]
        return [list(found[at]) for at in order]

    def columns(self, rows: Array, places: Iterable[int]) -> list[Cells]:
        tables, order = self._taken(rows)

        def column(at: int) -> Cells:
            parts = [
                part
                for it in tables
                for part in (it[at].chunks if at < it.num_columns else [pa.repeat("", len(it))])
            ]
            cells = pa.chunked_array(parts, pa.string())
            return ArrowCells(cells.take(order) if len(tables) > 1 else cells)

        return [*map(column, places)]

    def _taken(self, rows: Array) -> tuple[list[pa.Table], Array]:
        """The rising `rows` table by table, and where each is among those."""
        if len(self._tables) == 1:
            return [_some(self._tables[0], rows)], np.arange(len(rows))
        places, tables = self._places[rows], []
        order = np.argsort(places, kind="stable")
        ends = np.searchsorted(places := places[order], self._starts)
        for table, start, some in zip(
            self._tables, self._starts, np.split(places, ends[1:-1]), strict=False
        ):
            if len(some):
                tables.append(_some(table, some - start))
        return tables, np.argsort(order, kind="stable")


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

    def columns(self, rows: Array, places: Iterable[int]) -> list[Cells]:
        chosen = self.rows(rows)
        return [Cells([it[at] if at < len(it) else None for it in chosen]) for at in places]


def trimmed(cells: list[Any]) -> list[Any]:
    end = len(cells)
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells[:end]
