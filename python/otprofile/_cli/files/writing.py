"""Writes tables, a batch at a time. Text stays text in every format."""

import codecs
import datetime
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.extras import optional
from ..._base.types import Array
from ..._input.frames import unused_names
from .cells import ArrowCells, Cells, decoded, is_text
from .census import Type, typed
from .dialect import Dialect
from .numbers import letters_of
from .places import Origins
from .source import Options
from .table import Table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_FORMULA = r"^([\s\pZ]*[-=+@＝＋－＠]|[\t\r])"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_CELL_LETTERS = 32_767

# A batch that is ready to be written: bytes of text, an Arrow table, or the columns of a sheet.
Piece = Any


class Format(NamedTuple):
    """How all batches of one table are written."""

    path: Path
    names: list[str]
    has_header: bool
    dialect: Dialect
    decimal: str
    metadata: dict[bytes, bytes] | None
    types: list[Type] | None = None  # for a table of text, unless text is written

    @classmethod
    def of(cls, path: Path, table: Table, added: list[str]) -> "Format":
        """For the table's own columns, then the `added` ones."""
        names = table.names + unused_names(added, table.names)
        metadata, dialect = table.schema and table.schema.metadata, _dialect(path, table)
        return cls(path, names, table.header != [], dialect, table.decimal or ".", metadata)

    @property
    def suffix(self) -> str:
        """A folder is one of Parquet files."""
        return self.path.suffix.lower() or ".parquet"

    @property
    def is_folder(self) -> bool:
        return not self.path.suffix

    def needs_types(self, table: Table) -> bool:
        return table.dialect is not None and self.suffix in (".xlsx", ".parquet")

    def check_size(self, rows: int) -> None:
        if self.suffix == ".xlsx" and (
            rows + self.has_header > _SHEET_ROWS or len(self.names) > _SHEET_COLUMNS
        ):
            raise ValueError(f"cannot write {self.path}: the table does not fit a sheet; write CSV")

    def piece(self, table: Table, added: list[pa.Array]) -> Piece:
        columns, is_sheet = table.columns, self.suffix == ".xlsx"
        if self.types is not None:
            columns = [typed(table, *it, can_mix=is_sheet) for it in enumerate(self.types)]
        columns = [*columns, *map(ArrowCells, added)]
        if is_sheet:
            return [cells.objects() for cells in columns]
        if self.suffix != ".parquet":
            return self._lines(columns)
        return pa.table([it.arrow() for it in columns], self.names, metadata=self.metadata)

    @contextmanager
    def writing(self, file: BinaryIO) -> Iterator[Callable[[Piece], object]]:
        if self.suffix == ".parquet":
            yield from _parquet(file)
        elif self.suffix == ".xlsx":
            yield from _workbook(file, self.path, [[name] for name in self.names * self.has_header])
        else:
            encoder = codecs.getincrementalencoder(self.dialect.encoding)("backslashreplace")

            def write(piece: bytes) -> None:
                is_ready = self.dialect.encoding == "utf-8"
                file.write(piece if is_ready else encoder.encode(piece.decode()))

            if self.has_header:
                write(self._lines([ArrowCells(pa.array([name])) for name in self.names]))
            yield write

    def _lines(self, columns: list[Cells]) -> bytes:
        delimiter, fields = self.dialect.delimiter, []
        for cells in columns:
            texts = _as_text(cells, self.decimal)
            if np.isin(_bytes_of(texts), [*b'"\r\n', ord(delimiter)], kind="table").any():
                quoted = _joined('"', pc.replace_substring(texts, '"', '""'), '"')
                needs_quotes = pc.match_substring_regex(texts, f'["\\r\\n{delimiter}]')
                texts = pc.if_else(needs_quotes, quoted, texts)
            fields.append(texts)
        fields[-1] = _joined(fields[-1], "\r\n")
        return _bytes_of(pc.binary_join_element_wise(*fields, delimiter)).tobytes()


def write_columns(
    file: BinaryIO, path: Path, columns: dict[str, Any], *, has_header: bool = True
) -> None:
    cells = [Cells(values) for values in columns.values()]
    origins = Origins.of(path, "row", np.arange(len(cells[0])))
    header = list(columns) if has_header else []
    form = Format.of(path, table := Table(path, Options(), header, cells, origins), [])
    form.check_size(table.rows)
    with form.writing(file) as write:
        write(form.piece(table, []))


