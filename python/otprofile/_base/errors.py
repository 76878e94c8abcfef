"""Errors that name the argument, and the entry, at fault."""

import numbers
import sys
import warnings
from typing import Any

import numpy as np

from .types import Array


def subscript(name: str, array: Array, at: int) -> str:
    index = ", ".join(str(axis) for axis in np.unravel_index(at, array.shape))
    return f"{name}[{index}]" if index else name


def refuse(is_bad: Array, array: Array, name: str, advice: str) -> None:
    """Raises a ValueError that names the first bad entry, if there is one."""
    if is_bad.any():
        at = int(np.argmax(is_bad))
        raise ValueError(f"{subscript(name, array, at)} is {array.flat[at]}; {advice}")


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    """From the caller's own line."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("otprofile."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(text, category, depth)


def count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {value!r}; it must be an integer")
    if int(value) < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    return int(value)


def choice(value: Any, name: str, allowed: tuple[str | None, ...]) -> None:
    if not isinstance(value, (str, type(None))) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")
