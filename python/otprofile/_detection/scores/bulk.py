"""How far a row lies from the bulk of its own side. It asks nothing of the other side."""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._input.metrics import Metric, nearest
from ..._tables.conventions import BULK, ENOUGH_ROWS, LARGEST
from .embedding import Embedding
from .geometry import as_distances
from .neighbours import parts_of
from .protocol import Rows, Scored


@dataclass(frozen=True)
class Bulk:
    """The distance that takes in the share `1 − BULK` of a side, over the side's usual one.

    A group of outliers that is smaller than that cannot vouch for itself.
    """

    anchors: Floats
    unit: float
    embedding: Embedding
    metric: Metric

    @classmethod
    def fit(cls, points: Floats, embedding: Embedding, metric: Metric, control: Control) -> "Bulk":
        """From rows in random order."""
        anchors = points[:ENOUGH_ROWS]
        reach = _reach(anchors, anchors, metric, control)[1]
        return cls(anchors, float(np.median(reach) or reach.mean() or 1), embedding, metric)

    def __call__(self, rows: Rows, control: Control) -> Scored:
        found, reach = _reach(rows.points, self.anchors, self.metric, control)
        with np.errstate(over="ignore"):
            values = np.minimum(reach / self.unit, LARGEST)
        return Scored(values, parts_of(rows, rows.points - self.anchors[found], self.embedding))


def _reach(
    points: Floats, anchors: Floats, metric: Metric, control: Control
) -> tuple[Array, Floats]:
    found, costs = nearest(points, anchors, metric, int((1 - BULK) * len(anchors)) + 2, control)
    return found[:, -1], as_distances(costs[:, -1], metric)
