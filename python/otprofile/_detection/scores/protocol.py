"""What all scores share.

A score is fitted to two sides: the *mix*, which is the sample with some reference rows hidden in
it, and the *rest* of the reference. It is never told which rows of the mix are the hidden ones.
Fitting gives the values of the fitted rows, each as if it had been left out, and a function for
any other rows.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from .embedding import Embedding
from .geometry import Geometry

# Rows that are scored at a time, which bounds the memory.
BAND = 5000


def row_products(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`, but a row gets the same bits whatever rows come with it."""
    sides = map(np.ascontiguousarray, (rows, matrix.T))
    return np.asarray(np.einsum("ik,jk->ij", *sides))


class Rows(NamedTuple):
    """The forms in which the scores read rows. `Encoder` makes them."""

    cells: Floats
    points: Floats
    lots: Array  # a random number per row
    bins: Array  # (rows, coordinates) for trees; no coordinates if none are grown
    expected: Floats  # per cell, from the rest of its row; NaN where nothing is expected
    misses: Floats  # (rows, 2, numeric columns): from what is expected, and from the median

    def take(self, rows: Array | slice) -> "Rows":
        return Rows(*(field[rows] for field in self))


class Sides(NamedTuple):
    rows: Rows  # the mix, then the rest
    mixed: int
    weights: Floats  # of the rest; their mean is 1
    embedding: Embedding
    geometry: Geometry
    rng: np.random.Generator

    @property
    def is_mixed(self) -> Array:
        return np.arange(len(self.rows.points)) < self.mixed


class Scored(NamedTuple):
    values: Floats  # higher is more outlying
    parts: Array | None = None  # (rows, columns): each column's part; the rest may have none

    def head(self, count: int) -> "Scored":
        return Scored(self.values[:count], None if self.parts is None else self.parts[:count])


class Score(Protocol):
    def __call__(self, rows: Rows, control: Control) -> Scored: ...


class Fitted(NamedTuple):
    score: Score
    own: Scored
