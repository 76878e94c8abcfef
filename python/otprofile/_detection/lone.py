"""Judges each row by itself against the reference, by size and not by rank.

A lone row's rank is one that some clean row would have had too. So two sizes are set against a
model of the reference's own tail: the distance to the nearest reference rows, and the wildest cell.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.pickles import stored_as
from .._base.types import Array, Bools, Floats
from .._input.metrics import Metric, nearest
from .embedding import Embedding
from .scores import as_distances
from .tails import ColumnTails, Tail

_NEIGHBOURS = 3
_FOLDS = 5
# A tail is fitted to at most this many rows.
_ENOUGH = 5000
# The scales that the two tails are expected to have.
_DISTANCE_SCALE, _CELL_SCALE = 0.2, 0.8
# In scaled columns, distances below this say little.
_NEAR = 0.5


class Judged(NamedTuple):
    surprises: Floats  # −log of the chance that a clean row is as far out
    nearest: Array  # the closest reference row
    gaps: Floats  # (rows, columns): each column's part in the distance
    excesses: Floats  # (rows, columns): how far each cell lies in its column's tail


@stored_as("yardstick")
@dataclass(frozen=True)
class Yardstick:
    embedding: Embedding
    points: Floats
    metric: Metric
    near: float
    distance_tail: Tail
    columns: ColumnTails | None
    cell_tail: Tail | None

    @classmethod
    def fit(
        cls, cells: Floats, is_coded: Bools, scale: str | None, metric: Metric, control: Control
    ) -> "Yardstick":
        """From the reference's cells, in random order."""
        embedding = Embedding.fit(cells, is_coded, scale, is_open=scale is not None)
        points = embedding.apply(cells)
        own = nearest(points[:_ENOUGH], points, metric, _NEIGHBOURS + 1, control)[1]
        distances = as_distances(own[:, 1:], metric).mean(axis=1)
        near = _NEAR if scale == "auto" else float(distances.mean()) or 1.0
        distance_tail = Tail.fit(np.log(distances + near), _DISTANCE_SCALE)
        if scale is None or is_coded.all():
            return cls(embedding, points, metric, near, distance_tail, None, None)
        numbers = cells[:_ENOUGH, embedding.numeric]
        folds, wildest = np.arange(len(numbers)) % _FOLDS, np.zeros(len(numbers))
        for fold in range(min(_FOLDS, len(numbers))):
            held = ColumnTails.fit(numbers[folds != fold]).excesses(numbers[folds == fold])
            wildest[folds == fold] = held.max(axis=1)
        tails = ColumnTails.fit(numbers), Tail.fit(wildest, _CELL_SCALE)
        return cls(embedding, points, metric, near, distance_tail, *tails)

    def judge(self, cells: Floats, control: Control) -> Judged:
        points = self.embedding.apply(cells)
        found, costs = nearest(points, self.points, self.metric, _NEIGHBOURS, control)
        distances = as_distances(costs, self.metric).mean(axis=1)
        surprises = self.distance_tail.surprise(np.log(distances + self.near))
        offsets = np.abs(points - sum(self.points[each] / found.shape[1] for each in found.T))
        offsets /= np.maximum(offsets.max(axis=1, keepdims=True), 1e-300)
        gaps, excesses = self.embedding.by_column(offsets**2, cells.shape[1]), np.zeros(cells.shape)
        if self.columns is not None and self.cell_tail is not None:
            numeric = self.embedding.numeric
            excesses[:, numeric] = self.columns.excesses(cells[:, numeric])
            surprises = np.maximum(surprises, self.cell_tail.surprise(excesses.max(axis=1)))
        return Judged(surprises, found[:, 0], gaps, excesses)