def _dialect(path: Path, table: Table) -> Dialect:
    """The input's own, so that the program that saved it opens the result the same way."""
    given, suffix = table.dialect or Dialect(), path.suffix.lower()
    if suffix == ".tsv" or (suffix == ".txt" and given.delimiter == "\t"):
        return given._replace(delimiter="\t")
    has_semicolons = given.delimiter == ";" or (table.decimal == "," and given.delimiter != ",")
    return given._replace(delimiter=";" if has_semicolons else ",")


def _bytes_of(texts: pa.Array) -> Array:
    letters, ends = letters_of(texts)
    return letters[ends[0] : ends[-1]]


def _joined(*texts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*texts, "")


def _as_text(cells: Cells, decimal: str) -> pa.Array:
    def shown(cell: Any) -> str:
        if isinstance(cell, float):
            return "" if math.isnan(cell) else str(cell).replace(".", decimal)
        return "" if cell is None else str(cell)

    values = decoded(cells.arrow()) if cells.has_type else None
    if values is not None and values.type in (pa.float32(), pa.float64()):
        texts = pc.if_else(pc.is_nan(values), None, values).cast(pa.string())
        # A whole float stays a float for the next reader.
        is_whole = pc.utf8_is_digit(pc.utf8_ltrim(texts, "-"))
        texts = pc.if_else(is_whole, _joined(texts, ".0"), texts).fill_null("")
        return texts if decimal == "." else pc.replace_substring(texts, ".", decimal)
    if values is not None and pa.types.is_integer(values.type):
        return values.cast(pa.string()).fill_null("")
    if values is not None and is_text(values.type):
        texts = values.cast(pa.string()).fill_null("")
    else:
        texts = pa.array(map(shown, cells.objects()), pa.string())
    words = np.flatnonzero(cells.readings.codes == 0)
    rows = words[np.asarray(pc.match_substring_regex(texts.take(words), _FORMULA))]
    if not len(rows):
        return texts
    would_run = np.zeros(len(texts), bool)
    would_run[rows] = ArrowCells(texts.take(rows)).is_word(np.full(len(rows), np.nan), frozenset())
    return pc.if_else(would_run, _joined("'", texts), texts)


def _parquet(file: BinaryIO) -> Iterator[Callable[[Piece], object]]:
    import pyarrow.parquet as pq

    writers: list[pq.ParquetWriter] = []

    def write(piece: pa.Table) -> None:
        if not writers:
            # Floats seldom repeat, and trying takes as long as all the rest.
            repeating = [it.name for it in piece.schema if not pa.types.is_floating(it.type)]
            writers.append(pq.ParquetWriter(file, piece.schema, use_dictionary=repeating))
        if len(piece):
            writers[0].write_table(piece)

    try:
        yield write
        for writer in writers:
            writer.close()
    finally:
        # Or it would try again when it is collected.
        for writer in writers:
            with suppress(Exception):
                writer.close()
            writer.is_open = False


def _workbook(file: BinaryIO, path: Path, header: Piece) -> Iterator[Callable[[Piece], object]]:
    openpyxl, cells = optional("openpyxl"), optional("openpyxl.cell.cell")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def stored(value: Any) -> Any:
        if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
            return None
        is_time = isinstance(value, datetime.date | datetime.time)
        # A sheet keeps 15 digits of an integer, and has no infinity and no time zones.
        is_small = isinstance(value, int) and abs(value) < 10**15
        is_finite = isinstance(value, float) and math.isfinite(value)
        if is_small or is_finite or (is_time and getattr(value, "tzinfo", None) is None):
            return value
        if len(text := str(value)) > _CELL_LETTERS or _NOT_XML.search(text):
            raise ValueError(f"cannot write {path}: no sheet can hold {text[:40]!r}; write CSV")
        cell = cells.WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    def write(piece: Piece) -> None:
        for row in zip(*piece, strict=True):
            sheet.append([stored(value) for value in row])

    try:
        write(header)
        yield write
    except BaseException:
        # Or it would complain when it is collected.
        with suppress(Exception):
            sheet.close()
        raise
    book.save(file)
