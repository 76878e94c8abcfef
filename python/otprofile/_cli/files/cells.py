"""A column's cells as they came, and what they hold: numbers, missing cells or words."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.in_turn import Found, Item
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import ENOUGH_ROWS
from .missing import are_missing
from .numbers import Readings, read_numbers, reading

_WHOLE = re.compile(r"[-+]?\d+", re.A)
# From here on, float64 lacks some whole numbers.
WIDE = 2**53
# In rows. A rough guess.
_WORTH_A_THREAD = 10_000


class Cells:
    """Python objects, or an array of numbers."""

    def __init__(self, cells: Any, readings: Readings | None = None) -> None:
        self._cells, self._readings = cells, readings

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> Any:
        return self._cells[row]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.objects())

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

    def texts(self) -> pa.Array:
        """Without the spaces around them. None and NaN are null, and 7.0 is "7"."""
        return pa.array(map(_text, self.objects()), pa.string())

    def take(self, rows: Array) -> "Cells":
        cells = self._cells
        taken = cells[rows] if isinstance(cells, np.ndarray) else [cells[at] for at in rows]
        return Cells(taken, self._readings and self._readings.take(rows))

    def followed_by(self, others: Sequence["Cells"]) -> "Cells":
        parts = [self._cells, *(it._cells for it in others)]
        if all(isinstance(it, np.ndarray) for it in parts):
            return Cells(np.concatenate(parts))
        return Cells([cell for it in (self, *others) for cell in it.objects()])

    def distinct(self) -> tuple["Cells", Array]:
        """The different cells, and each row's place among them."""
        places: dict[Any, int] = {}
        keys = (str(it) if isinstance(it, list | dict | bool) else it for it in self.objects())
        codes = np.array([places.setdefault(key, len(places)) for key in keys], np.intp)
        return Cells(list(places)), codes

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
        found = np.isnan(values)
        if found.all():
            return ~self._is_missing(missing)
        if found.any() and len(rows := np.flatnonzero(found := found & self._is_filled())):
            found[rows] = ~self.take(rows)._is_missing(missing)
        return found

    def _is_missing(self, missing: frozenset[str]) -> Bools:
        distinct, codes = self.distinct()
        return np.asarray(are_missing(distinct.texts(), missing)[codes])

    def _is_filled(self) -> Bools:
        """False where it is quick to tell that a cell is empty."""
        return np.ones(len(self), bool)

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

    _distinct: tuple[Cells, Array] | None = None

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

    def texts(self) -> pa.Array:
        if not is_text(self._cells.type):
            return super().texts()
        return pc.utf8_trim_whitespace(self.arrow().cast(pa.string()))

    def distinct(self) -> tuple[Cells, Array]:
        if self._distinct is None:
            try:
                found = pc.dictionary_encode(decoded(self.arrow()), "encode")
            except pa.ArrowNotImplementedError:
                return super().distinct()
            cells: Cells = ArrowCells(found.dictionary)
            if found.dictionary.type == pa.bool_():
                cells = Cells([it if it is None else str(it) for it in cells.objects()])
            self._distinct = cells, np.asarray(found.indices)
        return self._distinct

    def _is_filled(self) -> Bools:
        cells = self._cells
        if cells.null_count:
            return np.asarray(cells.is_valid())
        if cells.type != pa.string():
            return super()._is_filled()
        return np.asarray(pc.binary_length(cells)) > 0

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


def per_column(
    work: Callable[[Item], Found], columns: Sequence[Item], rows: int, threads: int
) -> list[Found]:
    """On threads, if the columns are long."""
    if rows < _WORTH_A_THREAD:
        return [*map(work, columns)]
    with ThreadPoolExecutor(threads) as pool:
        return [*pool.map(work, columns)]


def without_others(chunked: Any, rows: Array) -> Any:
    """As `take` for rising rows, which would first join the chunks."""
    is_taken = np.zeros(len(chunked), bool)
    is_taken[rows] = True
    return chunked.filter(is_taken)


def decoded(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _text(cell: Any) -> str | None:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _objects(cells: pa.Array) -> list[Any]:
    try:
        return list(cells.to_pylist())
    except (ValueError, OverflowError):
        # Nanoseconds and far years do not fit Python's datetime.
        return list(cells.cast(pa.string()).to_pylist())
