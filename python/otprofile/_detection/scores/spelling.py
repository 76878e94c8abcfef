"""Which words of a column are one slip of the keyboard apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from ..._base.types import Array

# Longer texts are compared by case and spaces alone, for speed.
_LONGEST = 64
# Marks the key of a word as it is, beside those of the word less a letter.
_WHOLE = None


class Slip(IntEnum):
    CASE = 0  # or spaces
    SWAPPED = 1  # two letters side by side
    CHANGED = 2
    DROPPED = 3  # or added


def near_words(categories: Sequence[Any]) -> Array:
    """(pairs, 3): two words, and the slip between them. The commonest category is first.

    Of several words that differ in one place, each is paired only with the commonest other one.
    The slips are Damerau's (1964), who found that they make four in five misspellings.
    """
    words = {category: at for at, category in enumerate(categories) if isinstance(category, str)}
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    pairs = []
    for word, at in words.items():
        for key in _keys(word):
            groups[key].append(at)
        for shorter in _shortened(word) & words.keys():
            pairs += [(at, words[shorter], Slip.DROPPED), (words[shorter], at, Slip.DROPPED)]
    for key, members in groups.items():
        first, *others = members
        pairs += [(other, first, key[0]) for other in others]
        pairs += [(first, other, key[0]) for other in others[:1]]
    return np.array(pairs, np.intp).reshape(-1, 3)


def near_known(known: tuple[Any, ...], new: Sequence[Any]) -> Array:
    """As `near_words`, for `new` words that are numbered after the `known` ones."""
    firsts, pairs = _firsts(known), []
    for at, word in enumerate(new, len(known)):
        if isinstance(word, str):
            shorter = ((Slip.DROPPED, it, _WHOLE) for it in _shortened(word))
            keys = *_keys(word), *shorter, (Slip.DROPPED, word)
            pairs += [(at, firsts[key], key[0]) for key in keys if key in firsts]
    return np.array(pairs, np.intp).reshape(-1, 3)


@lru_cache(16)
def _firsts(known: tuple[Any, ...]) -> dict[tuple[Any, ...], int]:
    """Per key, the commonest word that has it."""
    firsts: dict[tuple[Any, ...], int] = {}
    for at, word in enumerate(known):
        if isinstance(word, str):
            shorter = ((Slip.DROPPED, it) for it in _shortened(word))
            for key in (*_keys(word), *shorter, (Slip.DROPPED, word, _WHOLE)):
                firsts.setdefault(key, at)
    return firsts


def _shortened(word: str) -> set[str]:
    return {word[:cut] + word[cut + 1 :] for cut in _places(word)}


def _places(word: str) -> range:
    return range(len(word) if len(word) <= _LONGEST else 0)


def _keys(word: str) -> Iterator[tuple[Any, ...]]:
    """Two words share a key if they are one slip of its kind apart."""
    yield Slip.CASE, "".join(word.casefold().split())
    for at in _places(word):
        yield Slip.CHANGED, word[:at], word[at + 1 :]
        if len(pair := set(word[at : at + 2])) == 2:
            yield Slip.SWAPPED, word[:at], min(pair), max(pair), word[at + 2 :]
