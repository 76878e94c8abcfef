"""Which columns measure nothing: identifiers, counters, free text and dates.

Only the values and the name count, never the order of the rows.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._input.columns import Column, Kind

NUMBERS_AS_TEXT = "numbers written as text"

_LEAST_ROWS = 10
_DATE = re.compile(
    r"\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|\d\d?:\d\d(:\d\d)?"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4})([ T.,].*)?"
)
_NUMBER = re.compile(r"\s*[-+]?\d*[.,]\d+([eE][-+]?\d+)?\s*")
_ID_WORDS = {"id", "uid", "uuid", "key", "index", "idx", "row", "rowid", "serial", "seq", "unnamed"}
_TIME_WORDS = {"time", "timestamp", "ts", "epoch", "unix", "date", "datetime", "created", "updated"}
# Seconds since 1970, from 1990 to 2050.
_EPOCH = 6.3e8, 2.53e9


def words_of(label: Any) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(label))}


def unfit_kind(sides: Sequence[Column]) -> str | None:
    """What a column holds, if its type alone rules it out."""
    kinds = [side.kind for side in sides if side.kind in (Kind.DATE, Kind.OTHER)]
    if kinds:
        return str(kinds[0].value)
    return "no values" if all(side.gaps().all() for side in sides) else None


def unfit_labels(levels: Sequence[Any], counts: Sequence[Array]) -> str | None:
    """For text, from how often each side has each level. The reference is the last side."""
    shown = [str(level) for level in levels[:: len(levels) // 200 + 1]]
    if _share(_DATE, shown) >= 0.9:
        return "dates"
    known = counts[-1] if counts[-1].any() else counts[0]
    rows, distinct = known.sum(), np.count_nonzero(known)
    is_wordy = np.mean([len(text.split()) for text in shown]) >= 4
    lone = np.count_nonzero((known == 1) & (sum(counts) <= len(counts))) / rows
    # Rows that are listed twice repeat their identifiers, but the other side has none of them.
    is_apart = distinct >= max(20, rows / 5) and counts[0][known > 0].sum() < counts[0].sum() / 20
    if rows < _LEAST_ROWS or not (lone > (0.4 if is_wordy else 0.8) or is_apart):
        return None
    if _share(_NUMBER, shown) >= 0.5:
        return NUMBERS_AS_TEXT
    return "free text" if is_wordy else "identifiers"


def unfit_numbers(label: Any, sides: Sequence[Array]) -> str | None:
    """For numbers without their gaps. The reference is the last side."""
    if len(sides[-1]) < _LEAST_ROWS:
        return None
    # Most columns are ruled out at a glance: they repeat a few values.
    if len(sides[-1]) >= 200 and len(np.unique(sides[-1][:: len(sides[-1]) // 200])) < 10:
        return None
    words, known = words_of(label), np.unique(sides[-1])
    if len(known) < _LEAST_ROWS:
        return None
    copies = len(sides[-1]) / len(known)
    is_whole = bool(np.all(known % 1 == 0))
    if is_whole and words & _ID_WORDS and copies <= 3:
        return "identifiers"
    if _are_times(known, bool(words & _TIME_WORDS), len(sides[-1])):
        return "timestamps"
    if copies > 1.02 and not (copies in (2, 3) and _is_listed_evenly(sides[-1])):
        return None
    steps = np.diff(known).astype(float)
    # Measured whole numbers, this densely packed, would have met this many times.
    meetings = np.minimum(1 / (2 * np.median(steps)), 0.5) * len(known) if is_whole else 0
    is_even = np.mean(np.abs(steps / np.median(steps) - 1) < 1e-6) >= 0.9
    if not (is_even or meetings >= 10 + 3 * (len(sides[-1]) % len(known))):
        return None
    is_fresh = all(len(np.unique(side)) >= len(side) / (copies + 1.02) for side in sides[:-1])
    return "a counter" if is_fresh else None


def _is_listed_evenly(values: Array) -> bool:
    return not np.ptp(np.unique(values, return_counts=True)[1])


def _are_times(known: Array, is_named: bool, rows: int) -> bool:
    first, last = float(known[0]), float(known[-1])
    for ticks in (1, 1e3, 1e6, 1e9):
        if _EPOCH[0] * ticks < first and last < _EPOCH[1] * ticks:
            return is_named or (last - first < 1e8 * ticks and len(known) > rows / 3)
    is_day = first >= 19_000_101 and last <= 21_001_231 and np.all(known % 1 == 0)
    return bool(is_day and np.all((known % 100 <= 31) & (known // 100 % 100 <= 12)))


def _share(pattern: re.Pattern[str], texts: Sequence[str]) -> float:
    return float(np.mean([bool(pattern.fullmatch(text)) for text in texts]))
