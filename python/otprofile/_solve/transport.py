"""The two ways in for one transport: a cost matrix, or points with a metric."""

from typing import Any

from .._base.control import Control, controlled
from .._base.types import Number, Weights
from .._input.costs import read_cost
from .._input.masses import read_masses
from .._input.metrics import Metric, costs_between, read_metric
from .._input.points import read_points
from .._profile.transport import Transport
from .simplex import Target, transport_of


def transport(
    cost: Any,
    supply: Weights = None,
    demand: Weights = None,
    *,
    mass: Number | None = None,
    slope: Number | None = None,
    start: Transport | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Transport:
    """The optimal plan at one mass, exactly, without the curve below it.

    Give `mass`, or `slope`, or neither for all that can move. The other arguments are as in
    `solve`.

    Args:
        cost: (n, m), dense or `scipy.sparse`.
        mass: How much to move.
        slope: The price of a unit left behind. All mass whose marginal cost is at most this moves.
        start: An earlier result of the same shape, for any costs and masses. It saves time if the
            problems are alike, and changes the plan only among equally good ones.

    Returns:
        The plan, its cost, and the duals that prove it optimal.

    Raises:
        ValueError: `mass` is more than can move.

    Example:
        >>> found = transport([[1, 2], [2, 9]], [1, 1], [1, 1], mass=1.5)
        >>> found.cost, found.slope
        (2.5, 3.0)
        >>> found.plan.toarray()
        array([[0.5, 0.5],
               [0.5, 0. ]])
    """
    target = Target(mass, slope, start)
    with controlled(n_threads, progress) as control:
        return transport_cost(cost, supply, demand, target, control)


def transport_sample(
    x: Any,
    y: Any,
    supply: Weights = None,
    demand: Weights = None,
    *,
    metric: Metric = "sqeuclidean",
    mass: Number | None = None,
    slope: Number | None = None,
    start: Transport | None = None,
    max_memory: float | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Transport:
    """One transport from the points `x` to the points `y`.

    The points, `metric` and `max_memory` are as in `solve_sample`, and the rest as in `transport`.

    Returns:
        The plan from the n points to the m, its cost, and the duals that prove it optimal.

    Example:
        >>> found = transport_sample([0, 1, 9], [1, 2], [1, 1, 1], [1, 1])
        >>> found.cost, found.sent
        (2.0, array([1., 1., 0.]))
    """
    target, metric = Target(mass, slope, start), read_metric(metric)
    with controlled(n_threads, progress) as control:
        return transport_points(x, y, supply, demand, metric, target, max_memory, control)


def transport_cost(
    cost: Any, supply: Weights, demand: Weights, target: Target, control: Control
) -> Transport:
    costs = read_cost(cost, exact=True)
    return transport_of(costs, read_masses(supply, demand, costs.shape), target, control)


def transport_points(
    x: Any,
    y: Any,
    supply: Weights,
    demand: Weights,
    metric: Metric,
    target: Target,
    max_memory: float | None,
    control: Control,
) -> Transport:
    x, y = read_points(x, y)
    masses = read_masses(supply, demand, (len(x), len(y)), of=("points in x", "points in y"))
    return transport_of(costs_between(x, y, metric, max_memory, control), masses, target, control)
