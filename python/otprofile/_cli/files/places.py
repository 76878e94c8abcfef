"""Where rows are, in the words of a message."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.types import Array

SHOWN_PLACES = 5


class Place(NamedTuple):
    path: Path
    unit: str  # "line", or "row" in a format without lines
    number: int  # from 1

    def __str__(self) -> str:
        return f"{self.path}, {self.unit} {self.number}"


class Origins(NamedTuple):
    """The places of a table's rows."""

    paths: list[Path]
    unit: str
    files: Array  # places in `paths`
    numbers: Array

    @classmethod
    def of(cls, path: Path, unit: str, numbers: Array) -> "Origins":
        return cls([path], unit, np.zeros(len(numbers), np.int32), numbers)

    @classmethod
    def joined(cls, each: Sequence["Origins"]) -> "Origins":
        known: dict[Path, int] = {}
        files = [
            np.array([known.setdefault(path, len(known)) for path in it.paths], np.int32)[it.files]
            for it in each
        ]
        numbers = np.concatenate([it.numbers for it in each])
        return cls(list(known), each[0].unit, np.concatenate(files), numbers)

    def take(self, rows: Array) -> "Origins":
        return self._replace(files=self.files[rows], numbers=self.numbers[rows])

    def place(self, row: int) -> Place:
        return Place(self.paths[self.files[row]], self.unit, int(self.numbers[row]))


def some_lines(lines: Sequence[int], unit: str = "line", most: int = SHOWN_PLACES) -> str:
    """Long runs are given by their ends."""
    runs = [[it for _, it in run] for _, run in groupby(enumerate(lines), lambda it: it[1] - it[0])]
    items = [
        it
        for run in runs
        for it in ([f"{run[0]} to {run[-1]}"] if len(run) > SHOWN_PLACES + 1 else run)
    ]
    shown = ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")
    return f"{unit}{'s' * (len(lines) > 1)} {shown}"


def some_places(places: Sequence[Place], whole: Path) -> str:
    """The first few, in one file. It is named if it is only a part of the `whole`."""
    path, unit, _ = places[0]
    own = [it.number for it in places if it.path == path]
    more = ", ..." if len(own) < len(places) and len(own) <= SHOWN_PLACES else ""
    return f"{'' if path == whole else f'{path}, '}{some_lines(own, unit)}{more}"
