"""The losses of `otprofile.torch` and `otprofile.jax`: arguments in, a kernel, and its terms."""

from typing import Any

import numpy as np

from .._base.errors import choice
from .._input.metrics import read_metric
from .backends import Backend
from .optima import sides_of
from .pairs import METRICS
from .partial import PARTIAL
from .robust import ROBUST
from .terms import plan_term, term, with_terms


def partial_cost(
    backend: Backend, first: Any, second: Any, supply: Any, demand: Any, mass: Any, metric: str
) -> Any:
    """`first` is the cost if `metric` is empty, and else `first` and `second` are points."""
    like, given = _read(backend, first, second, supply, demand, metric)
    rule = ""
    if isinstance(mass, str):
        choice(mass, "mass", ("knee",))
        rule, mass = mass, None
    mass = backend.array(mass, "mass")
    if mass is not None and mass.ndim > 1:
        raise ValueError(f"mass has shape {tuple(mass.shape)}; it must be a number or 1-D")
    masses = None if mass is None else mass.reshape(-1)
    found = backend.call(PARTIAL, (metric, rule), [*given, masses])
    terms = [
        plan_term(backend, found, given[0], given[1], metric, spare_axes=1),
        term(backend, found, "by_supply", given[2], 1, spare_axes=1),
        term(backend, found, "by_demand", given[3], 1, spare_axes=1),
        term(backend, found, "by_mass", masses, 0),
    ]
    total = with_terms(backend, found["value"], like, terms)
    return total if mass is not None and mass.ndim else total[..., 0]


def rpw(
    backend: Backend, x: Any, y: Any, supply: Any, demand: Any, p: float, k: float, metric: str
) -> Any:
    like, given = _read(backend, x, y, supply, demand, metric)
    numbers = [backend.array(p, "p"), backend.array(k, "k")]
    if any(
        it.ndim or (backend.owns(own) and backend.has_gradient(own))
        for it, own in zip(numbers, (p, k), strict=True)
    ):
        raise TypeError("p and k must be single numbers, and have no gradient")
    found = backend.call(ROBUST, (metric,), given + numbers)
    terms = [
        plan_term(backend, found, given[0], given[1], metric),
        term(backend, found, "by_supply", given[2], 1),
        term(backend, found, "by_demand", given[3], 1),
    ]
    return with_terms(backend, found["value"], like, terms)


def metric_of(metric: Any) -> str:
    name = read_metric(metric)
    if not isinstance(name, str) or name not in METRICS:
        raise ValueError(
            f"metric is {metric!r}; gradients need one of {', '.join(METRICS)}. For another, "
            "compute the costs yourself and call partial_cost"
        )
    return name


def read_pair(backend: Backend, x: Any, y: Any, names: tuple[str, str] = ("x", "y")) -> list[Any]:
    """Two sets of points. Flat ones lie on a line."""
    x, y = backend.array(x, names[0]), backend.array(y, names[1])
    x, y = (it.reshape(-1, 1) if it.ndim < 2 else it for it in (x, y))
    if x.shape[-1] != y.shape[-1]:
        raise ValueError(f"{names[0]} has {x.shape[-1]} columns but {names[1]} has {y.shape[-1]}")
    return [x, y]


def _read(
    backend: Backend, first: Any, second: Any, supply: Any, demand: Any, metric: str
) -> tuple[Any, list[Any]]:
    """An array of the result's type, and the four arguments as arrays."""
    given: list[Any] = (
        read_pair(backend, first, second) if metric else [backend.array(first, "cost"), None]
    )
    if given[0].ndim < 2:
        raise ValueError(f"cost has shape {tuple(given[0].shape)}; it must have rows and columns")
    if any(backend.is_sparse(it) for it in given):
        raise TypeError("the losses take dense arrays; give a forbidden pair the cost inf")
    typed = [
        it
        for it, own in zip(given, (first, second), strict=True)
        if backend.owns(own) or isinstance(own, np.ndarray)
    ]
    sides = sides_of(given[0].shape, given[1].shape if metric else None)
    for name, side, length in zip(("supply", "demand"), (supply, demand), sides, strict=True):
        given.append(array := backend.array(side, name))
        if array is not None and tuple(array.shape[-1:]) != (length,):
            raise ValueError(
                f"{name} has shape {tuple(array.shape)}, but there are {length} points"
            )
    # Integer costs have no type to give, and then the masses' serves.
    if not any(backend.is_float(it) for it in typed):
        typed += [it for it in given[2:] if backend.owns(it)]
    return backend.common(*typed), given
