"""Two files as two tables with the same columns."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.types import Bools, Floats
from ..._input import columns as library
from ..._input.columns import Kind
from ..._tables.roles import KEYS, USED, Role, role_of
from .agreement import agree
from .kinds import kind_of, labels_of
from .matching import Match, matches_of, named, place_of
from .source import Options, open_source
from .table import Table, read_table, without_summaries
from .values import MOST_STRAYS, columns_of, kept_rows, medians_of

# Numbers and words, such as 1, 2 and "3+", are categories if there are this few.
_FEW_CATEGORIES = 20
# Why a column is left out, in the words that the JSON output has always had.
_WHY = {
    Role.IDENTIFIER: "id",
    Role.COUNTER: "id",
    Role.CODE: "id",
    Role.DATE: "date",
    Role.TIMESTAMP: "date",
    Role.EMPTY: "empty",
}


class Selection(NamedTuple):
    columns: list[str]  # if empty, those that hold measurements
    ignore: list[str]
    impute: bool
    is_mixed: bool = False  # text, booleans and missing cells can be used
    categorical: tuple[str, ...] = ()


@dataclass
class Side:
    table: Table
    used: library.Table  # of the rows that are kept
    is_kept: Bools

    @property
    def points(self) -> Floats:
        return np.column_stack([column.values for column in self.used.columns]).astype(float)


@dataclass
class Pair:
    sides: tuple[Side, Side]
    columns: list[str]
    left_out: dict[str, str]  # a column's name, and why
    notes: list[str]
    keys: list[int]  # the first file's columns of identifiers and dates


def read_pair(paths: tuple[Path, Path], options: list[Options], selection: Selection) -> Pair:
    tables = _read_both(paths, options)
    matches = matches_of(tables)
    wanted, ignored, coded = (
        named(matches, list(it)) for it in (*selection[:2], selection.categorical)
    )
    used, left_out, keys = [], {}, []
    for at, match in enumerate(matches):
        kind = Kind.TEXT if at in coded else _joint_kind(tables, match, selection.is_mixed)
        role = _role(tables, match, kind, selection.is_mixed)
        if role in KEYS and at not in ignored and match.places[0] is not None:
            keys.append(match.places[0])
        if at in ignored or (wanted and at not in wanted):
            left_out[match.name] = "as asked"
        elif at not in wanted | coded and (why := _why_not(match, kind, role, selection.is_mixed)):
            left_out[match.name] = why
        else:
            used.append((match, _kind_if_used(tables, match, kind, selection.is_mixed)))
    if not used:
        reasons = ", ".join(f"{name!r} ({role})" for name, role in list(left_out.items())[:6])
        raise ValueError(
            f"{tables[0].path} has no column {'' if selection.is_mixed else 'of numbers '}to use: "
            f"{reasons}; name some with --columns, or set --delimiter"
        )
    places = [[place_of(tables, side, match) for match, _ in used] for side in (0, 1)]
    notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
    names, kinds = [match.name for match, _ in used], [kind for _, kind in used]
    for kind, *pair in zip(kinds, *places, strict=True):
        if kind is Kind.NUMBER:
            agree(tables, pair, notes)
    columns = [columns_of(tables[side], places[side], kinds, notes) for side in (0, 1)]
    fill = medians_of(tables[1], names, columns[1]) if selection.impute else None
    first, second = (
        Side(table, *kept_rows(table, names, own, fill, selection.is_mixed, notes))
        for table, own in zip(tables, columns, strict=True)
    )
    return Pair((first, second), names, left_out, list(dict.fromkeys(notes)), keys)


def _read_both(paths: tuple[Path, Path], options: list[Options]) -> tuple[Table, Table]:
    if list(map(str, paths)) == ["-", "-"]:
        raise ValueError("only one of the two files can be standard input")
    sources = [open_source(path) for path in paths]
    second = read_table(sources[1], options[1])
    first = read_table(sources[0], options[0], second.header)
    if second.dialect and second.dialect.is_guessed and first.header != second.header:
        second = read_table(sources[1], options[1], first.header)
    return without_summaries(first), without_summaries(second)


def _present(tables: tuple[Table, Table], match: Match) -> list[tuple[Table, int]]:
    return [(it, at) for it, at in zip(tables, match.places, strict=True) if at is not None]


def _joint_kind(tables: tuple[Table, Table], match: Match, is_mixed: bool) -> Kind | None:
    """`None` for an empty column."""
    sides = _present(tables, match)
    kinds = [kind_of(table.columns[at], table.options.missing) for table, at in sides]
    if is_mixed and any(kinds):
        kinds = [kind for kind in kinds if kind]
    if is_mixed and Kind.NUMBER in kinds and len(sides) == 2 and _are_coded(sides):
        return Kind.TEXT
    if Kind.BOOLEAN in kinds and Kind.TEXT in kinds:
        return Kind.TEXT
    # Numbers in one file and text in the other count as numbers, and so end in an error.
    return next(it for it in (Kind.DATE, None, Kind.BOOLEAN, Kind.NUMBER, Kind.TEXT) if it in kinds)


def _role(tables: tuple[Table, Table], match: Match, kind: Kind | None, is_mixed: bool) -> Role:
    sides = _present(tables, match)
    if any(at in table.index for table, at in sides):
        return Role.IDENTIFIER
    if kind not in (Kind.NUMBER, Kind.TEXT):
        return {None: Role.EMPTY, Kind.DATE: Role.DATE}.get(kind, Role.MEASURE)
    label = next((table.header[at] for table, at in sides if table.header), sides[0][1])
    columns = [
        labels_of(table.columns[at], table.options.missing)
        if kind is Kind.TEXT
        else library.Column(kind, table.columns[at].readings.values)
        for table, at in sides
    ]
    # Between sets of points, that the files lie apart is what is measured, and no sign of a clock.
    roles = [role_of(label, it) for it in ([columns] if is_mixed else zip(columns))]
    role = next((it for it in roles if it is not Role.MEASURE), Role.MEASURE)
    is_guess = role in (Role.COUNTER, Role.TIMESTAMP)
    return Role.MEASURE if is_guess and len(sides[0][0].columns) == 1 else role


def _are_coded(sides: list[tuple[Table, int]]) -> bool:
    for table, at in sides:
        cells = table.columns[at]
        values = np.where(cells.readings.is_number, 0, np.nan)
        if cells.is_word(values, table.options.missing).mean() <= MOST_STRAYS:
            return False
    return all(len(table.columns[at].distinct()[0]) <= _FEW_CATEGORIES for table, at in sides)


def _why_not(match: Match, kind: Kind | None, role: Role, is_mixed: bool) -> str | None:
    why = _WHY.get(role, "boolean" if kind is Kind.BOOLEAN else "text")
    if kind is Kind.NUMBER and (role is Role.MEASURE or (is_mixed and role in USED)):
        return None
    if not is_mixed or role not in USED:
        return why
    return f"{why}, in one file only" if None in match.places else None


def _kind_if_used(
    tables: tuple[Table, Table], match: Match, kind: Kind | None, is_mixed: bool
) -> Kind:
    if kind in (Kind.BOOLEAN, Kind.NUMBER) or (is_mixed and kind is Kind.TEXT):
        return kind
    sides = _present(tables, match)
    is_numeric = any(table.columns[at].readings.is_number.mean() > 0.5 for table, at in sides)
    return Kind.NUMBER if is_numeric or not is_mixed else Kind.TEXT
