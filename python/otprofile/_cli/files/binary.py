"""Workbooks, Parquet and .npy files, through their own libraries."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.extras import optional
from ..._base.types import Array
from .sheet import Row
from .source import Source, check_bytes, check_cells


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[None]:
    """Libraries raise nearly any type on a damaged file, and warn of styles that we ignore."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        if isinstance(error, ImportError | MemoryError) or str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is damaged, or is not {kind} ({error})") from error


def read_workbook(source: Source, sheet: str | None) -> list[Row]:
    path, openpyxl = source.path, optional("openpyxl")
    with decoding(path, "an xlsx workbook"), source.open() as file:
        with zipfile.ZipFile(file) as archive:
            check_bytes(path, sum(entry.file_size for entry in archive.infolist()), "xlsx")
            _count_cells(path, archive, sheet is None)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        if sheet is None:
            visible = [name for name, page in sheets.items() if page.sheet_state == "visible"]
            found = {name: _sheet_rows(path, sheets[name]) for name in visible}
            tables = {name: rows for name, rows in found.items() if len(rows) > 1}
            if len(tables) > 1:
                raise ValueError(f"{path} has data in the sheets {list(tables)}; set --sheet")
            return next(iter(tables.values()), max(found.values(), key=len, default=[]))
        if sheet not in sheets:
            raise ValueError(f"{path} has no sheet {sheet!r}, only {list(sheets)}")
        return _sheet_rows(path, sheets[sheet])


def _count_cells(path: Path, archive: zipfile.ZipFile, is_all_read: bool) -> None:
    """Counting tags is a hundred times quicker than parsing them."""
    pages = [it for it in archive.infolist() if it.filename.startswith("xl/worksheets/sheet")]
    for page in pages if is_all_read or len(pages) == 1 else ():
        with archive.open(page) as member:
            cells = 0
            while piece := member.read(2**22):
                cells += piece.count(b"<c ") + piece.count(b"<c>")
                check_cells(path, cells, "xlsx")


def _sheet_rows(path: Path, sheet: Any) -> list[Row]:
    # Some programs record a wrong size, at which the reading would stop.
    sheet.reset_dimensions()
    rows, cells = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += max(len(values), 1)
        check_cells(path, cells, "xlsx")
        if any(value is not None for value in values):
            rows.append(Row(line, list(values)))
    return rows


def read_parquet(source: Source) -> Any:
    path, parquet = source.path, optional("pyarrow.parquet")
    with decoding(path, "a Parquet file"):
        if source.data is None and path.is_dir():
            folder = optional("pyarrow.dataset").dataset(
                path, format="parquet", partitioning="hive"
            )
            _check_parquet(path, [part.metadata for part in folder.get_fragments()])
            table = folder.to_table()
            if len({frozenset(it.physical_schema.names) for it in folder.get_fragments()}) > 1:
                raise ValueError(f"{path} holds files with different columns; name one of them")
            return table
        with source.open() as stream, parquet.ParquetFile(stream) as file:
            _check_parquet(path, [file.metadata])
            return file.read()


def _check_parquet(path: Path, parts: list[Any]) -> None:
    check_cells(path, sum(part.num_rows * part.num_columns for part in parts), "parquet")
    groups = (part.row_group(at) for part in parts for at in range(part.num_row_groups))
    check_bytes(path, sum(group.total_byte_size for group in groups), "parquet")


def arrow_cells(column: Any) -> Any:
    """A numpy array for plain numbers, and a list for all else."""
    types = optional("pyarrow").types
    if types.is_floating(column.type) or (types.is_integer(column.type) and not column.null_count):
        return column.to_numpy()
    try:
        return column.to_pylist()
    except (ValueError, OverflowError):
        # Nanoseconds and far years do not fit Python's datetime.
        return column.cast("string").to_pylist()


def read_npy(source: Source) -> Array:
    with decoding(source.path, "a .npy file of numbers; pickled objects are never loaded"):
        if source.data is None:
            # Mapping checks the declared shape against the file before anything is allocated.
            mapped = np.load(source.path, mmap_mode="r", allow_pickle=False)
        else:
            mapped = np.load(source.open(), allow_pickle=False)
        check_cells(source.path, math.prod(mapped.shape), "npy")
        return np.array(mapped)
