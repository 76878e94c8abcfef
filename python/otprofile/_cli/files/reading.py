"""One file of text, one sheet or one array as a table."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..._base.control import Control
from ..._base.in_turn import in_turn
from ..._base.types import Array
from .cells import Cells, per_column
from .dialect import Dialect
from .layout import Data, Layout, data_of, find_layout
from .missing import matches
from .places import Origins, some_lines
from .sheet import Group, ObjectSheet, Sheet, TextSheet
from .source import NoRowsError, Options, Source, check_cells, decoding
from .splitting import split
from .summaries import repeated_headers, totals
from .table import Table
from .text import Block, Text
from .workbook import read_workbook

# A block this small stays in the cache.
_BLOCK_BYTES = 2**21


def read_table(source: Source, options: Options, names: list[str] | None = None) -> Table:
    """`names` are column names to expect, which can settle a code page."""
    if source.kind == "image":
        raise ValueError(f"{source.path} is an image; only the command denoise takes images")
    if source.kind == "npy":
        return _from_npy(source, options)
    if source.kind == "workbook":
        return _laid_out(source, ObjectSheet(read_workbook(source, options.sheet)), options, None)
    source.check_size()
    try:
        return _from_text(Text.open(source, options, names or [], is_hasty=True), options)
    except UnicodeError:
        return _from_text(Text.open(source, options, names or [], is_hasty=False), options)


def _from_text(text: Text, options: Options) -> Table:
    def work(block: Block, _: Control) -> tuple[list[Group], list[str]]:
        return split(text.path, block, text.dialect), notes_on(text, block)

    groups: list[Group] = []
    notes, cells = [], 0
    with closing(in_turn(work, text.blocks(_BLOCK_BYTES), options.threads)) as results:
        for found, own in results:
            groups += found
            notes = own
            cells += sum(it.table.num_columns * len(it.lines) for it in found)
            check_cells(text.path, cells, "text")
    table = _laid_out(
        text.source, TextSheet(groups), replace(options, header=text.header), text.dialect
    )
    return replace(table, notes=table.notes + notes)


def notes_on(text: Text, block: Block) -> list[str]:
    notes = []
    if text.dialect.is_guessed:
        notes.append(f"not UTF-8, so read as {text.dialect.encoding}; --encoding sets another")
    if block.has_escapes:
        notes.append("a backslash before a quote is read as escaping it")
    return [f"{text.path}: {note}" for note in notes]


def _laid_out(source: Source, sheet: Sheet, options: Options, dialect: Dialect | None) -> Table:
    path = source.path
    layout = find_layout(path, sheet, options, is_whole=True)
    check_cells(path, layout.width * len(sheet.lines), "text")
    data = data_of(path, sheet, layout, options, is_whole=True, is_last=True)
    per_column(lambda cells: cells.readings, data.columns, len(data.lines), options.threads)
    names = layout.header or [""] * layout.width
    kept = [at for at, name in enumerate(names) if name or not _is_empty(data.columns[at])]
    if not len(data.lines) or not kept:
        raise NoRowsError(f"{path} has no rows of data")
    layout = layout._replace(header=layout.header and [names[at] for at in kept])
    data = data._replace(columns=[data.columns[at] for at in kept])
    return table_of(source, options, layout, data, dialect)


def table_of(
    source: Source, options: Options, layout: Layout, data: Data, dialect: Dialect | None
) -> Table:
    path = source.path
    notes = [f"{path}: {note}" for note in layout.notes + data.notes]
    origins = Origins.of(path, "line", data.lines)
    return Table(path, options, layout.header, data.columns, origins, notes, dialect)


def _is_empty(cells: Cells) -> bool:
    return not cells.readings.codes.any() and not matches(cells.distinct()[0].texts(), ".").any()


def without_summaries(table: Table, *, is_whole: bool) -> Table:
    """For files that people lay out. An array or a Parquet file holds nothing but data."""
    if table.origins.unit != "line":
        return table
    again, shuffled = repeated_headers(table.header, table.columns)
    if len(shuffled):
        raise ValueError(
            f"{table.place(shuffled[0])} has the names of the header in another order; save the "
            "rows from there on as a file of their own"
        )
    table = _without(table, again, "the header again")
    return (
        _without(table, totals(table.columns), "a total or mean of other rows")
        if is_whole
        else table
    )


def _without(table: Table, rows: Array, what: str) -> Table:
    if not 0 < len(rows) < table.rows:
        return table
    lines = some_lines(table.origins.numbers[rows].tolist(), most=50)
    kept = table.take(np.delete(np.arange(table.rows), rows))
    return replace(kept, notes=[*table.notes, f"{table.path}: skipped as {what}: {lines}"])


def read_npy(source: Source) -> Array:
    source.check_size()
    kind = "a .npy file of numbers; pickled objects are never loaded"
    with decoding(source.path, kind), source.open() as file:
        # Mapping checks the declared shape against the file before anything is allocated.
        name = getattr(file, "name", None)
        mapped = np.load(name or file, mmap_mode="r" if name else None, allow_pickle=False)
        check_cells(source.path, mapped.size, "npy")
        return np.array(mapped)


def _from_npy(source: Source, options: Options) -> Table:
    path, array = source.path, read_npy(source)
    names = array.dtype.names
    if array.ndim != 1 and (names or array.ndim != 2):
        raise ValueError(f"{path} has shape {array.shape}; a table needs rows and columns")
    if not array.size:
        raise NoRowsError(f"{path} has no rows of data")
    columns = [array[name] for name in names] if names else list(np.atleast_2d(array.T))
    cells = [
        Cells(it if it.ndim == 1 and it.dtype.kind in "biuf" else list(map(str, it)))
        for it in columns
    ]
    origins = Origins.of(path, "row", np.arange(len(array)) + 1)
    return Table(path, options, list(names) if names else None, cells, origins)
