"""Distances between paired points, in any array library, with finite gradients everywhere."""

from typing import Any

from .backends import Backend

METRICS = "sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"


def paired(backend: Backend, x: Any, y: Any, metric: str) -> Any:
    """The last axis holds the coordinates."""
    xp = backend.xp
    if metric == "cosine":
        x, y = (it / _lengths(backend, it)[..., None] for it in (x, y))
        return ((x - y) ** 2).sum(-1) / 2
    if metric == "sqeuclidean":
        return ((x - y) ** 2).sum(-1)
    if metric == "euclidean":
        return _lengths(backend, x - y)
    sizes = magnitudes(backend, x - y)
    return sizes.sum(-1) if metric == "cityblock" else xp.amax(sizes, -1)


def magnitudes(backend: Backend, values: Any) -> Any:
    """Unlike `abs` in some libraries, this has the slope 0 at 0."""
    return values * backend.xp.sign(values)


def raised(backend: Backend, values: Any, power: float) -> Any:
    """For values of at least 0. A root has no slope at 0, and gets 0 there."""
    if power >= 1:
        return values if power == 1 else values**power
    is_zero, where = values <= 0, backend.xp.where
    return where(is_zero, 0, where(is_zero, 1, values) ** power)


def _lengths(backend: Backend, vectors: Any) -> Any:
    """In units of the largest coordinate, whose square could overflow or underflow."""
    units = backend.xp.amax(abs(backend.constant(vectors)), -1)
    units = backend.xp.where(units > 0, units, 1)
    return units * raised(backend, ((vectors / units[..., None]) ** 2).sum(-1), 0.5)
