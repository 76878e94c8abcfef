"""Why a row stands out: each column's share, and the same in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.pickles import stored_as
from ..._base.types import Array, Bools, Floats
from ..._input.columns import Table
from ..._tables.conventions import DIGITS, TAIL
from ..._tables.schema import Schema
from .blame import MOST_CELLS

# From here on, a number is shown with an exponent, as Python does.
_LONGEST_WHOLE = 1e16


@stored_as("explanation")
@dataclass(frozen=True, eq=False)
class Explanation:
    """What a result keeps of its tables."""

    schema: Schema
    sample: Floats
    reference: Floats
    nearest: Array  # per sample row, the closest reference row
    contributions: Floats
    # The second release's results have these defaults.
    expected: Floats | None = None  # per cell; NaN unless its row suggests another value
    sources: Mapping[int, list[int]] | None = None  # per column, those that it is expected from
    keys: tuple[Any, ...] | None = None  # the identifiers and dates, as by `Table.kept`

    def take(self, rows: Array) -> "Explanation":
        """Without the keys."""
        each = {
            name: getattr(self, name) for name in ("sample", "nearest", "contributions", "expected")
        }
        return replace(
            self, **{name: it[rows] for name, it in each.items() if it is not None}, keys=None
        )

    def importances(self, flags: Bools, scores: Floats) -> Floats:
        """The mean over the flagged rows, or over the top 5 % if none is flagged."""
        rows = flags if flags.any() else scores >= np.quantile(scores, 1 - TAIL)
        return np.asarray(self.contributions.mean(axis=0, where=rows[:, None]))

    def guilty(self, rows: Array) -> tuple[Array, Array]:
        """The leading cells of each row in turn: its place among the `rows`, and its column."""
        shares = self.contributions[rows]
        leading = np.argsort(-shares, kind="stable")[:, :MOST_CELLS]
        shares = np.take_along_axis(shares, leading, axis=1)
        is_named = shares >= shares[:, :1] / 2
        return np.nonzero(is_named)[0], leading[is_named]

    def reasons(self, rows: Array) -> list[str]:
        """For example `total 3.1 (about 41 expected from fare and tip)`."""
        return ["; ".join([f"{cell} ({why})" for cell, why in row]) for row in self.clauses(rows)]

    def clauses(self, rows: Array) -> list[list[tuple[str, str]]]:
        """Per row, each odd cell with its column, and what is odd about it."""
        places, columns = self.guilty(rows)
        habits = {at: _Habit(self.schema, at, self.reference[:, at]) for at in {*columns.tolist()}}
        rows, found = rows[places], [list[tuple[str, str]]() for _ in range(len(rows))]
        cells, counterparts = (
            self.sample[rows, columns],
            self.reference[self.nearest[rows], columns],
        )
        expected = cells * np.nan if self.expected is None else self.expected[rows, columns]
        # As Python's numbers, which are several times quicker one by one.
        each = (it.tolist() for it in (places, rows, columns, cells, counterparts, expected))
        for place, row, column, cell, counterpart, instead in zip(*each, strict=True):
            remark = math.isfinite(instead) and self._expectation(row, column)
            text = f"{self.schema.labels[column]} {self.shown(column, cell)}"
            found[place].append((text, remark or habits[column].remark(cell, counterpart)))
        return found

    def shown(self, column: int, cell: float) -> str:
        return shown(self.schema.value(column, cell))

    def instead(self, row: int, column: int) -> str | None:
        """The value that the row suggests for an odd cell."""
        if self.expected is None or not np.isfinite(value := self.expected[row, column]):
            return None
        if self.schema.categories[column] is not None:
            return self.shown(column, value)
        if not (self.sources or {}).get(column):
            return None
        if value < 0 <= np.nanmin(self.reference[:, column]):
            value = 0
        # Enough digits to tell it from the cell.
        difference = abs(value - self.sample[row, column])
        return shown(float(value), digits_for(abs(value), difference))

    def lookup(self, rows: Array) -> list[tuple[str, list[str]]]:
        """The identifiers and dates of some rows, by column."""
        table = Table.restored(self.keys or ([], 0))
        return [
            (str(table.label(at)), [key_text(column.cell(row)) for row in rows.tolist()])
            for at, column in enumerate(table.columns)
        ]

    def _expectation(self, row: int, column: int) -> str | None:
        if (value := self.instead(row, column)) is None:
            return None
        if self.schema.categories[column] is not None:
            return f"never in the reference; {value}?"
        names = [str(self.schema.labels[at]) for at in (self.sources or {})[column]]
        sources = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        return f"about {value} expected from {sources}"


def leading_sources(effects: Floats) -> list[int]:
    """The columns that move a prediction by a tenth of its column's spread or more."""
    return [int(at) for at in np.argsort(-effects)[:MOST_CELLS] if effects[at] > (2 * TAIL) ** 2]


def key_text(cell: Any) -> str:
    if isinstance(cell, np.datetime64):
        return str(np.datetime_as_string(cell, "auto")).replace("T", " ")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def digits_for(size: float, step: float) -> int:
    """With which a number of this size shows such a step."""
    return DIGITS // 2 + int(np.log10(max(size / (step or np.inf), 1)))


def shown(value: Any, digits: int = DIGITS + 1) -> str:
    if value is None:
        return "missing"
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < _LONGEST_WHOLE else text


class _Habit:
    """What the reference usually has in one column."""

    def __init__(self, schema: Schema, column: int, cells: Floats) -> None:
        self._schema, self._column = schema, column
        present = cells[~np.isnan(cells)]
        self._missing_share = 1 - len(present) / len(cells)
        values, counts = np.unique(present, return_counts=True)
        self._is_range = schema.categories[column] is None and len(values) > 2
        self._shares = {} if self._is_range else dict(zip(values, counts / len(cells), strict=True))
        self._usual = "always missing"
        if self._is_range:
            ends = np.quantile(present, [TAIL / 2, 1 - TAIL / 2], method="nearest")
            self._low, self._high = ends.tolist()
            digits = digits_for(np.abs(ends).max(), self._high - self._low)
            texts = dict.fromkeys(shown(it, digits) for it in (self._low, self._high))
            self._usual = "usually " + " to ".join(texts)
        elif len(values):
            self._usual = f"usually {shown(schema.value(column, values[counts.argmax()]))}"

    def remark(self, cell: float, counterpart: float) -> str:
        if self._is_range and not math.isnan(cell):
            if not self._low <= cell <= self._high:
                return self._usual
            other = shown(self._schema.value(self._column, counterpart))
            if cell == counterpart:
                return f"{self._usual}, but seldom with the rest of this row"
            return f"{other} in the nearest reference row"
        share = self._missing_share if math.isnan(cell) else self._shares.get(cell, 0)
        if not share:
            return f"never in the reference, {self._usual}"
        return f"in {share:.{0 if share > 2 * TAIL else 1}%} of the reference"
