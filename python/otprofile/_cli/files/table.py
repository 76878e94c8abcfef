"""Named columns of cells: a whole file, a batch of its rows, or rows from several files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._base.types import Array, Bools, Floats
from ..._input.frames import index_columns
from .cells import Cells
from .dialect import Dialect
from .numbers import COMMA, POINT, reading
from .places import Origins, Place
from .source import Options

# More notes than this are not kept.
_MOST_NOTES = 100


class Votes(NamedTuple):
    """A column's cells that are numbers under one decimal mark only, or that differ by it."""

    point: int = 0
    comma: int = 0
    unclear: int | None = None  # the first such row


@dataclass
class Table:
    path: Path  # of the file, or of the folder that it is a part of
    options: Options
    header: list[str] | None
    columns: list[Cells]
    origins: Origins
    notes: list[str] = field(default_factory=list)
    dialect: Dialect | None = None  # of text; other formats have types
    schema: pa.Schema | None = None  # of Parquet
    # Per column, what was settled with more than these rows in view.
    marks: dict[int, str] = field(default_factory=dict)
    keeps_percent: set[int] = field(default_factory=set)
    _votes: dict[int, Votes] = field(default_factory=dict, init=False)
    _decimal: str | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        given = self.header or [""] * len(self.columns)
        self.names = [name or f"column_{at}" for at, name in enumerate(given, 1)]
        stored = [] if self.schema is None else index_columns(self.schema)
        # The columns that pandas made from its index.
        self.index = [at for at, name in enumerate(self.names) if name in stored]

    @property
    def rows(self) -> int:
        return len(self.origins.numbers)

    def take(self, rows: Array) -> "Table":
        columns = [cells.take(rows) for cells in self.columns]
        return replace(self, columns=columns, origins=self.origins.take(rows))

    @staticmethod
    def joined(tables: Sequence["Table"]) -> "Table":
        """Of tables with the same columns."""
        first, *others = tables
        if not others:
            return first
        sides = zip(*(it.columns for it in tables), strict=True)
        dialect = first.dialect
        if dialect and any(it.dialect and it.dialect.encoding != dialect.encoding for it in others):
            # The output must hold the letters of all files.
            dialect = dialect._replace(encoding="utf-8")
        return replace(
            first,
            dialect=dialect,
            columns=[cells.followed_by(more) for cells, *more in sides],
            origins=Origins.joined([it.origins for it in tables]),
            notes=_at_most([note for it in tables for note in it.notes]),
        )

    def place(self, row: int) -> Place:
        return self.origins.place(row)

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the user or the file's cells speak for just one."""
        if self._decimal is None:
            votes = [] if self.options.decimal else [*map(self.votes, range(len(self.columns)))]
            marks = {"." for it in votes if it.point} | {"," for it in votes if it.comma > it.point}
            self._decimal = self.options.decimal or (marks.pop() if len(marks) == 1 else "")
        return self._decimal or None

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
        point, comma, unclear = self.votes(column)
        return unclear is not None and point == comma and self.decimal is None

    def mark(self, column: int) -> str:
        if column in self.marks:
            return self.marks[column]
        point, comma, unclear = self.votes(column)
        if point != comma and not self.options.decimal:
            return "." if point > comma else ","
        if not point and unclear is None:
            return self.options.decimal or "."
        if self.decimal is None and unclear is not None:
            cell = self.columns[column][unclear]
            if "," in cell or (self.dialect is not None and self.dialect.delimiter == ";"):
                raise ValueError(
                    f"{self.place(unclear)}: {cell!r} may have a decimal mark or a thousands "
                    "separator; set --decimal '.' or --decimal ','"
                )
        return self.decimal or "."

    def settled_marks(self) -> dict[int, str]:
        """Those that hold for the other rows of the same file too."""
        found = {}
        for at in range(len(self.columns)):
            if at in self.marks or self.votes(at) != Votes():
                try:
                    found[at] = self.mark(at)
                except ValueError:
                    continue
            elif self.decimal:
                found[at] = self.decimal
        return found

    def votes(self, column: int) -> Votes:
        if column not in self._votes:
            self._votes[column] = _votes(self.columns[column])
        return self._votes[column]


def _votes(cells: Cells) -> Votes:
    marks, numbers = cells.readings.marks, np.count_nonzero(cells.readings.codes)
    if not numbers or (
        2 * numbers < len(cells)
        and cells.is_word(cells.readings.values, frozenset()).sum() > numbers
    ):
        return Votes()
    is_unclear = marks > COMMA
    unclear = int(is_unclear.argmax()) if is_unclear.any() else None
    point, comma = (int(np.count_nonzero(marks == it)) for it in (POINT, COMMA))
    return Votes(point, comma, unclear)


def _at_most(notes: list[str]) -> list[str]:
    notes = list(dict.fromkeys(notes))
    return notes[:_MOST_NOTES] + ["further notes of this kind are left out"] * (
        len(notes) > _MOST_NOTES
    )
