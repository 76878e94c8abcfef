"""What a column means. The library and the command both ask here.

Only the name and the values count, never the order of the rows. Numbers are measurements unless
there is a sign against it, since a measurement that is left out can hide any fault.
"""

import re
from collections.abc import Sequence
from enum import Enum
from typing import Any
from zlib import crc32

import numpy as np

from .._base.types import Array
from .._input.columns import Column, Kind
from .categories import count_categories, is_text
from .conventions import ENOUGH_ROWS, LEAST_ROWS, MOST_COPIES, NEARLY_ALL


class Role(Enum):
    MEASURE = "measurements"
    LABEL = "labels"
    CODE = "codes"  # numbers that name one of a few things
    IDENTIFIER = "identifiers"
    COUNTER = "a counter"
    DATE = "dates"
    TIMESTAMP = "timestamps"
    PROSE = "free text"
    NUMBERS_AS_TEXT = "numbers written as text"
    NESTED = "nested values"
    EMPTY = "no values"


USED = Role.MEASURE, Role.LABEL, Role.CODE
# Someone would look a row up by these.
KEYS = Role.IDENTIFIER, Role.COUNTER, Role.DATE, Role.TIMESTAMP

# Texts with this many words, on average, are sentences. A convention.
_SENTENCE = 4
# The middle half of evenly spread values covers 0.5 of their range, and of normal ones 0.2 to 0.35.
_EVEN_SPREAD = 0.4
# Seconds since 1970, from 1990 to 2050.
_EPOCH = range(631_152_000, 2_524_608_000)
# Seconds, milliseconds, microseconds and nanoseconds.
_TICKS = [10**digits for digits in range(0, 12, 3)]
# The days from 1954 to 2064, as a spreadsheet counts them.
_SERIAL_DAYS = range(20_000, 60_000)

_ID_NAME = re.compile(
    r"(.* )?(id|uid|uuid|guid|key|idx|seq|serial|rowid)|id .*|(row )?index|row|unnamed \d+|"
    r"|index level \d+"
    r"|(.* )?(sample|row|record|case|serial|line|order|item|customer|client|user|account|invoice"
    r"|phone|policy|ticket|transaction|session|product|patient|employee|member|device|event|store"
    r"|trip|booking|shipment|tracking|document|contract|batch) ?(id|no|nr|num|number)"
)
_DATE_NAME = re.compile(r"(.* )?(?<!to )(date|datetime|timestamp)|date .*")
_TIME_WORDS = {"time", "ts", "epoch", "unix", "created", "updated"}
_DATE = re.compile(
    r"\s*(\d{1,4}([-/.:])\d\d?\2\d{1,4}|\d\d?:\d\d"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4})(([ T.,+-]|Z|[AaPp][Mm]).*)?"
)
_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])")
_YEAR = re.compile(r"(19|20)\d\d+")
_NUMBER = re.compile(r"\s*[-+]?\d*[.,]\d+([eE][-+]?\d+)?\s*")


def role_of(label: Any, sides: Sequence[Column]) -> Role:
    """From one column of each table. The reference is the last."""
    if any(side.kind is Kind.DATE for side in sides):
        return Role.DATE
    if any(side.kind is Kind.OTHER for side in sides):
        return Role.NESTED
    if _is_plainly_measured(_words(label), sides):
        return Role.MEASURE
    if not (sides := [side for side in sides if not side.is_missing().all()]):
        return Role.EMPTY
    if any(is_text(side) or side.kind is Kind.CATEGORY for side in sides):
        return _role_of_labels(_words(label), *count_categories(sides))
    if any(side.kind is not Kind.NUMBER for side in sides):
        return Role.MEASURE
    numbers = [values for side in sides if len(values := _finite(side))]
    return _role_of_numbers(_words(label), numbers) if numbers else Role.MEASURE


def is_id_name(label: Any) -> bool:
    return bool(_ID_NAME.fullmatch(_words(label)))


def _words(label: Any) -> str:
    spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", str(label))
    # A name of signs alone, such as "%", is not the empty name of a stored index.
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold() or spaced.strip()


def _is_plainly_measured(name: str, sides: Sequence[Column]) -> bool:
    """The usual case of `_role_of_numbers`, told from a few rows of a long column."""
    if _DATE_NAME.fullmatch(name) or any(
        it.kind is not Kind.NUMBER or it.values.dtype != float or it.missing is not None
        for it in sides
    ):
        return False
    some = sides[-1].values[:ENOUGH_ROWS]
    some = some[np.abs(some) < _EPOCH.start]
    if not np.any(some % 1):
        return False
    first = sides[0].values
    inside = (
        len(first) if len(sides) == 1 else np.sum((first >= some.min()) & (first <= some.max()))
    )
    return bool(inside > 2 * (1 - NEARLY_ALL) * len(first))


