"""Reads pandas, Polars and Arrow tables alike, through Narwhals."""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .columns import Column, Kind, Table

_SERIES = {
    "pyarrow": ("Array", "ChunkedArray"),
    "pandas": ("Series", "Index"),
    "pandas.api.extensions": ("ExtensionArray",),
    "polars": ("Series",),
    "dask.dataframe": ("Series",),
}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def is_frame(value: Any) -> bool:
    # By attributes, so that an array costs no import.
    has_columns = hasattr(type(value), "columns") and not is_series(value)
    return has_columns or _is_a(value, "pyarrow", "Table", "RecordBatch")


def is_series(value: Any) -> bool:
    is_one = any(_is_a(value, library, *classes) for library, classes in _SERIES.items())
    return is_one and not _is_a(value, "pandas", "MultiIndex")


def _is_a(value: Any, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return isinstance(value, tuple(getattr(module, name, ()) for name in classes))


def read_frame(value: Any) -> Table:
    """A frame, or a series as a table of one column without a label."""
    import narwhals.stable.v2 as nw

    if is_series(value):
        return replace(read_frame(_as_frame(value)), labels=None)
    if _is_a(value, "dask.dataframe", "DataFrame"):
        value = value.compute()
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


def _as_frame(series: Any) -> Any:
    if _is_a(series, "pyarrow", *_SERIES["pyarrow"]):
        return sys.modules["pyarrow"].table({"": series})
    if _is_a(series, "dask.dataframe", "Series"):
        series = series.compute()
    if _is_a(series, "pandas", "Index") or not hasattr(series, "to_frame"):
        series = sys.modules["pandas"].Series(series)
    return series.to_frame()


def index_columns(schema: Any) -> list[str]:
    """The columns of an Arrow schema that pandas made from its index."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in stored if isinstance(name, str)]


def _column(series: Any) -> Column:
    import narwhals.stable.v2 as nw

    dtype, missing = series.dtype, np.asarray(series.is_null().to_numpy(), bool)
    is_too_wide = dtype in (nw.Int128, nw.UInt128)  # for NumPy
    if dtype.is_float() or dtype == nw.Boolean or (dtype.is_integer() and not is_too_wide):
        if not missing.any():
            return Column.of_array(series.to_numpy())
        # With missing cells, the libraries turn integers into floats.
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
    if dtype in (nw.Categorical, nw.Enum):
        return Column.of_categories(cells, missing)
    if "pandas.period" in str(getattr(native := series.to_native(), "type", None) or native.dtype):
        # Arrow gives pandas' periods as the counts that it stores.
        return Column(Kind.DATE, cells, missing)
    # Unions and runs keep their nulls among their values, and pandas does not look there.
    return Column.of_cells(cells, None if dtype == nw.Unknown else missing)


def unused_names(wanted: Sequence[str], taken: Sequence[Any]) -> list[str]:
    """For columns that are added to a user's table."""
    known, names = {str(it).casefold() for it in taken}, []
    for name in wanted:
        while name.casefold() in known:
            name = f"otprofile_{name}"
        names.append(name)
    return names
