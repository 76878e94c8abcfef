"""Writes tables and images. Text stays text in every format."""

import csv
import datetime
import io
import math
import os
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._base.extras import optional
from ..._base.types import Array
from .cells import Cells, is_missing, is_number
from .source import Options
from .table import Table
from .text import Dialect

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
_NEEDS = {".xlsx": "openpyxl", ".parquet": "pyarrow.parquet"} | dict.fromkeys(IMAGE_SUFFIXES, "PIL")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CODE = re.compile(r"0\d+|\+\d{7,}|-?\d{19,}")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767


def check_target(path: Path, suffixes: tuple[str, ...], others: list[Path]) -> None:
    """Finds out before the work starts whether its result can be written."""
    for other in others:
        are_files = path.exists() and other.exists()
        if path.resolve() == other.resolve() or (are_files and path.samefile(other)):
            raise ValueError(f"{path} is also an input or another output; choose a new name")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"cannot write {path}: its name must end in {', '.join(suffixes)}")
    if not path.resolve().parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    if not os.access(path.resolve().parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is not writable")
    if path.suffix.lower() in _NEEDS:
        optional(_NEEDS[path.suffix.lower()])


def write_columns(
    file: BinaryIO, path: Path, columns: dict[str, Any], *, has_header: bool = True
) -> None:
    cells = [Cells(values) for values in columns.values()]
    write_table(file, path, Table(path, Options(), list(columns) if has_header else [], cells), {})


def write_table(file: BinaryIO, path: Path, table: Table, added: dict[str, list[Any]]) -> None:
    """The table's own cells, then the `added` columns."""
    names = list(table.names)
    for name in added:
        while name.casefold() in map(str.casefold, names):
            name = f"otprofile_{name}"
        names.append(name)
    suffix, header = path.suffix.lower(), [names] if table.header != [] else []
    if suffix not in (".parquet", ".xlsx"):
        columns = [*(cells.whole() for cells in table.columns), *added.values()]
        _write_text(file, _dialect(suffix, table), table.decimal or ".", header, columns)
        return
    columns = [*(_typed(table, at, suffix) for at in range(len(table.columns))), *added.values()]
    if suffix == ".parquet":
        _write_parquet(file, table, names, columns)
    else:
        _write_workbook(file, path, header, columns)


def _typed(table: Table, column: int, suffix: str) -> Any:
    """Delimited text has no types, so its numbers and truth values become such."""
    cells = table.columns[column].whole()
    if table.dialect is None:
        return cells
    words = {cell.strip().casefold() for cell in cells if not is_missing(cell)}
    if words and words <= {"true", "false"}:
        return [None if is_missing(it) else it.strip().casefold() == "true" for it in cells]
    # Codes with leading zeros, and long identifiers, would be changed by becoming numbers.
    if not table.columns[column].readings.is_number.any() or any(map(_CODE.fullmatch, words)):
        return cells
    if all(word.lstrip("-").isdecimal() and word.isascii() for word in words):
        return [None if is_missing(cell) else int(cell) for cell in cells]
    try:
        values = table.columns[column].readings.under(table.mark(column))
    except ValueError:
        return cells
    is_word = table.columns[column].is_word(values, table.options.missing)
    if is_word.any() and (suffix == ".parquet" or 2 * is_word.sum() > len(cells)):
        return cells
    mixed = zip(cells, values.tolist(), is_word.tolist(), strict=True)
    return [cell if stays else None if math.isnan(value) else value for cell, value, stays in mixed]


def _dialect(suffix: str, table: Table) -> Dialect:
    """The input's own, so that the program that saved it opens the result the same way."""
    given = table.dialect or Dialect()
    if suffix == ".tsv" or (suffix == ".txt" and given.delimiter == "\t"):
        return given._replace(delimiter="\t")
    has_semicolons = given.delimiter == ";" or (table.decimal == "," and given.delimiter != ",")
    return given._replace(delimiter=";" if has_semicolons else ",")


def _write_text(
    file: BinaryIO, dialect: Dialect, decimal: str, header: list[list[str]], columns: list[Any]
) -> None:
    def shown(cell: Any) -> str:
        if isinstance(cell, float | np.floating):
            return "" if math.isnan(cell) else str(cell).replace(".", decimal)
        text = "" if cell is None else str(cell)
        would_run = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
        return f"'{text}" if would_run and not (is_number(text) or is_missing(text)) else text

    stream = io.TextIOWrapper(file, dialect.encoding, errors="backslashreplace", newline="")
    writer = csv.writer(stream, delimiter=dialect.delimiter)
    writer.writerows(map(shown, row) for row in header)
    writer.writerows(map(shown, row) for row in zip(*columns, strict=True))
    stream.detach()


def _write_workbook(
    file: BinaryIO, path: Path, header: list[list[str]], columns: list[Any]
) -> None:
    openpyxl, cells = optional("openpyxl"), optional("openpyxl.cell.cell")
    if len(columns[0]) + len(header) > _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
        raise ValueError(f"cannot write {path}: the table does not fit a sheet; write CSV")
    texts = (cell for column in (*header, *columns) for cell in column if isinstance(cell, str))
    for text in texts:
        if len(text) > _CELL_LETTERS or _NOT_XML.search(text):
            raise ValueError(f"cannot write {path}: no sheet can hold {text[:40]!r}; write CSV")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def stored(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
            return None
        is_time = isinstance(value, datetime.date | datetime.time)
        # A sheet keeps 15 digits of an integer, and has no infinity and no time zones.
        is_small = isinstance(value, int) and abs(value) < 10**15
        is_finite = isinstance(value, float) and math.isfinite(value)
        if is_small or is_finite or (is_time and getattr(value, "tzinfo", None) is None):
            return value
        cell = cells.WriteOnlyCell(sheet, str(value))
        cell.data_type = "s"
        return cell

    for row in (*header, *zip(*columns, strict=True)):
        sheet.append([stored(value) for value in row])
    book.save(file)


def _write_parquet(file: BinaryIO, table: Table, names: list[str], columns: list[Any]) -> None:
    arrow = optional("pyarrow")

    def typed(at: int) -> Any:
        if table.arrow is not None and at < table.arrow.num_columns:
            return table.arrow.column(at)
        cells = columns[at]
        if isinstance(cells, np.ndarray):
            return arrow.array(cells.astype(cells.dtype.newbyteorder("=")))
        try:
            return arrow.array(cells)
        except (arrow.ArrowException, OverflowError):
            return arrow.array([None if cell is None else str(cell) for cell in cells])

    written = arrow.Table.from_arrays([typed(at) for at in range(len(names))], names)
    if table.arrow is not None:
        written = written.replace_schema_metadata(table.arrow.schema.metadata)
    optional("pyarrow.parquet").write_table(written, file)


def write_picture(file: BinaryIO, path: Path, values: Array, white: float | None) -> None:
    suffix = path.suffix.lower()
    if values.ndim > 2 and suffix != ".npy":
        raise ValueError(f"cannot write {path}: an array of shape {values.shape} needs .npy")
    if suffix in TABLE_SUFFIXES:
        columns = {f"column_{at}": cells for at, cells in enumerate(np.atleast_2d(values.T), 1)}
        write_columns(file, path, columns, has_header=False)
    elif suffix == ".npy":
        np.save(file, values)
    else:
        kind = np.uint16 if white == 65535 and suffix == ".png" else np.uint8
        greys = np.atleast_2d(values) * (np.iinfo(kind).max / (white or values.max() or 1))
        image = optional("PIL.Image").fromarray(np.rint(greys).astype(kind))
        image.save(file, "PNG" if suffix == ".png" else "JPEG")
