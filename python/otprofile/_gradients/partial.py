"""The kernel of `partial_cost` and `partial_cost_sample`.

Its arguments are the costs or x, then y or `None`, the supply, the demand, and (k,) masses or
`None`. Its words are the metric and "knee" or "". Each result has an axis for the masses.
"""

from functools import partial
from typing import Any

import numpy as np

from .._base.control import Control
from .._base.errors import refuse
from .._base.parallel import batch_control
from .._base.types import Number
from .._input.masses import Masses, read_masses
from .._profile.profile import Profile
from .._profile.rules import find_knee
from .._solve.engine import LARGEST_IN_BATCH, Settings, profile_of, run_batch
from .._solve.solve import solve_points
from .by_masses import Link, Problem
from .kernels import Kernel, Request, Results, Shape, stacked
from .optima import (
    MAX_MEMORY,
    Geometry,
    Mass,
    from_profile,
    plan_shapes,
    results_of,
    sides_of,
    solved,
)


class _Task:
    def __init__(self, request: Request, given: tuple[Any, ...]) -> None:
        first, second, supply, demand, masses = given
        self.geometry = Geometry.read(first, second, request.words[0])
        epsilons = request.epsilons[2], request.epsilons[3]
        self.masses: Masses = read_masses(supply, demand, self.geometry.shape, epsilons=epsilons)
        self.asked: list[Mass] | None = None
        if masses is not None:
            refuse(~(masses >= 0), masses.squeeze(), "mass", "it must be at least 0")
            self.asked = [Mass.read(float(it), request.epsilons[4], self.masses) for it in masses]
        self.is_knee, self.wanted = request.words[1] == "knee", request.wanted[2:]
        self.link = Link.OTHER_SIDE if (supply is None) != (demand is None) else Link.NOTHING

    def problem(self, control: Control) -> Problem:
        costs = self.geometry.costs(control)
        return Problem(costs, self.masses, link=self.link, lines=self.geometry.lines)

    def solve(self, control: Control) -> Results:
        problem = self.problem(control)
        if not self.is_knee and (self.asked is None or len(self.asked) == 1):
            return self.results(problem, None, control)
        x, y, metric = self.geometry
        settings = _settings([self])
        if y is None or any(self.wanted[:2]):
            profile = profile_of(problem.costs(), self.masses, settings, control)
        else:
            # On a line this is quicker, but keeps no basis.
            profile = solve_points(x, y, self.masses, metric, settings, MAX_MEMORY, control)
        return self.results(problem, profile, control)

    def results(self, problem: Problem, profile: Profile | None, control: Control) -> Results:
        between = self.geometry.between if any(self.wanted[:2]) else None
        at_mass = None if profile is None else partial(from_profile, profile, between)
        found = []
        for mass in [None] if self.asked is None else self.asked:
            value: Number | None = mass and mass.value
            own = problem._replace(mass=find_knee(profile) if profile and self.is_knee else value)
            optimum = at_mass(own.mass) if at_mass else solved(own, control)
            if mass and not mass.is_reached(optimum.mass, self.masses):
                raise ValueError(f"mass is {mass.given}, but only {optimum.mass} can move")
            found.append(results_of(own, optimum, self.wanted, control, mass, at_mass))
        return stacked(found, (len(found),), plan_shapes(*self.geometry.shape))


def _settings(tasks: list[_Task]) -> Settings:
    most = max((mass.value for task in tasks for mass in task.asked or ()), default=0)
    # At mass 0, the first slope is still wanted.
    return Settings(max_mass=most or None)


def _shapes(first: Shape, second: Shape | None, _: Any, __: Any, masses: Any) -> dict[str, Shape]:
    front = (1,) if masses is None else masses
    return {name: front + it for name, it in plan_shapes(*sides_of(first, second)).items()}


def _solve(request: Request, given: tuple[Any, ...], control: Control) -> Results:
    return _Task(request, given).solve(control)


def _solve_small(request: Request, given: list[Any], control: Control) -> list[Results] | None:
    """In one call to the core."""
    first, second = given[0][:2]
    rows, columns = sides_of(first.shape, None if second is None else second.shape)
    if rows * columns > LARGEST_IN_BATCH:
        return None
    tasks, alone = [_Task(request, it) for it in given], Control(1)
    matrices = np.array([task.geometry.matrix(alone) for task in tasks])
    masses = [task.masses for task in tasks]
    profiles = run_batch(matrices, masses, _settings(tasks), batch_control(None, control))
    if profiles is None:
        return None
    return [
        task.results(task.problem(alone), it, alone)
        for task, it in zip(tasks, profiles, strict=True)
    ]


PARTIAL = Kernel("partial", (2, 2, 1, 1, 1), _shapes, _solve, _solve_small).registered()
