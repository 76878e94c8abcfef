"""The different values of a column of labels."""

import unicodedata
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from .._base.types import Array
from .._input.columns import Column, Kind
from .._input.numbers import is_real

LABELS = Kind.TEXT, Kind.CATEGORY


def is_text(column: Column) -> bool:
    return column.kind in LABELS and not all(map(is_real, column.categories))


def as_word(category: Any) -> Any:
    """Among words, `7`, `7.0` and `"7"` are one category. So are Unicode's two ways to write ö."""
    if isinstance(category, str):
        return unicodedata.normalize("NFC", category)
    if not is_real(category) or isinstance(category, bool | np.bool_):
        return category
    return (
        str(int(category))
        if np.isfinite(float(category)) and category == int(category)
        else str(category)
    )


def categories_of(column: Column, are_words: bool) -> tuple[Sequence[Any], Array]:
    """The categories, which may repeat, and each row's place among them: −1 for a missing cell."""
    is_missing = column.is_missing()
    if column.kind in LABELS:
        categories, codes = column.categories, np.where(is_missing, -1, column.values)
    else:
        codes = np.full(len(is_missing), -1)
        distinct, codes[~is_missing] = np.unique(column.values[~is_missing], return_inverse=True)
        categories = distinct.tolist()
    return [*map(as_word, categories)] if are_words else categories, codes


def count_categories(sides: Sequence[Column]) -> tuple[list[Any], list[Array]]:
    """The categories of all sides, as they come, and how often each side has them."""
    are_words = any(map(is_text, sides))
    places: dict[Any, int] = {}
    found = []
    for side in sides:
        categories, codes = categories_of(side, are_words)
        counts = np.bincount(codes[codes >= 0], minlength=len(categories))
        present = compress(categories, counts.tolist())
        own = np.array([places.setdefault(it, len(places)) for it in present], np.intp)
        found.append((own, counts[counts > 0]))
    return list(places), [np.bincount(*it, len(places)).astype(int) for it in found]


def by_frequency(sides: Sequence[Column]) -> tuple[Any, ...]:
    """The categories of all sides, commonest first, in an order that the rows' does not affect."""
    categories, counts = count_categories(sides)
    names = (repr(float(it) if is_real(it) else it) for it in categories)
    keys = list(zip((-np.sum(counts, axis=0)).tolist(), names, strict=True))
    return tuple(categories[at] for at in sorted(range(len(keys)), key=keys.__getitem__))
