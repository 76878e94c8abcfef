"""Tells measurements from text, dates and identifiers."""

import datetime
import re
from typing import Any

import numpy as np

from ..._base.types import Bools, Floats
from .table import Table

NUMBER, EMPTY, TEXT, DATE, ID = "number", "empty", "text", "date", "id"

_ID_NAME = re.compile(
    r"(.* )?(id|uuid|guid)|id .*|index|idx|key|row|rowid|unnamed 0|index level \d+"
    r"|(sample|row|record|case|serial|line|order|item|customer|invoice|phone) (no|nr|num|number)"
)
_DATE_NAME = re.compile(r"(.* )?(date|datetime|timestamp)|date .*")
_DATE_CELL = re.compile(r"\d{1,4}([-/.:])\d{1,2}\1\d{1,4}|\d{1,2}:\d\d")
# Fewer whole numbers than this may be consecutive by chance.
_SHORTEST_COUNTER = 10


def role_of(table: Table, column: int) -> str:
    """A column that is at least half numbers is one of numbers, whatever else it holds."""
    name = table.header[column] if table.header else None
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"([a-z])(I[dD]\b)", r"\1 \2", name or "")))
    if _DATE_NAME.fullmatch(words.casefold()):
        return DATE
    values, is_word = table.numbers(column)
    present = values[~np.isnan(values)]
    is_whole = bool(np.all(present == np.floor(present)))
    if _ID_NAME.fullmatch(words.casefold()) and is_whole:
        return ID
    if is_word.sum() > len(present):
        return DATE if _is_date(table.columns[column], is_word) else TEXT
    if not len(present):
        return EMPTY
    return ID if is_whole and len(table.columns) > 1 and _counts_rows(present, name) else NUMBER


def _is_date(cells: Any, is_word: Bools) -> bool:
    cell = cells[int(np.argmax(is_word))]
    is_typed = isinstance(cell, datetime.date | datetime.time)
    return is_typed or bool(_DATE_CELL.match(str(cell).strip()))


def _counts_rows(values: Floats, name: str | None) -> bool:
    """Distinct whole numbers without gaps, or any under the blank name of a pandas index."""
    if not np.isfinite(values).all():
        return False
    is_counter = _SHORTEST_COUNTER <= len(values) == len(np.unique(values)) == np.ptp(values) + 1
    return name == "" or is_counter
