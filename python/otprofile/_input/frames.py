"""Reads pandas, Polars and Arrow tables alike, through Narwhals."""

import re
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .columns import Column, Kind, Table

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def is_frame(value: Any) -> bool:
    # By attributes, so that an array costs no import.
    return hasattr(type(value), "columns") or _is_a(value, "pyarrow", "Table", "RecordBatch")


def is_series(value: Any) -> bool:
    is_arrow = _is_a(value, "pyarrow", "Array", "ChunkedArray")
    return is_arrow or _is_a(value, "pandas", "Series") or _is_a(value, "polars", "Series")


def _is_a(value: Any, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return isinstance(value, tuple(getattr(module, name, ()) for name in classes))


def read_frame(value: Any) -> Table:
    """A frame, or a series as a table of one column without a label."""
    import narwhals.stable.v2 as nw

    if is_series(value):
        is_arrow = not hasattr(value, "to_frame")
        frame = sys.modules["pyarrow"].table({"": value}) if is_arrow else value.to_frame()
        return replace(read_frame(frame), labels=None)
    index = None
    # Narwhals needs distinct text as labels, so the columns go by their places.
    if hasattr(value, "iloc") and hasattr(value, "set_axis"):
        labels, index, types = value.columns.tolist(), value.index, set(value.dtypes)
        if len(types) == 1 and isinstance(only := types.pop(), np.dtype) and only.kind in "biuf":
            return replace(Table.of_array(value.to_numpy()), labels=labels, index=index)
        value = value.set_axis([str(at) for at in range(len(labels))], axis=1)
        stored_index = []
    elif _is_a(value, "pyarrow", "Table", "RecordBatch"):
        labels, stored_index = value.column_names, index_columns(value.schema)
        names = [str(at) for at in range(len(labels))]
        value = sys.modules["pyarrow"].table(value.columns, names=names)
    else:
        value = nw.from_native(value, pass_through=True)
        if isinstance(value, nw.LazyFrame):
            value = value.collect()
        labels, stored_index = list(value.columns), []
    frame = nw.from_native(value, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return replace(Table.of_array(np.asarray(value)), labels=labels)
    kept = [
        (label, _column(series))
        for label, series in zip(labels, frame.iter_columns(), strict=True)
        if not (stored_index and label in stored_index) and not _UNNAMED_INDEX.fullmatch(str(label))
    ]
    return Table([column for _, column in kept], len(frame), [label for label, _ in kept], index)


def index_columns(schema: Any) -> list[str]:
    """The columns of an Arrow schema that pandas made from its index."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in stored if isinstance(name, str)]


def _column(series: Any) -> Column:
    import narwhals.stable.v2 as nw

    dtype, missing = series.dtype, np.asarray(series.is_null().to_numpy(), bool)
    if dtype.is_float() or dtype == nw.Boolean or (dtype.is_integer() and dtype != nw.Int128):
        if not missing.any():
            return Column.of_array(series.to_numpy())
        # With gaps, the libraries turn integers into floats.
        present = series.drop_nulls().to_numpy()
        values = np.zeros(len(missing), float if present.dtype == object else present.dtype)
        values[~missing] = present
        return Column.of_array(values, missing)
    if dtype == nw.Duration:
        return Column.of_array(np.asarray(series.to_numpy(), f"m8[{dtype.time_unit}]"))
    if dtype.is_temporal():
        # A report shows the time on the clock of the column's own zone.
        local = series.dt.replace_time_zone(None) if getattr(dtype, "time_zone", None) else series
        return Column(Kind.DATE, np.asarray(local.to_numpy()), missing)
    if dtype.is_nested():
        return Column(Kind.OTHER, np.zeros(len(missing)), missing)
    cells = np.fromiter(series.to_list(), object, len(missing))
    if dtype not in (nw.Categorical, nw.Enum):
        return Column.of_cells(cells, missing)
    return replace(Column.of_labels(cells, missing), kind=Kind.CATEGORY)
