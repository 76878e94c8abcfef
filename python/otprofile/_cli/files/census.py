"""Text has no types, so in a workbook or Parquet its numbers and truth values get theirs."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Array
from .cells import ArrowCells, Cells
from .table import Table

# These would be changed by becoming numbers.
_CODE = r"^\s*(0\d+|\+\d{7,}|-?\d{19,})\s*$"
_WHOLE = r"^\s*-?\d+\s*$"
_TRUTH = r"(?i)^\s*(true|false)\s*$"


class Type(Enum):
    AS_IT_IS = auto()
    BOOLEAN = auto()
    WHOLE = auto()
    FLOAT = auto()
    MOSTLY_FLOAT = auto()  # only a sheet can hold the few words too


class Census(NamedTuple):
    """Per column, how many cells there are of each kind. Those of several batches add up."""

    numbers: Array
    wholes: Array
    words: Array
    truths: Array
    codes: Array  # and numbers whose decimal mark is unclear

    @classmethod
    def of(cls, table: Table) -> "Census":
        return cls(*np.transpose([_counts(table, at) for at in range(len(table.columns))]))

    @classmethod
    def merged(cls, each: Sequence["Census"]) -> "Census":
        return cls(*np.sum(each, axis=0))

    def types(self) -> list[Type]:
        return [_type(*it) for it in np.transpose(self).tolist()]


def _counts(table: Table, at: int) -> tuple[int | np.intp, ...]:
    cells = table.columns[at]
    numbers = np.count_nonzero(cells.readings.codes)

    def count(pattern: str) -> int:
        return int(np.count_nonzero(pc.match_substring_regex(cells.arrow(), pattern)))

    try:
        values = cells.readings.under(table.mark(at))
    except ValueError:
        return numbers, 0, 0, 0, 1
    words = np.count_nonzero(cells.is_word(values, table.options.missing))
    if not numbers:
        return 0, 0, words, count(_TRUTH), 0
    return numbers, count(_WHOLE), words, 0, count(_CODE)


def _type(numbers: int, wholes: int, words: int, truths: int, codes: int) -> Type:
    if not numbers:
        return Type.BOOLEAN if words == truths > 0 else Type.AS_IT_IS
    if codes or words > numbers:
        return Type.AS_IT_IS
    return Type.MOSTLY_FLOAT if words else Type.WHOLE if wholes == numbers else Type.FLOAT


def typed(table: Table, at: int, kind: Type, *, can_mix: bool) -> Cells:
    cells = table.columns[at]
    if kind is Type.AS_IT_IS or (kind is Type.MOSTLY_FLOAT and not can_mix):
        return cells
    if kind in (Type.BOOLEAN, Type.WHOLE):
        texts, pattern = cells.arrow(), _TRUTH if kind is Type.BOOLEAN else _WHOLE
        texts = pc.if_else(pc.match_substring_regex(texts, pattern), texts, None)
        wanted = pa.bool_() if kind is Type.BOOLEAN else pa.int64()
        return ArrowCells(pc.utf8_trim_whitespace(texts).cast(wanted))
    values = cells.readings.under(table.mark(at))
    found = ArrowCells(pa.array(values, mask=np.isnan(values)))
    if kind is Type.FLOAT:
        return found
    mixed = zip(
        cells.objects(), found.objects(), cells.is_word(values, table.options.missing), strict=True
    )
    return Cells([cell if is_word else value for cell, value, is_word in mixed])
