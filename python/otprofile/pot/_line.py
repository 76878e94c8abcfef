"""Full transport on a line, in the caller's own library.

The optimal plan pairs equal quantiles. Merge both sides' running totals: between two of them, one
row sends to one column, and at each of them one of the two moves on to its next point.
"""

from typing import Any, NamedTuple

import numpy as np

from .._base.errors import refuse
from .._gradients.backends import Backend
from .._gradients.libraries import backend_of
from .._gradients.pairs import magnitudes, raised
from .._input.masses import rounding_of
from ._arguments import first_float, out, read_side, require_same_total, typed
from ._errors import MismatchError

_POWERS = {"sqeuclidean": 2, "euclidean": 1, "cityblock": 1, "minkowski": None}


class PlanTuple(NamedTuple):
    data: Any
    rows: Any
    cols: Any


def emd_1d(
    x_a: Any,
    x_b: Any,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
    check_marginals: bool = True,
) -> Any:
    """The optimal plan between points on a line. With "minkowski", the cost is `|x − y| ** p`.

    Returns:
        The (n, m) plan, and with `log` a dict of the `cost`, and of the plan's rows `perms_x_a` and
        columns `perms_x_b`.
    """
    stairs, like = _between((x_a, x_b), (a, b), metric, p, check_marginals)
    plan = stairs.plan(like, dense)
    if not log:
        return plan
    _, rows, columns = stairs.entries(like, True)
    cost = out(stairs.backend, stairs.cost(), like)
    return plan, {"cost": cost, "perms_x_a": rows, "perms_x_b": columns}


def emd2_1d(
    x_a: Any,
    x_b: Any,
    a: Any = None,
    b: Any = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
) -> Any:
    """The cost of `emd_1d`, with gradients for the points and the masses.

    Returns:
        The cost, and with `log` a dict with the plan as `G`.
    """
    stairs, like = _between((x_a, x_b), (a, b), metric, p, True)
    cost = out(stairs.backend, stairs.cost(), like)
    return (cost, {"G": stairs.plan(like, dense)}) if log else cost


def wasserstein_1d(
    u_values: Any,
    v_values: Any,
    u_weights: Any = None,
    v_weights: Any = None,
    p: float = 1,
    require_sort: bool = True,
    return_plans: bool | str = False,
) -> Any:
    """The cost for `|u − v| ** p` along the first axis, with gradients for values and weights.

    Returns:
        One cost per place of the other axes. With `return_plans`, also a list with a sparse plan
        per column; for "coo_tuple", as its `data`, `rows` and `cols`.
    """
    if not p >= 1:
        raise MismatchError(f"p is {p}; it must be at least 1")
    given = u_values, v_values, u_weights, v_weights
    backend, names = backend_of(*given), ("u_values", "v_values", "u_weights", "v_weights")
    arrays = [backend.array(it, name) for it, name in zip(given, names, strict=True)]
    for name, values, weights in zip("uv", arrays[:2], arrays[2:], strict=True):
        shape = tuple(values.shape)
        if not shape or (weights is not None and tuple(weights.shape[:1]) != shape[:1]):
            raise MismatchError(f"{name}_values, of shape {shape}, needs one weight per row")
    like = backend.common(*typed(backend, *given))
    stairs = _Stairs(backend, arrays[:2], arrays[2:], p, like, is_sorted=not require_sort)
    cost = out(backend, stairs.cost(), like)
    if not return_plans:
        return cost
    entries = [it.reshape(it.shape[0], -1).T for it in stairs.entries(like, False)]
    plans = [PlanTuple(*it) for it in zip(*entries, strict=True)]
    if return_plans == "coo_tuple":
        return cost, plans
    return cost, [backend.sparse(stairs.shape, (it.rows, it.cols), it.data) for it in plans]


def _between(
    points: tuple[Any, Any], masses: tuple[Any, Any], metric: str, p: float, is_checked: bool
) -> tuple["_Stairs", Any]:
    if metric not in _POWERS:
        raise ValueError(f"metric is {metric!r}; on a line it must be one of {', '.join(_POWERS)}")
    backend = backend_of(*points, *masses)
    x, y = backend.array(points[0], "x_a"), backend.array(points[1], "x_b")
    if any(not it.ndim or tuple(it.shape[1:]) not in ((), (1,)) for it in (x, y)):
        raise MismatchError("emd_1d takes points with one coordinate")
    a, b = read_side(backend, masses[0], "a", len(x)), read_side(backend, masses[1], "b", len(y))
    like = first_float(backend, *points, *masses)
    if a is not None or b is not None:
        epsilon, wide = max(backend.epsilon(a), backend.epsilon(b)), backend.widest(like)
        a, b = (it if it is None else backend.convert(it, wide) for it in (a, b))
        first, second = (1.0 if it is None else it.sum() for it in (a, b))
        if is_checked and not backend.is_traced(a, b):
            totals = [float(backend.to_numpy(it)) for it in (first, second)]
            require_same_total(
                totals[0], totals[1], 2 * rounding_of(epsilon, len(x) + len(y)), "ab"
            )
        even = backend.convert(np.ones(len(y)), wide) / max(len(y), 1)
        b = (even if b is None else b) * (first / (second + (second == 0)))
    power = _POWERS[metric] or p
    return _Stairs(backend, [x.reshape(-1), y.reshape(-1)], [a, b], power, like), like


