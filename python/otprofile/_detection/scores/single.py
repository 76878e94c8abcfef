"""The scores of the scikit-learn estimators, which judge a row without a sample around it."""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.pickles import stored_as
from ..._base.types import Bools, Floats
from ..._input.masses import read_masses
from ..._input.metrics import Metric, costs_between, naming_rows, nearest
from ..._solve.engine import Settings, run
from ..._tables.conventions import ROUNDING, TAIL
from ..._tables.copies import distinct_rows
from ..._tables.notes import Notes
from . import trees
from .embedding import Embedding
from .geometry import Geometry, as_distances
from .protocol import BAND
from .scaling import Features

# A mean over a few cheapest partners is steadier than the cheapest alone. Fixed by saved models.
_PARTNERS = 5
# A row is spread over no more rows than this, for speed.
_MOST_SPREAD = 100


@stored_as("spread score")
@dataclass(frozen=True)
class SpreadScore:
    """The cost of moving a row onto the reference, of which no row takes more than 1 / `count`.

    A reference row does not take itself, so it scores as a new one would.
    """

    embedding: Embedding
    partners: Floats
    count: int
    same: float  # up to this distance, a row is a partner's copy
    metric: Metric

    def __call__(self, cells: Floats, control: Control) -> Floats:
        scores = np.empty(len(cells))
        for start in range(0, len(cells), BAND):
            points = self.embedding.apply(cells[start : start + BAND])
            with naming_rows(lambda row, at=start: f"X[{at + row}]", lambda _: "a fitted row"):  # type: ignore[misc]
                costs = nearest(points, self.partners, self.metric, self.count + 1, control)[1]
            distances = as_distances(costs, self.metric)
            others = np.where(distances[:, :1] <= self.same, distances[:, 1:], distances[:, :-1])
            scores[start : start + BAND] = others.mean(axis=1)
        return scores


def fit_on_clean(
    cells: Floats, is_coded: Bools, geometry: Geometry, rate: float, notes: Notes, control: Control
) -> SpreadScore:
    """`rate` is the share of rows that will be flagged."""
    scale, metric = geometry.scale, geometry.metric
    kept = distinct_rows(cells, notes)
    embedding = Embedding.fit(cells[kept], is_coded, scale, is_open=scale is not None)
    partners = embedding.apply(cells[kept])
    # A far group that is no larger than the share to flag cannot vouch for itself.
    count = int(np.clip(max(TAIL, rate) * len(kept) + 1, _PARTNERS, _MOST_SPREAD))
    count = min(count, len(kept) - 1)
    with naming_rows(lambda row: f"X[{kept[row]}]", lambda row: f"X[{kept[row]}]"):
        costs = nearest(partners[:BAND], partners, metric, count + 1, control)[1]
    same = ROUNDING * float(np.median(as_distances(costs[:, -1], metric)))
    return SpreadScore(embedding, partners.copy(), count, same, metric)


@stored_as("dual score")
@dataclass(frozen=True)
class DualScore:
    """What one more unit of mass at a point would pay: its cost to a partner, plus the price."""

    features: Features | Embedding
    partners: Floats
    prices: Floats  # the partners' potentials
    metric: Metric

    def __call__(self, cells: Floats, control: Control) -> Floats:
        points = self.features.apply(cells)
        with naming_rows("X[{}]".format, lambda _: "a fitted row"):
            sums = nearest(points, self.partners, self.metric, _PARTNERS, control, self.prices)[1]
        return np.asarray(sums.mean(axis=1))


def fit_on_mixed(
    cells: Floats,
    is_coded: Bools,
    is_sample: Bools,
    geometry: Geometry,
    rng: np.random.Generator,
    control: Control,
) -> DualScore:
    """The sample bids up the reference rows that lie near its outliers."""
    embedding = Embedding.fit(cells, is_coded, geometry.scale, is_open=geometry.scale is not None)
    if geometry.scale == "auto":
        embedding = embedding.weighted(
            trees.weights_from(cells, is_sample, embedding, rng, control)
        )
    x, partners = embedding.apply(cells[is_sample]), embedding.apply(cells[~is_sample])
    costs = costs_between(x, partners, geometry.metric, geometry.max_memory, control)
    settings = Settings(geometry.settings.delta, max_plan_memory=0)
    prices = run(costs, read_masses(None, None, costs.shape), settings, control).potentials
    return DualScore(embedding, partners, prices, geometry.metric)
