"""Writes tables and images whole or not at all. Text stays text in every format."""

import csv
import datetime
import io
import math
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._base.atomic import replacing
from ..._base.extras import optional
from ..._base.types import Array
from .numbers import is_missing, is_number
from .source import Options
from .table import Table
from .text import Dialect

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
_NEEDS = {".xlsx": "openpyxl", ".parquet": "pyarrow.parquet"} | dict.fromkeys(IMAGE_SUFFIXES, "PIL")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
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
    if path.suffix.lower() in _NEEDS:
        optional(_NEEDS[path.suffix.lower()])


def write_columns(path: Path, columns: dict[str, Any], *, has_header: bool = True) -> None:
    names = list(columns)
    table = Table(path, Options(), names if has_header else [], list(columns.values()))
    write_table(path, table, [], {})


def write_table(path: Path, table: Table, numeric: list[int], added: dict[str, list[Any]]) -> None:
    """The table's own cells, then the `added` columns. Typed formats get `numeric` as numbers."""
    names = list(table.names)
    for name in added:
        while name.casefold() in map(str.casefold, names):
            name = f"otprofile_{name}"
        names.append(name)
    suffix, columns = path.suffix.lower(), [*table.columns, *added.values()]
    with replacing(path) as file:
        if suffix == ".parquet":
            _write_parquet(file, table, numeric, names, columns)
            return
        header = [names] if table.header != [] else []
        if suffix == ".xlsx":
            for at in numeric:
                values = table.numbers(at)[0].tolist()
                pairs = zip(columns[at], values, strict=True)
                columns[at] = [cell if math.isnan(value) else value for cell, value in pairs]
            _write_workbook(file, path, header, columns)
        else:
            _write_text(file, _dialect(suffix, table), table.decimal or ".", header, columns)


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


def _write_parquet(
    file: BinaryIO, table: Table, numeric: list[int], names: list[str], columns: list[Any]
) -> None:
    arrow = optional("pyarrow")

    def typed(at: int) -> Any:
        if table.arrow is not None and at < table.arrow.num_columns:
            return table.arrow.column(at)
        cells = columns[at]
        if isinstance(cells, np.ndarray):
            return arrow.array(cells.astype(cells.dtype.newbyteorder("=")))
        if at in numeric:
            return arrow.array(table.numbers(at)[0], from_pandas=True)
        try:
            return arrow.array(cells)
        except (arrow.ArrowException, OverflowError):
            return arrow.array([None if cell is None else str(cell) for cell in cells])

    written = arrow.Table.from_arrays([typed(at) for at in range(len(names))], names)
    optional("pyarrow.parquet").write_table(written, file)


def write_picture(path: Path, values: Array, white: float | None) -> None:
    suffix = path.suffix.lower()
    if values.ndim > 2 and suffix != ".npy":
        raise ValueError(f"cannot write {path}: an array of shape {values.shape} needs .npy")
    if suffix in TABLE_SUFFIXES:
        columns = {f"column_{at}": cells for at, cells in enumerate(np.atleast_2d(values.T), 1)}
        write_columns(path, columns, has_header=False)
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, values)
            return
        kind = np.uint16 if white == 65535 and suffix == ".png" else np.uint8
        levels = np.atleast_2d(values) * (np.iinfo(kind).max / (white or values.max() or 1))
        image = optional("PIL.Image").fromarray(np.rint(levels).astype(kind))
        image.save(file, "PNG" if suffix == ".png" else "JPEG")
