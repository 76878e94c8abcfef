"""A table as labelled columns, whatever library it came from."""

import datetime
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from .._base.types import Array, Bools, Floats
from .numbers import coordinates, from_objects, is_real, largest_magnitude

_MOMENTS = datetime.date, datetime.time, np.datetime64


class Kind(Enum):
    NUMBER = "numbers"
    BOOLEAN = "booleans"
    TEXT = "text"
    CATEGORY = "categories"  # declared as such
    DATE = "dates"
    DURATION = "spans of time"  # in seconds
    OTHER = "nested values"
    COMPLEX = "complex numbers"


@dataclass(frozen=True)
class Column:
    kind: Kind
    values: Array  # the numbers, or places in `categories`; arbitrary where a cell is missing
    missing: Bools | None = None  # NaN among the values is missing too
    categories: Sequence[Any] = ()

    @classmethod
    def of_cells(cls, cells: Array, missing: Bools | None = None) -> "Column":
        """From Python objects, whose types tell the kind."""
        if missing is None:
            missing = np.fromiter(map(_is_missing, cells), bool, len(cells))
        present = cells[~missing].tolist()
        examples = {type(cell): cell for cell in present}.values()
        if examples and all(isinstance(cell, bool | np.bool_) for cell in examples):
            return cls(Kind.BOOLEAN, np.where(missing, False, cells).astype(bool), missing)
        if all(map(is_real, examples)):
            return cls(Kind.NUMBER, np.where(missing, 0, cells), missing)
        if all(
            is_real(cell) or isinstance(cell, complex | np.complexfloating) for cell in examples
        ):
            return cls(Kind.COMPLEX, cells, missing)
        if all(map(_is_moment, examples)):
            return cls(Kind.DATE, cells, missing)
        if all(isinstance(cell, datetime.timedelta | np.timedelta64) for cell in examples):
            seconds = np.full(len(cells), math.nan)
            seconds[~missing] = [np.timedelta64(it) / np.timedelta64(1, "s") for it in present]
            return cls(Kind.DURATION, seconds)
        if not all(isinstance(cell, Hashable) for cell in examples):
            return cls(Kind.OTHER, cells, missing)
        return cls.of_labels(cells, missing)

    @classmethod
    def of_labels(cls, cells: Array, missing: Bools) -> "Column":
        places: dict[Any, int] = {}
        codes = np.zeros(len(cells), np.int32)
        codes[~missing] = [places.setdefault(cell, len(places)) for cell in cells[~missing]]
        if {0, 1} & places.keys() and not all(map(is_real, places)):
            # To Python, True is 1, and whichever came first would name both.
            words = [str(it) if isinstance(it, bool | np.bool_) else it for it in cells]
            places = {}
            present = np.fromiter(words, object, len(cells))[~missing]
            codes[~missing] = [places.setdefault(cell, len(places)) for cell in present]
        return cls(Kind.TEXT, codes, missing, list(places))

    @classmethod
    def of_categories(cls, cells: Array, missing: Bools) -> "Column":
        column = cls.of_labels(cells, missing)
        if any(map(_is_missing, column.categories)):
            # Arrow's dictionaries can hold a null or NaN as a value.
            column = cls.of_labels(cells, np.fromiter(map(_is_missing, cells), bool, len(cells)))
        if column.categories and all(map(_is_moment, column.categories)):
            return cls(Kind.DATE, cells, column.missing)
        return replace(column, kind=Kind.CATEGORY)

    @classmethod
    def of_array(cls, values: Array, missing: Bools | None = None) -> "Column":
        kind = values.dtype.kind
        if kind in "biuf":
            return cls(Kind.BOOLEAN if kind == "b" else Kind.NUMBER, values, missing)
        if kind == "M":
            return cls(Kind.DATE, values, np.isnat(values))
        if kind == "m":
            return cls(Kind.DURATION, values / np.timedelta64(1, "s"))
        return cls.of_cells(values.astype(object), missing)

    def is_missing(self) -> Bools:
        marked = np.zeros(len(self.values), bool) if self.missing is None else self.missing
        return marked | np.isnan(self.values) if self.values.dtype.kind == "f" else marked

    def cell(self, row: int) -> Any:
        """As a Python object; `None` if it is missing."""
        value = self.values[row]
        if (self.missing is not None and self.missing[row]) or _is_missing(value):
            return None
        if self.categories:
            return self.categories[value]
        return value.item() if isinstance(value, np.number | np.bool_) else value

    def rows(self, which: Array) -> "Column":
        missing = None if self.missing is None else self.missing[which]
        return replace(self, values=self.values[which], missing=missing)

    def exact(self, name: str) -> Array:
        """The numbers, as `real_array` would give them. Other kinds are refused."""
        if self.kind is Kind.CATEGORY and all(map(is_real, self.categories)):
            cells = np.array([*self.categories, 0], dtype=object)[self.values]
            return Column(Kind.NUMBER, cells, self.missing).exact(name)
        if self.kind not in (Kind.NUMBER, Kind.BOOLEAN):
            shown = enumerate(map(self.cell, range(len(self.values))))
            odd = (it for it in shown if it[1] is not None and not is_real(it[1]))
            row, cell = next(odd, (None, None))
            what = f" holds {self.kind.value}" if row is None else f"[{row}] is {cell!r:.80}"
            raise TypeError(
                f"{name}{what}, not a real number; drop that column, or encode it as numbers"
            )
        values = from_objects(self.values, name) if self.values.dtype == object else self.values
        if self.missing is None or not self.missing.any():
            return values
        return np.where(self.missing, math.nan, _widened(values))

    def floats(self, name: str) -> Floats:
        """The numbers, with NaN where a cell is missing."""
        return coordinates(self.values if self.kind is Kind.DURATION else self.exact(name), name)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: int
    labels: Sequence[Any] | None = None
    index: Any = None  # of a pandas table
    block: Array | None = None  # all columns as one array of numbers, if they came so

    @classmethod
    def of_array(cls, values: Array, missing: Bools | None = None) -> "Table":
        masks = [None] * values.shape[1] if missing is None else missing.T
        columns = list(map(Column.of_array, values.T, masks))
        is_block = values.dtype.kind in "biuf" and missing is None
        return cls(columns, len(values), block=values if is_block else None)

    def label(self, column: int) -> Any:
        return column if self.labels is None else self.labels[column]

    def title(self, name: str, column: int) -> str:
        """A column as an error names it."""
        return f"{name}[:, {column}]" if self.labels is None else f"{name}[{self.label(column)!r}]"

    def pick(self, columns: Sequence[int]) -> "Table":
        if list(columns) == list(range(len(self.columns))):
            return self
        labels = [self.label(at) for at in columns]
        return Table([self.columns[at] for at in columns], self.rows, labels, self.index)

    def take(self, rows: Array) -> "Table":
        """Some rows, given by their numbers."""
        if self.block is not None:
            return replace(Table.of_array(self.block[rows]), labels=self.labels)
        return Table([column.rows(rows) for column in self.columns], len(rows), self.labels)

    def kept(self) -> tuple[Any, ...]:
        """A copy in plain types, for a pickle."""
        columns = [
            (it.kind.value, it.values.copy(), it.is_missing().copy(), list(it.categories))
            for it in self.columns
        ]
        return columns, self.rows, self.labels

    @classmethod
    def restored(cls, kept: tuple[Any, ...]) -> "Table":
        return cls([Column(Kind(kind), *rest) for kind, *rest in kept[0]], *kept[1:])

    def numbers(self, name: str) -> Array:
        """All cells, as `real_array` would give them."""
        if self.block is not None:
            return self.block
        parts = [column.exact(self.title(name, at)) for at, column in enumerate(self.columns)]
        if not parts:
            return np.zeros((self.rows, 0))
        if np.result_type(*{part.dtype for part in parts}).kind in "biu":
            return np.column_stack(parts)
        stacked = np.column_stack([_widened(part) for part in parts])
        return from_objects(stacked, name) if stacked.dtype == object else stacked


