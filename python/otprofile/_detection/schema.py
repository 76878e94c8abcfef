"""Turns tables into *cells*: a float per used column, which is a number, a level's code or NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.memory import require_memory
from .._base.pickles import stored_as
from .._base.types import Array, Bools, Floats
from .._input.columns import Column, Kind, Table
from .._input.numbers import is_real
from .._input.points import points_of
from .notes import Notes, listed
from .roles import NUMBERS_AS_TEXT, unfit_kind, unfit_labels, unfit_numbers

_LABELS = (Kind.TEXT, Kind.CATEGORY)
_LARGEST = 1e300


class Choices(NamedTuple):
    """What the caller has said about the columns."""

    categorical: Any = None
    ignore: Any = None
    is_plain: bool = False  # the columns are the user's own numbers
    judges_numbers: bool = True  # a numeric column may be a counter, or codes


@stored_as("schema")
@dataclass(frozen=True)
class Schema:
    places: tuple[int, ...]  # of the used columns in the table
    labels: tuple[Any, ...]
    kinds: tuple[str, ...]  # values of `Kind`
    levels: tuple[tuple[Any, ...] | None, ...]  # `None` for numbers; commonest first
    is_plain: bool

    @property
    def is_coded(self) -> Bools:
        return np.array([levels is not None for levels in self.levels])

    def cells(self, table: Table, name: str) -> Floats:
        """A level that the schema lacks gets the code after the last."""
        if self.is_plain:
            return points_of(table.pick(self.places), name)
        shape = table.rows, len(self.places)
        require_memory(16 * shape[0] * shape[1], f"{name}, of shape {shape},", "use fewer rows")
        cells = np.empty(shape)
        for at, (place, levels) in enumerate(zip(self.places, self.levels, strict=True)):
            column, title = table.columns[place], table.title(name, place)
            if column.gaps().all():
                cells[:, at] = np.nan
            elif levels is None:
                cells[:, at] = _finite(column.floats(title), title)
            else:
                _require_alike(Kind(self.kinds[at]), levels, column, title)
                code_of = {level: code for code, level in enumerate(levels)}
                own, codes = _labels_of(column)
                table_of = np.array([*(code_of.get(it, len(levels)) for it in own), np.nan])
                cells[:, at] = table_of[codes]
        return cells

    def value(self, column: int, cell: float) -> Any:
        """A cell as the user wrote it; `None` for a gap."""
        levels = self.levels[column]
        if np.isnan(cell):
            return None
        if levels is not None:
            return levels[int(cell)] if cell < len(levels) else "a new value"
        return bool(cell) if self.kinds[column] == Kind.BOOLEAN.value else float(cell)


def read_schema(
    tables: Sequence[Table], names: Sequence[str], choices: Choices, notes: Notes
) -> Schema:
    """From matched tables, of which the last is the reference."""
    first = tables[0]
    ignored = _places(first, choices.ignore, "ignore")
    declared = _places(first, choices.categorical, "categorical")
    if choices.is_plain and declared - ignored:
        raise ValueError("categorical needs a scale and one of the four norms as the metric")
    used: dict[int, tuple[Kind, tuple[Any, ...] | None]] = {}
    unfit, doubted = dict.fromkeys(ignored, ""), {}
    for place in sorted(set(range(len(first.columns))) - ignored):
        sides = [table.columns[place] for table in tables]
        if choices.is_plain:
            used[place] = Kind.NUMBER, None
        elif why := unfit_kind(sides):
            unfit[place] = why
        elif (kind := _kind(tables, names, place, place in declared, choices)) in _LABELS:
            levels, counts = _levels(sides)
            is_judged = place not in declared and place not in first.wanted
            if is_judged and (why := unfit_labels(levels, counts)):
                unfit[place] = why
            else:
                used[place] = kind, levels
        else:
            used[place] = kind, None
            if choices.judges_numbers and kind is Kind.NUMBER and place not in first.wanted:
                present = [_present(side) for side in sides]
                if why := unfit_numbers(first.label(place), present):
                    doubted[place] = why
    # A column that only looks like a counter is better than none.
    if len(doubted) < len(used):
        unfit |= doubted
        used = {place: role for place, role in used.items() if place not in doubted}
    _explain(first, unfit, notes)
    if not used:
        raise ValueError(f"{names[0]} has no usable column. {' '.join(notes.sentences)}")
    labels = tuple(map(first.label, used))
    kinds = tuple(str(kind.value) for kind, _ in used.values())
    return Schema(
        tuple(used), labels, kinds, tuple(it for _, it in used.values()), choices.is_plain
    )


def _explain(table: Table, unfit: dict[int, str], notes: Notes) -> None:
    for why in dict.fromkeys(unfit.values()):
        columns = listed([table.label(place) for place in sorted(unfit) if unfit[place] == why])
        if why == NUMBERS_AS_TEXT:
            notes.doubt(f"Left out {columns}: {why}. Convert them to numbers to use them.")
        else:
            notes.add(f"Left out {columns}: {why}." if why else f"Left out {columns}, as asked.")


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
        if not found and isinstance(label, int | np.integer) and abs(label + 0.5) < len(labels):
            found = [int(label) % len(labels)]
        if not found:
            raise ValueError(f"{name} names {label!r}, but the columns are {listed(labels, '')}")
        places.update(found)
    return places


def _kind(
    tables: Sequence[Table], names: Sequence[str], place: int, is_declared: bool, choices: Choices
) -> Kind:
    sides = [
        (table.columns[place], table.title(name, place))
        for table, name in zip(tables, names, strict=True)
        if not table.columns[place].gaps().all()
    ]
    texts = [title for column, title in sides if _is_text(column)]
    if texts and len(texts) < len(sides):
        column, title = next(side for side in sides if side[1] in texts)
        other = next(title for _, title in sides if title not in texts)
        example = next(level for level in column.levels if not is_real(level))
        raise TypeError(
            f"{title} holds text, such as {example!r:.80}, but {other} holds numbers; convert one "
            "of them, or leave the column out with ignore"
        )
    kinds = {column.kind for column, _ in sides}
    if texts or is_declared or (choices.judges_numbers and Kind.CATEGORY in kinds):
        return Kind.TEXT if texts else Kind.CATEGORY
    return kinds.pop() if len(kinds) == 1 and Kind.CATEGORY not in kinds else Kind.NUMBER


def _is_text(column: Column) -> bool:
    return column.kind in _LABELS and not all(map(is_real, column.levels))


def _require_alike(kind: Kind, levels: Sequence[Any], column: Column, title: str) -> None:
    is_text = column.kind is not Kind.DATE and _is_text(column)
    if is_text != (kind is Kind.TEXT) and not set(_labels_of(column)[0]) <= set(levels):
        raise TypeError(f"{title} holds {column.kind.value}, but in the reference {kind.value}")


def _labels_of(column: Column) -> tuple[Sequence[Any], Array]:
    """The levels, and each row's place among them: −1 for a gap."""
    gaps = column.gaps()
    if column.kind in _LABELS:
        return column.levels, np.where(gaps, -1, column.values)
    codes = np.full(len(gaps), -1)
    levels, codes[~gaps] = np.unique(column.values[~gaps], return_inverse=True)
    return levels.tolist(), codes


