"""Partial transport as a loss for JAX. The page on gradients says what the gradients are."""

from typing import Any

from ._gradients import losses
from ._gradients.jax_backend import JAX

__all__ = ["partial_cost", "partial_cost_sample", "rpw"]


def partial_cost(cost: Any, supply: Any = None, demand: Any = None, *, mass: Any = None) -> Any:
    """As `otprofile.torch.partial_cost`. It works under `jit`, `grad` and `vmap`."""
    return losses.partial_cost(JAX, cost, None, supply, demand, mass, "")


def partial_cost_sample(
    x: Any,
    y: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    mass: Any = None,
    metric: str = "sqeuclidean",
) -> Any:
    """As `otprofile.torch.partial_cost_sample`."""
    return losses.partial_cost(JAX, x, y, supply, demand, mass, losses.metric_of(metric))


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
    """As `otprofile.torch.rpw`."""
    return losses.rpw(JAX, x, y, supply, demand, p, k, losses.metric_of(metric))
