"""Parquet files as runs of row groups with one schema."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..._tables.conventions import batch_rows
from .cells import ArrowCells, Cells, is_text
from .places import Origins
from .source import Options, Source, decoding
from .table import Table

# The most in a batch, unless it is one row. Chosen for speed.
_BATCH_BYTES = 2**25
# Row groups are joined into a part until it has this many batches.
_BATCHES = 4


class Survey(NamedTuple):
    """What a file's footer says."""

    source: Source
    schema: pa.Schema
    rows: list[int]  # per row group
    size: int  # unpacked
    empty: frozenset[str]  # the columns without a value, whose type says nothing


def survey(source: Source) -> Survey:
    with _opened(source) as file:
        groups = [*map(file.metadata.row_group, range(file.num_row_groups))]
        chunks = (it.column(at) for it in groups for at in range(it.num_columns))
        filled = {
            it.path_in_schema
            for it in chunks
            if not it.statistics or it.statistics.null_count != it.num_values
        }
        flat = (it.name for it in file.schema_arrow if not pa.types.is_nested(it.type))
        rows, size = [it.num_rows for it in groups], sum(it.total_byte_size for it in groups)
        return Survey(source, file.schema_arrow, rows, size, frozenset(flat) - filled)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import pyarrow.parquet as pq

    with decoding(source.path, "a Parquet file"), source.open() as stream:
        # With a buffer, a huge row group is not read at once.
        options = {"buffer_size": 2**16, "pre_buffer": False, "page_checksum_verification": True}
        with pq.ParquetFile(getattr(stream, "name", stream), **options) as file:
            yield file


def common_schema(surveys: Sequence[Survey]) -> pa.Schema:
    """The first file's columns, in types that hold those of all files."""
    first = surveys[0]
    if all(it.schema == first.schema for it in surveys):
        return first.schema
    types: dict[str, tuple[pa.DataType, Path]] = {}
    for each in surveys:
        require_columns(each.source.path, each.schema.names, first.source.path, first.schema.names)
        for field in each.schema:
            if field.name in each.empty:
                continue
            known, path = types.setdefault(field.name, (field.type, each.source.path))
            try:
                types[field.name] = _wider(known, field.type), path
            except pa.ArrowException:
                raise ValueError(
                    f"{each.source.path} has {field.type} in the column {field.name!r}, but {path} "
                    f"has {known}; save both with one type"
                ) from None
    fields = [(it.name, types.get(it.name, [it.type])[0]) for it in first.schema]
    return pa.schema(fields, first.schema.metadata)


def require_columns(path: Path, names: Sequence[str], first: Path, wanted: Sequence[str]) -> None:
    for one, has, other, needs in ((path, names, first, wanted), (first, wanted, path, names)):
        known = set(has)
        if lacking := [name for name in needs if name not in known]:
            raise ValueError(
                f"{one} lacks the column {lacking[0]!r} of {other}; all files of a table need the "
                "same columns"
            )
    if len(set(names)) < len(names) and list(names) != list(wanted):
        raise ValueError(f"{path} repeats a column name, so its columns cannot be matched")


def _wider(first: pa.DataType, second: pa.DataType) -> pa.DataType:
    if first == second:
        return first
    plain = [it.value_type if pa.types.is_dictionary(it) else it for it in (first, second)]
    if all(map(is_text, plain)):
        return pa.string()
    schemas = [pa.schema([("", it)]) for it in plain]
    return pa.unify_schemas(schemas, promote_options="permissive").field(0).type


class RowGroups(NamedTuple):
    source: Source
    groups: range
    first: int  # the number of rows above them
    height: int  # of a batch
    schema: pa.Schema
    options: Options

    def batches(self) -> Iterator[Callable[[], Table]]:
        first = self.first
        with _opened(self.source) as file:
            for batch in file.iter_batches(self.height, list(self.groups), use_threads=False):
                yield partial(self._table, batch, first)
                first += len(batch)

    def _table(self, batch: pa.RecordBatch, first: int) -> Table:
        is_alike = batch.schema.names == self.schema.names
        columns = [
            self._cast(batch[at if is_alike else it.name], it) for at, it in enumerate(self.schema)
        ]
        path, names = self.source.path, self.schema.names
        origins = Origins.of(path, "row", np.arange(first, first + len(batch)) + 1)
        return Table(path, self.options, names, columns, origins, schema=self.schema)

    def _cast(self, cells: Any, field: pa.Field) -> Cells:
        if cells.type != field.type and cells.null_count == len(cells):
            cells = pa.nulls(len(cells), field.type)
        try:
            return ArrowCells(cells if cells.type == field.type else cells.cast(field.type))
        except pa.ArrowException as error:
            raise ValueError(
                f"{self.source.path}: the column {field.name!r} does not fit {field.type}, which "
                f"other files have there ({error})"
            ) from None


def row_groups(found: Survey, schema: pa.Schema, options: Options) -> Iterator[RowGroups]:
    ends = np.cumsum([0, *found.rows]).tolist()
    height = max(min(batch_rows(len(schema)), _BATCH_BYTES * ends[-1] // (found.size or 1)), 1)
    start = 0
    for stop in range(1, len(ends)):
        rows = ends[stop] - ends[start]
        if rows >= _BATCHES * height or (rows and stop == len(found.rows)):
            # Batches of equal size, without a small last one.
            even = -(-rows // -(-rows // height))
            yield RowGroups(found.source, range(start, stop), ends[start], even, schema, options)
            start = stop
