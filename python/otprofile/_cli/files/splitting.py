"""Arrow splits a block into cells. It takes rows of one width, and does not count lines."""

import csv
import re
from collections import defaultdict
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._base.types import Array
from .dialect import MAX_ROW_CELLS, Dialect
from .numbers import letters_of
from .sheet import Group
from .text import Block

_LINE_END = r"\r\n?|\n"


def split(path: Path, block: Block, dialect: Dialect) -> list[Group]:
    """The block's rows by their widths, without those that are blank."""
    try:
        buffers = [
            None,
            pa.py_buffer(np.array([0, len(block.data)], np.int32)),
            pa.py_buffer(block.data),
        ]
        pa.Array.from_buffers(pa.string(), 1, buffers).validate(full=True)
    except pa.ArrowInvalid:
        raise UnicodeError(f"{path}, from line {block.line} on, is not UTF-8") from None
    data, lines = _plain(block, dialect), block.lines
    if block.is_last:
        # A blank row more. A quote that was left open swallows it, and so shows.
        ending = b"\n" if block.data.endswith(b"\n") else b"\n\n"
        data, lines = data + ending, lines + len(ending) - block.data.endswith(b"\r")
    _check_width(path, block.line, dialect.width)
    others: dict[int, list[Any]] = defaultdict(list)

    def put_aside(row: Any) -> str:
        others[row.actual_columns].append((row.number - 1, row.text))
        return "skip"

    tables, places = [_table(data, dialect.width, dialect, put_aside)], []
    for width, rows in others.items():
        _check_width(path, block.line + rows[0][0], width)
        places.append(np.array([place for place, _ in rows]))
        tables.append(_table("".join(f"{it}\n" for _, it in rows).encode(), width, dialect))
    count = sum(map(len, tables))
    places.insert(0, np.delete(np.arange(count), np.concatenate([np.zeros(0, int), *places])))
    starts = np.arange(count)
    if count != lines:
        inside = np.zeros(count, int)
        for own, table in zip(places, tables, strict=True):
            for cells in filter(_may_span_lines, table.columns):
                inside[own] += np.asarray(pc.count_substring_regex(cells, _LINE_END))
        starts += np.cumsum(inside) - inside
        _check_quotes(path, block.line, data, starts, inside, dialect)
    if block.is_last:
        tables[0], places[0] = tables[0][:-1], places[0][:-1]
    return [_group(it, block.line + starts[own]) for own, it in zip(places, tables, strict=True)]


def _plain(block: Block, dialect: Dialect) -> bytes | bytearray:
    """With a delimiter of one byte, doubled quotes, and no spaces before a cell."""
    data, quote, separator = block.data, dialect.quote, dialect.separator
    if separator != dialect.delimiter:
        data = data.replace(dialect.delimiter.encode(), separator.encode())
    if block.has_escapes:
        meant = {b"\\": b"\\", quote.encode(): 2 * quote.encode()}
        data = re.sub(rb"\\([\\%s])" % quote.encode(), lambda match: meant[match[1]], data)
    if not dialect.is_padded:
        return data
    if separator == " " and quote.encode() not in data:
        letters = np.frombuffer(b"\n" + data, np.uint8)
        is_needless = (letters[1:] == ord(" ")) & np.isin(letters[:-1], list(b" \r\n"))
        return bytes(letters[1:][~is_needless])
    cell = rf"([\x{ord(separator):02x}\r\n]) *({quote}(?:[^{quote}]|{2 * quote})*{quote})?"
    found = pc.replace_substring_regex(pa.array([b"\n" + data]), cell, r"\1\2")
    return bytes(found[0].as_py()[1:])


def _table(
    data: bytes | bytearray, width: int, dialect: Dialect, on_other_width: Any = None
) -> pa.Table:
    names = [str(at) for at in range(width)]
    return pyarrow.csv.read_csv(
        pa.py_buffer(data),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=dialect.separator,
            quote_char=dialect.quote,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=on_other_width,
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False, column_types=dict.fromkeys(names, pa.string())
        ),
    )


def _group(table: pa.Table, lines: Array) -> Group:
    widths, rows = np.full(len(table), table.num_columns), np.arange(len(table))
    for at in reversed(range(table.num_columns)):
        cells = table.column(at) if len(rows) == len(table) else table.column(at).take(rows)
        if not len(
            rows := rows[np.asarray(pc.binary_length(pc.utf8_ltrim_whitespace(cells))) == 0]
        ):
            break
        widths[rows] = at
    filled = np.flatnonzero(widths)
    is_head = not len(filled) or filled[-1] == len(filled) - 1
    return Group(
        table[: len(filled)] if is_head else table.take(filled), lines[filled], widths[filled]
    )


def _check_width(path: Path, line: int, width: int) -> None:
    if width > MAX_ROW_CELLS:
        raise ValueError(
            f"{path}, near line {line}: a row is past the limit of {MAX_ROW_CELLS:,} cells; save "
            "the table as .npy"
        )


def _may_span_lines(cells: pa.ChunkedArray) -> bool:
    return any(letters_of(it)[0].min(initial=ord(" ")) <= ord("\r") for it in cells.chunks)


def _check_quotes(
    path: Path, first: int, data: bytes | bytearray, starts: Array, more: Array, dialect: Dialect
) -> None:
    """Arrow forgives a stray quote, and would swallow lines without a word.

    The rows begin at the lines `starts`, and have so many `more`. Those that have any are checked.
    """
    lines = compress(bytes(data).splitlines(keepends=True), np.repeat(more > 0, more + 1).tolist())
    rows = dialect._replace(delimiter=dialect.separator).rows(b"".join(lines).decode(), strict=True)
    for start in starts[more > 0].tolist():
        try:
            next(rows, None)
        except csv.Error as error:
            advice = "check its quotes, or set --delimiter"
            raise ValueError(f"{path}, line {first + start}: {error}; {advice}") from None
