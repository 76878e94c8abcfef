"""Scores single rows, so that no batch is needed."""

from dataclasses import dataclass

import numpy as np

from .._base.control import Control
from .._base.pickles import stored_as
from .._base.types import Bools, Floats
from .._input.masses import read_masses
from .._input.metrics import Metric, costs_between, naming_rows, nearest
from .._solve.engine import Settings, run
from .embedding import Embedding
from .forests import binned, learned_weights, votes
from .mistakes import distinct_rows
from .notes import Notes
from .scaling import Features
from .scores import as_distances
from .transport import Transport

# A mean over a few cheapest partners is steadier than the cheapest alone.
_PARTNERS = 5
# A row is spread over this share of the reference, within these bounds. A far group that is
# smaller cannot vouch for itself.
_SPREAD, _LEAST_SPREAD, _MOST_SPREAD = 0.06, 5, 100
_BAND = 2**14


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
        for start in range(0, len(cells), _BAND):
            points = self.embedding.apply(cells[start : start + _BAND])
            with naming_rows(lambda row, at=start: f"X[{at + row}]", lambda _: "a fitted row"):  # type: ignore[misc]
                costs = nearest(points, self.partners, self.metric, self.count + 1, control)[1]
            distances = as_distances(costs, self.metric)
            others = np.where(distances[:, :1] <= self.same, distances[:, 1:], distances[:, :-1])
            scores[start : start + _BAND] = others.mean(axis=1)
        return scores


def fit_on_clean(
    cells: Floats, is_coded: Bools, transport: Transport, notes: Notes, control: Control
) -> SpreadScore:
    scale, metric = transport.scale, transport.metric
    kept = distinct_rows(cells, notes)
    embedding = Embedding.fit(cells[kept], is_coded, scale, is_open=scale is not None)
    partners = embedding.apply(cells[kept])
    count = min(int(np.clip(_SPREAD * len(kept), _LEAST_SPREAD, _MOST_SPREAD)), len(kept) - 1)
    with naming_rows(lambda row: f"X[{kept[row]}]", lambda row: f"X[{kept[row]}]"):
        costs = nearest(partners[:1000], partners, metric, count + 1, control)[1]
    same = 1e-4 * float(np.median(as_distances(costs[:, -1], metric)))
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
    transport: Transport,
    rng: np.random.Generator,
    control: Control,
) -> DualScore:
    """The sample bids up the reference rows that lie near its outliers."""
    embedding = Embedding.fit(cells, is_coded, transport.scale, is_open=transport.scale is not None)
    if transport.scale == "auto":
        bins, seed = binned(embedding.apply(cells)), int(rng.integers(2**31))
        found = votes(bins, is_sample, np.ones(len(cells)), seed, control)
        embedding = embedding.weighted(learned_weights(found, embedding, len(is_coded)))
    x, partners = embedding.apply(cells[is_sample]), embedding.apply(cells[~is_sample])
    costs = costs_between(x, partners, transport.metric, transport.max_memory, control)
    settings = Settings(transport.settings.delta, max_plan_memory=0)
    prices = run(costs, read_masses(None, None, costs.shape), settings, control).potentials
    return DualScore(embedding, partners, prices, transport.metric)
