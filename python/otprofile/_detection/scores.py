"""How outlying each supply point is. Nothing here can tell a spy from a row of the sample."""

import numpy as np

from .._base.control import Control
from .._base.types import Floats
from .._input.metrics import Metric, nearest

_NEIGHBOURS = 30
# A point's spacing is its mean distance to this many neighbours.
_SPACING_NEIGHBOURS = 10
_SPACING_POWER = 0.7
_VOTE_WEIGHT = 0.6
_SQUARED = ("sqeuclidean", "cosine")


def as_distances(costs: Floats, metric: Metric) -> Floats:
    costs = np.clip(costs, 0, 1e280)
    return np.sqrt(costs) if metric in _SQUARED else costs


def outlyingness(
    slopes: Floats, votes: Floats | None, supply: Floats, metric: Metric, control: Control
) -> Floats:
    """From the slope at which each point was used up, as a distance, and the trees' votes.

    A slope is large wherever points are sparse, so it is set against the local spacing. Which of
    several close points is left till last is chance, so each takes its neighbours' mean.
    """
    neighbours, distances = nearest(supply, supply, metric, _NEIGHBOURS, control)
    distances = as_distances(distances, metric)
    spacing = distances[:, 1 : 1 + _SPACING_NEIGHBOURS].mean(axis=1)
    # Copies have no spacing, and a lone point far away is not excused by its own.
    spacing = np.minimum(spacing, np.quantile(spacing, 0.98))
    spacing += 0.01 * spacing.mean() or 1.0
    relative = _surprise(slopes / spacing**_SPACING_POWER)

    closeness = spacing[neighbours] / np.maximum(distances, spacing[neighbours])
    weights = closeness**2 / np.sqrt(1 + np.arange(neighbours.shape[1]))
    weights[:, 0] = 1
    scores = (weights * relative[neighbours]).sum(axis=1) / weights.sum(axis=1)
    if votes is not None:
        scores = (scores + _VOTE_WEIGHT * _surprise(votes)) / (1 + _VOTE_WEIGHT)
    # The few steepest points stay near the top, whatever their neighbours say.
    return np.asarray(np.maximum(scores, _surprise(slopes) - 2))


def _surprise(values: Floats) -> Floats:
    """Minus the log of the share of values above each one. Ties get their middle rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    below = np.cumsum(counts) - counts / 2 + 0.5
    return np.asarray(-np.log1p(-below / (len(values) + 1))[inverse])
