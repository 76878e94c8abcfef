"""The NumPy side of POT's linear problems.

The arguments are the costs or x, then y or `None`, a, b, and two numbers that depend on the kind:

| Kind | Numbers | Problem |
|---|---|---|
| full, unchecked | | All of a moves, and b is scaled to it |
| mass | m | That much moves |
| price | reg_m, or `None` | All moves whose marginal cost is at most that |
| variation | the two penalties | Each unit by which a marginal is missed costs its side's penalty |
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control
from .._base.errors import warn
from .._base.types import Array, Floats
from .._base.units import scaled
from .._gradients.by_masses import Link, Optimum, Problem
from .._gradients.kernels import Kernel, Request, Results, Shape
from .._gradients.optima import Geometry, plan_shapes, results_of, sides_of, solved
from .._input.arrays import is_sparse, number
from .._input.costs import read_cost
from .._profile.entries import Entries
from ._arguments import Sides

OPTIMAL, INFEASIBLE = 1, 0
# A smaller share of a node's mass is rounding, and not left behind.
_NOISE = 1e-13


class Words(NamedTuple):
    kind: str
    metric: str
    duals: str  # "centred", "plain", or "" if they are not needed
    use: str  # "loss", or "plan" if no gradient is needed


def _solve(request: Request, given: tuple[Any, ...], control: Control) -> Results:
    words, numbers = Words(*request.words), given[4:]
    wanted = tuple(it and words.use == "loss" for it in request.wanted[2:5])
    geometry = Geometry.read(given[0], given[1], words.metric)
    sides = Sides.read(given[2:4], "ab", geometry.shape, request.epsilons[2:4])
    if words.kind == "variation":
        return _with_variation(geometry, sides, numbers, wanted, control)
    problem, mass, facts = Problem(geometry.costs(control), sides.counted), None, status()
    if words.kind == "mass":
        mass = sides.mass(numbers[0], request.epsilons[4])
        optimum = solved(problem := problem._replace(mass=mass.value), control)
        if not mass.is_reached(optimum.mass * (1 + sides.rounding), sides.counted):
            raise ValueError(f"Problem infeasible: the allowed pairs carry only {optimum.mass}")
    elif words.kind == "price":
        if max(sides.totals) > 1 + sides.rounding:
            raise ValueError(f"Problem infeasible: a and b add up to {sides.totals}, above 1")
        price = number(float(given[0].max()) + 1 if numbers[0] is None else numbers[0], "reg_m")
        optimum = solved(problem := problem._replace(slope=price), control)
        facts |= {"price": price, "sides": sides}
    else:
        total, sides = sides.totals[1], sides.balanced("ab", words.kind == "full")
        problem = Problem(problem.costs, sides.counted, link=Link.OWN_SIDE)
        optimum = solved(problem, control)
        if optimum.mass < sides.totals[0] * (1 - sides.rounding):
            text = f"the allowed pairs can carry {optimum.mass} of {sides.totals[0]}"
            warn(text := f"Problem infeasible: {text}")
            facts = {"warning": text, "result_code": INFEASIBLE}
    found = results_of(problem, optimum, wanted, control, mass)
    found["facts"] = facts
    if problem.link is Link.OWN_SIDE and "by_supply" in found:
        found |= centred(found["by_supply"], found["by_demand"] * sides.totals[1] / (total or 1))
    if words.kind == "price":
        found["by_mass"] = 0.0  # the cost changes with the price only in steps
    if words.duals:
        found["u"], found["v"] = duals(optimum, sides, words.duals == "centred")
    return found


def status() -> dict[str, Any]:
    return {"warning": None, "result_code": OPTIMAL}


def centred(by_supply: Floats, by_demand: Floats) -> Results:
    """Where the totals are fixed, a constant in a gradient has no effect. POT's has the mean 0."""
    return {"by_supply": by_supply - by_supply.mean(), "by_demand": by_demand - by_demand.mean()}


