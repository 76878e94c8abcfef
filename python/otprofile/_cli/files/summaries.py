"""Rows among the data that are none: totals, means, and the header once more."""

import re
from collections import Counter

import numpy as np

from ..._base.types import Array, Floats
from .cells import Cells
from .numbers import COMMA, is_number

_LABEL = re.compile(
    r"\b(?:(?:sub-?|grand )?totale?s?|sum|\w*summe|gesamt\w*|totaal|all|overall"
    r"|(average|avg|mean))\b",
    re.I,
)
_LEAST_ROWS = 5
# Cells are often rounded after they were added up.
_TOLERANCE = 2e-3
_MOST_LABELLED = 1000


def repeated_headers(header: list[str] | None, columns: list[Cells]) -> tuple[Array, Array]:
    """The rows that are the header again, and those that have its names in another order."""
    named = [(name, cells) for name, cells in zip(header or [], columns, strict=False) if name]
    is_worded = np.full(len(columns[0]), bool(header))
    for name, cells in named:
        if not is_number(name):
            is_worded &= cells.readings.codes == 0
    rows = np.flatnonzero(is_worded)
    if len(named) < 2 and not any(it.readings.codes.any() for it in columns):
        rows = rows[:0]
    names = [name for name, _ in named]
    places, found = {name: at for at, name in enumerate(names)}, np.zeros((0, len(rows)), int)
    for _, cells in named:
        if len(rows):
            distinct, codes = cells.take(rows).distinct()
            own = np.array([places.get(str(it).strip("\ufeff "), -1) for it in distinct])[codes]
            rows, found = rows[own >= 0], np.vstack([found, own])[:, own >= 0]
    if not len(rows):
        return rows, rows
    wanted = np.array([places[name] for name in names])[:, None]
    is_same = (found == wanted).all(axis=0)
    is_shuffled = (np.sort(found, axis=0) == np.sort(wanted, axis=0)).all(axis=0)
    return rows[is_same], rows[is_shuffled & ~is_same]


def totals(columns: list[Cells]) -> Array:
    """Judged by the values. A label only lowers the number of columns that must add up."""
    count = len(columns[0])
    if count <= _LEAST_ROWS:
        return np.zeros(0, int)
    # Among numbers, a label stands at the left.
    worded = [it for at, it in enumerate(columns) if not at or not _is_numeric(it)]
    labels = {row: label for cells in worded for row, label in _labels(cells)}
    words = {row: label[0].casefold() for row, label in labels.items()}
    sizes, most = Counter(words.values()), min(_MOST_LABELLED, count / 2)
    doubted = {word for word, size in sizes.items() if size > most}
    while True:
        labels = {row: it for row, it in labels.items() if words[row] not in doubted}
        rows = _adding_up(columns, labels)
        # Where a word is just one of a column's values, a few of its rows add up by chance.
        hits = Counter(words[row] for row in rows.tolist() if row in labels)
        if not (
            doubted := {words[it] for it in labels if 1 < sizes[words[it]] >= 2 * hits[words[it]]}
        ):
            return rows


def _adding_up(columns: list[Cells], labels: dict[int, re.Match[str]]) -> Array:
    count, numeric = len(columns[0]), [it.readings for it in columns if _is_numeric(it)]
    is_plain = np.ones(count, bool)
    is_plain[list(labels)] = False
    rows = np.array(sorted({0, count - 1, *labels}))
    is_mean = np.array([row in labels and bool(labels[row][1]) for row in rows.tolist()])
    votes = np.zeros(len(rows))
    needed = np.where(is_plain[rows], max(len(numeric) / 2, min(2, len(columns))), 1)
    for at, readings in enumerate(numeric):
        if np.all(votes + len(numeric) - at < needed):
            break
        is_unclear = count < 1000 or np.mean(readings.take(slice(1000)).marks > COMMA) > 1 / 2
        choices = map(readings.under, ".,") if is_unclear else [readings.values]
        votes += np.any([_adds_up(values, is_plain, rows, is_mean) for values in choices], axis=0)
    return np.asarray(rows[votes >= needed])


def _is_numeric(cells: Cells) -> bool:
    return bool(2 * np.count_nonzero(cells.readings.codes) > len(cells))


def _labels(cells: Cells) -> list[tuple[int, re.Match[str]]]:
    rows = np.flatnonzero(cells.readings.codes == 0)
    if not len(rows):
        return []
    if len(rows) > 20 * _MOST_LABELLED:
        rows = np.append(rows[:_MOST_LABELLED], rows[-_MOST_LABELLED:])
    distinct, codes = cells.take(rows).distinct()
    found = [_LABEL.search(it) if isinstance(it, str) and len(it) < 40 else None for it in distinct]
    chosen = np.flatnonzero(np.array([*map(bool, found)], bool)[codes])
    return [(int(rows[at]), label) for at in chosen if (label := found[codes[at]])]


def _may_add_up(values: Floats, rows: Array) -> bool:
    """One pass rules most columns out: a total is half of the sum that includes it."""
    with np.errstate(all="ignore"):
        if not np.isfinite(total := values.sum()):
            total = values[np.isfinite(values)].sum()
        return bool(np.any(np.abs(total - 2 * values[rows]) <= _TOLERANCE * np.abs(total)))


def _adds_up(values: Floats, is_plain: Array, rows: Array, is_mean: Array) -> Array:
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
        is_middle = np.abs(own - total / np.count_nonzero(is_counted)) <= slack
    is_end = (rows >= len(values) - 3) & labelled
    # One number among zeros equals their sum too.
    is_sum = (own != 0) & (np.count_nonzero(counted != 0) > 2)
    return np.asarray(is_sum & ((is_near[0] | is_near[1]) & ~is_mean | (is_middle & is_end)))
