"""What a column's cells are written as. What the column means is for the library to say."""

import datetime
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Array
from ..._input.columns import Column, Kind
from ..._tables.hashes import category_keys, number_keys
from .cells import ArrowCells, Cells, decoded, is_text
from .missing import are_among, are_missing, matches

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
        is_word = cells.is_word(cells.readings.values, missing)
        if np.count_nonzero(is_word) > numbers:
            if truth(first := cells[int(is_word.argmax())]) is None:
                return Kind.DATE if isinstance(first, datetime.date | datetime.time) else Kind.TEXT
            distinct, codes = cells.distinct()
            words = distinct.take(np.flatnonzero(np.bincount(codes[is_word])))
            return Kind.BOOLEAN if all(truth(it) is not None for it in words) else Kind.TEXT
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
    texts = distinct.texts()
    is_label = ~are_missing(texts, missing)
    # Among words, "none" is an answer.
    others = texts.filter(~is_label)
    is_label[~is_label] = matches(others, "(?i)^(none|nil)$") & ~are_among(others, missing)
    labels, places = pc.dictionary_encode(texts.filter(is_label)), np.full(len(texts), -1)
    places[is_label] = labels.indices
    codes = places[codes]
    return Column(Kind.TEXT, codes, codes < 0, labels.dictionary.to_pylist())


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
    words = distinct.objects()
    is_there = [it is not None and it == it and (it != "" or not is_written) for it in words]
    keys[rows] = (category_keys(words) * np.array(is_there, bool))[codes]
    return keys
