"""How late partial transport from the mix onto the rest gets to the rows around a row.

The slope at which a row is used up is high where the mix has more rows than the rest has room for.
It is also high wherever rows are sparse, so it is set against the local spacing. Which of several
close rows is left till last is chance, so a row's value is a mean over its neighbours in the mix.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._input.masses import read_masses
from ..._input.metrics import Metric, nearest
from ..._profile.profile import Profile, renumbered
from ..._tables.conventions import LARGEST, NOISE
from ..._tables.problem import Problem
from .embedding import Embedding
from .geometry import Geometry, as_distances
from .protocol import Fitted, Rows, Scored, Sides, row_products

# The k-th of these counts 1 / k. Measured: 15 do nearly as well.
_NEIGHBOURS = 30


@dataclass(frozen=True)
class Lateness:
    points: Floats  # the mix
    lengths: Floats  # per coordinate
    lateness: Floats
    metric: Metric

    def __call__(self, rows: Rows, control: Control) -> Scored:
        count = min(_NEIGHBOURS, len(self.points) - 1)
        found = nearest(rows.points * self.lengths, self.points, self.metric, count, control)[0]
        return self.around(found)

    def around(self, neighbours: Array) -> Scored:
        weights = 1 / np.arange(1, neighbours.shape[1] + 1)
        return Scored(row_products(self.lateness[neighbours], weights[:, None])[:, 0])


def fit(sides: Sides, lengths: Floats, control: Control) -> Fitted:
    """Only the mix gets values."""
    metric = sides.geometry.metric
    mix, rest = np.split(sides.rows.points * lengths, [sides.mixed])
    # Small whole masses keep the solve fast. Rounding up leaves room for all of the mix.
    room = np.ceil(2 * len(mix) * sides.weights / len(rest) * (1 - NOISE)).astype(np.int64)
    masses = read_masses(np.full(len(mix), 2), room, (len(mix), len(rest)))
    profile = sides.geometry.solve(mix, rest, masses, control)
    slopes = as_distances(profile.saturation_slopes, metric)
    # Each row is its own nearest.
    neighbours, costs = (it[:, 1:] for it in nearest(mix, mix, metric, _NEIGHBOURS + 1, control))
    spacing = np.maximum(as_distances(costs, metric).mean(axis=1), 1 / LARGEST)
    with np.errstate(over="ignore"):
        # Measured: the root does better than no correction, or a whole one.
        relative = slopes / np.sqrt(spacing)
    lateness = -np.log1p(-(ranks(relative) + 1) / (len(mix) + 1))
    score = Lateness(mix, lengths, lateness, metric)
    return Fitted(score, score.around(neighbours))


def ranks(values: Floats) -> Floats:
    """From 0. Ties get their middle rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts + 1) / 2)[inverse])


def profile_of(
    problem: Problem,
    rows: Array,
    geometry: Geometry,
    control: Control,
    column_weights: Floats | None = None,
) -> Profile:
    """From the sample's `rows` to the whole reference: solved shuffled, returned in order."""
    columns = problem.order.reference
    x, y = problem.sample_rows(rows), problem.reference_rows(columns)
    supply, demand = problem.sample_weights[rows], problem.reference_weights[columns]
    if geometry.scale is not None:
        embedding = Embedding.fit(
            np.concatenate([x, y[demand > 0]]), problem.is_coded, geometry.scale
        )
        x, y = map(embedding.weighted(column_weights).apply, (x, y))
    # A row of weight zero gets a trace, so that the plan still places it.
    masses = read_masses(
        np.where(supply > 0, supply, NOISE), demand, (len(x), len(y)), normalise=True
    )
    with problem.naming(rows, columns):
        solved = geometry.solve(x, y, masses, control)
    return renumbered(solved, np.argsort(np.argsort(rows)), columns)
