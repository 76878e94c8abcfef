"""What a column's cells are written as. What the column means is for the library to say."""

import datetime
import re
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from ..._base.types import Array
from ..._input.columns import Column, Kind
from ..._tables.hashes import category_keys, number_keys
from .cells import ArrowCells, Cells, decoded, is_missing, is_text

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_CODE = re.compile(r"(?=.*\d)[^\W_]+([-/ ][^\W_]+)*")
# Numbers with up to this many different endings are measurements with their units. A convention.
_MOST_UNITS = 3


def truth(cell: Any) -> float | None:
    return _TRUTHS.get(str(cell).strip().casefold())


def kind_of(cells: Cells, missing: frozenset[str]) -> Kind | None:
    """`None` if it is empty. A column that is at least half numbers is one of numbers."""
    numbers = np.count_nonzero(cells.readings.codes)
    if 2 * numbers < len(cells):
        is_number = cells.readings.is_number
        distinct, codes = (cells.take(np.flatnonzero(~is_number)) if numbers else cells).distinct()
        is_word = [not is_missing(it, missing) for it in distinct]
        if np.count_nonzero(np.array(is_word, bool)[codes]) > numbers:
            words = list(compress(distinct, is_word))
            if all(truth(word) is not None for word in words):
                return Kind.BOOLEAN
            return Kind.DATE if isinstance(words[0], datetime.date | datetime.time) else Kind.TEXT
    return Kind.NUMBER if numbers else None


def has_codes(cells: Cells, missing: frozenset[str]) -> bool:
    """Whether its numbers are whole, and its words are like `SW1 4AB`, but not like `12 kg`."""
    values = cells.readings.values
    words = cells.take(np.flatnonzero(cells.is_word(values, missing))).distinct()[0]
    codes = [word for it in words if _CODE.fullmatch(word := str(it).strip())]
    endings = {word.lstrip("0123456789 ").casefold() for word in codes}
    is_varied = len(endings) > _MOST_UNITS and 2 * len(codes) > len(words)
    return is_varied and not (values[np.isfinite(values)] % 1).any()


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


def keys_of(cells: Cells, is_written: bool) -> Array:
    """As the library's `cell_keys`, before it is known what the column holds.

    In a file that `is_written` as text or in a sheet, the text of a number counts as that number.
    """
    kind = decoded(cells.arrow()).type if isinstance(cells, ArrowCells) else None
    if kind is not None and pa.types.is_temporal(kind) and not pa.types.is_duration(kind):
        return np.zeros(len(cells), np.uint64)
    if kind == pa.bool_():
        return number_keys(np.asarray(cells.arrow().cast(pa.float64())))
    if not is_written and kind is not None and is_text(kind):
        keys, rows = np.zeros(len(cells), np.uint64), np.arange(len(cells))
    else:
        keys, rows = number_keys(cells.readings.values), np.flatnonzero(cells.readings.codes == 0)
    distinct, codes = (cells if len(rows) == len(cells) else cells.take(rows)).distinct()
    is_there = [it is not None and it == it and (it != "" or not is_written) for it in distinct]
    keys[rows] = (category_keys(distinct) * np.array(is_there, bool))[codes]
    return keys