def duals(optimum: Optimum, sides: Sides, is_centred: bool) -> tuple[Floats, Floats]:
    """`u[i] + v[j] ≤ cost[i, j]`, with equality where mass moves. Centred, `a·u = b·v`."""
    assert optimum.start is not None
    u, v, (first, second) = optimum.start.supply_duals, optimum.start.demand_duals, sides.totals
    # In POT's form, a spare column takes the supply that stays, and has the dual −slope.
    spare = -optimum.slope * (first - optimum.mass)
    total = 2 * (first + second - optimum.mass)
    shift = (sides.demand @ v + spare - sides.supply @ u) / total if is_centred and total else 0
    return u + shift, v - shift


def _with_variation(
    geometry: Geometry,
    sides: Sides,
    numbers: tuple[Any, ...],
    wanted: tuple[bool, ...],
    control: Control,
) -> Results:
    """Partial transport in which each node has its own price for a unit left over.

    That unit pays its side's penalty. Or, if that is less, it goes to its nearest node, and pays
    the other side's penalty for overfilling it.
    """
    if is_sparse(geometry.first):
        raise TypeError("unbalanced problems need dense costs; give a forbidden pair the cost inf")
    penalties = [number(it, "unbalanced", 0, 1e290) for it in numbers]
    cost = np.asarray(geometry.matrix(control), float)
    if cost.min(initial=0) < -sum(penalties):
        raise ValueError(f"the problem is unbounded: M holds {cost.min()}, below −both penalties")
    prices = [
        np.fmin(penalties[side], penalties[1 - side] + cost.min(axis=1 - side, initial=np.inf))
        for side in (0, 1)
    ]
    # A cost is raised where leaving is cheaper than at most nodes, so that one slope serves all.
    tops = [float(it.max(initial=0)) for it in prices]
    costs = cache(
        lambda: read_cost(cost + np.add.outer(tops[0] - prices[0], tops[1] - prices[1]), exact=True)
    )
    problem = Problem(costs, sides.counted, slope=sum(tops), pays_for_the_rest=True)
    optimum = solved(problem, control)
    parts, misses = [optimum.plan], [0.0, 0.0]
    for side in (0, 1):
        left = _left_over(optimum.plan, sides, side)
        overfills = (prices[side] < penalties[side]) & (left > 0)
        misses[side] += left[~overfills].sum()
        misses[1 - side] += left[overfills].sum()
        if len(own := np.flatnonzero(overfills)):
            nearest = cost.take(own, side).argmin(axis=1 - side)
            rows, columns = (nearest, own) if side else (own, nearest)
            parts.append(Entries(rows, columns, left[own]))
    plan = Entries.joined(parts).summed()
    linear = float(plan.amounts @ cost[plan.rows, plan.columns])
    found = results_of(problem, optimum._replace(plan=plan), wanted, control)
    if "by_supply" in found:
        found |= {
            "by_supply": found["by_supply"] + prices[0],
            "by_demand": found["by_demand"] + prices[1],
        }
    value = linear + np.dot(penalties, misses)
    return found | {"value": value, "linear": linear, "by_mass": misses[0], "by_other": misses[1]}


def _left_over(plan: Entries, sides: Sides, side: int) -> Array:
    counts, masses = sides.counted[:2][side], (sides.supply, sides.demand)[side]
    moved = np.bincount(plan[side], plan.amounts, len(masses))
    is_used_up = moved >= scaled(counts, sides.counted.unit) * (1 - _NOISE)
    return np.where(is_used_up, 0.0, np.maximum(masses - moved, 0))


def _shapes(first: Shape, second: Shape | None, *_: Any) -> dict[str, Shape]:
    rows, columns = sides_of(first, second)
    return {
        **plan_shapes(rows, columns),
        "u": (rows,),
        "v": (columns,),
        "linear": (),
        "by_other": (),
    }


LINEAR = Kernel("linear", (2, 2, 1, 1, 0, 0), _shapes, _solve).registered()
