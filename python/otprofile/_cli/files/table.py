"""Any supported file as named columns of cells."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.types import Bools, Floats
from .binary import arrow_cells, read_npy, read_parquet, read_workbook
from .layout import lay_out
from .numbers import Votes, decimal_votes, read_numbers
from .source import Options, kind_of
from .text import Dialect, read_text


@dataclass
class Table:
    path: Path
    options: Options
    header: list[str] | None
    columns: list[Any]  # each a sequence of the cells as they came
    lines: list[int] | None = None  # per row; None for formats without lines
    notes: list[str] = field(default_factory=list)
    dialect: Dialect | None = None
    arrow: Any = None  # a Parquet file's own table, with its types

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

    def place(self, row: int) -> str:
        where = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.path}, {where}"

    def numbers(self, column: int) -> tuple[Floats, Bools]:
        """The column's values, NaN where there is none, and which cells hold text."""
        return read_numbers(self.columns[column], self._mark(column), self.options.missing)

    @cached_property
    def _votes(self) -> list[Votes]:
        return [
            Votes() if isinstance(cells, np.ndarray) else decimal_votes(cells)
            for cells in self.columns
        ]

    def _mark(self, column: int) -> str:
        point, comma, unclear = self._votes[column]
        if point != comma and not self.options.decimal:
            return "." if point > comma else ","
        has_semicolons = self.dialect is not None and self.dialect.delimiter == ";"
        if self.decimal is None and unclear and ("," in unclear or has_semicolons):
            raise ValueError(
                f"{self.place(list(self.columns[column]).index(unclear))}: {unclear!r} may have a "
                "decimal mark or a thousands separator; set --decimal '.' or --decimal ','"
            )
        return self.decimal or "."


def read_table(path: Path, options: Options, names: list[str] | None = None) -> Table:
    """`names` are column names to expect, which can settle a code page."""
    kind = kind_of(path)
    if kind == "image":
        raise ValueError(f"{path} is an image; only the command denoise takes images")
    if kind == "npy":
        table = _from_npy(path, options)
    elif kind == "parquet":
        arrow = read_parquet(path)
        columns = [arrow_cells(column) for column in arrow.columns]
        table = Table(path, options, arrow.column_names, columns, arrow=arrow)
    elif kind == "xlsx":
        table = Table(path, options, *lay_out(path, read_workbook(path, options.sheet), options))
    else:
        rows, dialect = read_text(path, options, names or [])
        table = Table(path, options, *lay_out(path, rows, options), dialect)
        if dialect.is_guessed:
            table.notes.append(f"not UTF-8, so read as {dialect.encoding}; --encoding sets another")
    if not table.columns or not table.rows:
        raise ValueError(f"{path} has no rows of data")
    return table


def _from_npy(path: Path, options: Options) -> Table:
    array = read_npy(path)
    names = array.dtype.names
    if array.ndim != 1 and (names or array.ndim != 2):
        raise ValueError(f"{path} has shape {array.shape}; a table needs rows and columns")
    columns = [array[name] for name in names] if names else list(np.atleast_2d(array.T))
    is_plain = [cells.ndim == 1 and cells.dtype.kind in "biuf" for cells in columns]
    columns = [
        c if plain else list(map(str, c)) for c, plain in zip(columns, is_plain, strict=True)
    ]
    return Table(path, options, list(names) if names else None, columns)
