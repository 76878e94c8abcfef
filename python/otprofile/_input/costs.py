"""Turns the user's cost matrix, dense or sparse, into what the core reads."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import refuse
from .._base.memory import require_memory
from .._base.types import Array
from .._base.units import common_unit
from .arrays import is_sparse, real_array
from .numbers import as_floats, largest_magnitude, unrounded_floats
from .sources import FORBIDDEN, Dense, Source, Sparse

_WAY_OUT = "pass the points to solve_sample, which needs no matrix, or pass a sparse cost"


class Costs(NamedTuple):
    source: Source
    shape: tuple[int, int]
    unit: Fraction = Fraction(1)


def read_cost(cost: Any, *, exact: bool) -> Costs:
    """Unless `exact`, the entries are float64 and the unit is 1."""
    if type(cost) is np.ndarray and _is_small_and_ready(cost):
        return Costs(Dense(cost), (len(cost), cost.shape[1]))
    if is_sparse(cost):
        return _read_sparse(cost, exact)
    matrix = real_array(cost, "cost", masked=math.inf)
    shape = _shape(matrix)
    is_ready = matrix.dtype == np.float64 and matrix.flags.forc and matrix.flags.aligned
    # The solver makes one rearranged copy.
    what = f"solving a {shape[0]:,} × {shape[1]:,} cost"
    require_memory(8 * matrix.size * (1 if is_ready else 2), what, _WAY_OUT)
    entries, unit = _entries(matrix, shape, exact)
    return Costs(Dense(entries if entries.flags.forc else entries.copy()), shape, unit)


def forbids(costs: Costs) -> bool:
    """Whether some pair may be forbidden."""
    if isinstance(source := costs.source, Dense):
        mark = math.inf if source.matrix.dtype.kind == "f" else FORBIDDEN
        return bool(source.matrix.max(initial=0) == mark)
    return isinstance(source, Sparse)


def _is_small_and_ready(cost: Array) -> bool:
    return cost.ndim == 2 and 0 < cost.size < 2**20 and cost.dtype == float and cost.flags.carray


def _shape(matrix: Any) -> tuple[int, int]:
    if matrix.ndim != 2:
        raise ValueError(f"cost has shape {matrix.shape}; it must have rows and columns")
    rows, columns = map(int, matrix.shape)
    if rows + columns >= 2**31:
        raise ValueError(f"cost has shape {matrix.shape}; the limit is 2**31 points in all")
    require_memory(200 * (rows + columns), f"a cost of shape {matrix.shape}", "use fewer points")
    return rows, columns


def _read_sparse(cost: Any, exact: bool) -> Costs:
    from scipy.sparse import csr_array

    shape = _shape(cost)
    rows = csr_array(_with_stored_zeros(cost) if cost.format == "dia" else cost, copy=True)
    rows.check_format()
    rows.sum_duplicates()
    if rows.dtype.kind == "c":
        raise TypeError(f"cost has dtype {rows.dtype}; its entries must be real numbers")
    rows.data, unit = _entries(rows.data, shape, exact)
    by_row, by_column = (
        (lines.indptr.astype(np.uint64), lines.indices.astype(np.uint32), lines.data)
        for lines in (rows, rows.tocsc())
    )
    return Costs(Sparse(by_row, by_column), shape, unit)


def _with_stored_zeros(cost: Any) -> Any:
    """SciPy's own conversions of diagonals drop their zeros, which are allowed pairs here."""
    from scipy.sparse import coo_array

    columns = np.broadcast_to(np.arange(cost.data.shape[1]), cost.data.shape)
    rows = columns - cost.offsets[:, None]
    is_inside = (rows >= 0) & (rows < cost.shape[0]) & (columns < cost.shape[1])
    return coo_array((cost.data[is_inside], (rows[is_inside], columns[is_inside])), cost.shape)


def _entries(array: Array, shape: tuple[int, int], exact: bool) -> tuple[Array, Fraction]:
    """Whole numbers stay in float64, the fast type, while no sum of them can be rounded."""
    if not exact or array.dtype.kind in "bf":
        return unrounded_floats(array, "cost"), Fraction(1)
    unit, is_allowed = Fraction(1), None
    integers = array
    if array.dtype.kind == "O":
        floats = as_floats(array, "cost")
        refuse(~(floats > -math.inf), array, "cost", "use +inf to forbid a pair")
        is_allowed = floats < math.inf
        multiples, unit = common_unit(array[is_allowed].tolist(), "cost")
        integers = np.zeros(array.shape, dtype=object)
        integers[is_allowed] = multiples
    largest = largest_magnitude(integers)
    if largest >= FORBIDDEN:
        advice = f"exact costs must be under 2**63 − 1 times their common unit, {unit}; pass floats"
        refuse(abs(integers.astype(object)) >= FORBIDDEN, array, "cost", advice)
    is_narrow = largest * 16 * (min(shape) + 1) <= 2**53
    entries = integers.astype(np.float64 if is_narrow else np.int64)
    if is_allowed is not None:
        entries[~is_allowed] = math.inf if is_narrow else FORBIDDEN
    return entries, unit
