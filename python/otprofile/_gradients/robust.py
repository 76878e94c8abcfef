"""The kernel of `rpw`. It takes x, y, the supply, the demand, p and k. Its word is the metric.

The distance ε solves ω(1 − ε) = (kε)^p, so dε = dω / (slope + pk(kε)^(p − 1)). The "amounts" are
the gradient for each pair's distance, not for its p-th power, which could overflow in float32.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._base.control import Control
from .._input.costs import read_cost
from .._input.metrics import distance_matrix
from .._input.points import read_points
from .._solve.engine import profile_of
from .._solve.rpw import Robust, crossing, robust_costs, robust_masses
from .._solve.solve import solve_points
from .by_masses import Link, Problem
from .kernels import Kernel, Request, Results, Shape
from .optima import MAX_MEMORY, Geometry, from_profile, plan_shapes, results_of, sides_of, solved


def _solve(request: Request, given: tuple[Any, ...], control: Control) -> Results:
    (x, y), supply, demand = read_points(*given[:2]), given[2], given[3]
    robust = Robust.read(given[4], given[5], request.words[0], None)
    p, k, geometry = robust.p, robust.k, Geometry(x, y, request.words[0])
    masses, wanted = robust_masses(supply, demand, geometry.shape), (*request.wanted[2:4], False)
    costs = cache(lambda: robust_costs(x, y, robust, MAX_MEMORY, control))
    settings = replace(robust.settings, max_plan_memory=None)
    if robust.plain_metric and not any(wanted):
        profile = solve_points(x, y, masses, robust.plain_metric, settings, MAX_MEMORY, control)
    else:
        profile = profile_of(costs(), masses, settings, control)
    distance = crossing(profile, robust)
    problem = Problem(costs, masses, link=Link.OWN_SIDE, lines=geometry.lines)
    if k or not any(wanted):
        problem = problem._replace(mass=min(1 - distance, profile.total_mass))
        between = (lambda *pairs: geometry.between(*pairs) ** p) if any(wanted) else None
        optimum = from_profile(profile, between, problem.mass)
        rate = optimum.slope + p * k * (k * distance) ** (p - 1)
        factor = 1 / rate if rate > 0 else 0.0
    else:
        # Total variation is the cost of moving everything, at 1 between points that differ.
        differs = cache(
            lambda: read_cost(distance_matrix(x, y, robust.metric, control) > 0, exact=True)
        )
        problem = problem._replace(costs=differs)
        optimum, factor = solved(problem, control), 1.0
    found = results_of(problem, optimum, wanted, control)
    lengths = geometry.between(found["rows"], found["columns"])
    found["amounts"] = found["amounts"] * p * lengths ** (p - 1) * (factor if k else 0)
    for name, side in (("by_supply", supply), ("by_demand", demand)):
        if name in found and side is not None:
            found[name] = found[name] * (factor / np.sum(side, dtype=float))
    return found | {"value": distance}


def _shapes(x: Shape, y: Shape, *_: Any) -> dict[str, Shape]:
    return plan_shapes(*sides_of(x, y))


ROBUST = Kernel("robust", (2, 2, 1, 1, 0, 0), _shapes, _solve).registered()