def places_in(labels: Sequence[Any], wanted: Sequence[Any], names: tuple[str, str]) -> list[int]:
    """Where each of `wanted` is among `labels`. `names` has the owners of those two, in turn.

    Labels that are not equal still match if they are written alike: Polars and Arrow have no other
    kind than text.
    """
    key: Callable[[Any], Any] = _same if set(map(_same, wanted)) <= set(map(_same, labels)) else str
    keys = [key(label) for label in labels], [key(label) for label in wanted]
    if keys[0] == keys[1]:
        return list(range(len(labels)))
    for side, given in enumerate((wanted, labels)):
        present = set(keys[side])
        if lacking := [label for label in given if key(label) not in present]:
            raise ValueError(f"{names[side]} lacks the columns {lacking[:10]} of {names[1 - side]}")
        if len(present) < len(keys[side]):
            raise ValueError(f"{names[side]} repeats a column name, so columns cannot be matched")
    place = {label: at for at, label in enumerate(keys[0])}
    return [place[label] for label in keys[1]]


def _same(label: Any) -> Any:
    if isinstance(label, tuple):
        return tuple(map(_same, label))
    return None if _is_missing(label) else label


def _is_moment(cell: Any) -> bool:
    return isinstance(cell, _MOMENTS) or type(cell).__name__ == "Period"


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return bool(np.isnat(cell))
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _widened(values: Array) -> Array:
    """In a type that loses nothing when it meets floats."""
    is_wide = values.dtype.kind in "iu" and largest_magnitude(values) > 2**53
    return values.astype(object) if is_wide else values
