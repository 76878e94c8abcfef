"""Partial transport as a loss for JAX. `docs/gradients.md` says what the gradients are."""

from typing import Any

from ._base.extras import optional
from ._gradients import losses
from ._gradients.backends import Jax

__all__ = ["partial_cost", "partial_cost_sample", "rpw"]

optional("jax")
_BACKEND = Jax()


def partial_cost(cost: Any, supply: Any = None, demand: Any = None, *, mass: Any = None) -> Any:
    """As `otprofile.torch.partial_cost`. It works under `jit`, `grad` and `vmap`."""
    return losses.partial_cost(_BACKEND, cost, None, supply, demand, mass, None)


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
    return losses.partial_cost(_BACKEND, x, y, supply, demand, mass, losses.metric_of(metric))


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
    return losses.rpw(_BACKEND, x, y, supply, demand, p, k, metric)
