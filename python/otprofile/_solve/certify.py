"""Checks a plan by weak duality, in numpy alone: nothing here trusts the solver's duals."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.control import Control
from .._base.errors import refuse
from .._base.pickles import Result
from .._base.types import EPSILON, Array, Floats, Number
from .._base.units import scaled
from .._input.costs import read_cost
from .._input.metrics import Metric, distance_matrix, read_metric
from .._input.points import read_points
from .._input.sources import Dense, Sparse
from .._profile.profile import Profile, masses_of, optima_around

if TYPE_CHECKING:
    from scipy.sparse import coo_array

# Entries of a dense matrix that are worked on at once.
_BAND = 2**20


@dataclass(frozen=True, eq=False)
class Certificate(Result):
    """Duals that bound the optimum at one mass from below.

    They satisfy `supply_duals[i] + demand_duals[j] ≤ cost[i, j]`, `supply_duals ≤ slope` and
    `demand_duals ≤ 0`. So no plan of that mass costs less than
    `slope × mass + supply · (supply_duals − slope) + demand · demand_duals`.

    Attributes:
        supply_duals: Per row.
        demand_duals: Per column.
        slope: The dual of the constraint on the mass.
        gap: The plan's cost less that bound: 0 up to rounding for an exact profile, at most
            `delta × mass` with `delta`, and at most the distance of the `bounds` with `tolerance`.
    """

    supply_duals: Floats
    demand_duals: Floats
    slope: float
    gap: float


def certify(
    profile: Profile,
    cost: Any = None,
    mass: Number | None = None,
    *,
    x: Any = None,
    y: Any = None,
    metric: Metric = "sqeuclidean",
) -> Certificate:
    """Proves how close `profile.plan(mass)` is to the optimum for `cost`.

    The duals are rebuilt from the plan, with code that shares nothing with the solver. A plan that
    is not optimal for `cost` has a positive gap.

    Args:
        profile: An exact or approximate profile.
        cost: The dense or sparse matrix that it was solved for.
        mass: By default, `profile.total_mass`.
        x: In place of `cost`, the points of `solve_sample`, with `y` and `metric`. No matrix is
            formed: the costs are computed a band of rows at a time.

    Returns:
        The duals, and the gap between the plan's cost and their bound.

    Raises:
        ValueError: The plan exceeds the masses, or `cost` has another shape.

    Example:
        >>> from otprofile import solve
        >>> cost = [[1, 2], [2, 9]]
        >>> certify(solve(cost, [1, 1], [1, 1]), cost, 1.5).gap
        0.0
    """
    if not isinstance(profile, Profile):
        raise TypeError(f"profile is a {type(profile).__name__}; pass the result of solve")
    if [x is None, y is None] != [cost is not None] * 2:
        raise TypeError("give either cost, or x and y")
    plan = profile.plan(mass)
    matrix = (
        _Matrix(cost) if x is None else _Matrix(_Distances(*read_points(x, y), read_metric(metric)))
    )
    if matrix.shape != plan.shape:
        raise ValueError(f"cost has shape {matrix.shape}, but the profile is for {plan.shape}")
    masses = masses_of(profile)
    supply, demand = scaled(masses.supply, masses.unit), scaled(masses.demand, masses.unit)
    rows, columns = plan.coords
    sent = np.bincount(rows, plan.data, len(supply))
    received = np.bincount(columns, plan.data, len(demand))
    rounding = 4 * EPSILON * (1 + max(plan.shape))
    if np.any(sent > supply * (1 + rounding)) or np.any(received > demand * (1 + rounding)):
        raise ValueError("the plan moves more than the masses allow")

    if len(profile.slopes):
        slope = profile.slope(profile.total_mass if mass is None else mass)
    else:
        # The empty plan is optimal at any slope that no cost is below.
        slope = float(matrix.least_per_row(np.zeros(len(demand))).min(initial=0))
    used = matrix.entries(rows, columns)
    cost_terms, slack = plan.data * used, profile.delta / 4

    def certificate(source: "coo_array", top: float) -> Certificate:
        """With the duals that prove the plan `source` optimal at the slope `top`."""
        rows, columns = source.coords
        is_free = np.bincount(rows, source.data, len(supply)) < supply * (1 - rounding)
        costs = used if source is plan else matrix.entries(rows, columns)
        potentials = _least_potentials(matrix, (rows, columns, costs), is_free, top, slack)
        slope = top - slack
        duals = np.minimum(matrix.least_per_row(potentials), slope)
        terms = cost_terms, plan.data * -slope, supply * (slope - duals), demand * potentials
        return Certificate(duals, 0.0 - potentials, float(slope), math.fsum(np.concatenate(terms)))

    # A plan on a chord is a mixture of two optimal ones, and has no duals of its own.
    sources = optima_around(profile, mass) or [(plan, slope)]
    return min((certificate(*source) for source in sources), key=lambda found: found.gap)


def _least_potentials(
    matrix: "_Matrix", support: tuple[Array, Array, Floats], is_free: Array, top: float, unit: float
) -> Floats:
    """Longest paths from the free rows, whose dual is `top`. A `unit` selects 1-feasibility."""

    def rounded(costs: Floats, slack: int) -> Floats:
        with np.errstate(over="ignore"):
            return np.floor(costs * (1 / unit)) + slack if unit else costs

    rows, columns, used = support
    used, top = rounded(used, 0), round(top / unit) if unit else top
    potentials = np.zeros(matrix.shape[1])
    duals = np.full(matrix.shape[0], -np.inf)
    # A path visits no row twice. More rounds would only go round a negative cycle.
    for _ in range(min(matrix.shape) + 2):
        needed = np.where(is_free, top, -np.inf)
        np.maximum.at(needed, rows, np.minimum(used + potentials[columns], top))
        noise = np.zeros(len(duals))
        if not unit:
            np.maximum.at(noise, rows, 4 * EPSILON * (np.abs(used) + potentials[columns]))
        changed = np.flatnonzero(needed - np.nan_to_num(noise) > duals)
        if not len(changed):
            break
        duals[changed] = needed[changed]
        matrix.raise_potentials(potentials, changed, duals, lambda costs: rounded(costs, 1))
    return potentials * (unit or 1)


class _Distances:
    """A matrix whose rows are computed when they are read."""

    def __init__(self, x: Floats, y: Floats, metric: Metric) -> None:
        self._x, self._y, self._metric, self.shape = x, y, metric, (len(x), len(y))
        self._both = np.vstack([x, y])

    def __getitem__(self, rows: Array | slice) -> Floats:
        return distance_matrix(self._x[rows], self._y, self._metric, Control(1), self._both)


class _Matrix:
    """The three ways in which the check reads a dense or sparse cost."""

    def __init__(self, cost: Any) -> None:
        self._dense: Array | _Distances | None
        if isinstance(cost, _Distances):
            self._dense, self.shape = cost, cost.shape
            self._band = max(1, _BAND // max(self.shape[1], 1))
            return
        source, self.shape, _ = read_cost(cost, exact=False)
        self._dense = source.matrix if isinstance(source, Dense) else None
        if isinstance(source, Sparse):
            starts, columns, self._costs = source.rows
            self._rows = np.repeat(np.arange(self.shape[0]), np.diff(starts).astype(np.intp))
            self._columns = columns.astype(np.intp)
        entries = source.matrix if isinstance(source, Dense) else self._costs
        refuse(~(entries > -np.inf), entries, "cost", "use +inf to forbid a pair")
        self._band = max(1, _BAND // max(self.shape[1], 1))

    def entries(self, rows: Array, columns: Array) -> Floats:
        if isinstance(self._dense, _Distances):
            costs = np.empty(len(rows))
            for start in range(0, self.shape[0], self._band):
                at = np.flatnonzero((start <= rows) & (rows < start + self._band))
                costs[at] = self._dense[start : start + self._band][rows[at] - start, columns[at]]
            return costs
        if self._dense is not None:
            return np.asarray(self._dense[rows, columns])
        keys = np.append(self._rows * self.shape[1] + self._columns, np.iinfo(np.intp).max)
        wanted = rows.astype(np.intp) * self.shape[1] + columns
        at = np.searchsorted(keys, wanted)
        return np.where(keys[at] == wanted, np.append(self._costs, np.inf)[at], np.inf)

    def raise_potentials(
        self, potentials: Floats, rows: Array, duals: Floats, rounded: Any
    ) -> None:
        """Makes `duals[i] − potentials[j] ≤ rounded(cost[i, j])` hold for `rows`."""
        if self._dense is None:
            at = np.flatnonzero(np.isin(self._rows, rows, kind="table"))
            wanted = duals[self._rows[at]] - rounded(self._costs[at])
            np.maximum.at(potentials, self._columns[at], wanted)
            return
        for start in range(0, len(rows), self._band):
            some = rows[start : start + self._band]
            wanted = duals[some, None] - rounded(self._dense[some])
            np.maximum(potentials, wanted.max(axis=0), out=potentials)

    def least_per_row(self, potentials: Floats) -> Floats:
        least = np.full(self.shape[0], np.inf)
        if self._dense is None:
            np.minimum.at(least, self._rows, self._costs + potentials[self._columns])
            return least
        for start in range(0, len(least), self._band):
            band = slice(start, start + self._band)
            least[band] = (self._dense[band] + potentials).min(axis=1, initial=np.inf)
        return least
