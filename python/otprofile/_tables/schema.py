"""Turns tables into *cells*: a float per used column, for a number, a category's code or NaN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.memory import require_memory
from .._base.pickles import stored_as
from .._base.types import Bools, Floats
from .._input.columns import Column, Kind, Table
from .._input.numbers import is_real
from .._input.points import points_of
from .categories import LABELS, as_word, by_frequency, categories_of, is_text
from .conventions import LARGEST
from .notes import Notes, listed
from .roles import USED, Role, role_of


class Choices(NamedTuple):
    """What the caller has said about the columns."""

    categorical: Any = None
    ignore: Any = None
    columns: Any = None
    is_plain: bool = False  # the columns are the user's own numbers
    judges_numbers: bool = True  # a numeric column may be a counter, or codes


@stored_as("schema")
@dataclass(frozen=True)
class Schema:
    places: tuple[int, ...]  # of the used columns in the table
    labels: tuple[Any, ...]
    kinds: tuple[str, ...]  # values of `Kind`
    categories: tuple[tuple[Any, ...] | None, ...]  # `None` for numbers; commonest first
    is_plain: bool

    @property
    def is_coded(self) -> Bools:
        return np.array([categories is not None for categories in self.categories])

    def cells(self, table: Table, name: str) -> Floats:
        """A category that the schema lacks gets the code after the last."""
        if self.is_plain:
            return points_of(table.pick(self.places), name)
        shape = table.rows, len(self.places)
        size = 2 * np.float64().itemsize * shape[0] * shape[1]
        require_memory(size, f"{name}, of shape {shape},", "use fewer rows")
        cells = np.empty(shape)
        for at, (place, categories) in enumerate(zip(self.places, self.categories, strict=True)):
            column, title = table.columns[place], table.title(name, place)
            if column.is_missing().all():
                cells[:, at] = np.nan
            elif categories is None:
                cells[:, at] = _finite(column.floats(title), title)
            else:
                _require_alike(Kind(self.kinds[at]), categories, column, title)
                are_words = self.kinds[at] == Kind.TEXT.value
                # An older schema may hold 7 beside "7"; the commoner one stands for both.
                known = [*enumerate(map(as_word, categories) if are_words else categories)]
                code_of = {category: code for code, category in reversed(known)}
                own, codes = categories_of(column, are_words)
                table_of = np.array([*(code_of.get(it, len(categories)) for it in own), np.nan])
                cells[:, at] = table_of[codes]
        return cells

    def widened(self, table: Table) -> "Schema":
        """With the table's other categories after its own; itself, if there are none."""
        found = list(self.categories)
        for at, (place, known) in enumerate(zip(self.places, self.categories, strict=True)):
            if known is not None:
                own, codes = categories_of(table.columns[place], self.kinds[at] == Kind.TEXT.value)
                used = (own[code] for code in np.flatnonzero(np.bincount(codes + 1)[1:]).tolist())
                found[at] = tuple(dict.fromkeys([*known, *used]))
        is_same = all(
            len(a or ()) == len(b or ()) for a, b in zip(found, self.categories, strict=True)
        )
        return self if is_same else replace(self, categories=tuple(found))

    def value(self, column: int, cell: float) -> Any:
        """A cell as the user wrote it; `None` for a missing cell."""
        categories = self.categories[column]
        if math.isnan(cell):
            return None
        if categories is not None:
            return categories[int(cell)] if cell < len(categories) else "a new value"
        return bool(cell) if self.kinds[column] == Kind.BOOLEAN.value else float(cell)


