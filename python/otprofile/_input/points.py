"""Reads two tables with the same columns, and turns them into sets of points."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.memory import require_memory
from .._base.types import Floats
from .arrays import has_mask, is_sparse, real_array, split_mask
from .columns import Table, places_in
from .frames import is_frame, is_series, read_frame
from .numbers import coordinates


def read_points(x: Any, y: Any, names: tuple[str, str] = ("x", "y")) -> tuple[Floats, Floats]:
    """Two finite float64 arrays in C order, one row per point, with the same columns."""
    first, second = matched(read_table(x, names[0]), read_table(y, names[1]), names)
    return points_of(first, names[0]), points_of(second, names[1])


def read_table(value: Any, name: str) -> Table:
    """Any rows of cells. A flat sequence is one column."""
    if isinstance(value, Table):
        return value
    table = read_frame(value) if is_frame(value) or is_series(value) else _of_array(value, name)
    if not table.columns:
        raise ValueError(f"{name} has shape {table.rows, 0}; it needs at least one column")
    return table


def _of_array(value: Any, name: str) -> Table:
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        parts = [_of_array(value[label], name).columns[0] for label in value.dtype.names]
        return Table(parts, len(value), value.dtype.names)
    missing = None
    if has_mask(value):
        value, missing = split_mask(value)
    try:
        is_of_objects = getattr(value, "dtype", None) == np.dtype(object)
        cells = np.asarray(value) if is_of_objects else real_array(value, name)
    except TypeError:
        if is_sparse(value) or np.iscomplexobj(value) or not np.ndim(value):
            raise
        cells = np.asarray(value)
        # As text, a list's numbers would be lost; as objects, its times would become ticks.
        if not isinstance(value, np.ndarray) and cells.dtype.kind not in "Mm":
            cells = np.array(value, dtype=object)
    if cells.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {cells.shape}; it needs one row per point")
    shape = len(cells), cells.shape[1] if cells.ndim == 2 else 1
    return Table.of_array(
        cells.reshape(shape), None if missing is None else np.reshape(missing, shape)
    )


def matched(first: Table, second: Table, names: tuple[str, str]) -> tuple[Table, Table]:
    """With the second's columns in the order of the first's. Labels decide if both have them."""
    if first.labels is not None and second.labels is not None:
        return first, second.pick(places_in(second.labels, first.labels, names[::-1]))
    if not first.rows:
        first = Table.of_array(np.zeros((0, len(second.columns))))
    if not second.rows:
        second = Table.of_array(np.zeros((0, len(first.columns))))
    if len(first.columns) != len(second.columns):
        raise ValueError(
            f"{names[0]} has {len(first.columns)} columns but {names[1]} has "
            f"{len(second.columns)}; each row must be one point"
        )
    labels = second.labels if first.labels is None else first.labels
    return replace(first, labels=labels), replace(second, labels=labels)


def points_of(table: Table, name: str) -> Floats:
    shape = table.rows, len(table.columns)
    require_memory(16 * shape[0] * shape[1], f"{name}, of shape {shape},", "use fewer points")
    if table.block is not None:
        points = np.ascontiguousarray(coordinates(table.block, name))
    else:
        points = np.empty(shape)
        for at, column in enumerate(table.columns):
            points[:, at] = coordinates(column.exact(table.title(name, at)), table.title(name, at))
    if not np.isfinite(points).all():
        row, column = np.argwhere(~np.isfinite(points))[0]
        label = "" if table.labels is None else f" (column {table.labels[column]!r})"
        raise ValueError(
            f"{name}[{row}, {column}]{label} is {points[row, column]}; drop the rows with missing "
            "or infinite values, or impute them, for example with sklearn.impute.SimpleImputer"
        )
    return points
