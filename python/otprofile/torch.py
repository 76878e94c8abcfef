"""Partial transport as a loss for PyTorch. The page on gradients says what the gradients are."""

from typing import Any

from ._gradients import losses
from ._gradients.torch_backend import TORCH

__all__ = ["partial_cost", "partial_cost_sample", "rpw"]


def partial_cost(cost: Any, supply: Any = None, demand: Any = None, *, mass: Any = None) -> Any:
    """The least cost of moving `mass`, with gradients for the costs, both masses and `mass`.

    Args:
        cost: (..., n, m). Leading axes are a batch.
        supply: (..., n) masses, as in `otprofile.solve`.
        demand: (..., m) masses.
        mass: A number; (k,) masses, all from one solve; `None` for all that can move; or "knee".

    Returns:
        (...) or (..., k), with the dtype and the device of `cost`.
    """
    return losses.partial_cost(TORCH, cost, None, supply, demand, mass, "")


def partial_cost_sample(
    x: Any,
    y: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    mass: Any = None,
    metric: str = "sqeuclidean",
) -> Any:
    """As `partial_cost`, from points. Only the pairs of the plan enter the graph.

    Args:
        x: (..., n, d) points.
        y: (..., m, d) points.
        metric: `sqeuclidean`, `euclidean`, `cityblock`, `chebyshev` or `cosine`.

    Returns:
        (...) or (..., k).
    """
    return losses.partial_cost(TORCH, x, y, supply, demand, mass, losses.metric_of(metric))


def rpw(
    x: Any,
    y: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    p: float = 2,
    k: float = 1.0,
    metric: str = "euclidean",
) -> Any:
    """`otprofile.rpw`, with gradients for the points and their masses.

    Returns:
        One distance per problem of the batch.
    """
    return losses.rpw(TORCH, x, y, supply, demand, p, k, losses.metric_of(metric))