def read_schema(
    tables: Sequence[Table], names: Sequence[str], choices: Choices, notes: Notes
) -> tuple[Schema, dict[int, Role]]:
    """From matched tables, the last the reference. Also the columns left out by their role."""
    first = tables[0]
    ignored = _places(first, choices.ignore, "ignore")
    declared = _places(first, choices.categorical, "categorical")
    wanted = _places(first, choices.columns, "columns")
    if choices.is_plain and declared - ignored:
        raise ValueError("categorical needs a scale and one of the four norms as the metric")
    used: dict[int, Kind] = {}
    unfit: dict[int, Role] = {}
    for place in candidates(first, choices):
        sides = [table.columns[place] for table in tables]
        if choices.is_plain:
            used[place] = Kind.NUMBER
            continue
        role, is_asked = role_of(first.label(place), sides), place in wanted | declared
        if role in (Role.NESTED, Role.EMPTY) or any(it.kind is Kind.DATE for it in sides):
            if place in wanted and role is not Role.EMPTY:
                raise TypeError(
                    f"{first.title(names[0], place)} holds {role.value}, which cannot be compared; "
                    "convert it to numbers or text, or take it out of columns"
                )
            unfit[place] = role
            continue
        is_coded = place in declared or (choices.judges_numbers and role is Role.CODE)
        kind = _kind(tables, names, place, is_coded, choices)
        if role in USED or is_asked or not (kind in LABELS or choices.judges_numbers):
            used[place] = kind
        else:
            unfit[place] = role
    if not used:
        # A column that only looks like a counter is better than none.
        numeric = (at for at in unfit if all(it.columns[at].kind is Kind.NUMBER for it in tables))
        used = {at: Kind.NUMBER for at in numeric if unfit[at] is not Role.EMPTY}
        unfit = {at: role for at, role in unfit.items() if at not in used}
    _explain(first, ignored, unfit, notes)
    if not used:
        raise ValueError(f"{names[0]} has no usable column. {' '.join(notes.sentences)}".strip())
    categories = tuple(
        by_frequency([it.columns[at] for it in tables]) if kind in LABELS else None
        for at, kind in used.items()
    )
    labels, kinds = tuple(map(first.label, used)), tuple(str(it.value) for it in used.values())
    return Schema(tuple(used), labels, kinds, categories, choices.is_plain), unfit


def candidates(table: Table, choices: Choices) -> list[int]:
    """The columns that the caller has not ruled out."""
    wanted = _places(table, choices.columns, "columns")
    everything = set(range(len(table.columns))) if choices.columns is None else wanted
    return sorted(everything - _places(table, choices.ignore, "ignore"))


def _explain(table: Table, ignored: set[int], unfit: dict[int, Role], notes: Notes) -> None:
    if ignored:
        notes.add(f"Left out {listed([*map(table.label, sorted(ignored))])}, as asked.")
    for role in dict.fromkeys(unfit.values()):
        columns = listed([table.label(place) for place in unfit if unfit[place] is role])
        if role is Role.NUMBERS_AS_TEXT:
            notes.doubt(f"Left out {columns}: {role.value}. Convert them to numbers to use them.")
        else:
            notes.add(f"Left out {columns}: {role.value}.")


def _places(table: Table, given: Any, name: str) -> set[int]:
    if given is None:
        return set()
    labels = [table.label(at) for at in range(len(table.columns))]
    is_one = isinstance(given, str) or not np.iterable(given)
    places = set()
    for label in [given] if is_one or (isinstance(given, tuple) and given in labels) else given:
        if isinstance(label, bool | np.bool_):
            raise TypeError(f"{name} holds {label}; it takes the columns' labels, not a mask")
        found = [at for at, own in enumerate(labels) if own == label]
        if (
            not found
            and isinstance(label, int | np.integer)
            and -len(labels) <= label < len(labels)
        ):
            found = [int(label) % len(labels)]
        if not found:
            raise ValueError(f"{name} names {label!r}, but the columns are {listed(labels, '')}")
        places.update(found)
    return places


def _kind(
    tables: Sequence[Table], names: Sequence[str], place: int, is_coded: bool, choices: Choices
) -> Kind:
    sides = [
        (table.columns[place], table.title(name, place))
        for table, name in zip(tables, names, strict=True)
        if not table.columns[place].is_missing().all()
    ]
    texts = [title for column, title in sides if is_text(column)]
    if texts and len(texts) < len(sides):
        column, title = next(side for side in sides if side[1] in texts)
        other = next(title for _, title in sides if title not in texts)
        example = next(category for category in column.categories if not is_real(category))
        raise TypeError(
            f"{title} holds text, such as {example!r:.80}, but {other} holds numbers; convert one "
            "of them, or leave the column out with ignore"
        )
    kinds = {column.kind for column, _ in sides}
    if texts or is_coded or (choices.judges_numbers and Kind.CATEGORY in kinds):
        return Kind.TEXT if texts else Kind.CATEGORY
    return kinds.pop() if len(kinds) == 1 and Kind.CATEGORY not in kinds else Kind.NUMBER


def _require_alike(kind: Kind, categories: Sequence[Any], column: Column, title: str) -> None:
    are_words = kind is Kind.TEXT
    if is_text(column) != are_words:
        known = set(map(as_word, categories) if are_words else categories)
        if not set(categories_of(column, are_words)[0]) <= known:
            raise TypeError(f"{title} holds {column.kind.value}, but in the reference {kind.value}")


def _finite(values: Floats, title: str) -> Floats:
    if (is_bad := np.abs(values) > LARGEST).any():
        row = int(np.argmax(is_bad))
        raise ValueError(
            f"{title} is {values[row]} in row {row}; a cell must lie within ±{LARGEST:g}, or be "
            "NaN if it is missing"
        )
    return values
