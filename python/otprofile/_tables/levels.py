"""The different values of a column of labels."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._input.columns import Column, Kind
from .._input.numbers import is_real

LABELS = Kind.TEXT, Kind.CATEGORY


def is_text(column: Column) -> bool:
    return column.kind in LABELS and not all(map(is_real, column.levels))


def as_word(level: Any) -> Any:
    """Among words, `7`, `7.0` and `"7"` are one level. So are Unicode's two ways to write ö."""
    if isinstance(level, str):
        return unicodedata.normalize("NFC", level)
    if not is_real(level) or isinstance(level, bool | np.bool_):
        return level
    return str(int(level)) if np.isfinite(float(level)) and level == int(level) else str(level)


def levels_of(column: Column, are_words: bool) -> tuple[Sequence[Any], Array]:
    """The levels, which may repeat, and each row's place among them: −1 for a gap."""
    gaps = column.gaps()
    if column.kind in LABELS:
        levels, codes = column.levels, np.where(gaps, -1, column.values)
    else:
        codes = np.full(len(gaps), -1)
        distinct, codes[~gaps] = np.unique(column.values[~gaps], return_inverse=True)
        levels = distinct.tolist()
    return [*map(as_word, levels)] if are_words else levels, codes


def count_levels(sides: Sequence[Column]) -> tuple[tuple[Any, ...], list[Array]]:
    """The levels of all sides, commonest first, and how often each side has them."""
    are_words = any(map(is_text, sides))
    tallies: dict[Any, list[int]] = {}
    for at, side in enumerate(sides):
        levels, codes = levels_of(side, are_words)
        counts = np.bincount(codes[codes >= 0], minlength=len(levels)).tolist()
        for level, count in zip(levels, counts, strict=True):
            if count:
                tallies.setdefault(level, [0] * len(sides))[at] += count
    order = sorted(
        tallies, key=lambda it: (-sum(tallies[it]), repr(float(it) if is_real(it) else it))
    )
    return tuple(order), list(
        np.array([tallies[it] for it in order], int).reshape(-1, len(sides)).T
    )
