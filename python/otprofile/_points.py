"""Reads two sets of points: arrays, lists or data frames."""

from typing import Any

import numpy as np

from ._arrays import Array, Floats, as_floats, largest_magnitude, real_array
from ._costs import is_sparse
from ._memory import require_memory


def read_points(x: Any, y: Any, names: tuple[str, str] = ("x", "y")) -> tuple[Floats, Floats]:
    """Two finite float64 arrays in C order, one row per point, with the same columns."""
    if is_frame(x) and is_frame(y):
        y = _in_order_of(x, y, names)
    first, second = _table(x, names[0]), _table(y, names[1])
    if not len(first):
        first = np.zeros((0, second.shape[1]))
    if not len(second):
        second = np.zeros((0, first.shape[1]))
    if first.shape[1] != second.shape[1]:
        raise ValueError(
            f"{names[0]} has {first.shape[1]} columns but {names[1]} has {second.shape[1]}; "
            "each row must be one point"
        )
    return _finite(first, x, names[0]), _finite(second, y, names[1])


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def _in_order_of(x: Any, y: Any, names: tuple[str, str]) -> Any:
    columns = list(x.columns), list(y.columns)
    if columns[0] == columns[1]:
        return y
    for side, name in enumerate(names):
        present = set(columns[side])
        if missing := [column for column in columns[1 - side] if column not in present]:
            raise ValueError(f"{name} lacks the columns {missing[:10]} of {names[1 - side]}")
        if len(present) < len(columns[side]):
            raise ValueError(f"{name} repeats a column name, so its columns cannot be matched")
    return y[columns[0]]


def _table(value: Any, name: str) -> Array:
    if is_sparse(value):
        require_memory(8 * np.prod(value.shape, dtype=float), f"{name} as an array", "reduce it")
        value = value.toarray()
    table = _frame_values(value, name) if is_frame(value) else real_array(value, name)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or not table.shape[1]:
        raise ValueError(
            f"{name} has shape {table.shape}; it needs one row per point and at least one column"
        )
    require_memory(16 * table.size, f"{name}, of shape {table.shape},", "use fewer points")
    if table.dtype.kind in "iu" and largest_magnitude(table) > 2**53:
        raise ValueError(
            f"{name} holds integers above 2**53, which float64 would round; subtract a common "
            "offset from the points, or convert them to floats"
        )
    return table


def _frame_values(frame: Any, name: str) -> Array:
    values = np.asarray(frame)
    if values.dtype.kind in "biuf" or not hasattr(frame, "iloc"):
        return real_array(values, name)
    columns = []
    for at, label in enumerate(frame.columns):
        column = frame.iloc[:, at]
        try:
            if column.dtype.kind in "biuf":
                columns.append(column.to_numpy(dtype=float, na_value=np.nan))
            else:
                entries = column.to_numpy(dtype=object, na_value=np.nan)
                columns.append(as_floats(real_array(entries, f"{name}[{label!r}]"), name))
        except TypeError as error:
            raise TypeError(f"{error}; drop that column, or encode it as numbers") from None
    return np.column_stack(columns)


def _finite(table: Array, given: Any, name: str) -> Floats:
    points = np.ascontiguousarray(as_floats(table, name))
    if not np.isfinite(points).all():
        row, column = np.argwhere(~np.isfinite(points))[0]
        label = f" (column {given.columns[column]!r})" if is_frame(given) else ""
        raise ValueError(
            f"{name}[{row}, {column}]{label} is {points[row, column]}; drop the rows with missing "
            "or infinite values, or impute them, for example with sklearn.impute.SimpleImputer"
        )
    return points
