"""Puts raw columns on a footing on which distances mean something."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.errors import choice
from .._base.pickles import stored_as
from .._base.types import Array, Bools, Floats
from .._input.metrics import Metric

SCALES = ("auto", "standard", "minmax", None)
# Other metrics give their columns a meaning that "auto" would spoil.
_NORMS = ("euclidean", "sqeuclidean", "cityblock", "chebyshev")

_TREES = 40
_LEAF = 8
# A column's weight is this power of its importance, plus a floor that is shared by all columns.
_WEIGHT_POWER = 0.75
_IMPORTANCE_FLOOR = 0.05


def read_scale(scale: str | None, metric: Metric, *, can_learn: bool) -> str | None:
    choice(scale, "scale", SCALES)
    if scale != "auto":
        return scale
    if metric not in _NORMS:
        return None
    return "auto" if can_learn else "standard"


@stored_as("features")
@dataclass(frozen=True)
class Features:
    """A map from raw columns. "auto" gives each its standardised value and standardised rank."""

    scale: str | None
    varies: Bools
    # Dividing by the largest magnitude first keeps squares in range.
    magnitudes: Floats
    centres: Floats
    spreads: Floats
    ranks: tuple[tuple[Floats, Floats], ...] = ()
    weights: Floats | None = None

    @classmethod
    def fit(cls, points: Floats, scale: str | None) -> "Features":
        if scale is None:
            return cls(None, np.ones(0, bool), *np.zeros((3, 0)))
        varies = points.max(axis=0) > points.min(axis=0)
        magnitudes = np.abs(points[:, varies]).max(axis=0)
        unit = points[:, varies] / magnitudes
        if scale == "minmax":
            return cls(scale, varies, magnitudes, unit.min(axis=0), np.ptp(unit, axis=0))
        ranks = tuple(map(_rank_table, points.T[varies])) if scale == "auto" else ()
        return cls(scale, varies, magnitudes, unit.mean(axis=0), unit.std(axis=0), ranks)

    def apply(self, points: Floats) -> Floats:
        if self.scale is None:
            return points
        if not self.varies.any():
            return np.zeros((len(points), 1))
        points = points[:, self.varies]
        values = (points / self.magnitudes - self.centres) / self.spreads
        ranks = [np.interp(points[:, at], *table) for at, table in enumerate(self.ranks)]
        features = np.column_stack([values, *ranks]) if ranks else values
        return np.ascontiguousarray(features if self.weights is None else features * self.weights)

    def weighted(self, weights: Floats | None) -> "Features":
        return replace(self, weights=weights)


def _rank_table(column: Floats) -> tuple[Floats, Floats]:
    values, counts = np.unique(column, return_counts=True)
    ranks = np.cumsum(counts) - counts / 2 - len(column) / 2
    return values, ranks / np.sqrt(np.average(ranks**2, weights=counts))


def contrast(
    supply: Floats, demand: Floats, demand_weights: Floats, seed: int
) -> tuple[Floats, Floats]:
    """Extra-trees that tell supply from demand: their column weights, and each supply row's vote.

    They see only which side a row is on, so hidden reference rows and sample rows fare alike.
    """
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    points = np.asfortranarray(np.concatenate([supply, demand], dtype=np.float32))
    queries = supply.astype(np.float32)
    sides = np.repeat([1.0, 0.0], [len(supply), len(demand)])
    weights = np.append(np.ones(len(supply)), demand_weights / demand_weights.mean())
    importances, votes = np.zeros(points.shape[1]), np.zeros(len(supply))
    # Single regression trees split as a forest of classifiers would, with far less time spent
    # in Python, and start no joblib pool inside ours.
    tree = ExtraTreeRegressor(
        min_samples_leaf=_LEAF, max_features="sqrt", random_state=np.random.RandomState(seed)
    )
    with config_context(skip_parameter_validation=True, assume_finite=True):
        for _ in range(_TREES):
            tree.fit(points, sides, None if np.ptp(weights) == 0 else weights, check_input=False)
            importances += tree.feature_importances_
            votes += tree.predict(queries, check_input=False)
    # A column's value and its rank share one weight.
    halves: Array = importances.reshape(2, -1) if len(importances) > 1 else importances[None]
    shares = halves.sum(axis=0) / _TREES + _IMPORTANCE_FLOOR / halves.shape[1]
    return np.tile(shares**_WEIGHT_POWER, len(halves)), votes / _TREES
