"""Rows among the data that are none: totals, means, and the header once more."""

import re

import numpy as np

from ..._base.types import Array, Floats
from .cells import COMMA, Cells, is_number

_LABEL = re.compile(
    r"\b((sub-?|grand )?totale?s?|sum|\w*summe|gesamt\w*|totaal|all|overall|average|avg|mean)\b",
    re.I,
)
_LEAST_ROWS = 5
# Cells are often rounded after they were added up.
_TOLERANCE = 2e-3
_MOST_LABELLED = 1000


def repeated_headers(header: list[str] | None, columns: list[Cells]) -> Array:
    rows = np.arange(len(columns[0]) if header else 0)
    named = [(name, cells) for name, cells in zip(header or [], columns, strict=False) if name]
    for name, cells in named:
        rows = rows if is_number(name) else rows[~cells.readings.is_number[rows]]
    for name, cells in named:
        distinct, codes = cells.take(rows).distinct()
        rows = rows[np.array([str(it).strip("\ufeff ") == name for it in distinct], bool)[codes]]
    return (
        rows if len(named) > 1 or any(it.readings.is_number.any() for it in columns) else rows[:0]
    )


def totals(columns: list[Cells]) -> list[int]:
    """Judged by the values. A label only lowers the number of columns that must add up."""
    count = len(columns[0])
    if count <= _LEAST_ROWS:
        return []
    numeric = [it.readings for it in columns if 2 * np.count_nonzero(it.readings.codes) > count]
    labelled = sorted({row for cells in columns for row in _labelled(cells)})
    labelled = labelled if len(labelled) <= min(_MOST_LABELLED, count / 2) else []
    is_plain = np.ones(count, bool)
    is_plain[labelled] = False
    rows = np.array(sorted({0, count - 1, *labelled}))
    votes = np.zeros(len(rows))
    for readings in numeric:
        is_unclear = 2 * np.count_nonzero(readings.marks > COMMA) > count or count < 1000
        choices = map(readings.under, ".,") if is_unclear else [readings.values]
        votes += np.any([_adds_up(values, is_plain, rows) for values in choices], axis=0)
    needed = np.where(is_plain[rows], max(len(numeric) / 2, min(2, len(columns))), 1)
    return [int(row) for row in rows[votes >= needed]]


def _labelled(cells: Cells) -> list[int]:
    rows = np.flatnonzero(~cells.readings.is_number)
    if len(rows) > 20 * _MOST_LABELLED:
        rows = np.append(rows[:_MOST_LABELLED], rows[-_MOST_LABELLED:])
    distinct, codes = cells.take(rows).distinct()
    is_label = [isinstance(it, str) and len(it) < 40 and bool(_LABEL.search(it)) for it in distinct]
    return list(rows[np.array(is_label, bool)[codes]].tolist())


def _may_add_up(values: Floats, rows: Array) -> bool:
    """One pass rules most columns out: a total is half of the sum that includes it."""
    with np.errstate(all="ignore"):
        total = values.sum(where=np.isfinite(values))
        return bool(np.any(np.abs(total - 2 * values[rows]) <= _TOLERANCE * np.abs(total)))


def _adds_up(values: Floats, is_plain: Array, rows: Array) -> Array:
    if is_plain.all() and not _may_add_up(values, rows):
        return np.zeros(len(rows), bool)
    is_counted = is_plain & np.isfinite(values)
    if 2 * np.count_nonzero(is_counted) < np.count_nonzero(is_plain):
        return np.zeros(len(rows), bool)
    counted = np.where(is_counted, values, 0)
    with np.errstate(all="ignore"):
        own, total = values[rows], counted.sum() - counted[rows]
        # A subtotal adds up the rows since the last labelled one.
        part, labelled = np.zeros(len(rows)), ~is_plain[rows]
        if labelled.any():
            part[labelled] = np.diff(np.cumsum(counted)[rows[labelled]], prepend=0)
        is_near = [np.abs(own - it) <= _TOLERANCE * np.abs(it) for it in (total, part)]
        slack = np.maximum(_TOLERANCE * np.abs(own), 0.005)
        is_mean = np.abs(own - total / np.count_nonzero(is_counted)) <= slack
    is_end = (rows >= len(values) - 3) & labelled
    # One number among zeros equals their sum too.
    is_sum = (own != 0) & (np.count_nonzero(counted != 0) > 2)
    return np.asarray(is_sum & (is_near[0] | is_near[1] | (is_mean & is_end)))
