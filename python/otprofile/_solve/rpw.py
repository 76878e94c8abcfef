"""The robust partial Wasserstein distance (Raghvendra, Shirzadian and Zhang, ICML 2024)."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control, controlled
from .._base.errors import refuse
from .._base.memory import require_memory
from .._base.types import Floats, Number, Weights
from .._input.arrays import number
from .._input.costs import Costs
from .._input.masses import Masses, read_masses
from .._input.metrics import Metric, costs_between, distance_matrix, read_metric
from .._input.points import read_points
from .._input.sources import Dense
from .._profile.profile import Profile
from .engine import Settings, profile_of
from .solve import solve_points


def rpw(
    x: Any,
    y: Any,
    supply: Weights = None,
    demand: Weights = None,
    *,
    p: float = 2,
    k: float = 1.0,
    metric: Metric = "euclidean",
    delta: Number | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """The robust partial Wasserstein distance, which far outliers change little.

    It is the least ε with `ω(1 − ε)^(1/p) ≤ k·ε`, where ω is the profile for `distance^p`.

    It is a metric on distributions, lies in [0, 1], and moves by at most η when a share η of the
    mass is replaced by anything at all. It depends on the unit of distance.

    Args:
        x: Points, as in `solve_sample`.
        y: The other points.
        supply: The weights of `x`. They are scaled to a total of 1.
        demand: The same for `y`.
        p: The power, finite and at least 1.
        k: The distance that is as bad as leaving all mass behind. 0 gives total variation.
        metric: The distance, as in `solve_sample`.
        delta: Selects the approximate solver, in units of `distance^p`. The result is then too
            large by at most `delta^(1/p) / k`. With k = 0 the exact solver is used.

    Returns:
        The distance, from 0 to 1.

    Example:
        >>> round(rpw([0.0], [1.0], p=2), 6)
        0.618034
    """
    robust = Robust.read(p, k, metric, delta)
    with controlled(n_threads, progress) as control:
        return crossing(robust_profile(x, y, supply, demand, robust, control), robust)


class Robust(NamedTuple):
    p: float
    k: float
    metric: Metric
    settings: Settings

    @classmethod
    def read(cls, p: float, k: float, metric: Metric, delta: Number | None) -> "Robust":
        p, k = number(p, "p", 1, 1e6), number(k, "k", 0, 1e300)
        settings = Settings(delta, max_plan_memory=0, crossing=(p, k), skips_to_crossing=True)
        if not k:
            return cls(1, k, read_metric(metric), Settings(max_slope=0, max_plan_memory=0))
        return cls(p, k, read_metric(metric), settings)

    @property
    def plain_metric(self) -> str | None:
        """The metric whose values are `distance^p`, if one has a name."""
        if self.p == 2 and self.metric == "euclidean":
            return "sqeuclidean"
        return self.metric if self.p == 1 and isinstance(self.metric, str) else None

    def with_curve(self, tolerance: Number | None) -> "Robust":
        """Asks for the whole curve up to the crossing. With k = 0 it stays exact."""
        asked = replace(self.settings, skips_to_crossing=False, tolerance=tolerance)
        return self._replace(settings=asked) if self.k else self


def robust_profile(
    x: Any,
    y: Any,
    supply: Weights,
    demand: Weights,
    robust: Robust,
    control: Control,
) -> Profile:
    """The profile for `distance^p`, up to the crossing. Before that it may be a chord."""
    x, y = read_points(x, y)
    masses = robust_masses(supply, demand, (len(x), len(y)))
    if metric := robust.plain_metric:
        return solve_points(x, y, masses, metric, robust.settings, None, control)
    costs = robust_costs(x, y, robust, None, control)
    return profile_of(costs, masses, robust.settings, control)


def robust_masses(supply: Weights, demand: Weights, shape: tuple[int, int]) -> Masses:
    masses = read_masses(supply, demand, shape, of=("points in x", "points in y"), normalise=True)
    if not (masses.supply.any() and masses.demand.any()):
        raise ValueError("x and y must both have points with positive mass")
    return masses


def robust_costs(
    x: Floats, y: Floats, robust: Robust, max_memory: float | None, control: Control
) -> Costs:
    """`distance^p`."""
    if metric := robust.plain_metric:
        return costs_between(x, y, metric, max_memory, control)
    advice = "p = 1, or p = 2 with the Euclidean metric, needs no matrix"
    require_memory(16 * len(x) * len(y), f"a {len(x):,} × {len(y):,} cost matrix", advice)
    cost = distance_matrix(x, y, robust.metric, control)
    refuse(cost < 0, cost, "metric(x, y)", "a distance cannot be negative")
    with np.errstate(over="ignore"):
        cost **= robust.p
    return Costs(Dense(cost), (len(x), len(y)))


def crossing(profile: Profile, robust: Robust) -> float:
    from scipy.optimize import brentq

    p, k = robust.p, robust.k
    left = 1 - profile.masses
    excess = np.maximum(profile.costs, 0) ** (1 / p) - k * left
    if not k or not np.any(excess > 0):
        return float(left[-1])
    end = int(np.argmax(excess > 0))
    segment = slice(end - 1, end + 1)
    ends, costs = left[segment][::-1], np.maximum(profile.costs[segment][::-1], 0)

    def excess_at(epsilon: float) -> float:
        return float(np.interp(epsilon, ends, costs) ** (1 / p) - k * epsilon)

    # Rounding can put the root on an end of the segment.
    if excess_at(ends[0]) <= 0 or excess_at(ends[1]) >= 0:
        return float(ends[int(excess_at(ends[0]) > 0)])
    return float(brentq(excess_at, ends[0], ends[1], xtol=1e-300, maxiter=2000))
