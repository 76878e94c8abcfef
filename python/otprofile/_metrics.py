"""Costs between points: a matrix if it fits the budget and pays, else computed on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, Floats, number, refuse
from ._control import Control
from ._costs import Costs
from ._memory import available_memory, require_memory
from ._sources import Dense, Points

Metric = str | Callable[[Floats, Floats], float]

DEFAULT_BUDGET = 2 * 2**30
_KERNELS = ("sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine")
_ALIASES = {"l1": "cityblock", "manhattan": "cityblock", "l2": "euclidean"}
# Up to this dimension a distance is as quick to compute as to fetch from memory.
_LOW_DIMENSION = 3


def read_metric(metric: Any) -> Metric:
    if isinstance(metric, str):
        return _ALIASES.get(metric.lower(), metric.lower())
    if not callable(metric):
        raise TypeError(f"metric is {metric!r}; it must be a SciPy name or a function")
    function: Metric = metric
    return function


def fits_budget(size: float, max_memory: float | None) -> bool:
    budget = DEFAULT_BUDGET if max_memory is None else number(max_memory, "max_memory", 0)
    return size <= budget and (size < 2**28 or size < available_memory())


def costs_between(
    x: Floats, y: Floats, metric: Metric, max_memory: float | None, control: Control
) -> Costs:
    shape = len(x), len(y)
    # The solver may make a second copy of a matrix.
    needed = 16 * len(x) * len(y)
    has_room = fits_budget(needed, max_memory)
    if metric in _KERNELS and (x.shape[1] <= _LOW_DIMENSION or not has_room):
        return Costs(_for_kernel(x, y, str(metric)), shape)
    advice = f"the metrics {', '.join(_KERNELS)} need no matrix"
    require_memory(needed, f"a {shape[0]:,} × {shape[1]:,} cost matrix", advice, max_memory)
    return Costs(Dense(distance_matrix(x, y, metric, control)), shape)


def distance_matrix(
    x: Floats, y: Floats, metric: Metric, control: Control, fit_on: Floats | None = None
) -> Floats:
    """A metric that depends on the data takes its variances from `fit_on`, or from all points."""
    out = np.empty((len(x), len(y)))
    if not out.size:
        return out
    if metric in _KERNELS:
        points = _for_kernel(x, y, str(metric))
        _core.distances(points.x, points.y, points.metric, out.reshape(-1), control)
    else:
        fitted = _fitted(metric, np.vstack([x, y]) if fit_on is None else fit_on)
        _fill_by_scipy(x, y, metric, fitted, out, control)
    return out


def nearest(
    x: Floats, y: Floats, metric: Metric, count: int, control: Control, prices: Floats | None = None
) -> tuple[Array, Floats]:
    """Per point of `x`, the `count` points of `y` of least cost plus price, and those sums."""
    count = min(count, len(y))
    indices, sums = np.empty((len(x), count), np.intp), np.empty((len(x), count))
    band = max(1, min(max(2**20 // len(y), 256), 2**23 // len(y)))
    for start in range(0, len(x), band):
        costs = distance_matrix(x[start : start + band], y, metric, control, fit_on=y)
        if prices is not None:
            costs += prices
        found = np.argpartition(costs, count - 1, axis=1)[:, :count]
        values = np.take_along_axis(costs, found, axis=1)
        order = np.argsort(values, axis=1, kind="stable")
        indices[start : start + band] = np.take_along_axis(found, order, axis=1)
        sums[start : start + band] = np.take_along_axis(values, order, axis=1)
        control.tell(0)
    return indices, sums


def _for_kernel(x: Floats, y: Floats, metric: str) -> Points:
    if metric == "cosine":
        # Between vectors of length √½, the squared distance is 1 − cos.
        return Points(_directions(x), _directions(y), "sqeuclidean")
    largest = max(max(side.max(initial=0), -side.min(initial=0)) for side in (x, y))
    limit = 1e140 if "euclidean" in metric else 1e280
    if largest > limit:
        raise ValueError(f"a coordinate is {largest:g}; {metric} overflows above {limit:g}")
    if "euclidean" in metric and 0 < largest < 1e-140:
        raise ValueError(f"no coordinate is above {largest:g}, so squares underflow; scale them up")
    return Points(x, y, metric)


def _directions(points: Floats) -> Floats:
    largest = np.abs(points).max(axis=1, keepdims=True)
    if not largest.all():
        row = np.argmin(largest)
        raise ValueError(f"point {row} is all zeros, so the metric 'cosine' is undefined for it")
    points = points / largest
    directions: Floats = points / np.sqrt(2 * (points * points).sum(axis=1, keepdims=True))
    return directions


def _fitted(metric: Metric, points: Floats) -> dict[str, Any]:
    # SciPy would estimate these anew from each band of rows.
    if metric in ("seuclidean", "se", "s"):
        return {"V": points.var(axis=0, ddof=1)}
    if metric in ("mahalanobis", "mahal", "mah"):
        return {"VI": np.linalg.pinv(np.atleast_2d(np.cov(points.T)))}
    return {}


def _fill_by_scipy(
    x: Floats, y: Floats, metric: Any, fitted: dict[str, Any], out: Floats, control: Control
) -> None:
    from scipy.spatial.distance import cdist

    band = max(1, 2**24 // y.size)
    for start in range(0, len(x), band):
        try:
            out[start : start + band] = cdist(x[start : start + band], y, metric, **fitted)
        except ValueError as error:
            if callable(metric):
                raise
            raise ValueError(f"metric {metric!r}: {error}") from None
        control.tell(0)
    name = metric if isinstance(metric, str) else "metric"
    refuse(~(out > -np.inf), out, f"{name}(x, y)", "the metric is undefined for that pair")
