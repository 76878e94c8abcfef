"""One optimal transport with its gradients, as the kernels of the losses and of POT's calls ask."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.types import EPSILON, Array, Floats, Number
from .._input.costs import Costs, read_cost
from .._input.masses import SINGLE_EPSILON, Masses, mass_slack
from .._input.metrics import costs_between, distance_matrix
from .._input.points import read_points
from .._profile.entries import Entries
from .._profile.profile import Profile
from .._solve.duals import potentials, slope_at
from .._solve.simplex import Target, transport_of
from .by_masses import Optimum, Problem, by_masses
from .kernels import Results, Shape, most_pairs
from .libraries import NUMPY
from .pairs import paired

# Past this many bytes, costs between points are computed on demand, so memory stays linear.
MAX_MEMORY = 2**28
# A narrow float stands for a whole number of units only if its rounding is this share of one.
_CLEAR = 1 / 8


class Geometry(NamedTuple):
    """A cost matrix, or two sets of points."""

    first: Array
    second: Array | None
    metric: str

    @classmethod
    def read(cls, first: Array, second: Array | None, metric: str) -> "Geometry":
        return cls(first, None, "") if second is None else cls(*read_points(first, second), metric)

    @property
    def shape(self) -> tuple[int, int]:
        return sides_of(self.first.shape, None if self.second is None else self.second.shape)

    @property
    def lines(self) -> tuple[Array, Array]:
        """Per side, a row for each node that decides all of its costs."""
        return self.first, self.first.T if self.second is None else self.second

    def costs(self, control: Control) -> Callable[[], Costs]:
        """They are made when first called for."""
        first, second, metric = self
        if second is None:
            return cache(lambda: read_cost(first, exact=True))
        return cache(lambda: costs_between(first, second, metric, MAX_MEMORY, control))

    def matrix(self, control: Control) -> Array:
        first, second, metric = self
        return first if second is None else distance_matrix(first, second, metric, control)

    def between(self, rows: Array, columns: Array) -> Floats:
        if self.second is None:
            return self.first[rows, columns].astype(float)
        return np.asarray(paired(NUMPY, self.first[rows], self.second[columns], self.metric))


def sides_of(first: Shape, second: Shape | None) -> tuple[int, int]:
    """The numbers of rows and columns, from the shape of a matrix or of two sets of points."""
    return first[-2], first[-1] if second is None else second[-2]


def plan_shapes(rows: int, columns: int) -> dict[str, Shape]:
    """Of what `results_of` gives."""
    pairs = (most_pairs(rows, columns),)
    plan = {"rows": pairs, "columns": pairs, "amounts": pairs}
    return {**plan, "value": (), "by_supply": (rows,), "by_demand": (columns,), "by_mass": ()}


class Mass(NamedTuple):
    """A mass to move, as it was meant before its type rounded it."""

    given: float
    epsilon: float
    value: Number

    @classmethod
    def read(cls, given: float, epsilon: float, masses: Masses) -> "Mass":
        if epsilon > EPSILON and np.isfinite(given):
            units = Fraction(given) / masses.unit
            if abs(units - round(units)) <= units * Fraction(epsilon) <= _CLEAR:
                return cls(given, epsilon, round(units) * masses.unit)
        return cls(given, epsilon, given)

    def is_reached(self, moved: float, masses: Masses) -> bool:
        slack = max(mass_slack(masses, np.dtype(float)), min(4 * self.epsilon, 2.0**-7))
        return self.given <= moved * (1 + slack)

    @property
    def for_duals(self) -> Number:
        """Just below, so that a breakpoint that was rounded up still ends its segment."""
        is_rounded = self.epsilon > EPSILON and isinstance(self.value, float)
        return self.given * (1 - SINGLE_EPSILON) if is_rounded else self.value


def solved(problem: Problem, control: Control, start: Optimum | None = None) -> Optimum:
    target = Target(problem.mass, problem.slope, start and start.start, may_fall_short=True)
    return Optimum.of(transport_of(problem.costs(), problem.masses, target, control))


def from_profile(
    profile: Profile, between: Callable[[Array, Array], Floats] | None, mass: Number | None
) -> Optimum:
    """It has duals only if it gets the costs `between` some rows and columns."""
    mass = profile.total_mass if mass is None else min(mass, profile.total_mass)
    plan = profile.plan(mass)
    of_rows, of_columns = potentials(profile, mass, between) if between else np.zeros((2, 0))
    return Optimum(
        mass=float(mass),
        cost=profile.cost(mass),
        plan=Entries(plan.row, plan.col, plan.data),
        slope=slope_at(profile, mass),
        duals=(-of_rows, -of_columns),
    )


def results_of(
    problem: Problem,
    optimum: Optimum,
    wanted: tuple[bool, ...],
    control: Control,
    mass: Mass | None = None,
    at_mass: Callable[[Number], Optimum] | None = None,
) -> Results:
    """`wanted` is for the supply, the demand and the mass. `at_mass` may spare a solve."""
    rows, columns, amounts = optimum.plan
    results = {"value": optimum.cost, "rows": rows, "columns": columns, "amounts": amounts}
    if mass and any(wanted) and mass.for_duals != mass.value:
        problem = problem._replace(mass=mass.for_duals)
        optimum = at_mass(mass.for_duals) if at_mass else solved(problem, control, optimum)
    if wanted[0] or wanted[1]:
        results["by_supply"], results["by_demand"] = by_masses(problem, optimum, wanted, control)
    return results | {"by_mass": optimum.slope}
