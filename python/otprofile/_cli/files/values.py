"""The chosen columns of a file as the library's columns, with notes on strays and missing cells."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.types import Bools, Floats
from ..._input import columns as library
from ..._input.columns import Kind
from ..._tables.conventions import LEAST_ROWS, TINY
from .kinds import labels_of, truth
from .places import SHOWN_PLACES, Place, some_places
from .table import Table

# The share of a column that may be words before it stops being one of numbers.
MOST_STRAYS = 0.05


class Stray(NamedTuple):
    """The first word in a column of numbers, and how many there are."""

    place: Place
    cell: str
    words: int

    def text(self, name: str, more: int) -> str:
        what = f"{self.place}: {self.cell[:60]!r} in the column {name!r} is not a finite number"
        return what + (f" (nor are {more:,} more)" if more else "")

    def refuse(self, name: str) -> ValueError:
        advice = "mark such cells as missing with --na, or use --ignore"
        return ValueError(f"{self.text(name, self.words - 1)}; {advice}")


@dataclass
class Flaws:
    """Of some rows. Those of several batches add up."""

    rows: int = 0
    strays: dict[str, Stray] = field(default_factory=dict)
    incomplete: int = 0  # the rows with a missing number
    places: list[Place] = field(default_factory=list)  # of the first few of those
    missing: Counter[str] = field(default_factory=Counter)

    @classmethod
    def merged(cls, each: Sequence["Flaws"]) -> "Flaws":
        total = cls()
        for flaws in each:
            total.rows += flaws.rows
            total.incomplete += flaws.incomplete
            total.places = (total.places + flaws.places)[: SHOWN_PLACES + 1]
            total.missing += flaws.missing
            for name, stray in flaws.strays.items():
                known = total.strays.get(name, stray._replace(words=0))
                total.strays[name] = known._replace(words=known.words + stray.words)
        return total


@dataclass
class Side:
    table: Table
    used: library.Table  # of the rows that are kept
    is_kept: Bools
    flaws: Flaws

    @property
    def points(self) -> Floats:
        return np.column_stack([column.values for column in self.used.columns]).astype(float)


@dataclass(frozen=True)
class Recipe:
    """How any rows of one file become the library's table."""

    names: list[str]
    places: list[int]
    kinds: list[Kind]
    is_mixed: bool  # missing cells can be used
    marks: dict[int, str]
    keeps_percent: set[int]
    fill: dict[int, float] | None = None

    def __call__(self, table: Table) -> library.Table:
        return self.side(table).used

    def settled(self, table: Table) -> Table:
        return replace(table, marks=self.marks, keeps_percent=self.keeps_percent)

    def side(self, table: Table) -> Side:
        table, flaws, columns = self.settled(table), Flaws(table.rows), []
        is_incomplete = np.zeros(table.rows, bool)
        for at, (name, place, kind) in enumerate(
            zip(self.names, self.places, self.kinds, strict=True)
        ):
            if kind is Kind.TEXT:
                columns.append(labels_of(table.columns[place], table.options.missing))
                continue
            columns.append(column := _numbers(table, place, kind, flaws))
            if count := np.count_nonzero(is_missing := np.isnan(column.values)):
                flaws.missing[name] += int(count)
                is_incomplete |= is_missing
                if self.fill is not None:
                    column.values[is_missing] = self.fill[at]
        rows = np.flatnonzero(is_incomplete)
        flaws.incomplete, flaws.places = len(rows), [*map(table.place, rows[: SHOWN_PLACES + 1])]
        is_kept = ~is_incomplete | self.is_mixed | (self.fill is not None)
        used = library.Table(columns, table.rows, self.names)
        return Side(
            table, used if is_kept.all() else used.take(np.flatnonzero(is_kept)), is_kept, flaws
        )

    def notes(self, path: Path, flaws: Flaws) -> list[str]:
        """A few stray words are reported, and count as missing. Many are an error."""
        by_place: dict[Place, list[str]] = {}
        for name, stray in flaws.strays.items():
            if stray.words > max(1, MOST_STRAYS * flaws.rows):
                raise stray.refuse(name)
            by_place.setdefault(stray.place, []).append(name)
        notes = []
        for names in by_place.values():
            worst = max(names, key=lambda name: flaws.strays[name].words)
            more = sum(flaws.strays[name].words for name in names) - 1
            notes.append(f"{flaws.strays[worst].text(worst, more)}, and counts as missing")
        if not flaws.incomplete:
            return notes
        what = f"{path}: {flaws.incomplete:,} of {flaws.rows:,} rows have missing cells "
        what += (
            f"({some_places(flaws.places, path)}; most in {flaws.missing.most_common(1)[0][0]!r})"
        )
        if self.fill is not None:
            return [*notes, f"{what}; filled with the second file's medians"]
        if self.is_mixed:
            return [*notes, f"{what}; a missing cell counts as a value of its own"]
        if flaws.incomplete == flaws.rows:
            raise ValueError(f"{what}; use --impute, or --ignore that column")
        return [*notes, f"{what}; they are not scored, unless you use --impute"]

    def medians(self, table: Table) -> dict[int, float]:
        fill = {}
        for at, column in enumerate(replace(self, is_mixed=True)(table).columns):
            if column.kind is not Kind.TEXT:
                if column.is_missing().all():
                    raise ValueError(f"{table.path} has no value to impute {self.names[at]!r} from")
                fill[at] = float(np.nanmedian(column.values))
        return fill


def _numbers(table: Table, place: int, kind: Kind, flaws: Flaws) -> library.Column:
    values, is_word = table.numbers(place)
    if kind is Kind.BOOLEAN:
        distinct, codes = table.columns[place].take(np.flatnonzero(is_word)).distinct()
        values[is_word] = np.array([truth(it) for it in distinct], float)[codes]
        is_word &= np.isnan(values)
    if len(rows := np.flatnonzero(is_word | np.isinf(values))):
        values[rows], name = np.nan, table.names[place]
        stray = Stray(table.place(rows[0]), str(table.columns[place][int(rows[0])]), len(rows))
        # One file of many may have words here, which among all rows would pass for strays.
        if len(rows) > max(LEAST_ROWS, table.rows / 2):
            raise stray.refuse(name)
        flaws.strays[name] = stray
    is_boolean = kind is Kind.BOOLEAN and np.isin(values[~np.isnan(values)], [0, 1]).all()
    return library.Column(Kind.BOOLEAN if is_boolean else Kind.NUMBER, values)


def check_rounding(table: Table, place: int) -> list[str]:
    """Refuses whole numbers whose differences a float would lose. Returns notes."""
    if (wholes := table.columns[place].wide_integers()) is None:
        return []
    if all(float(it) == it for it in wholes.tolist()):
        return []
    what = f"{table.path}: the column {table.names[place]!r} has whole numbers beyond 2**53"
    low, high = int(wholes.min()), int(wholes.max())
    if np.spacing(float(max(high, -low))) > TINY * (high - low):
        raise ValueError(f"{what}, which would be rounded; subtract an offset, or use --ignore")
    return [f"{what}; they are rounded, by less than {TINY:g} of their range"]
