"""Full transport."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._profile.transport import Transport
from .._solve.transport import transport
from ._problem import INFEASIBLE, MismatchError, Problem

__all__ = ["emd", "emd2"]


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal plan from the masses `a` to `b`, which is scaled to the total of `a`.

    Returns:
        The (n, m) plan, and with `log` a dict of `cost`, `u`, `v`, `warning` and `result_code`.
    """
    problem, found, status = _solved(Problem.read(a, b, M), check_marginals)
    plan = problem.plan(found.plan)
    return (plan, problem.log(found, center_dual) | status) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal cost, with gradients for `a`, `b` and `M`. A 2-D `b` has one problem per column.

    Returns:
        The cost; with `log` or `return_matrix`, also a dict, which has the plan as `G` if asked.
    """
    if b is not None and len(b) and len(getattr(b, "shape", None) or np.shape(b)) == 2:
        options = (
            processes,
            numItermax,
            log,
            return_matrix,
            center_dual,
            numThreads,
            check_marginals,
        )
        return [
            emd2(a, column, M, *options) for column in (b.T if hasattr(b, "T") else np.transpose(b))
        ]
    problem, found, status = _solved(Problem.read(a, b, M), check_marginals)
    backend = problem.backend
    if not backend.is_float(problem.like):
        warnings.warn(
            "The input consists of integers, so the cost is cast to one too.", stacklevel=2
        )
    cost = problem.priced(found, problem.like)
    if any(map(backend.has_gradient, problem.given[:2])):
        for side, dual in zip(problem.given, problem.duals(found), strict=False):
            if side is not None:
                change = backend.convert(
                    (side * backend.convert(dual - dual.mean(), side)).sum(), cost
                )
                cost = cost + (change - backend.constant(change))
    if not (log or return_matrix):
        return cost
    facts = problem.log(found, center_dual) | status | {"cost": cost}
    return [cost, facts | ({"G": problem.plan(found.plan)} if return_matrix else {})]


def _solved(problem: Problem, checks_totals: bool) -> tuple[Problem, Transport, dict[str, Any]]:
    first, second = problem.totals
    if checks_totals and abs(first - second) > max(1.5e-6, problem.rounding * first):
        raise MismatchError(f"a and b must have the same sum, but have {first} and {second}")
    if second and abs(first - second) > 1e-15 * first:
        problem = replace(problem, demand=problem.demand.astype(float) * (first / second))
    found = transport(problem.cost, problem.supply, problem.demand, progress=False)
    if found.mass >= first * (1 - problem.rounding):
        return problem, found, {}
    warning = f"Problem infeasible: the allowed pairs can carry {found.mass} of {first}"
    warnings.warn(warning, stacklevel=3)
    return problem, found, {"warning": warning, "result_code": INFEASIBLE}
