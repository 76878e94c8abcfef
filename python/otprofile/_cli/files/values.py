"""The chosen columns of a file as the library's columns, with notes on strays and missing cells."""

import numpy as np

from ..._base.types import Array, Bools
from ..._input import columns as library
from ..._input.columns import Kind
from .kinds import labels_of, truth
from .table import Table

# The share of a column that may be words before it stops being one of numbers.
MOST_STRAYS = 0.05


def columns_of(
    table: Table, places: list[int], kinds: list[Kind], notes: list[str]
) -> list[library.Column]:
    """A few stray words are reported, and count as missing. Many are an error."""
    columns, strays = [], {}
    for place, kind in zip(places, kinds, strict=True):
        if kind is Kind.TEXT:
            columns.append(labels_of(table.columns[place], table.options.missing))
            continue
        values, is_word = table.numbers(place)
        if kind is Kind.BOOLEAN:
            distinct, codes = table.columns[place].take(np.flatnonzero(is_word)).distinct()
            values[is_word] = np.array([truth(it) for it in distinct], float)[codes]
            is_word &= np.isnan(values)
        if len(rows := np.flatnonzero(is_word | np.isinf(values))):
            values[rows], strays[place] = np.nan, rows
        is_boolean = kind is Kind.BOOLEAN and np.isin(values[~np.isnan(values)], [0, 1]).all()
        columns.append(library.Column(Kind.BOOLEAN if is_boolean else Kind.NUMBER, values))
    notes += _about_strays(table, strays)
    return columns


def _about_strays(table: Table, strays: dict[int, Array]) -> list[str]:
    """One note for all columns whose first stray is on one line."""
    by_row: dict[int, list[int]] = {}
    for column, rows in strays.items():
        by_row.setdefault(int(rows[0]), []).append(column)
    notes = []
    for row, columns in by_row.items():
        worst = max(columns, key=lambda column: len(strays[column]))
        more = sum(len(strays[column]) for column in columns) - 1
        what = f"{table.place(row)}: {str(table.columns[worst][row])[:60]!r} in the column "
        what += f"{table.names[worst]!r} is not a finite number"
        what += f" (nor are {more:,} more)" if more else ""
        if len(strays[worst]) > max(1, MOST_STRAYS * table.rows):
            raise ValueError(f"{what}; mark such cells as missing with --na, or use --ignore")
        notes.append(f"{what}, and counts as missing")
    return notes


def medians_of(table: Table, names: list[str], columns: list[library.Column]) -> dict[int, float]:
    fill = {}
    for at, column in enumerate(columns):
        if column.kind is not Kind.TEXT:
            if column.is_missing().all():
                raise ValueError(f"{table.path} has no value to impute {names[at]!r} from")
            fill[at] = float(np.nanmedian(column.values))
    return fill


def kept_rows(
    table: Table,
    names: list[str],
    columns: list[library.Column],
    fill: dict[int, float] | None,
    is_mixed: bool,
    notes: list[str],
) -> tuple[library.Table, Bools]:
    numeric = [at for at, column in enumerate(columns) if column.kind is not Kind.TEXT]
    is_missing = np.array([columns[at].is_missing() for at in numeric], bool)
    is_missing = is_missing.reshape(-1, table.rows)
    rows, is_kept = np.flatnonzero(is_missing.any(axis=0)), np.ones(table.rows, bool)
    if len(rows):
        worst = names[numeric[int(np.argmax(is_missing.sum(axis=1)))]]
        what = f"{table.path}: {len(rows):,} of {table.rows:,} rows have missing cells "
        what += f"({table.places(rows)}; most in {worst!r})"
        if fill is not None:
            notes.append(f"{what}; filled with the second file's medians")
            for at, rows_to_fill in zip(numeric, is_missing, strict=True):
                columns[at].values[rows_to_fill] = fill[at]
        elif is_mixed:
            notes.append(f"{what}; a missing cell counts as a value of its own")
        elif len(rows) == table.rows:
            raise ValueError(f"{what}; use --impute, or --ignore that column")
        else:
            notes.append(f"{what}; they are not scored, unless you use --impute")
            is_kept[rows] = False
            columns = [column.rows(np.flatnonzero(is_kept)) for column in columns]
    return library.Table(columns, int(is_kept.sum()), names), is_kept
