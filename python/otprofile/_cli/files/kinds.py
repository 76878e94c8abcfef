"""What a column's cells are written as. What the column means is for the library to say."""

import datetime
from itertools import compress
from typing import Any

import numpy as np

from ..._input.columns import Column, Kind
from .cells import Cells, is_missing

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}


def truth(cell: Any) -> float | None:
    return _TRUTHS.get(str(cell).strip().casefold())


def kind_of(cells: Cells, missing: frozenset[str]) -> Kind | None:
    """`None` if it is empty. A column that is at least half numbers is one of numbers."""
    is_number = cells.readings.is_number
    numbers = np.count_nonzero(is_number)
    if 2 * numbers < len(is_number):
        distinct, codes = cells.take(np.flatnonzero(~is_number)).distinct()
        is_word = [not is_missing(it, missing) for it in distinct]
        if np.count_nonzero(np.array(is_word, bool)[codes]) > numbers:
            words = list(compress(distinct, is_word))
            if all(truth(word) is not None for word in words):
                return Kind.BOOLEAN
            return Kind.DATE if isinstance(words[0], datetime.date | datetime.time) else Kind.TEXT
    return Kind.NUMBER if numbers else None


def labels_of(cells: Cells, missing: frozenset[str]) -> Column:
    distinct, codes = cells.distinct()
    places: dict[str, int] = {}

    def place(cell: Any) -> int:
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
        # Among words, "none" is an answer.
        is_answer = cell is not None and text.casefold() in ("none", "nil") and text not in missing
        is_blank = is_missing(cell, missing) and not is_answer
        return -1 if is_blank else places.setdefault(text, len(places))

    codes = np.array([place(it) for it in distinct], np.intp)[codes]
    return Column(Kind.TEXT, codes, codes < 0, list(places))
