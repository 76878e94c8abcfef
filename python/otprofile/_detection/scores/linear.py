"""The direction in which the mix differs from the rest, by ridge regression.

It finds a shift that is spread thinly over many columns, as in embeddings, which trees miss.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._tables.conventions import LARGEST
from .embedding import Embedding
from .protocol import Fitted, Rows, Scored, Sides

# The penalty is that of this many rows of average length. Measured: 10 to 100 do alike.
_RIDGE = 30


@dataclass(frozen=True)
class Ridge:
    """What the regression needs of the points. It serves any split of them into two sides."""

    is_angular: bool  # only a point's direction counts
    unit: float
    centre: Floats
    solver: Floats  # (rows, coordinates): the coefficients are `targets @ solver`
    leverages: Floats

    @classmethod
    def fit(cls, points: Floats, is_angular: bool) -> "Ridge":
        unit = float(np.abs(points).max()) or 1.0
        scaled = _scaled(points, unit, is_angular)
        centre = scaled.mean(axis=0)
        scaled -= centre
        is_tall = len(scaled) >= scaled.shape[1]
        gram = scaled.T @ scaled if is_tall else scaled @ scaled.T
        penalty = _RIDGE * np.trace(gram) / len(scaled)
        inverse = np.linalg.inv(
            gram + (penalty if penalty > 1 / LARGEST else 1) * np.eye(len(gram))
        )
        solver = scaled @ inverse if is_tall else inverse @ scaled
        return cls(is_angular, unit, centre, solver, (solver * scaled).sum(axis=1))

    def take(self, rows: Array) -> "Ridge":
        """For the same points in another order."""
        return Ridge(
            self.is_angular, self.unit, self.centre, self.solver[rows], self.leverages[rows]
        )


def _scaled(points: Floats, unit: float, is_angular: bool) -> Floats:
    if not is_angular:
        # A new row may lie far beyond the fitted ones, and then other scores will tell.
        return np.asarray(np.clip(points, -unit, unit) / unit)
    points = points / np.maximum(np.abs(points).max(axis=1, keepdims=True), 1 / LARGEST)
    return np.asarray(points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1))


@dataclass(frozen=True)
class Linear:
    is_angular: bool
    unit: float
    centre: Floats
    coefficients: Floats
    embedding: Embedding

    def __call__(self, rows: Rows, control: Control) -> Scored:
        terms = (_scaled(rows.points, self.unit, self.is_angular) - self.centre) * self.coefficients
        parts = self.embedding.by_column(terms.astype(np.float32), rows.cells.shape[1])
        return Scored(terms.sum(axis=1), np.maximum(parts, 0))


def fit(sides: Sides, ridge: Ridge, control: Control) -> Fitted:
    targets = sides.is_mixed - sides.is_mixed.mean()
    coefficients = targets @ ridge.solver
    score = Linear(ridge.is_angular, ridge.unit, ridge.centre, coefficients, sides.embedding)
    values, parts = score(sides.rows, control)
    # The textbook formula for leaving each row out.
    return Fitted(
        score, Scored((values - ridge.leverages * targets) / (1 - ridge.leverages), parts)
    )
