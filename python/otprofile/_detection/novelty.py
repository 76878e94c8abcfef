"""Scores single points with the duals of a fitted transport, so that no batch is needed."""

from dataclasses import dataclass

import numpy as np

from .._base.control import Control
from .._base.pickles import stored_as
from .._base.types import Floats
from .._input.masses import read_masses
from .._input.metrics import Metric, costs_between, nearest
from .._solve.engine import Settings, run
from .problem import Transport
from .scaling import Features, contrast

# A mean over a few cheapest partners is steadier than the cheapest alone.
_PARTNERS = 5
# Between two clean halves, the last of the mass pays for chance gaps, not for anything real.
_CLEAN_MASS = 0.5


@stored_as("dual score")
@dataclass(frozen=True)
class DualScore:
    """What one more unit of mass at a point would pay: its cost to a partner, plus the price."""

    features: Features
    partners: Floats
    prices: Floats
    metric: Metric

    def __call__(self, points: Floats, control: Control) -> Floats:
        features = self.features.apply(points)
        sums = nearest(features, self.partners, self.metric, _PARTNERS, control, self.prices)[1]
        return np.asarray(sums.mean(axis=1))

    def held_out(self, control: Control) -> Floats:
        """Each partner's own score, as if it were new."""
        count = min(_PARTNERS + 1, len(self.partners))
        found, sums = nearest(
            self.partners, self.partners, self.metric, count, control, self.prices
        )
        others = np.argsort(found == np.arange(len(found))[:, None], axis=1, kind="stable")[:, :-1]
        return np.asarray(np.take_along_axis(sums, others, axis=1).mean(axis=1))


def fit_on_clean(
    reference: Floats, transport: Transport, rng: np.random.Generator, control: Control
) -> DualScore:
    """Each random half of the reference is priced by the other."""
    features = Features.fit(reference, transport.scale)
    points = features.apply(reference)
    halves = np.array_split(rng.permutation(len(points)), 2)
    prices = np.empty(len(points))
    for supply, demand in (halves, halves[::-1]):
        prices[demand] = _prices(points[supply], points[demand], _CLEAN_MASS, transport, control)
    return DualScore(features, points.copy(), prices, transport.metric)


def fit_on_mixed(
    sample: Floats,
    reference: Floats,
    transport: Transport,
    rng: np.random.Generator,
    control: Control,
) -> DualScore:
    """The sample bids up the reference rows that lie near its outliers."""
    features = Features.fit(np.concatenate([sample, reference]), transport.scale)
    if transport.scale == "auto":
        sides = features.apply(sample), features.apply(reference)
        weights, _ = contrast(*sides, np.ones(len(reference)), int(rng.integers(2**31)))
        features = features.weighted(weights)
    partners = features.apply(reference)
    prices = _prices(features.apply(sample), partners, None, transport, control)
    return DualScore(features, partners.copy(), prices, transport.metric)


def _prices(
    x: Floats, y: Floats, mass: float | None, transport: Transport, control: Control
) -> Floats:
    costs = costs_between(x, y, transport.metric, transport.max_memory, control)
    settings = Settings(transport.settings.delta, max_mass=mass, max_plan_memory=0)
    return run(costs, read_masses(None, None, costs.shape), settings, control).potentials
