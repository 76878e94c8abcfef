"""The distance to the nearest reference rows. It finds the rows that lie alone."""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._input.metrics import Metric, nearest
from ..._tables.conventions import LARGEST
from .embedding import Embedding
from .geometry import as_distances
from .protocol import Fitted, Rows, Scored, Sides

# Measured: 3 rank better than 1 or 10.
_NEAREST = 3


@dataclass(frozen=True)
class Neighbours:
    points: Floats
    embedding: Embedding
    metric: Metric

    def __call__(self, rows: Rows, control: Control) -> Scored:
        return self.find(rows, control)[0]

    def at_most(self, rows: Rows, most: int, control: Control) -> Floats:
        """A bound on the score, from so many points around each row."""
        costs = nearest(rows.points, self.points, self.metric, _NEAREST, control, most=most)[1]
        return np.asarray(as_distances(costs, self.metric).mean(axis=1))

    def find(self, rows: Rows, control: Control) -> tuple[Scored, Array]:
        """With each row's closest point."""
        found, costs = nearest(rows.points, self.points, self.metric, _NEAREST, control)
        distances = as_distances(costs, self.metric).mean(axis=1)
        centres = sum(self.points[it] / found.shape[1] for it in found.T)
        return Scored(distances, parts_of(rows, rows.points - centres, self.embedding)), found[:, 0]


def parts_of(rows: Rows, offsets: Floats, embedding: Embedding) -> Array:
    """Each column's part in the squared length of the offsets."""
    offsets = np.abs(offsets)
    offsets /= np.maximum(offsets.max(axis=1, keepdims=True), 1 / LARGEST)
    return embedding.by_column(offsets.astype(np.float32) ** 2, rows.cells.shape[1])


def fit(sides: Sides, control: Control) -> Fitted:
    mix, rest = sides.rows.take(slice(sides.mixed)), sides.rows.take(slice(sides.mixed, None))
    score = Neighbours(rest.points, sides.embedding, sides.geometry.metric)
    far = score(mix, control)
    # A row of the rest is its own nearest.
    costs = nearest(rest.points, rest.points, score.metric, _NEAREST + 1, control)[1][:, 1:]
    own = as_distances(costs, score.metric).mean(axis=1)
    return Fitted(score, Scored(np.append(far.values, own), far.parts))