def _levels(sides: Sequence[Column]) -> tuple[tuple[Any, ...], list[Array]]:
    tallies = []
    for side in sides:
        levels, codes = _labels_of(side)
        counts = np.bincount(codes[codes >= 0], minlength=len(levels)).tolist()
        tallies.append({level: n for level, n in zip(levels, counts, strict=True) if n})
    totals: dict[Any, int] = {}
    for tally in tallies:
        for level, n in tally.items():
            totals[level] = totals.get(level, 0) + n
    order = sorted(totals, key=lambda it: (-totals[it], repr(float(it) if is_real(it) else it)))
    return tuple(order), [np.array([tally.get(it, 0) for it in order]) for tally in tallies]


def _present(column: Column) -> Array:
    if column.kind is not Kind.NUMBER:
        return np.zeros(0)
    values = column.values[~column.gaps()]
    if values.dtype == object:
        values = values.astype(float)
    return values[np.isfinite(values)]


def _finite(values: Floats, title: str) -> Floats:
    if (is_bad := np.abs(values) > _LARGEST).any():
        row = int(np.argmax(is_bad))
        raise ValueError(
            f"{title} is {values[row]} in row {row}; a cell must lie within ±{_LARGEST:g}, or be "
            "NaN if it is missing"
        )
    return values
