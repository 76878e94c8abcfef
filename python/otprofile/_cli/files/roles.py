"""Tells measurements from text, dates and identifiers, by their values and their name."""

import datetime
import re
from itertools import compress
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..._detection.roles import unfit_labels, unfit_numbers
from .cells import Cells, is_missing

NUMBER, BOOLEAN, EMPTY, TEXT, DATE, ID = "number", "boolean", "empty", "text", "date", "id"

_ID_NAME = re.compile(
    r"(.* )?(id|uuid|guid)|id .*|index|idx|key|row|rowid|unnamed 0|index level \d+"
    r"|(sample|row|record|case|serial|line|order|item|customer|invoice|phone) (no|nr|num|number)"
)
_DATE_NAME = re.compile(r"(.* )?(?<!to )(date|datetime|timestamp)|date .*")
_DATE_CELL = re.compile(r"\d{1,4}([-/.:])\d{1,2}\1\d{1,4}|\d{1,2}:\d\d")
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_SHORTEST_COUNTER = 10
# The days from 1954 to 2064, as a spreadsheet counts them.
_SERIAL_DAYS = 20_000, 60_000


def _words(name: str | None) -> str:
    spaced = re.sub(r"([a-z])(I[dD]\b|Date\b)", r"\1 \2", name or "")
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold()


def is_id_name(name: str | None) -> bool:
    return bool(_ID_NAME.fullmatch(_words(name)))


def truth(cell: Any) -> float | None:
    return _TRUTHS.get(str(cell).strip().casefold())


def role_of(name: str | None, cells: Cells, missing: frozenset[str], place: int, width: int) -> str:
    """A column that is at least half numbers is one of numbers, whatever else it holds."""
    values = cells.readings.values
    is_number = cells.readings.is_number
    present = values if is_number.all() else values[is_number]
    if 2 * len(present) < len(values):
        levels, codes = cells.take(np.flatnonzero(~is_number)).distinct()
        is_word = [not is_missing(level, missing) for level in levels]
        if np.count_nonzero(np.array(is_word, bool)[codes]) > len(present):
            return _role_of_words(name, list(compress(levels, is_word)))
    if not len(present):
        return EMPTY
    is_whole = all(np.all(it == np.floor(it)) for it in (present[:100], present))
    if is_id_name(name) and is_whole:
        return ID
    if _DATE_NAME.fullmatch(_words(name)) and _may_be_dates(_words(name), present, is_whole):
        return DATE
    if width == 1 or not np.isfinite(present).all():
        return NUMBER
    # A pandas index has no name.
    is_rising = (
        is_whole and len(present) >= _SHORTEST_COUNTER and bool(np.all(np.diff(present) > 0))
    )
    if is_whole and (name == "" or (place == 0 and is_rising)):
        return ID
    # Even steps that are not whole are as often a grid of positions as a clock.
    why = unfit_numbers(name, [present]) if is_whole or present.min() > 1e8 else None
    return DATE if why == "timestamps" else ID if why and is_whole else NUMBER


def _role_of_words(name: str | None, words: list[Any]) -> str:
    if len(words) < 20 and all(truth(word) is not None for word in words):
        return BOOLEAN
    is_typed = isinstance(words[0], datetime.date | datetime.time)
    some = words[:100]
    if is_typed or 2 * sum(bool(_DATE_CELL.match(str(it).strip())) for it in some) > len(some):
        return DATE
    if _DATE_NAME.fullmatch(_words(name)):
        return DATE
    return ID if is_id_name(name) and len(words) > 20 else TEXT


def _may_be_dates(words: str, values: Floats, is_whole: bool) -> bool:
    is_serial = values.min() > _SERIAL_DAYS[0] and values.max() < _SERIAL_DAYS[1]
    return bool(" " not in words or is_serial or (is_whole and values.min() > 1900))


def labels_of(cells: Cells, missing: frozenset[str]) -> tuple[list[str], Any]:
    """The words of a column, and each row's place among them: −1 for a gap."""
    levels, codes = cells.distinct()
    places: dict[str, int] = {}

    def place(cell: Any) -> int:
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
        # Among words, "none" is an answer.
        is_answer = cell is not None and text.casefold() in ("none", "nil") and text not in missing
        is_gap = is_missing(cell, missing) and not is_answer
        return -1 if is_gap else places.setdefault(text, len(places))

    codes = np.array([place(level) for level in levels], np.intp)[codes]
    return list(places), codes


def role_of_labels(sides: list[tuple[list[str], Any]]) -> str | None:
    """Why text that both files have says nothing about a row, if that is so."""
    levels = list(dict.fromkeys(level for words, _ in sides for level in words))
    place, counts = {level: at for at, level in enumerate(levels)}, []
    for words, codes in sides:
        own = np.array([place[word] for word in words], np.intp)
        counts.append(np.bincount(own[codes[codes >= 0]], minlength=len(levels)))
    why = unfit_labels(levels, counts) if levels else None
    return why and {"dates": DATE, "identifiers": ID}.get(why, TEXT)
