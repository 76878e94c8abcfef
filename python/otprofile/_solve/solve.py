"""The two ways in: a cost matrix, or points with a metric."""

from typing import Any

import numpy as np

from .._base.control import Control, controlled
from .._base.types import Floats, Number, Weights
from .._input.costs import Costs, read_cost
from .._input.masses import Masses, read_masses
from .._input.metrics import Metric, costs_between, for_kernel, read_metric
from .._input.points import read_points
from .._input.sources import Line
from .._profile.profile import Profile
from .engine import Settings, profile_of

# So few costs need neither threads nor a progress bar.
_INSTANT, _ALONE = 2**16, Control(1)
_ON_A_LINE = "sqeuclidean", "euclidean", "cityblock", "chebyshev"


def solve(
    cost: Any,
    supply: Weights = None,
    demand: Weights = None,
    *,
    tolerance: Number | None = None,
    delta: Number | None = None,
    max_mass: Number | None = None,
    max_slope: Number | None = None,
    max_plan_memory: float | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Profile:
    """The least cost of moving every amount of mass from the rows to the columns.

    For each α, `ω(α) = min Σ plan[i, j] × cost[i, j]` over the plans of total α whose row sums
    are at most `supply` and whose column sums are at most `demand`.

    Args:
        cost: (n, m), dense or `scipy.sparse`. `+inf`, a masked entry and an entry absent from a
            sparse matrix forbid the pair. `int`, `Fraction` and `Decimal` entries stay exact.
        supply: (n,) masses. By default uniform, with the total of `demand`, or 1.
        demand: (m,) masses, with the same default. The totals may differ.
        tolerance: A relative error, such as 0.01, which is much quicker on large problems. By
            default the profile is exact. At every mass, `bounds` then differ by at most
            `tolerance × max(|cost(mass)|, |cost(total_mass / 10)|)`.
        delta: In place of `tolerance`, selects the paper's approximate solver. It is in cost units:
            the cost is within `delta × total_mass` of the optimum at every mass.
        max_mass: Stop at this mass.
        max_slope: Stop before the slope exceeds this.
        max_plan_memory: Bytes for the log from which plans are rebuilt. Plans past the point
            where it fills are not available; 0 keeps none. The curve is always whole.
        n_threads: By default, all cores. The result does not depend on it.
        progress: Whether to show a bar. By default, in a terminal or notebook, on long runs.

    Returns:
        The curve at every mass, with its plans.

    Example:
        >>> profile = solve([[1, 2], [2, 9]], [1, 1], [1, 1])
        >>> profile.costs
        array([0., 1., 4.])
        >>> profile.plan(1.5).toarray()
        array([[0.5, 0.5],
               [0.5, 0. ]])
    """
    settings = Settings(delta, max_mass, max_slope, max_plan_memory, tolerance=tolerance)
    if (
        n_threads is None
        and progress is None
        and type(cost) is np.ndarray
        and cost.size <= _INSTANT
    ):
        return solve_cost(cost, supply, demand, settings, _ALONE)
    with controlled(n_threads, progress) as control:
        return solve_cost(cost, supply, demand, settings, control)


def solve_sample(
    x: Any,
    y: Any,
    supply: Weights = None,
    demand: Weights = None,
    *,
    metric: Metric = "sqeuclidean",
    tolerance: Number | None = None,
    delta: Number | None = None,
    max_mass: Number | None = None,
    max_slope: Number | None = None,
    max_memory: float | None = None,
    max_plan_memory: float | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Profile:
    """The profile from the points `x` to the points `y`. The other arguments are as in `solve`.

    Args:
        x: (n, d) points, or (n,) on a line. The columns of two data frames are matched by name.
        y: (m, d) points.
        metric: A name that SciPy's `cdist` knows, or a function of two points. `sqeuclidean`,
            `euclidean`, `cityblock`, `chebyshev` and `cosine` run in Rust and need no matrix.
        max_memory: Bytes for cost matrices, by default 2 GiB. Past it, costs are computed on
            demand, with the same result.

    Returns:
        The curve at every mass, with its plans from the n points to the m.

    Example:
        >>> solve_sample([0, 1, 9], [1, 2], [1, 1, 1], [1, 1], metric="cityblock").slopes
        array([0., 2.])
    """
    settings = Settings(delta, max_mass, max_slope, max_plan_memory, tolerance=tolerance)
    metric = read_metric(metric)
    with controlled(n_threads, progress) as control:
        return solve_given_points(x, y, supply, demand, metric, settings, max_memory, control)


def solve_cost(
    cost: Any, supply: Weights, demand: Weights, settings: Settings, control: Control
) -> Profile:
    costs = read_cost(cost, exact=settings.delta is None and not settings.tolerance)
    return profile_of(costs, read_masses(supply, demand, costs.shape), settings, control)


def solve_given_points(
    x: Any,
    y: Any,
    supply: Weights,
    demand: Weights,
    metric: Metric,
    settings: Settings,
    max_memory: float | None,
    control: Control,
) -> Profile:
    x, y = read_points(x, y)
    masses = read_masses(supply, demand, (len(x), len(y)), of=("points in x", "points in y"))
    return solve_points(x, y, masses, metric, settings, max_memory, control)


def solve_points(
    x: Floats,
    y: Floats,
    masses: Masses,
    metric: Metric,
    settings: Settings,
    max_memory: float | None,
    control: Control,
) -> Profile:
    if x.shape[1] == 1 and metric in _ON_A_LINE and settings.delta is None:
        power = 2 if metric == "sqeuclidean" else 1
        if power == 2:
            for_kernel(x, y, "sqeuclidean")  # refuses squares that are out of range
        costs = Costs(Line(x[:, 0], y[:, 0], power), (len(x), len(y)))
    else:
        costs = costs_between(x, y, metric, max_memory, control)
    return profile_of(costs, masses, settings, control)
