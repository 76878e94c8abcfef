"""The NumPy side of POT's Gromov-Wasserstein calls.

Its arguments are those of `Given`, then the descent's limits. Its words are the loss, then flags.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control
from .._base.errors import refuse
from .._base.types import EPSILON, Floats
from .._gradients.by_masses import Link, Optimum, Problem
from .._gradients.kernels import Kernel, Request, Results, Shape
from .._gradients.optima import Mass, results_of, solved
from .._input.arrays import number, real_array
from .._input.costs import read_cost
from .._input.numbers import as_floats
from .._profile.entries import Entries
from .._solve.gromov import Descent, Marginals, Rule, Structure, descend
from ._arguments import Sides
from ._errors import MismatchError
from ._linear_kernel import centred, duals, status

# Of the arguments, in their order.
GRADIENTS = "by_M", "by_C1", "by_C2", "by_supply", "by_demand", "by_mass", "by_alpha"
# POT's older calls log how far every tenth step could go.
_MEASURED_EVERY = 10


class Given(NamedTuple):
    M: Any
    C1: Any
    C2: Any
    p: Any
    q: Any
    m: Any
    alpha: Any
    G0: Any


def _solve(request: Request, arguments: tuple[Any, ...], control: Control) -> Results:
    given, words, limits = Given(*arguments[:-1]), request.words, arguments[-1].tolist()
    structure, is_partial = _structure(given, words), "partial" in words
    sides = Sides.read(
        given[3:5], "pq", (given.C1.shape[0], given.C2.shape[0]), request.epsilons[3:5]
    )
    sides = sides if is_partial else sides.balanced("pq", True)
    mass = None if given.m is None else sides.mass(given.m, request.epsilons[5])
    moved = min(*sides.totals, *([float(mass.value)] if mass else []))
    alpha = number(given.alpha, "alpha", 0, 1)
    features = None if given.M is None else _matrix(given.M, "M")
    linear = None if features is None else features * (1 - alpha)
    start = None if given.G0 is None else _start(given.G0, sides, is_partial, request.epsilons[7])
    steps, relative, absolute, shortest, longest = limits
    rule = Rule(steps, relative, absolute, "armijo" in words, (shortest, longest))
    watcher = _Watcher("verbose" in words, "moves" in words)
    marginals = Marginals(sides.supply, sides.demand, moved, sides.counted)
    descent = descend(structure, alpha, linear, marginals, start, rule, control, watcher)

    last = Optimum.of(descent.last_transport)
    plan = _within(descent.plan, sides) if is_partial else descent.plan
    facts = dict(zip("uv", duals(last, sides, True), strict=True)) | status() | watcher.facts
    facts |= {"cost": last.cost, "loss": descent.losses}
    found = {"plan": plan, "value": descent.losses[-1], "facts": facts}
    wanted = Given(*(it and "loss" in words for it in request.wanted[:-1]))
    if wanted.C1 or wanted.C2:
        found["by_C1"], found["by_C2"] = (alpha * it for it in structure.by_matrices(plan))
    if features is not None and (wanted.M or wanted.alpha):
        found["by_M"] = (1 - alpha) * plan
        found["by_alpha"] = descent.quadratic - np.vdot(features, plan)
    if wanted.p or wanted.q or wanted.m:
        gradient = alpha * structure.at(plan, control) + (0 if linear is None else linear)
        found |= _by_masses(gradient, descent, sides, mass, is_partial, wanted[3:6], control)
    return found


def _by_masses(
    gradient: Floats,
    descent: Descent,
    sides: Sides,
    mass: Mass | None,
    is_partial: bool,
    wanted: tuple[bool, ...],
    control: Control,
) -> Results:
    """At a local optimum, they are those of the transport whose costs are the loss's gradient."""
    costs = cache(lambda: read_cost(gradient, exact=True))
    link = Link.NOTHING if is_partial else Link.OWN_SIDE
    problem = Problem(costs, sides.counted, mass and mass.value, link=link)
    optimum = solved(problem, control, Optimum.of(descent.last_transport))
    found = results_of(problem, optimum, wanted, control, mass)
    if not is_partial:
        return centred(found["by_supply"], found["by_demand"])
    return {name: found[name] for name in GRADIENTS if name in found}


def _structure(given: Given, words: tuple[str, ...]) -> Structure:
    first, second = _matrix(given.C1, "C1"), _matrix(given.C2, "C2")
    for name, matrix in (("C1", first), ("C2", second)) * (words[0] == "kl_loss"):
        refuse(matrix < 0, matrix, name, "kl_loss needs entries of at least 0")
    is_symmetric = "symmetric" in words or (
        "asymmetric" not in words and _is_symmetric(first) and _is_symmetric(second)
    )
    return Structure(first, second, words[0], is_symmetric)


def _matrix(value: Any, name: str) -> Floats:
    matrix = as_floats(real_array(value, name), name)
    if not -1e140 < matrix.min(initial=0) <= matrix.max(initial=0) < 1e140:
        refuse(~(np.abs(matrix) < 1e140), matrix, name, "it must be finite, and below 1e140")
    return matrix


def _is_symmetric(matrix: Floats) -> bool:
    if np.array_equal(matrix, matrix.T):
        return True
    return bool(np.abs(matrix - matrix.T).max() <= 1e-10 * np.abs(matrix).max())


def _start(value: Any, sides: Sides, is_partial: bool, epsilon: float) -> Floats:
    start, slack = _matrix(value, "G0"), max(1e-6, sides.rounding, 2 * epsilon)
    for axis, side in ((1, sides.supply), (0, sides.demand)):
        excess = start.sum(axis=axis) - side
        if np.any((excess if is_partial else np.abs(excess)) > slack * side + 1e-8):
            problem = (
                "moves more than p or q allows" if is_partial else "must have the sums p and q"
            )
            raise MismatchError(f"G0 {problem}")
    return start


def _within(plan: Floats, sides: Sides) -> Floats:
    """Scales down each line whose sum was rounded to above its mass."""
    for lines, masses in ((plan, sides.supply), (plan.T, sides.demand)):
        while len(over := np.flatnonzero((sums := lines.sum(axis=1)) > masses)):
            lines[over] *= (masses[over] / sums[over] * (1 - EPSILON))[:, None]
    return plan


class _Watcher:
    def __init__(self, is_verbose: bool, measures_moves: bool) -> None:
        self._is_verbose = is_verbose
        self.facts: dict[str, Any] = {"err": []} if measures_moves else {}

    def __call__(self, losses: list[float], vertex: Entries, plan: Callable[[], Floats]) -> None:
        if self._is_verbose:
            print(f"{len(losses) - 1:5d}|{losses[-1]:e}")
        if self.facts and (len(losses) - 2) % _MEASURED_EVERY == 0:
            np.subtract.at(way := plan(), vertex[:2], vertex.amounts)
            self.facts["err"].append(float(np.linalg.norm(way)))


def _shapes(_: Any, first: Shape, second: Shape, *__: Any) -> dict[str, Shape]:
    plan = first[0], second[0]
    gradients = plan, first, second, plan[:1], plan[1:], (), ()
    return {"plan": plan, "value": (), **dict(zip(GRADIENTS, gradients, strict=True))}


QUADRATIC = Kernel("quadratic", (2, 2, 2, 1, 1, 0, 0, 2, 1), _shapes, _solve).registered()
