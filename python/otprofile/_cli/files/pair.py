"""Two files as two tables with the same columns."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.types import Bools, Floats
from ..._input import columns as library
from .agreement import agree
from .matching import Match, matches_of, named, place_of
from .roles import BOOLEAN, DATE, EMPTY, ID, NUMBER, TEXT, labels_of, role_of_labels
from .source import Options, open_source
from .table import Table, read_table, without_summaries
from .values import MOST_STRAYS, columns_of, kept_rows, medians_of

# Numbers and words, such as 1, 2 and "3+", are categories if there are this few.
_FEW_LEVELS = 20


class Selection(NamedTuple):
    columns: list[str]  # if empty, those that hold measurements
    ignore: list[str]
    impute: bool
    is_mixed: bool = False  # text, booleans and gaps can be used
    categorical: tuple[str, ...] = ()


@dataclass
class Side:
    table: Table
    used: library.Table  # of the rows that are kept
    is_kept: Bools
    key: int | None  # a column that names the rows

    @property
    def points(self) -> Floats:
        return np.column_stack([column.values for column in self.used.columns]).astype(float)


@dataclass
class Pair:
    sides: tuple[Side, Side]
    columns: list[str]
    left_out: dict[str, str]  # a column's name, and why
    notes: list[str]


def read_pair(paths: tuple[Path, Path], options: list[Options], selection: Selection) -> Pair:
    tables = _read_both(paths, options)
    matches = matches_of(tables)
    wanted, ignored, coded = (
        named(matches, list(it)) for it in (*selection[:2], selection.categorical)
    )
    used, left_out, keys = [], {}, []
    for at, match in enumerate(matches):
        role = TEXT if at in coded else _joint_role(tables, match, selection.is_mixed)
        keys += [match.places[0]] * (role == ID)
        if at in ignored or (wanted and at not in wanted):
            left_out[match.name] = "as asked"
        elif at in wanted | coded:
            used.append((match, _role_if_asked(tables, match, role, selection.is_mixed)))
        elif why := _why_not(tables, match, role, selection.is_mixed):
            left_out[match.name] = why
            keys += [match.places[0]] * (why == ID)
        else:
            used.append((match, role))
    if not used:
        reasons = ", ".join(f"{name!r} ({role})" for name, role in list(left_out.items())[:6])
        raise ValueError(
            f"{tables[0].path} has no column {'' if selection.is_mixed else 'of numbers '}to use: "
            f"{reasons}; name some with --columns, or set --delimiter"
        )
    places = [[place_of(tables, side, match) for match, _ in used] for side in (0, 1)]
    notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
    names, roles = [match.name for match, _ in used], [role for _, role in used]
    for role, *pair in zip(roles, *places, strict=True):
        if role == NUMBER:
            agree(tables, pair, notes)
    columns = [columns_of(tables[side], places[side], roles, notes) for side in (0, 1)]
    fill = medians_of(tables[1], names, columns[1]) if selection.impute else None
    key = next((place for place in keys if place is not None), None)
    first, second = (
        Side(table, *kept_rows(table, names, own, fill, selection.is_mixed, notes), key)
        for table, own in zip(tables, columns, strict=True)
    )
    return Pair((first, second), names, left_out, list(dict.fromkeys(notes)))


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


def _joint_role(tables: tuple[Table, Table], match: Match, is_mixed: bool) -> str:
    sides = _present(tables, match)
    roles = [table.role(at) for table, at in sides]
    if is_mixed and EMPTY in roles and len(set(roles)) > 1:
        roles.remove(EMPTY)
    if is_mixed and NUMBER in roles and len(sides) == 2 and _are_coded(sides):
        return TEXT
    if BOOLEAN in roles and TEXT in roles:
        return TEXT
    # Numbers in one file and text in the other count as numbers, and so end in an error.
    return next((it for it in (ID, DATE, EMPTY, BOOLEAN, NUMBER) if it in roles), roles[0])


def _are_coded(sides: list[tuple[Table, int]]) -> bool:
    for table, at in sides:
        cells = table.columns[at]
        values = np.where(cells.readings.is_number, 0, np.nan)
        if cells.is_word(values, table.options.missing).mean() <= MOST_STRAYS:
            return False
    return all(len(table.columns[at].distinct()[0]) <= _FEW_LEVELS for table, at in sides)


def _why_not(tables: tuple[Table, Table], match: Match, role: str, is_mixed: bool) -> str | None:
    if role == NUMBER:
        return None
    if not is_mixed or role not in (TEXT, BOOLEAN):
        return role
    if None in match.places:
        return f"{role}, in one file only"
    sides = [labels_of(it.columns[at], it.options.missing) for it, at in _present(tables, match)]
    return role_of_labels(sides) if role == TEXT else None


def _role_if_asked(tables: tuple[Table, Table], match: Match, role: str, is_mixed: bool) -> str:
    if role == BOOLEAN or (is_mixed and role == TEXT):
        return role
    sides = _present(tables, match)
    is_numeric = any(table.columns[at].readings.is_number.mean() > 0.5 for table, at in sides)
    return NUMBER if is_numeric or not is_mixed else TEXT
