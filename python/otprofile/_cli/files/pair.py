"""Two tables as two sets of points with the same columns."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.types import Bools, Floats
from .layout import some_lines
from .roles import DATE, EMPTY, ID, NUMBER, role_of
from .source import Options
from .table import Table, read_table

# The share of a column that may be words before it stops being one of numbers.
_MOST_STRAYS = 0.05


class Selection(NamedTuple):
    columns: list[str]  # if empty, those that hold measurements
    ignore: list[str]
    impute: bool


@dataclass
class Side:
    table: Table
    used: list[int]  # columns
    points: Floats  # of the rows that are kept
    is_kept: Bools


@dataclass
class Pair:
    sides: tuple[Side, Side]
    columns: list[str]
    left_out: dict[str, str]  # a column's name, and why
    notes: list[str]


class _Match(NamedTuple):
    name: str
    places: list[int | None]  # in each table


def read_pair(paths: tuple[Path, Path], options: list[Options], selection: Selection) -> Pair:
    second = read_table(paths[1], options[1])
    first = read_table(paths[0], options[0], second.header)
    if second.dialect and second.dialect.is_guessed and first.header != second.header:
        second = read_table(paths[1], options[1], first.header)
    tables = first, second
    matches = _matches(tables)
    wanted, ignored = (_named(matches, names) for names in selection[:2])
    used, left_out = [], {}
    for at, match in enumerate(matches):
        if at in ignored or (wanted and at not in wanted):
            left_out[match.name] = "as asked"
        elif not wanted and (role := _joint_role(tables, match)) != NUMBER:
            left_out[match.name] = role
        else:
            used.append(match)
    if not used:
        reasons = ", ".join(f"{name!r} ({role})" for name, role in list(left_out.items())[:6])
        raise ValueError(
            f"{paths[0]} has no column of numbers to use: {reasons}; "
            "name some with --columns, or set --delimiter"
        )
    places = [[_place(tables, side, match) for match in used] for side in (0, 1)]
    notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
    values = [_values(tables[side], places[side], notes) for side in (0, 1)]
    fill = _medians(second, places[1], values[1]) if selection.impute else None
    sides = [_side(tables[at], places[at], values[at], fill, notes) for at in (0, 1)]
    names = [match.name for match in used]
    return Pair((sides[0], sides[1]), names, left_out, list(dict.fromkeys(notes)))


def _key(name: str) -> str:
    visible = (letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", "".join(visible)).casefold().split())


def _matches(tables: tuple[Table, Table]) -> list[_Match]:
    first, second = tables
    if first.header is None or second.header is None:
        if len(first.columns) != len(second.columns):
            raise ValueError(
                f"{first.path} has {len(first.columns)} columns and {second.path} has "
                f"{len(second.columns)}; without a header in both, they must be the same"
            )
        names = first.names if first.header else second.names
        return [_Match(name, [at, at]) for at, name in enumerate(names)]
    found: dict[tuple[str, int], _Match] = {}
    for side, table in enumerate(tables):
        seen: Counter[str] = Counter()
        for at, key in enumerate(map(_key, table.header or [])):
            seen[key] += 1
            found.setdefault((key, seen[key]), _Match(table.names[at], [None, None]))
            found[key, seen[key]].places[side] = at
    return list(found.values())


def _named(matches: list[_Match], names: list[str]) -> set[int]:
    """Each name is a column's, a number from 1, or a list of those with commas."""
    by_name = defaultdict(set)
    for at, match in enumerate(matches):
        by_name[_key(match.name)].add(at)
    found: set[int] = set()
    for given in names:
        for name in [given] if _key(given) in by_name else given.split(","):
            if _key(name) in by_name:
                found |= by_name[_key(name)]
            elif name.strip().isdecimal() and 1 <= int(name) <= len(matches):
                found.add(int(name) - 1)
            else:
                known = ", ".join(repr(match.name) for match in matches[:20])
                raise ValueError(f"there is no column {name!r}; the columns are {known}")
    return found


def _joint_role(tables: tuple[Table, Table], match: _Match) -> str:
    places = zip(tables, match.places, strict=True)
    roles = [role_of(table, at) for table, at in places if at is not None]
    # Numbers in one file and text in the other count as numbers, and so end in an error.
    return next((role for role in (ID, DATE, EMPTY, NUMBER) if role in roles), roles[0])


def _place(tables: tuple[Table, Table], side: int, match: _Match) -> int:
    place = match.places[side]
    if place is None:
        raise ValueError(
            f"{tables[side].path} lacks the column {match.name!r} of {tables[1 - side].path}; "
            "rename it, or leave it out with --ignore"
        )
    return place


def _values(table: Table, columns: list[int], notes: list[str]) -> Floats:
    """A few stray words are reported, and count as missing. Many are an error."""
    values = np.empty((table.rows, len(columns)))
    for at, column in enumerate(columns):
        numbers, is_word = table.numbers(column)
        is_bad = is_word | np.isinf(numbers)
        values[:, at] = np.where(is_bad, np.nan, numbers)
        if not (strays := int(is_bad.sum())):
            continue
        row = int(np.argmax(is_bad))
        what = f"{table.place(row)}: {str(table.columns[column][row])[:60]!r} in the column "
        what += f"{table.names[column]!r} is not a finite number"
        what += f" (nor are {strays - 1:,} more)" if strays > 1 else ""
        if strays > max(1, _MOST_STRAYS * table.rows):
            raise ValueError(f"{what}; mark such cells as missing with --na, or use --ignore")
        notes.append(f"{what}, and counts as missing")
    return values


def _medians(table: Table, columns: list[int], values: Floats) -> Floats:
    for at, column in enumerate(columns):
        if np.isnan(values[:, at]).all():
            raise ValueError(f"{table.path} has no value to impute {table.names[column]!r} from")
    return np.asarray(np.nanmedian(values, axis=0))


def _side(
    table: Table, columns: list[int], values: Floats, fill: Floats | None, notes: list[str]
) -> Side:
    is_gap = np.isnan(values)
    is_whole = np.asarray(~is_gap.any(axis=1))
    if is_whole.all():
        return Side(table, columns, values, is_whole)
    rows = np.flatnonzero(~is_whole)
    lines = [table.lines[row] if table.lines else int(row) + 1 for row in rows[:6]]
    worst = table.names[columns[int(np.argmax(is_gap.sum(axis=0)))]]
    what = f"{table.path}: {len(rows):,} of {table.rows:,} rows have missing cells "
    what += f"({some_lines(lines, 'line' if table.lines else 'row')}; most in {worst!r})"
    if fill is not None:
        notes.append(f"{what}; filled with the second file's medians")
        return Side(table, columns, np.where(is_gap, fill, values), np.ones(table.rows, bool))
    if not is_whole.any():
        raise ValueError(f"{what}; use --impute, or --ignore that column")
    notes.append(f"{what}; they are not scored, unless you use --impute")
    return Side(table, columns, values[is_whole], is_whole)
