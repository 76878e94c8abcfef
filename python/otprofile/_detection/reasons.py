"""Why a row stands out: each column's share, and the same in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.pickles import stored_as
from .._base.types import Array, Bools, Floats
from .lone import Judged
from .schema import Schema

_MOST_COLUMNS = 3


def contributions_of(judged: Judged, crowd: Array | None, crowd_share: float) -> Floats:
    """The distance's parts, the trees' and the wild cells', each as far as it has a say."""
    shares = (1.1 - crowd_share) * _shares(judged.gaps)
    if crowd is not None:
        votes = np.maximum(crowd, 0).astype(float)
        shares += 2 * crowd_share * np.minimum(4 * votes.sum(1, keepdims=True), 1) * _shares(votes)
    shares += np.maximum(judged.excesses - 3, 0) / 3
    shares[shares.sum(axis=1) == 0] = 1
    return _shares(shares)


def _shares(values: Floats) -> Floats:
    return np.asarray(values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300))


@stored_as("explanation")
@dataclass(frozen=True, eq=False)
class Explanation:
    """What a result keeps of its tables."""

    schema: Schema
    sample: Floats
    reference: Floats
    nearest: Array  # per sample row, the closest reference row
    contributions: Floats

    def importances(self, flags: Bools, scores: Floats) -> Floats:
        """The mean over the flagged rows, or over the top 5 % if none is flagged."""
        rows = flags if flags.any() else scores >= np.quantile(scores, 0.95)
        return np.asarray(self.contributions.mean(axis=0, where=rows[:, None]))

    def guilty(self, row: int) -> list[int]:
        """The leading columns of a row."""
        shares = self.contributions[row]
        leading = np.argsort(-shares, kind="stable")[:_MOST_COLUMNS]
        return [int(at) for at in leading if shares[at] >= 0.5 * shares.max()]

    def reasons(self, rows: Array) -> list[str]:
        """For example `pressure 1013000 (usually 990 to 1030)`."""
        habits: dict[int, _Habit] = {}

        def clause(row: int, column: int) -> str:
            if column not in habits:
                habits[column] = _Habit(self.schema, column, self.reference[:, column])
            cell = self.sample[row, column]
            remark = habits[column].remark(cell, self.reference[self.nearest[row], column])
            return f"{self.schema.labels[column]} {self.shown(column, cell)} ({remark})"

        return ["; ".join(clause(row, at) for at in self.guilty(row)) for row in rows.tolist()]

    def shown(self, column: int, cell: float) -> str:
        return shown(self.schema.value(column, cell))


def shown(value: Any, digits: int = 7) -> str:
    if value is None:
        return "missing"
    if not isinstance(value, float):
        return str(value)
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    digits = max(digits, len(str(int(abs(value)))))
    return np.format_float_positional(value, digits, fractional=False, trim="-")


class _Habit:
    """What the reference usually has in one column."""

    def __init__(self, schema: Schema, column: int, cells: Floats) -> None:
        self._schema, self._column = schema, column
        present = cells[~np.isnan(cells)]
        self._gaps = 1 - len(present) / len(cells)
        values, counts = np.unique(present, return_counts=True)
        self._is_range = schema.levels[column] is None and len(values) > 2
        self._shares = {} if self._is_range else dict(zip(values, counts / len(cells), strict=True))
        self._usual = "always missing"
        if self._is_range:
            self._low, self._high = np.quantile(present, [0.025, 0.975], method="nearest").tolist()
            size = max(abs(self._low), abs(self._high)) / (self._high - self._low or np.inf)
            digits = 3 + int(np.log10(max(size, 1)))
            ends = dict.fromkeys(shown(it, digits) for it in (self._low, self._high))
            self._usual = "usually " + " to ".join(ends)
        elif len(values):
            self._usual = f"usually {shown(schema.value(column, values[counts.argmax()]))}"

    def remark(self, cell: float, counterpart: float) -> str:
        if self._is_range and not np.isnan(cell):
            if not self._low <= cell <= self._high:
                return self._usual
            other = shown(self._schema.value(self._column, counterpart))
            if cell == counterpart:
                return f"{self._usual}, but seldom with the rest of this row"
            return f"{other} in the nearest reference row"
        share = self._gaps if np.isnan(cell) else self._shares.get(cell, 0)
        if not share:
            return f"never in the reference, {self._usual}"
        return f"in {100 * share:.2g}% of the reference".replace("1e+02", "100")
