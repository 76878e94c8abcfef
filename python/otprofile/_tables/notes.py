"""Sentences for the user about a run."""

from collections.abc import Sequence
from typing import Any

from .._base.errors import warn
from .conventions import LEAST_ROWS


class Notes:
    def __init__(self) -> None:
        self.sentences: list[str] = []
        self._doubts: list[str] = []

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def doubt(self, sentence: str) -> None:
        """A note that casts doubt on the result."""
        self.add(sentence)
        self._doubts.append(sentence)

    def headline(self, sentence: str, *, is_doubt: bool) -> None:
        """A note that comes before all others."""
        self.sentences.insert(0, sentence)
        self._doubts[:0] = [sentence] * is_doubt

    def warn(self) -> None:
        """Issues the doubts as warnings."""
        for sentence in self._doubts:
            warn(sentence)


def listed(labels: Sequence[Any], noun: str = "column") -> str:
    names = ", ".join(map(repr, labels[:LEAST_ROWS]))
    if len(labels) > LEAST_ROWS:
        names += f" and {len(labels) - LEAST_ROWS:,} more"
    return f"{noun}{'s' * (len(labels) > 1)} {names}" if noun else names
