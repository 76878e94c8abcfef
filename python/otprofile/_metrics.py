"""Costs between points: a matrix if it fits the budget and pays, else computed on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, number, refuse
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
    # The solver makes a second copy of a matrix.
    needed = 16 * len(x) * len(y)
    has_room = fits_budget(needed, max_memory)
    if metric in _KERNELS and (x.shape[1] <= _LOW_DIMENSION or not has_room):
        return Costs(_for_kernel(x, y, str(metric)), shape)
    advice = f"the metrics {', '.join(_KERNELS)} need no matrix"
    require_memory(needed, f"a {shape[0]:,} × {shape[1]:,} cost matrix", advice, max_memory)
    return Costs(Dense(distance_matrix(x, y, metric, control)), shape)


def distance_matrix(x: Floats, y: Floats, metric: Metric, control: Control) -> Floats:
    out = np.empty((len(x), len(y)))
    if not out.size:
        return out
    if metric in _KERNELS:
        points = _for_kernel(x, y, str(metric))
        _core.distances(points.x, points.y, points.metric, out.reshape(-1), control.part(0, 0))
    else:
        _fill_by_scipy(x, y, metric, out, control)
    return out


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


def _fill_by_scipy(x: Floats, y: Floats, metric: Any, out: Floats, control: Control) -> None:
    from scipy.spatial.distance import cdist

    # SciPy would estimate these anew from each band of rows.
    fitted: dict[str, Any] = {}
    if metric in ("seuclidean", "se", "s"):
        fitted["V"] = np.vstack([x, y]).var(axis=0, ddof=1)
    elif metric in ("mahalanobis", "mahal", "mah"):
        fitted["VI"] = np.linalg.pinv(np.atleast_2d(np.cov(np.vstack([x, y]).T)))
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
