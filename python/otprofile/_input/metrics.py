"""Costs between points: a matrix if it fits the budget and pays, else computed on demand."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.memory import available_memory, require_memory
from .._base.types import Array, Floats
from .arrays import number
from .costs import Costs
from .sources import Dense, Points

Metric = str | Callable[[Floats, Floats], float]

DEFAULT_BUDGET = 2 * 2**30
# Per pair. The solver may make a second copy of a matrix.
MATRIX_BYTES = 16
KERNELS = ("sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine")
# SciPy's, and three of scikit-learn's. Minkowski's power is 2 unless it is given.
_ALIASES = {
    "chebyshev": "chebychev cheby cheb ch",
    "cityblock": "cblock cb c l1 manhattan",
    "correlation": "co",
    "cosine": "cos",
    "euclidean": "euclid eu e l2 minkowski mi m pnorm",
    "hamming": "matching hamm ha h",
    "jaccard": "jacc ja j",
    "jensenshannon": "js",
    "mahalanobis": "mahal mah",
    "seuclidean": "se s",
    "sqeuclidean": "sqe sqeuclid",
}
_NAME_OF = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
# Up to this dimension a distance is as quick to compute as to fetch from memory.
_LOW_DIMENSION = 3


class PointError(ValueError):
    """Its arguments are a text with `{x}` or `{y}` in it, and the row on each side."""

    def named(self, x: Callable[[int], str], y: Callable[[int], str]) -> str:
        text, first, second = self.args
        # A text about one side has no row on the other.
        return str(text.format(x="{x}" in text and x(first), y="{y}" in text and y(second)))

    def __str__(self) -> str:
        return self.named("x[{}]".format, "y[{}]".format)


@contextmanager
def naming_rows(x: Callable[[int], str], y: Callable[[int], str]) -> Iterator[None]:
    """For points that are not the user's own `x` and `y`: gives each row's name in an error."""
    try:
        yield
    except PointError as error:
        raise ValueError(error.named(x, y)) from None


def read_metric(metric: Any) -> Metric:
    """One name for each metric. SciPy's own functions count as their names."""
    if callable(metric):
        name = getattr(metric, "__name__", "")
        if getattr(sys.modules.get("scipy.spatial.distance"), name, None) is not metric:
            function: Metric = metric
            return function
        metric = name
    if not isinstance(metric, str):
        raise TypeError(f"metric is {metric!r}; it must be a SciPy name or a function")
    name = metric.lower().removeprefix("test_")
    return _NAME_OF.get(name, name)


def fits_budget(size: float, max_memory: float | None) -> bool:
    budget = DEFAULT_BUDGET if max_memory is None else number(max_memory, "max_memory", 0)
    return size <= budget and (size < 2**28 or size < available_memory())


def costs_between(
    x: Floats, y: Floats, metric: Metric, max_memory: float | None, control: Control
) -> Costs:
    shape = len(x), len(y)
    needed = MATRIX_BYTES * len(x) * len(y)
    has_room = fits_budget(needed, max_memory)
    if metric in KERNELS and (x.shape[1] <= _LOW_DIMENSION or not has_room):
        return Costs(for_kernel(x, y, str(metric)), shape)
    advice = f"the metrics {', '.join(KERNELS)} need no matrix"
    require_memory(needed, f"a {shape[0]:,} × {shape[1]:,} cost matrix", advice, max_memory)
    return Costs(Dense(distance_matrix(x, y, metric, control)), shape)


def distance_matrix(
    x: Floats, y: Floats, metric: Metric, control: Control, fit_on: Floats | None = None
) -> Floats:
    """A metric that depends on the data takes its variances from `fit_on`, or from all points."""
    out = np.empty((len(x), len(y)))
    if not out.size:
        return out
    if metric in KERNELS:
        points = for_kernel(x, y, str(metric))
        _core.distances(points.x, points.y, points.metric, out.reshape(-1), control)
    else:
        _fill_by_scipy(x, y, metric, np.vstack([x, y]) if fit_on is None else fit_on, out, control)
    return out