def _role_of_labels(name: str, categories: Sequence[Any], counts: Sequence[Array]) -> Role:
    shown = _some([*map(str, categories)])
    if _share(_DATE, shown) > 1 / 2 or _DATE_NAME.fullmatch(name):
        return Role.DATE
    known, rows = counts[-1], counts[-1].sum()
    is_wordy = np.mean([len(text.split()) for text in shown]) >= _SENTENCE
    lone = np.count_nonzero((known == 1) & (sum(counts) <= len(counts))) / rows
    # Rows that are listed twice repeat their identifiers, but the other side has none of them.
    is_apart = np.count_nonzero(known) >= max(LEAST_ROWS, rows / MOST_COPIES) and (
        counts[0][known == 0].sum() > NEARLY_ALL * counts[0].sum()
    )
    if rows < LEAST_ROWS or not (lone > (1 / 2 if is_wordy else NEARLY_ALL) or is_apart):
        return Role.LABEL
    if _share(_NUMBER, shown) >= 1 / 2:
        return Role.NUMBERS_AS_TEXT
    return Role.PROSE if is_wordy else Role.IDENTIFIER


def _some(texts: list[str]) -> list[str]:
    """Chosen by their checksums, so that their order does not matter."""
    if len(texts) <= ENOUGH_ROWS:
        return texts
    sums = np.array([crc32(it.encode("utf-8", "surrogatepass")) for it in texts], np.uint32)
    last = np.partition(sums, ENOUGH_ROWS)[ENOUGH_ROWS]
    return [texts[at] for at in np.flatnonzero(sums <= last)]


def _role_of_numbers(name: str, sides: Sequence[Array]) -> Role:
    is_whole = all(np.all(side == np.floor(side)) for side in sides)
    ends = np.array([sides[-1].min(), sides[-1].max()])
    is_epoch = any(_within(ends, _EPOCH, ticks) for ticks in _TICKS)
    # A clock or a counter runs on from one table to the next. Where it does not, it does no harm.
    runs_on = len(sides) > 1 and _are_apart(sides[0], ends)
    if not (is_whole or is_epoch or runs_on or _DATE_NAME.fullmatch(name)):
        return Role.MEASURE
    known = np.unique(sides[-1])
    copies = len(sides[-1]) / len(known)
    if is_whole and _ID_NAME.fullmatch(name):
        return Role.IDENTIFIER if copies <= MOST_COPIES else Role.CODE
    if _DATE_NAME.fullmatch(name):
        is_dated = is_epoch or _within(known, _SERIAL_DAYS) or _all_match(_YEAR, known)
        if is_dated or " " not in name:
            return Role.DATE
    if len(known) < LEAST_ROWS:
        return Role.MEASURE
    if _all_match(_DAY, known) or (is_epoch and _TIME_WORDS & set(name.split())):
        return Role.TIMESTAMP
    if copies > MOST_COPIES:
        return Role.MEASURE
    are_distinct = all(_meetings(side) <= (1 - NEARLY_ALL) * len(side) for side in sides)
    if is_whole and are_distinct:
        # Measured whole numbers, this densely packed, would have met this many times.
        steps = np.diff(known)
        expected = len(known) / (2 * np.median(steps))
        if expected >= LEAST_ROWS + MOST_COPIES * _meetings(sides[-1]) or np.all(steps == 1):
            return Role.COUNTER
    if is_epoch and (runs_on or (len(sides) == 1 and _is_even(known))):
        return Role.TIMESTAMP
    if runs_on and are_distinct and all(map(_is_even, sides)):
        ours, theirs = (np.diff(np.unique(side)) for side in sides)
        usual = np.median(theirs)
        # A change of unit would change the steps too.
        is_alike = not len(ours) or 1 / 2 < np.median(ours) / usual < 2
        is_regular = np.mean(np.isclose(np.append(ours, theirs), usual, atol=0)) >= NEARLY_ALL
        if is_regular or (is_whole and is_alike):
            return Role.COUNTER
    return Role.MEASURE


def _meetings(values: Array) -> int:
    """The rows that repeat a value, beyond what listing the whole table again explains."""
    counts = np.unique(values, return_counts=True)[1]
    return int((counts - min(counts.min(), MOST_COPIES)).sum())


def _are_apart(first: Array, second: Array) -> bool:
    return bool(max(np.mean(first > second.max()), np.mean(first < second.min())) >= NEARLY_ALL)


def _is_even(values: Array) -> bool:
    low, high = np.quantile(values, [1 / 4, 3 / 4])
    return bool(len(values) < LEAST_ROWS or high - low >= _EVEN_SPREAD * np.ptp(values))


def _within(known: Array, span: range, ticks: int = 1) -> bool:
    return bool(span.start * ticks < float(known[0]) and float(known[-1]) < span.stop * ticks)


def _all_match(pattern: re.Pattern[str], known: Array) -> bool:
    some = known[:: len(known) // ENOUGH_ROWS + 1]
    return all(it % 1 == 0 and pattern.fullmatch(f"{it:.0f}") for it in map(float, some))


def _share(pattern: re.Pattern[str], texts: Sequence[str]) -> float:
    return float(np.mean([bool(pattern.fullmatch(text)) for text in texts]))


def _finite(column: Column) -> Array:
    values = column.values[~column.is_missing()]
    if values.dtype == object:
        values = values.astype(float)
    if values.dtype.kind != "f":
        # Narrow integers would wrap around in a difference.
        return values if values.itemsize == np.int64().itemsize else values.astype(np.int64)
    return values[np.isfinite(values)].astype(float)