class _Side:
    """In rising order, with the batch's axes after the first."""

    def __init__(
        self, backend: Backend, values: Any, weights: Any, batch: tuple[int, ...], is_sorted: bool
    ) -> None:
        xp, self.count = backend.xp, values.shape[0]

        def spread(array: Any) -> Any:
            axes = (1,) * (len(batch) + 1 - array.ndim)
            return xp.broadcast_to(array.reshape(*array.shape, *axes), (self.count, *batch))

        places, values = spread(backend.places(self.count, values)), spread(values)
        self.order = places if is_sorted else xp.argsort(backend.constant(values), axis=0)
        self.values = backend.take(values, self.order)
        self.first, self.last = places[:1], places[-1:]  # the points that have mass
        if weights is None:
            self.totals = backend.convert(places + 1, backend.widest(values[:0])) / self.count
            return
        weights = backend.take(spread(weights), self.order)
        self.totals = xp.cumsum(weights, axis=0)
        self.first = xp.amin(xp.where(weights > 0, places, self.last), axis=0)[None]
        self.last = xp.amax(xp.where(weights > 0, places, self.first), axis=0)[None]


class _Stairs:
    def __init__(
        self,
        backend: Backend,
        values: list[Any],
        weights: list[Any],
        power: float,
        like: Any,
        is_sorted: bool = False,
    ) -> None:
        self.backend, self._power, xp = backend, power, backend.xp
        self.shape = values[0].shape[0], values[1].shape[0]
        if 0 in self.shape:
            raise ValueError(f"the sides have {self.shape} points; each needs at least one")
        _check(backend, values, weights)
        self._has_gradient = any(backend.has_gradient(it) for it in weights)
        wide = backend.widest(like)
        values = [backend.convert(it, wide) for it in values]
        weights = [it if it is None else backend.convert(it, wide) for it in weights]
        batch = tuple(
            xp.broadcast_shapes(*(it.shape[1:] for it in values + weights if it is not None))
        )
        self._x, self._y = (
            _Side(backend, values[at], weights[at], batch, is_sorted) for at in (0, 1)
        )
        both = backend.constant(xp.concatenate([self._x.totals, self._y.totals], axis=0))
        order = xp.argsort(both, axis=0, stable=True)
        ends = backend.take(both, order)
        self._amounts = xp.concatenate([ends[:1], ends[1:] - ends[:-1]], axis=0)
        self._ends_row = order < self.shape[0]
        # Per step, how many points of either side are done.
        self._rows, self._columns = (
            xp.cumsum(it, axis=0) - it for it in (self._ends_row * 1, 1 - self._ends_row * 1)
        )

    def cost(self) -> Any:
        costs = self._costs(*self._pairs())
        total = (self._amounts * costs).sum(0)
        return total + self._by_weights(costs[-1]) if self._has_gradient else total

    def entries(self, like: Any, drops_zeros: bool) -> list[Any]:
        """The amounts, the rows and the columns."""
        backend, (rows, columns) = self.backend, self._pairs()
        found = [
            backend.convert(self._amounts, like),
            backend.take(self._x.order, rows),
            backend.take(self._y.order, columns),
        ]
        if drops_zeros and not backend.is_traced(self._amounts):
            # Past the last point of either side, only the totals' rounding is left.
            is_real = (self._amounts > 0) & (rows == self._rows) & (columns == self._columns)
            return [it[is_real] for it in found]
        return found

    def plan(self, like: Any, is_dense: bool) -> Any:
        amounts, rows, columns = self.entries(like, not is_dense)
        form = self.backend.dense if is_dense else self.backend.sparse
        return form(self.shape, (rows, columns), amounts)

    def _pairs(self) -> tuple[Any, Any]:
        """Per step, its row and its column, which both have mass."""
        xp, x, y = self.backend.xp, self._x, self._y
        return xp.clip(self._rows, x.first, x.last), xp.clip(self._columns, y.first, y.last)

    def _costs(self, rows: Any, columns: Any) -> Any:
        backend = self.backend
        differences = backend.take(self._x.values, rows) - backend.take(self._y.values, columns)
        return raised(backend, magnitudes(backend, differences), self._power)

    def _by_weights(self, last_cost: Any) -> Any:
        """A term of value 0. When a running total grows, its point takes over from the next one."""
        backend, xp = self.backend, self.backend.xp
        (rows, columns), total = self._pairs(), 0
        for side, done, is_own in (
            (self._x, self._rows, self._ends_row),
            (self._y, self._columns, ~self._ends_row),
        ):
            own = xp.where(done < side.count, done, side.last)
            following = xp.where(done + 1 < side.count, done + 1, side.last)
            here, there = (
                self._costs(it, columns) if side is self._x else self._costs(rows, it)
                for it in (own, following)
            )
            change = side.totals - backend.constant(side.totals)
            change = xp.where(is_own, backend.take(change, own), 0)
            # The larger total is where the integral ends.
            total = total + (backend.constant(here - there) * change).sum(0)
            total = total + backend.constant(last_cost) * change[-1]
        return total


def _check(backend: Backend, values: list[Any], weights: list[Any]) -> None:
    """Only in NumPy: for a GPU, each look at a value is a wait."""
    for side in values * (backend.xp is np):
        refuse(~np.isfinite(side.astype(float)), side, "a set of points", "it must be finite")
    for side in weights * (backend.xp is np):
        if side is not None:
            refuse(~(side >= 0), side, "a set of masses", "it must be at least 0")