def nearest(
    x: Floats,
    y: Floats,
    metric: Metric,
    count: int,
    control: Control,
    prices: Floats | None = None,
    *,
    most: int | None = None,
) -> tuple[Array, Floats]:
    """Per point of `x`, the `count` points of `y` of least cost plus price, and those sums.

    With `most`, it may look at no more points than that, which lie around each of `x`.
    """
    count = min(count, len(y))
    if metric in KERNELS and prices is None and len(x):
        points = for_kernel(x, y, str(metric))
        least, which = _core.nearest(points.x, points.y, points.metric, (count, most), control)
        return which.reshape(-1, count), least.reshape(-1, count)
    indices, sums = np.empty((len(x), count), np.intp), np.empty((len(x), count))
    band = max(1, min(max(2**20 // len(y), 256), 2**23 // len(y)))
    for start in range(0, len(x), band):
        try:
            costs = distance_matrix(x[start : start + band], y, metric, control, fit_on=y)
        except PointError as error:
            raise PointError(error.args[0], start + error.args[1], error.args[2]) from None
        if prices is not None:
            costs += prices
        found = np.argpartition(costs, count - 1, axis=1)[:, :count]
        values = np.take_along_axis(costs, found, axis=1)
        order = np.argsort(values, axis=1, kind="stable")
        indices[start : start + band] = np.take_along_axis(found, order, axis=1)
        sums[start : start + band] = np.take_along_axis(values, order, axis=1)
        control.tell(0)
    return indices, sums


def for_kernel(x: Floats, y: Floats, metric: str) -> Points:
    if metric == "cosine":
        # Between vectors of length √½, the squared distance is 1 − cos.
        return Points(_directions(x, "{x}"), _directions(y, "{y}"), "sqeuclidean")
    sizes = [max(side.max(initial=0), -side.min(initial=0)) for side in (x, y)]
    largest, limit = max(sizes), 1e140 if "euclidean" in metric else 1e280
    if largest > limit:
        points, side = (x, "{x}") if sizes[0] > limit else (y, "{y}")
        row, at = divmod(int(np.abs(points).argmax()), points.shape[1])
        text = f"{side} has the coordinate {points[row, at]:g}; {metric} overflows above {limit:g}"
        raise PointError(text, row, row)
    if "euclidean" in metric and 0 < largest < 1e-140:
        raise ValueError(f"no coordinate is above {largest:g}, so squares underflow; scale them up")
    return Points(x, y, metric)


def _directions(points: Floats, side: str) -> Floats:
    largest = np.abs(points).max(axis=1, keepdims=True)
    if not largest.all():
        row = int(np.argmin(largest))
        raise PointError(f"{side} is all zeros, so the metric 'cosine' is undefined", row, row)
    points = points / largest
    directions: Floats = points / np.sqrt(2 * (points * points).sum(axis=1, keepdims=True))
    return directions


def _fitted(metric: Metric, points: Floats) -> tuple[Floats | float, dict[str, Any]]:
    """A unit per column, and what SciPy would estimate anew from each band of rows."""
    if metric not in ("seuclidean", "mahalanobis"):
        return 1.0, {}
    # Powers of two round nothing. In them no square overflows, and no column looks negligible.
    units = np.exp2(np.frexp(np.ptp(points, axis=0))[1] - 1.0)
    centred = (points - points[0]) / units
    if metric == "seuclidean":
        return units, {"V": centred.var(axis=0, ddof=1)}
    return units, {"VI": np.linalg.pinv(np.atleast_2d(np.cov(centred.T)))}


def _as_given(function: Callable[[Floats, Floats], float], control: Control) -> Metric:
    """Hides the name, by which SciPy would take it for one of its own, and lets it be stopped."""
    due = time.monotonic()

    def call(first: Floats, second: Floats) -> float:
        nonlocal due
        if (now := time.monotonic()) >= due:
            control.tell(0)
            due = now + 0.02
        return function(first, second)

    return call


def _fill_by_scipy(
    x: Floats, y: Floats, metric: Metric, fit_on: Floats, out: Floats, control: Control
) -> None:
    from scipy.spatial.distance import cdist

    units, fitted = _fitted(metric, fit_on)
    called: Any = _as_given(metric, control) if callable(metric) else metric
    x, y, band = x / units, y / units, max(1, 2**24 // y.size)
    for start in range(0, len(x), band):
        try:
            out[start : start + band] = cdist(x[start : start + band], y, called, **fitted)
        except ValueError as error:
            if callable(metric):
                raise
            raise ValueError(f"metric {metric!r}: {error}") from None
        control.tell(0)
    if not (is_defined := out > -np.inf).all():
        row, column = divmod(int(np.argmin(is_defined)), len(y))
        name = f" {metric!r}" if isinstance(metric, str) else ""
        text = f"the metric{name} is undefined between {{x}} and {{y}}: it is {out[row, column]}"
        raise PointError(text, row, column)
