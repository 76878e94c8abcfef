"""Two files as two tables with the same columns."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._input import columns as library
from ..._input.columns import Kind
from ..._tables.roles import KEYS, USED, Role, role_of
from .agreement import agree
from .cells import per_column
from .kinds import has_codes, kind_of, labels_of
from .matching import Match, matches_of, named, place_of
from .parts import open_both
from .source import Options
from .table import Table
from .values import MOST_STRAYS, Recipe, Side, check_rounding

# Numbers and words, such as 1, 2 and "3+", are categories if there are this few.
_FEW_CATEGORIES = 20
_POSTCODE = re.compile(r"(.*\W|.*_)?((post(al)?|zip)[\W_]?code|zip|plz)", re.I)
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
class Pair:
    sides: tuple[Side, Side]
    recipes: tuple[Recipe, Recipe]
    left_out: dict[str, str]  # a column's name, and why
    remarks: list[str]  # on how the files were read
    keys: list[int]  # the first file's columns of identifiers and dates

    @property
    def columns(self) -> list[str]:
        return self.recipes[0].names

    def notes(self) -> list[str]:
        flaws = (
            it.notes(side.table.path, side.flaws)
            for it, side in zip(self.recipes, self.sides, strict=True)
        )
        return list(dict.fromkeys([*self.remarks, *(note for each in flaws for note in each)]))


def read_pair(paths: tuple[Path, Path], options: list[Options], selection: Selection) -> Pair:
    first, second = open_both(paths, options)
    return pair_of((first.whole(), second.whole()), selection)


def candidates(tables: tuple[Table, Table], selection: Selection) -> list[list[int]]:
    """Per file, the columns that the user has not ruled out."""
    matches = matches_of(tables)
    wanted, ignored = (named(matches, it) for it in selection[:2])
    kept = [it for at, it in enumerate(matches) if at not in ignored and at in (wanted or [at])]
    found = [[it.places[side] for it in kept] for side in (0, 1)]
    return [
        [at for at in places if at is not None and (wanted or at not in table.index)]
        for table, places in zip(tables, found, strict=True)
    ]


def pair_of(tables: tuple[Table, Table], selection: Selection) -> Pair:
    matches = matches_of(tables)
    wanted, ignored, coded = (
        named(matches, list(it)) for it in (*selection[:2], selection.categorical)
    )

    def meaning(at: int) -> tuple[Kind | None, Role]:
        kind = Kind.TEXT if at in coded else _joint_kind(tables, matches[at], selection.is_mixed)
        return kind, _role(tables, matches[at], kind, selection.is_mixed)

    rows, threads = max(it.rows for it in tables), tables[0].options.threads
    meanings = per_column(meaning, range(len(matches)), rows, threads)
    used, left_out, keys = [], {}, []
    for at, (match, (kind, role)) in enumerate(zip(matches, meanings, strict=True)):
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
    notes = [note for table in tables for note in table.notes]
    names, kinds = [match.name for match, _ in used], [kind for _, kind in used]
    for kind, *pair in zip(kinds, *places, strict=True):
        if kind is Kind.NUMBER:
            agree(tables, pair, notes)
            notes += [note for it in zip(tables, pair, strict=True) for note in check_rounding(*it)]
    first, second = (
        Recipe(names, own, kinds, selection.is_mixed, table.settled_marks(), table.keeps_percent)
        for table, own in zip(tables, places, strict=True)
    )
    fill = second.medians(tables[1]) if selection.impute else None
    recipes = replace(first, fill=fill), replace(second, fill=fill)
    found = Pair(
        (recipes[0].side(tables[0]), recipes[1].side(tables[1])), recipes, left_out, notes, keys
    )
    # Too many flaws are an error.
    found.notes()
    return found


def _present(tables: tuple[Table, Table], match: Match) -> list[tuple[Table, int]]:
    return [(it, at) for it, at in zip(tables, match.places, strict=True) if at is not None]


def _joint_kind(tables: tuple[Table, Table], match: Match, is_mixed: bool) -> Kind | None:
    """`None` for an empty column."""
    sides = _present(tables, match)
    kinds = [kind_of(table.columns[at], table.options.missing) for table, at in sides]
    if is_mixed and any(kinds):
        kinds = [kind for kind in kinds if kind]
    if Kind.NUMBER in kinds and len(sides) == 2:
        texts = (side for side, kind in zip(sides, kinds, strict=False) if kind is Kind.TEXT)
        # A spreadsheet's days, saved once as numbers and once as text.
        if any(role_of("", [_labels(*side)]) is Role.DATE for side in texts):
            return Kind.DATE
        if _are_coded(match.name, sides, is_mixed):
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
    columns = [(_labels if kind is Kind.TEXT else _numbers)(*side) for side in sides]
    # Between sets of points, that the files lie apart is what is measured, and no sign of a clock.
    roles = [role_of(label, it) for it in ([columns] if is_mixed else zip(columns))]
    role = next((it for it in roles if it is not Role.MEASURE), Role.MEASURE)
    is_guess = role in (Role.COUNTER, Role.TIMESTAMP)
    return Role.MEASURE if is_guess and len(sides[0][0].columns) == 1 else role


def _labels(table: Table, at: int) -> library.Column:
    return labels_of(table.columns[at], table.options.missing)


def _numbers(table: Table, at: int) -> library.Column:
    cells = table.columns[at]
    wholes = cells.wide_integers()
    if wholes is None or wholes.dtype.kind not in "iu":
        return library.Column(Kind.NUMBER, cells.readings.values)
    return library.Column(Kind.NUMBER, wholes)


def _are_coded(name: str, sides: list[tuple[Table, int]], is_mixed: bool) -> bool:
    """Whether a column of numbers and words is one of labels."""
    columns = [(table.columns[at], table.options.missing) for table, at in sides]
    shares = [cells.is_word(cells.readings.values, missing).mean() for cells, missing in columns]
    if max(shares) <= (0 if _POSTCODE.fullmatch(name) else MOST_STRAYS):
        return False
    if _POSTCODE.fullmatch(name) or has_codes(*columns[int(np.argmax(shares))]):
        return True
    are_few = (len(cells.distinct()[0]) <= _FEW_CATEGORIES for cells, _ in columns)
    return is_mixed and min(shares) > MOST_STRAYS and all(are_few)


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
