"""Turns what users pass into arrays and numbers, or says what is wrong with it."""

import math
import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Number = float | Fraction | Decimal | np.floating[Any] | np.integer[Any]

EPSILON = sys.float_info.epsilon


def real_array(value: Any, name: str) -> Array:
    """An array of booleans, integers or floats, or of objects that are all exact numbers.

    An object array may also hold infinities and NaN. A masked entry becomes NaN.
    """
    if isinstance(value, np.ma.MaskedArray):
        return fill_masked(value, math.nan, name)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: its rows differ in length") from error
    is_list = isinstance(value, list | tuple)
    if array.dtype.kind == "f":
        # numpy rounds a list's large integers if it also holds an infinity.
        if is_list and np.any(np.isfinite(array) & (np.abs(array, dtype=float) >= 2.0**53)):
            return _from_objects(np.array(value, dtype=object), name)
    elif array.dtype.kind == "O":
        return _from_objects(array, name)
    elif array.dtype.kind not in "biu":
        if is_list:
            return _from_objects(np.array(value, dtype=object), name)
        if array.size:
            at = int(np.argmax(array.imag != 0)) if array.dtype.kind == "c" else 0
            raise _not_real(array, at, name)
        return np.zeros(array.shape)
    return array


def fill_masked(value: Any, filler: float, name: str) -> Array:
    mask = np.ma.getmaskarray(value)
    array = real_array(value.filled(0), name)
    if not mask.any():
        return array
    is_wide = array.dtype.kind in "iu" and largest_magnitude(array) >= 2**53
    return np.where(mask, filler, array.astype(object) if is_wide else array)


def largest_magnitude(integers: Array) -> int:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def _from_objects(array: Array, name: str) -> Array:
    entries, is_exact = [], True
    for at, entry in enumerate(array.flat):
        if not isinstance(entry, numbers.Real | Decimal | np.bool_):
            raise _not_real(array, at, name)
        exact = _exact(entry, name)
        is_exact &= not isinstance(entry, float | np.floating) or _is_small_whole(entry)
        entries.append(exact)
    objects = np.array(entries, dtype=object).reshape(array.shape)
    return objects if is_exact else as_floats(objects, name)


def _is_small_whole(value: Any) -> bool:
    return not math.isfinite(value) or (abs(value) < 2.0**53 and value == int(value))


def _exact(value: Any, name: str) -> Fraction | float:
    if isinstance(value, numbers.Integral | np.bool_):
        return Fraction(int(value))
    if isinstance(value, Decimal):
        if not value.is_finite():
            return math.nan if value.is_nan() else float(value)
        if value and abs(value.adjusted()) > 300:
            raise ValueError(f"{name} holds {value}, which is outside 1e-300 to 1e300")
    elif not isinstance(value, numbers.Rational):
        return Fraction(float(value)) if math.isfinite(value) else float(value)
    return Fraction(value)


def _not_real(array: Array, at: int, name: str) -> TypeError:
    entry = array.flat[at]
    shown = repr(entry.item() if isinstance(entry, np.str_ | np.complexfloating) else entry)
    return TypeError(f"{subscript(name, array, at)} is {shown[:80]}, not a real number")


def as_floats(array: Array, name: str) -> Floats:
    try:
        with np.errstate(over="raise"):
            return np.require(array, np.float64, "A")
    except (OverflowError, FloatingPointError):
        raise ValueError(f"{name} holds a number beyond the range of float64") from None


def subscript(name: str, array: Array, at: int) -> str:
    index = ", ".join(str(axis) for axis in np.unravel_index(at, array.shape))
    return f"{name}[{index}]" if index else name


def refuse(is_bad: Array, array: Array, name: str, advice: str) -> None:
    """Raises a ValueError that names the first bad entry, if there is one."""
    if is_bad.any():
        at = int(np.argmax(is_bad))
        raise ValueError(f"{subscript(name, array, at)} is {array.flat[at]}; {advice}")


def number(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """A scalar argument from `low` to `high`; without those two if `strict`."""
    array = real_array(value, name)
    if array.ndim:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    result = float(as_floats(array, name))
    if not (low < result < high if strict else low <= result <= high):
        interval = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        raise ValueError(f"{name} is {value}; it must be in {interval}")
    return result


def count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {value!r}; it must be an integer")
    if int(value) < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    return int(value)


def choice(value: Any, name: str, allowed: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
