"""Solves a batch in NumPy, and gives the plans and duals as arrays of one shape."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control, thread_count
from .._base.errors import refuse
from .._base.parallel import parallel_map
from .._base.types import Array
from .._input.masses import read_masses
from .._input.metrics import distance_matrix
from .._input.points import read_points
from .._profile.profile import Profile
from .._profile.rules import find_knee
from .._profile.transport import entries_of
from .._solve.duals import potentials, slope_at
from .._solve.engine import LARGEST_IN_BATCH, Settings, run_batch
from .._solve.rpw import Robust, crossing, robust_profile
from .._solve.simplex import Target
from .._solve.solve import solve_cost, solve_given_points
from .._solve.transport import transport_cost, transport_points
from .pairs import paired

# Past this many bytes, costs between points are computed on demand, so memory stays linear.
_MAX_MEMORY = 2**28


class Optima(NamedTuple):
    """The axes are the batch, then the masses, then pairs or nodes."""

    rows: Any
    columns: Any
    amounts: Any  # 0 in the padding
    of_rows: Any  # potentials
    of_columns: Any
    slopes: Any
    masses: Any


class _Problem(NamedTuple):
    first: Array  # the costs, or x
    second: Array | None
    supply: Array | None
    demand: Array | None
    masses: Array | None


@dataclass(frozen=True)
class Task:
    metric: str | None  # `None` for a matrix
    wants_duals: bool
    is_knee: bool = False
    robust: Robust | None = None

    def __call__(self, *given: Any, is_padded: bool) -> Optima:
        """Takes the fields of `_Problem`, each with the batch's axes in front."""
        batch = given[0].shape[:-2]
        flat: list[Any] = [
            it if it is None else it.reshape(np.prod(batch, dtype=int), *it.shape[len(batch) :])
            for it in given
        ]
        problems = [
            _Problem._make(it if it is None else it[at] for it in flat)
            for at in range(len(flat[0]))
        ]
        rows, columns = (
            given[0].shape[-2],
            given[0].shape[-1] if given[1] is None else given[1].shape[-2],
        )
        count = 1 if given[4] is None else given[4].shape[-1]
        if given[4] is not None:
            refuse(~(given[4] >= 0), given[4].squeeze(), "mass", "it must be at least 0")
        found = self._found(problems, rows * columns, flat[4])
        width = (
            most_pairs(rows, columns)
            if is_padded
            else max((len(it.rows) for it in found), default=0)
        )
        lengths = width, width, width, rows, columns, 1, 1
        arrays = [
            np.zeros((len(found), it), int if at < 2 else float) for at, it in enumerate(lengths)
        ]
        for at, optimum in enumerate(found):
            for array, values in zip(arrays, optimum, strict=True):
                array[at, : len(values)] = values
        return Optima(*(it.reshape(*batch, count, it.shape[1]) for it in arrays))

    def _found(self, problems: list[_Problem], size: int, masses: Array | None) -> list[Optima]:
        """Per problem and mass."""
        most = masses.max() if masses is not None and masses.size else None
        # At mass 0, the first slope is still wanted.
        settings, control = Settings(max_mass=most or None), Control(thread_count(None))
        profiles = None
        if self.robust is None and len(problems) > 1 and size <= LARGEST_IN_BATCH:
            matrices = np.array([self._matrix(it) for it in problems])
            sides = [read_masses(it.supply, it.demand, matrices.shape[1:]) for it in problems]
            profiles = run_batch(matrices, sides, settings, control)
        if profiles:
            found = list(map(self._optima, problems, profiles))
        elif len(problems) == 1:
            found = [self._solve(settings, problems[0], control)]
        else:
            found = parallel_map(
                self._solve, settings, problems, len(problems), n_jobs=None, control=control
            )
        return [it for each in found for it in each]

    def _matrix(self, problem: _Problem) -> Array:
        if self.metric is None:
            return problem.first
        return distance_matrix(*read_points(*problem[:2]), self.metric, Control(1))

    def _solve(self, settings: Settings, problem: _Problem, control: Control) -> list[Optima]:
        x, y, supply, demand, masses = problem
        if self.robust or self.is_knee or (masses is not None and len(masses) != 1):
            return self._optima(problem, self._profile(settings, problem, control))
        target = Target(None if masses is None else masses[0])
        if self.metric is None:
            found = transport_cost(x, supply, demand, target, control)
        else:
            found = transport_points(
                x, y, supply, demand, self.metric, target, _MAX_MEMORY, control
            )
        duals = found.slope - found.supply_duals, -found.demand_duals
        return [Optima(*entries_of(found), *duals, [found.slope], [found.mass])]

    def _profile(self, settings: Settings, problem: _Problem, control: Control) -> Profile:
        x, y, supply, demand, _ = problem
        if self.metric is None or y is None:
            return solve_cost(x, supply, demand, settings, control)
        if self.wants_duals and x.shape[1] == 1:
            # The solver for a line keeps no basis.
            x, y = (np.column_stack([it, np.zeros(len(it))]) for it in (x, y))
        if self.robust is None:
            return solve_given_points(
                x, y, supply, demand, self.metric, settings, _MAX_MEMORY, control
            )
        robust = self.robust._replace(settings=replace(self.robust.settings, max_plan_memory=None))
        return robust_profile(x, y, supply, demand, robust, control, _MAX_MEMORY)

    def _optima(self, problem: _Problem, profile: Profile) -> list[Optima]:
        def costs(rows: Array, columns: Array) -> Array:
            if self.metric is None or problem.second is None:
                return problem.first[rows, columns].astype(float)
            x, y = problem.first[rows].astype(float), problem.second[columns].astype(float)
            return np.asarray(paired(np, x, y, self.metric, self.robust.p if self.robust else 1))

        masses: Any = problem.masses
        if masses is None:
            masses = [find_knee(profile) if self.is_knee else None]
        # For the robust distance, the mass that is left is reported.
        left = self.robust and crossing(profile, self.robust)
        masses = masses if left is None else [min(1 - left, profile.total_mass)]
        found = []
        for mass in masses:
            plan, moved = profile.plan(mass), profile.total_mass if mass is None else mass
            duals = potentials(profile, mass, costs) if self.wants_duals else ([], [])
            last = [slope_at(profile, mass)], [moved if left is None else left]
            found.append(Optima(plan.row, plan.col, plan.data, *duals, *last))
        return found


def most_pairs(rows: int, columns: int) -> int:
    """A plan mixes at most two forests."""
    return 2 * (rows + columns)
