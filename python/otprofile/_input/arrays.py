"""Turns what users pass into arrays and numbers, or says what is wrong with it."""

import math
import sys
from typing import Any

import numpy as np

from .._base.memory import require_memory
from .._base.types import Array
from .frames import is_frame, is_series, read_frame
from .numbers import as_floats, from_objects, largest_magnitude, not_real


def is_sparse(value: Any) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def real_array(value: Any, name: str, masked: float = math.nan) -> Array:
    """An array of booleans, integers or floats, or of objects that are all exact numbers.

    An object array may also hold infinities and NaN. A masked entry becomes `masked`.
    """
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return value
    if is_frame(value) or is_series(value):
        values = read_frame(value).numbers(name)
        return values if is_frame(value) else values[:, 0]
    if is_sparse(value):
        require_memory(8 * np.prod(value.shape, dtype=float), f"{name} as an array", "reduce it")
        value = value.toarray()
    if not has_mask(value):
        return _plain(value, name)
    data, mask = split_mask(value)
    array, mask = _plain(data, name), np.array(mask)
    if not mask.any():
        return array
    is_wide = array.dtype.kind in "iu" and largest_magnitude(array) >= 2**53
    return np.where(mask, masked, array.astype(object) if is_wide else array)


def has_mask(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return isinstance(value, np.ma.MaskedArray)
    nests = (issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in set(map(type, value)))
    return any(nests) and any(map(has_mask, value))


def split_mask(value: Any) -> tuple[Any, Any]:
    """The data, with 0 under the mask, and the mask. numpy would drop the masks in a list."""
    if isinstance(value, np.ma.MaskedArray):
        return 0 if value is np.ma.masked else value.filled(0), np.ma.getmaskarray(value)
    if isinstance(value, list | tuple) and value:
        data, masks = zip(*map(split_mask, value), strict=True)
        return data, masks
    return value, np.zeros(np.shape(value), bool)


def _plain(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: its rows differ in length") from error
    kind, is_list = array.dtype.kind, isinstance(value, list | tuple)
    if kind == "f":
        # A list's large integers become floats beside any float, even the inf of a forbidden pair.
        large = 2.0**32 if is_list and np.isinf(array).any() else 2.0**53
        if is_list and np.any(np.isfinite(array) & (np.abs(array, dtype=float) >= large)):
            return from_objects(np.array(value, dtype=object), name)
    elif kind == "O":
        return from_objects(array, name)
    elif kind not in "biu":
        if is_list and kind not in "mM":
            return from_objects(np.array(value, dtype=object), name)
        if array.size:
            raise not_real(array, int(np.argmax(array.imag != 0)) if kind == "c" else 0, name)
        return np.zeros(array.shape)
    return array


def number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """A scalar argument from `low` to `high`; without those two if `strict`."""
    result = value
    if type(value) is not float:
        array = real_array(value, name)
        if array.ndim:
            raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
        result = float(as_floats(array, name))
    if not (low < result < high if strict else low <= result <= high):
        interval = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        raise ValueError(f"{name} is {value}; it must be in {interval}")
    return float(result)
