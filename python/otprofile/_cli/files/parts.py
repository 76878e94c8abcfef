"""A table of any length as *parts*, which any machine can read, a *batch* of rows at a time."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ..._tables.conventions import batch_rows
from . import parquet
from .cells import ArrowCells
from .folders import Listing, list_files
from .layout import Layout, data_of, find_layout
from .matching import name_key
from .reading import notes_on, read_table, table_of, without_summaries
from .sheet import TextSheet
from .source import NoRowsError, Options, Source, check_bytes, check_cells, open_source
from .splitting import split
from .table import Table
from .text import Block, Text

# The most in a batch of text. Chosen for speed.
BATCH_BYTES = 2**23

# What is left to do for a batch. That can be done on any thread.
Load = Callable[[], Table]


class Part(Protocol):
    def batches(self) -> Iterator[Load]: ...


class Held(NamedTuple):
    table: Table

    def batches(self) -> Iterator[Load]:
        table = self.table
        count = -(-table.rows // batch_rows(len(table.columns)))
        # A sheet's columns have no types, so in batches each might get another.
        is_sheet = table.dialect is None and table.origins.unit == "line"
        for rows in np.array_split(np.arange(table.rows), 1 if is_sheet else count):
            yield partial(table.take, rows)


class WholeFile(NamedTuple):
    source: Source
    options: Options
    names: list[str]

    def read(self) -> Table:
        return without_summaries(read_table(*self), is_whole=True)

    def batches(self) -> Iterator[Load]:
        with suppress(NoRowsError):
            yield from Held(self.read()).batches()


class LongText(NamedTuple):
    text: Text
    options: Options
    layout: Layout
    block: tuple[Block, int] | None = None  # one block without its data, and its size; or all

    @classmethod
    def open(cls, source: Source, options: Options, names: list[str]) -> "LongText":
        text = Text.open(source, options, names, is_hasty=False)
        first = text.header or 1
        for lines in sorted(options.skip_lines, key=lambda it: it.start):
            first = lines.stop if first in lines else first
        wanted = (it for it in _batches_of(text) if it.is_last or first < it.line + it.lines)
        # A table that starts further down may start at the very end of a block.
        chosen = islice(wanted, 1 + (first > 1))
        top = TextSheet(group for it in chosen for group in split(text.path, it, text.dialect))
        layout = find_layout(text.path, top, replace(options, header=text.header), is_whole=False)
        return cls(text, options, layout)

    def divided(self) -> list["LongText"]:
        if not self.text.can_seek:
            return [self]
        blocks = _batches_of(self.text)
        return [self._replace(block=(it._replace(data=b""), len(it.data))) for it in blocks]

    def batches(self) -> Iterator[Load]:
        if self.block is None:
            yield from (partial(self._table, block) for block in _batches_of(self.text))
            return
        with self.text.source.open() as file:
            file.seek(self.block[0].start)
            yield partial(self._table, self.block[0]._replace(data=file.read(self.block[1])))

    def _table(self, block: Block) -> Table:
        text, layout, options = self.text, self.layout, self.options
        sheet = TextSheet(split(text.path, block, text.dialect))
        data = data_of(text.path, sheet, layout, options, is_whole=False, is_last=block.is_last)
        table = table_of(text.source, options, layout, data, text.dialect)
        table.notes += notes_on(text, block)
        return without_summaries(table, is_whole=False)


def _batch_bytes(text: Text) -> int:
    return min(BATCH_BYTES, int(batch_rows(text.dialect.width) * text.line_bytes))


def _batches_of(text: Text) -> Iterator[Block]:
    return text.blocks(_batch_bytes(text))


class Member(NamedTuple):
    """A part of one of several files, with the columns of the first and those of its folders."""

    part: Part
    whole: Path
    first: tuple[Path, list[str] | None, int] | None  # its header and width, if they may differ
    constants: dict[str, pa.Scalar]

    def batches(self) -> Iterator[Load]:
        return (partial(self._table, load) for load in self.part.batches())

    def _table(self, load: Load) -> Table:
        table = load() if self.first is None else _in_order(load(), *self.first)
        more = {name: it for name, it in self.constants.items() if name not in table.names}
        # Text has no types, and no nulls.
        values = (
            pa.scalar(str(it) if it.is_valid else "") if table.dialect else it
            for it in more.values()
        )
        return replace(
            table,
            path=self.whole,
            header=table.header and [*table.header, *more],
            columns=[*table.columns, *(ArrowCells(pa.repeat(it, table.rows)) for it in values)],
        )


def _in_order(table: Table, first: Path, header: list[str] | None, width: int) -> Table:
    if table.header is None or header is None:
        if (table.header, len(table.columns)) != (header, width):
            raise ValueError(
                f"{table.path} and {first} differ in their header or their number of columns; all "
                "files of a table need the same columns"
            )
        return table
    own, wanted = ([*map(name_key, it)] for it in (table.header, header))
    parquet.require_columns(table.path, own, first, wanted)
    order = range(width) if own == wanted else map(own.index, wanted)
    return replace(table, header=header, columns=[table.columns[at] for at in order])


@dataclass
class Parts:
    path: Path
    parts: list[Part]
    sources: list[Source]
    size: int  # in bytes, unpacked; a long packed file may have more
    rows: int | None  # if they are known without reading the parts
    batches: int  # a guess
    head: Table  # some first rows
    notes: list[str]

    def whole(self) -> Table:
        if self.head.rows == self.rows:
            table = self.head
        else:
            kind = "parquet" if self.head.schema else "text"
            check_bytes(self.path, self.size, kind)
            check_cells(self.path, (self.rows or 0) * len(self.head.columns), kind)
            tables, cells = [], 0
            for load in (load for part in self.parts for load in part.batches()):
                tables.append(load())
                check_cells(
                    self.path, cells := cells + tables[-1].rows * len(self.head.columns), kind
                )
            table = Table.joined(tables)
        if not table.rows:
            raise NoRowsError(f"{self.path} has no rows of data")
        return replace(table, notes=self.notes + table.notes)


class Files(NamedTuple):
    """What a path stands for, before any of it is read."""

    path: Path
    sources: list[Source]
    listing: Listing | None

    @classmethod
    def at(cls, path: Path, *, is_streamed: bool = False) -> "Files":
        listing = list_files(path)
        paths = listing.paths if listing else [path]
        sources = [open_source(it, is_streamed=is_streamed) for it in paths]
        if odd := next((it for it in sources if it.kind != sources[0].kind), None):
            raise ValueError(f"{odd.path} and {sources[0].path} are not files of one kind")
        if len(sources) > 1 and sources[0].kind not in ("parquet", "text"):
            raise ValueError(f"{path} is several files; only Parquet and text can come in parts")
        return cls(path if listing else sources[0].path, sources, listing)

    def parts(self, options: Options, names: list[str], long: float, *, is_shared: bool) -> Parts:
        """Text beyond `long` bytes is read in blocks. Parts that are shared hold no rows."""
        sources, first, rows, head, blocks = self.sources, None, None, None, 0
        each: list[list[Part]]
        if sources[0].kind == "parquet":
            surveys = [*map(parquet.survey, sources)]
            filled = [it for it in surveys if sum(it.rows) and len(it.schema)]
            schema = parquet.common_schema(filled or surveys[:1])
            each = [
                [*parquet.row_groups(it, schema, options)] if len(it.schema) else []
                for it in surveys
            ]
            size, rows = sum(it.size for it in surveys), sum(sum(it.rows) for it in filled)
        else:
            sizes = [it.size(long) if long < np.inf or self.listing else 0 for it in sources]
            each, size = [], sum(sizes)
            for source, own in zip(sources, sizes, strict=True):
                if source.kind == "text" and own > long:
                    text = LongText.open(source, options, names)
                    each.append([*text.divided()] if is_shared else [text])
                    blocks += own // _batch_bytes(text.text)
                elif self.listing:
                    each.append([WholeFile(source, options, names)])
                else:
                    head = (part := WholeFile(source, options, names)).read()
                    each, rows = [[part if is_shared else Held(head)]], head.rows
            if self.listing:
                top = self._head([it for own in each for it in own])
                first = top.path, top.header, len(top.columns)
        if self.listing:
            constants = zip(each, self.listing.constants, strict=True)
            each = [[Member(it, self.path, first, more) for it in own] for own, more in constants]
        parts, notes = (
            [it for own in each for it in own],
            self.listing.notes if self.listing else [],
        )
        head = head or self._head(parts)
        batches = max(blocks, (rows or 0) // batch_rows(len(head.columns)), len(parts))
        return Parts(self.path, parts, sources, size, rows, batches, head, notes)

    def _head(self, parts: list[Part]) -> Table:
        for part in parts:
            for load in part.batches():
                return load()
        raise NoRowsError(f"{self.path} has no rows of data")


def open_both(
    paths: tuple[Path, Path],
    options: list[Options],
    long: float = np.inf,
    *,
    is_shared: bool = False,
) -> tuple[Parts, Parts]:
    """Each file's column names can settle the other's code page."""
    if list(map(str, paths)) == ["-", "-"]:
        raise ValueError("only one of the two files can be standard input")
    files = [Files.at(path, is_streamed=long < np.inf) for path in paths]

    def side(at: int, other: Parts | None) -> Parts:
        names = (other and other.head.header) or []
        return files[at].parts(options[at], names, long, is_shared=is_shared)

    second = side(1, None)
    first = side(0, second)
    is_guessed = second.head.dialect and second.head.dialect.is_guessed
    if is_guessed and first.head.header != second.head.header:
        second = side(1, first)
    return first, second
