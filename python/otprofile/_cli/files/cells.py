"""A column's cells as they came, and what they hold: numbers, missing cells or words."""

import math
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import ENOUGH_ROWS
from .numbers import Readings, read_numbers, reading

_MISSING = re.compile(
    r"|n/?a|n\.a\.|[-+]?nan|null|none|nil|missing|<na>|\\n|\?+|\*+|[-–—]+|\.+"
    r"|#(n/a|div/0!|value!|num!|null!|ref!)"
)
_WHOLE = re.compile(r"[-+]?\d+", re.A)
# From here on, float64 lacks some whole numbers.
WIDE = 2**53
# In rows. A rough guess.
_WORTH_A_THREAD = 10_000


def is_missing(cell: Any, extra: frozenset[str] = frozenset()) -> bool:
    if isinstance(cell, str):
        return cell.strip() in extra or bool(_MISSING.fullmatch(cell.strip().casefold()))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


class Cells:
    """Python objects, or an array of numbers."""

    def __init__(self, cells: Any, readings: Readings | None = None) -> None:
        self._cells, self._readings = cells, readings

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> Any:
        return self._cells[row]

    @property
    def has_type(self) -> bool:
        return not isinstance(self._cells, list)

    def objects(self) -> list[Any]:
        return self._cells.tolist() if isinstance(self._cells, np.ndarray) else list(self._cells)

    def arrow(self) -> pa.Array:
        """As text, if the cells have no common type."""
        cells = self._cells
        try:
            if isinstance(cells, np.ndarray):
                return pa.array(cells.astype(cells.dtype.newbyteorder("=")))
            if len(types := {*map(type, cells)} - {type(None)}) <= 1 or types == {int, float}:
                return pa.array(cells)
        except (pa.ArrowException, OverflowError):
            pass
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())

    def take(self, rows: Array) -> "Cells":
        cells = self._cells
        taken = cells[rows] if isinstance(cells, np.ndarray) else [cells[at] for at in rows]
        return Cells(taken, self._readings and self._readings.take(rows))

    def followed_by(self, others: Sequence["Cells"]) -> "Cells":
        parts = [self._cells, *(it._cells for it in others)]
        if all(isinstance(it, np.ndarray) for it in parts):
            return Cells(np.concatenate(parts))
        return Cells([cell for it in (self, *others) for cell in it.objects()])

    def distinct(self) -> tuple[list[Any], Array]:
        """The different cells, and each row's place among them."""
        places: dict[Any, int] = {}
        keys = (str(it) if isinstance(it, list | dict | bool) else it for it in self.objects())
        codes = np.array([places.setdefault(key, len(places)) for key in keys], np.intp)
        return list(places), codes

    @property
    def readings(self) -> Readings:
        # Before Python 3.12, `cached_property` would let just one thread read at a time.
        if self._readings is None:
            self._readings = self._read()
        return self._readings

    def _read(self) -> Readings:
        if isinstance(self._cells, np.ndarray):
            return Readings.of_numbers(self._cells.astype(float))
        found = read_numbers(
            pa.array([it if type(it) is str else "" for it in self._cells], pa.string())
        )
        values = np.array([math.nan if type(it) is str else reading(it)[0] for it in self._cells])
        rows = np.flatnonzero(~np.isnan(values))
        found.values[rows], found.codes[rows] = Readings.of_numbers(values[rows])
        return found

    def is_word(self, values: Floats, missing: frozenset[str]) -> Bools:
        """Where `values` has NaN for a cell that is not missing."""
        rows, found = np.flatnonzero(np.isnan(values)), np.zeros(len(values), bool)
        if len(rows):
            distinct, codes = (self if len(rows) == len(self) else self.take(rows)).distinct()
            found[rows] = np.array([not is_missing(it, missing) for it in distinct], bool)[codes]
        return found

    def wide_integers(self) -> Array | None:
        """The numbers, if they are written as whole ones and most are too wide for a float."""
        values, codes = self.readings
        sizes = np.abs(values[:: len(values) // ENOUGH_ROWS + 1])
        if np.count_nonzero(sizes >= WIDE) <= np.count_nonzero(sizes < WIDE):
            return None
        texts = [str(it).strip() for it in self.take(np.flatnonzero(codes)).objects()]
        return np.array([*map(int, texts)]) if all(map(_WHOLE.fullmatch, texts)) else None


class ArrowCells(Cells):
    """An Arrow array. One that comes in chunks is joined when it is first needed whole."""

    _distinct: tuple[list[Any], Array] | None = None

    def __getitem__(self, row: int) -> Any:
        return _objects(self._cells.slice(row, 1))[0]

    def objects(self) -> list[Any]:
        return _objects(self._cells)

    def arrow(self) -> pa.Array:
        if isinstance(cells := self._cells, pa.ChunkedArray):
            self._cells = cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
        return self._cells

    def take(self, rows: Array) -> Cells:
        cells = self._cells
        if isinstance(cells, pa.ChunkedArray) and np.all(rows[1:] > rows[:-1]):
            cells = without_others(cells, rows)
        else:
            cells = self.arrow().take(rows)
        return ArrowCells(cells, self._readings and self._readings.take(rows))

    def followed_by(self, others: Sequence[Cells]) -> Cells:
        return ArrowCells(pa.concat_arrays([it.arrow() for it in (self, *others)]))

    def distinct(self) -> tuple[list[Any], Array]:
        if self._distinct is None:
            try:
                found = pc.dictionary_encode(decoded(self.arrow()), "encode")
            except pa.ArrowNotImplementedError:
                return super().distinct()
            cells = [str(it) if type(it) is bool else it for it in _objects(found.dictionary)]
            self._distinct = cells, np.asarray(found.indices)
        return self._distinct

    def _read(self) -> Readings:
        if self._cells.type == pa.string():
            return read_numbers(self._cells)
        cells, types = decoded(self.arrow()), pa.types
        if is_text(cells.type):
            return read_numbers(cells.cast(pa.string()))
        if types.is_decimal(cells.type):
            # Arrow's own cast can be off by a rounding.
            cells = cells.cast(pa.string())
        elif not (types.is_floating(cells.type) or types.is_integer(cells.type)):
            return Readings.of_numbers(np.full(len(cells), np.nan))
        return Readings.of_numbers(np.asarray(cells.cast(pa.float64(), safe=False)))


def read_together(columns: list[Cells], threads: int) -> None:
    """Reads the numbers of long columns on threads."""
    if columns and len(columns[0]) >= _WORTH_A_THREAD:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda cells: cells.readings, columns))


def without_others(chunked: Any, rows: Array) -> Any:
    """As `take` for rising rows, which would first join the chunks."""
    is_taken = np.zeros(len(chunked), bool)
    is_taken[rows] = True
    return chunked.filter(is_taken)


def decoded(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _objects(cells: pa.Array) -> list[Any]:
    try:
        return list(cells.to_pylist())
    except (ValueError, OverflowError):
        # Nanoseconds and far years do not fit Python's datetime.
        return list(cells.cast(pa.string()).to_pylist())
