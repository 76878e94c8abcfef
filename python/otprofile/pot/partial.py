"""Partial transport."""

from typing import Any

import numpy as np

from .._base.control import Control, thread_count
from .._base.errors import count
from .._gradients.backends import backend_of
from .._input.arrays import number
from .._input.costs import Costs
from .._input.masses import read_masses
from .._input.points import read_points
from .._input.sources import Line
from .._profile.profile import steps_of
from .._profile.transport import Transport
from .._solve.engine import Settings, profile_of
from .._solve.simplex import Target
from .._solve.transport import transport, transport_cost
from ._problem import MismatchError, Problem
from .gromov import partial_gromov_wasserstein, partial_gromov_wasserstein2
from .lp import emd

__all__ = [
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
    "partial_wasserstein",
    "partial_wasserstein2",
    "partial_wasserstein_1d",
    "partial_wasserstein_lagrange",
]


def partial_wasserstein(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The optimal plan that moves the mass `m`.

    Returns:
        The (n, m) plan, and with `log` a dict as from `emd`, with `partial_w_dist`.
    """
    if m is None:
        return partial_wasserstein_lagrange(a, b, M, log=log, **kwargs)
    problem, found, facts = _solved(a, b, M, m, log)
    plan = problem.plan(found.plan)
    return (plan, facts) if log else plan


def partial_wasserstein2(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The least cost of moving the mass `m`, with a gradient for `M`.

    Returns:
        The cost, and with `log` the dict of `partial_wasserstein`, with the plan as `T`.
    """
    if m is None:
        plan, facts = partial_wasserstein_lagrange(a, b, M, log=True, **kwargs)
        return (facts["cost"], facts | {"T": plan}) if log else facts["cost"]
    problem, found, facts = _solved(a, b, M, m, log)
    cost = problem.priced(found, _widest(problem))
    return (cost, facts | {"T": problem.plan(found.plan)}) if log else cost


def partial_wasserstein_lagrange(
    a: Any, b: Any, M: Any, reg_m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The plan that moves all mass whose marginal cost is at most `reg_m`; by default `max(M) + 1`.

    Returns:
        The (n, m) plan, and with `log` a dict as from `emd`.
    """
    problem = Problem.read(a, b, M)
    if max(problem.totals) > 1 + problem.rounding:
        raise ValueError(f"Problem infeasible: a and b add up to {problem.totals}, above 1")
    price = problem.cost.max() + 1 if reg_m is None else problem.backend.to_numpy(reg_m)
    price, like = number(price, "reg_m"), problem.given[2]
    found = transport(problem.cost, problem.supply, problem.demand, slope=price, progress=False)
    if not log:
        return problem.dense(found.plan, like)
    facts = _priced_log(problem, price, count(nb_dummies, "nb_dummies", 1))
    return problem.dense(found.plan, like), facts | {"cost": problem.priced(found, like)}


def partial_wasserstein_1d(
    x_a: Any, x_b: Any, n_transported_samples: int | None = None, p: float = 1
) -> Any:
    """Points of mass 1 on a line, with the cost `|x − y| ** p`.

    Returns:
        The indices into `x_a` and `x_b` in the order in which they join the plan, and the marginal
        cost of each step.
    """
    backend = backend_of(x_a, x_b)
    sides = [backend.to_numpy(it) for it in (x_a, x_b)]
    if any(np.shape(it)[1:] not in ((), (1,)) for it in sides):
        raise MismatchError("partial_wasserstein_1d takes points with one coordinate")
    x, y = read_points(sides[0], sides[1], ("x_a", "x_b"))
    steps = n_transported_samples
    settings = Settings(
        max_mass=None if steps is None else count(steps, "n_transported_samples", 0)
    )
    costs = Costs(Line(x[:, 0], y[:, 0], number(p, "p", 1, 1e6)), (len(x), len(y)))
    masses = read_masses(np.ones(len(x), int), np.ones(len(y), int), costs.shape)
    profile = profile_of(costs, masses, settings, Control(thread_count(None)))
    rows, columns = steps_of(profile).astype(np.int64).T
    return rows, columns - len(x), profile.slope(np.arange(1.0, len(rows) + 1))


def _widest(problem: Problem) -> Any:
    """An array of the type that a product of the plan and the costs has."""
    cost = problem.given[2]
    is_wider = problem.backend.is_float(cost) and (
        cost.dtype.itemsize > problem.like.dtype.itemsize
        or not problem.backend.is_float(problem.like)
    )
    return cost if is_wider else problem.like


def _solved(a: Any, b: Any, M: Any, m: Any, log: bool) -> tuple[Problem, Transport, dict[str, Any]]:
    problem = Problem.read(a, b, M)
    mass = problem.mass(m)
    target, control = Target(mass, may_fall_short=True), Control(thread_count(None))
    found = transport_cost(problem.cost, problem.supply, problem.demand, target, control)
    if found.mass < mass * (1 - problem.rounding):
        raise ValueError(f"Problem infeasible: the allowed pairs carry only {found.mass}")
    if not log:
        return problem, found, {}
    facts = problem.log(found) | {"partial_w_dist": problem.priced(found, _widest(problem))}
    return problem, found, facts


def _priced_log(problem: Problem, price: float, spares: int) -> dict[str, Any]:
    """POT's duals are those of the nodes that could gain, and of spare ones that take the rest."""
    gains = problem.cost - price
    rows, columns = (np.flatnonzero(gains.min(axis=axis) <= 0) for axis in (1, 0))
    padded, total = np.pad(gains[np.ix_(rows, columns)], (0, spares)), sum(problem.totals)
    sides = (
        side[kept].astype(float)
        for side, kept in ((problem.supply, rows), (problem.demand, columns))
    )
    supply, demand = (np.append(it, np.full(spares, (total - it.sum()) / spares)) for it in sides)
    facts: dict[str, Any] = emd(supply, demand, padded, log=True)[1]
    return facts | {name: problem.out(facts[name]) for name in "uv"}
