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
from ..._input.frames import index_columns
from .source import check_bytes, check_cells
from .text import Row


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


def read_workbook(path: Path, sheet: str | None) -> list[Row]:
    openpyxl = optional("openpyxl")
    with decoding(path, "an xlsx workbook"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            check_bytes(path, sum(entry.file_size for entry in archive.infolist()), "xlsx")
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


def read_parquet(path: Path) -> Any:
    parquet = optional("pyarrow.parquet")
    with decoding(path, "a Parquet file"), parquet.ParquetFile(path) as file:
        meta = file.metadata
        check_cells(path, meta.num_rows * meta.num_columns, "parquet")
        groups = map(meta.row_group, range(meta.num_row_groups))
        check_bytes(path, sum(group.total_byte_size for group in groups), "parquet")
        table = file.read()
    return table.drop_columns(index_columns(table.schema))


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


def read_npy(path: Path) -> Array:
    with decoding(path, "a .npy file of numbers; pickled objects are never loaded"):
        # Mapping checks the declared shape against the file's size before anything is allocated.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        check_cells(path, math.prod(mapped.shape), "npy")
        return np.array(mapped)
