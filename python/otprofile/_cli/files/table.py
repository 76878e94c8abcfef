"""Any supported file as named columns of cells."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Array, Bools, Floats
from ..._input.frames import index_columns
from .binary import arrow_cells, read_npy, read_parquet, read_workbook
from .cells import COMMA, POINT, Cells, reading
from .header import some_lines
from .layout import lay_out
from .sheet import ObjectSheet
from .source import Options, Source
from .summaries import repeated_headers, totals
from .text import Dialect, read_text


class Votes(NamedTuple):
    """A column's cells that are numbers under one decimal mark only, or that differ by it."""

    point: int = 0
    comma: int = 0
    unclear: int | None = None  # the first such row


@dataclass
class Table:
    path: Path
    options: Options
    header: list[str] | None
    columns: list[Cells]
    lines: Array | None = None  # per row; None for formats without lines
    notes: list[str] = field(default_factory=list)
    dialect: Dialect | None = None
    arrow: Any = None  # a Parquet file's own table, with its types
    # Per column, what was settled with the other file in view.
    marks: dict[int, str] = field(default_factory=dict)
    keeps_percent: set[int] = field(default_factory=set)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @cached_property
    def names(self) -> list[str]:
        given = self.header or [""] * len(self.columns)
        return [name or f"column_{at}" for at, name in enumerate(given, 1)]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if the user or the file's cells speak for just one."""
        marks = {"." for votes in self._votes if votes.point}
        marks |= {"," for votes in self._votes if votes.comma > votes.point}
        return self.options.decimal or (marks.pop() if len(marks) == 1 else None)

    @cached_property
    def index(self) -> list[int]:
        """The columns that pandas made from its index."""
        stored = [] if self.arrow is None else index_columns(self.arrow.schema)
        return [at for at, name in enumerate(self.names) if name in stored]

    def number_of(self, row: int) -> int:
        return int(row + 1 if self.lines is None else self.lines[row])

    def place(self, row: int) -> str:
        return f"{self.path}, {self.places([row])}"

    def places(self, rows: Any) -> str:
        numbers = [self.number_of(row) for row in rows[:6]]
        return some_lines(numbers, "row" if self.lines is None else "line")

    def numbers(self, column: int) -> tuple[Floats, Bools]:
        """The column's values, NaN where there is none, and which cells hold text."""
        cells, mark = self.columns[column], self.mark(column)
        values = cells.readings.under(mark)
        is_word = cells.is_word(values, self.options.missing)
        values[np.isin(values, [reading(it)[mark == ","] for it in self.options.missing])] = np.nan
        if column in self.keeps_percent:
            values[cells.readings.is_percent] *= 100
        return values, is_word

    def is_unclear(self, column: int) -> bool:
        """Whether nothing in this file tells the column's decimal mark, although it matters."""
        point, comma, unclear = self._votes[column]
        return unclear is not None and point == comma and self.decimal is None

    def mark(self, column: int) -> str:
        point, comma, unclear = self._votes[column]
        if column in self.marks:
            return self.marks[column]
        if point != comma and not self.options.decimal:
            return "." if point > comma else ","
        if self.decimal is None and unclear is not None:
            cell = self.columns[column][unclear]
            if "," in cell or (self.dialect is not None and self.dialect.delimiter == ";"):
                raise ValueError(
                    f"{self.place(unclear)}: {cell!r} may have a decimal mark or a thousands "
                    "separator; set --decimal '.' or --decimal ','"
                )
        return self.decimal or "."

    @cached_property
    def _votes(self) -> list[Votes]:
        return [_votes(cells) for cells in self.columns]


def _votes(cells: Cells) -> Votes:
    marks, is_number = cells.readings.marks, cells.readings.is_number
    if 2 * is_number.sum() < len(cells):
        words = cells.is_word(np.where(is_number, 0, np.nan), frozenset())
        if not is_number.any() or words.sum() > is_number.sum():
            return Votes()
    is_unclear = marks > COMMA
    unclear = int(is_unclear.argmax()) if is_unclear.any() else None
    return Votes(int(np.sum(marks == POINT)), int(np.sum(marks == COMMA)), unclear)


def read_table(source: Source, options: Options, names: list[str] | None = None) -> Table:
    """`names` are column names to expect, which can settle a code page."""
    path = source.path
    if source.kind == "image":
        raise ValueError(f"{path} is an image; only the command denoise takes images")
    if source.kind == "npy":
        table = _from_npy(source, options)
    elif source.kind == "parquet":
        arrow = read_parquet(source)
        columns = [Cells(arrow_cells(column)) for column in arrow.columns]
        table = Table(path, options, arrow.column_names, columns, arrow=arrow)
    elif source.kind == "xlsx":
        sheet = ObjectSheet(read_workbook(source, options.sheet))
        table = Table(path, options, *lay_out(path, sheet, options))
    else:
        text, dialect, header = read_text(source, options, names or [])
        table = Table(path, options, *lay_out(path, text, replace(options, header=header)), dialect)
        if dialect.is_guessed:
            table.notes.append(f"not UTF-8, so read as {dialect.encoding}; --encoding sets another")
    if not table.columns or not table.rows:
        raise ValueError(f"{path} has no rows of data")
    return table


def without_summaries(table: Table) -> Table:
    """For files that people lay out. An array or a Parquet file holds nothing but data."""
    if table.lines is None:
        return table
    table = _without(table, repeated_headers(table.header, table.columns), "the header again")
    return _without(table, totals(table.columns), "a total or mean of other rows")


def _without(table: Table, rows: Any, what: str) -> Table:
    if not 0 < len(rows) < table.rows or table.lines is None:
        return table
    kept, notes = (
        np.delete(np.arange(table.rows), rows),
        [f"skipped as {what}: {table.places(rows)}"],
    )
    columns = [cells.take(kept) for cells in table.columns]
    return replace(table, columns=columns, lines=table.lines[kept], notes=table.notes + notes)


def _from_npy(source: Source, options: Options) -> Table:
    path, array = source.path, read_npy(source)
    names = array.dtype.names
    if array.ndim != 1 and (names or array.ndim != 2):
        raise ValueError(f"{path} has shape {array.shape}; a table needs rows and columns")
    columns = [array[name] for name in names] if names else list(np.atleast_2d(array.T))
    is_plain = [cells.ndim == 1 and cells.dtype.kind in "biuf" for cells in columns]
    columns = [
        c if plain else list(map(str, c)) for c, plain in zip(columns, is_plain, strict=True)
    ]
    return Table(path, options, list(names) if names else None, [*map(Cells, columns)])
