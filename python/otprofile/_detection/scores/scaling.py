"""Puts raw columns on a footing on which distances mean something."""

from dataclasses import dataclass

import numpy as np

from ..._base.errors import choice
from ..._base.pickles import stored_as
from ..._base.types import Bools, Floats
from ..._input.metrics import Metric

SCALES = ("auto", "standard", "minmax", None)
# Other metrics give their columns a meaning that "auto" would spoil.
NORMS = ("euclidean", "sqeuclidean", "cityblock", "chebyshev")


def read_scale(scale: str | None, metric: Metric, *, can_learn: bool) -> str | None:
    choice(scale, "scale", SCALES)
    if scale != "auto":
        return scale
    if metric not in NORMS:
        return None
    return "auto" if can_learn else "standard"


@stored_as("features")
@dataclass(frozen=True)
class Features:
    """Standardised or min-max columns. Only estimators from the first release have `ranks`."""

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
        return cls(scale, varies, magnitudes, unit.mean(axis=0), unit.std(axis=0))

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
