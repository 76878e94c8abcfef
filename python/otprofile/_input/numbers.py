"""Real numbers of any type, kept exact where they can be and never rounded in silence."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.errors import refuse, subscript
from .._base.types import Array, Floats

_ROUNDED = "float64 would round an integer above 2**53"


def is_real(value: Any) -> bool:
    # numpy counts a span of time as an integer.
    is_number = isinstance(value, numbers.Real | Decimal | np.bool_)
    return is_number and not isinstance(value, np.timedelta64)


def from_objects(array: Array, name: str) -> Array:
    """An array of fractions, infinities and NaN if no entry is an inexact float, else of floats."""
    entries, is_exact = [], True
    for at, entry in enumerate(array.flat):
        if not is_real(entry):
            raise not_real(array, at, name)
        is_exact &= not isinstance(entry, float | np.floating) or _is_small_whole(entry)
        entries.append(_exact(entry, name))
    objects = np.array(entries, dtype=object).reshape(array.shape)
    return objects if is_exact else unrounded_floats(objects, name)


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


def not_real(array: Array, at: int, name: str) -> TypeError:
    entry = array.flat[at]
    shown = repr(entry.item() if isinstance(entry, np.str_ | np.complexfloating) else entry)
    return TypeError(f"{subscript(name, array, at)} is {shown[:80]}, not a real number")


def as_floats(array: Array, name: str) -> Floats:
    try:
        with np.errstate(over="raise"):
            return np.require(array, np.float64, "A")
    except (OverflowError, FloatingPointError):
        raise ValueError(f"{name} holds a number beyond the range of float64") from None


def largest_magnitude(integers: Array) -> int:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def unrounded_floats(array: Array, name: str) -> Floats:
    """As `as_floats`, but it refuses to change a whole number."""
    floats = as_floats(array, name)
    if _has_wide_integers(array):
        is_changed = _is_wide_integer(array) & (array.astype(object) != floats.astype(object))
        refuse(is_changed, array, name, f"{_ROUNDED}; convert it to a float if that is meant")
    return floats


def coordinates(array: Array, name: str) -> Floats:
    """As `as_floats`, but it refuses integers so large that their differences may be lost."""
    if _has_wide_integers(array):
        advice = f"{_ROUNDED}; subtract a common offset from the points, or convert them to floats"
        refuse(_is_wide_integer(array), array, name, advice)
    return as_floats(array, name)


def _has_wide_integers(array: Array) -> bool:
    kind = array.dtype.kind
    return kind == "O" or (kind in "iu" and largest_magnitude(array) > 2**53)


def _is_wide_integer(array: Array) -> Array:
    if array.dtype.kind != "O":
        return (array > 2**53) | (array < -(2**53))
    found = [getattr(it, "denominator", None) == 1 and abs(it) > 2**53 for it in array.flat]
    return np.array(found, bool).reshape(array.shape)
