"""Partial transport."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.control import Control, thread_count
from .._base.errors import count, warn
from .._gradients.libraries import backend_of
from .._input.arrays import is_sparse, number
from .._input.costs import Costs
from .._input.masses import read_masses
from .._input.points import read_points
from .._input.sources import Line
from .._profile.profile import steps_of
from .._solve.engine import Settings, profile_of
from . import gromov
from ._arguments import first_float, out, typed
from ._errors import MismatchError, lacking_names
from ._linear import Linear
from ._linear_kernel import Words
from .lp import emd

__all__ = [
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
    "partial_wasserstein",
    "partial_wasserstein2",
    "partial_wasserstein_1d",
    "partial_wasserstein_lagrange",
]
__getattr__ = lacking_names(__name__)


def partial_wasserstein(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The optimal plan that moves the mass `m`.

    Returns:
        The (n, m) plan, and with `log` a dict as from `emd`, with `partial_w_dist`.
    """
    if m is None:
        return partial_wasserstein_lagrange(a, b, M, log=log, **kwargs)
    solved = _solved("mass", (a, b, M), {"m": m}, "loss" if log else "plan", log)
    plan = solved.plan(solved.like)
    return (plan, solved.log() | {"partial_w_dist": _cost(solved, M)}) if log else plan


def partial_wasserstein2(
    a: Any, b: Any, M: Any, m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The least cost of moving the mass `m`, with gradients for `a`, `b`, `M` and `m`.

    Returns:
        The cost, and with `log` the dict of `partial_wasserstein`, with the plan as `T`.
    """
    if m is None and log:
        plan, facts = partial_wasserstein_lagrange(a, b, M, log=True, **kwargs)
        return facts["cost"], facts | {"T": plan}
    if m is None:
        solved = _solved("price", (a, b, M), {"reg_m": kwargs.get("reg_m")}, "loss", False)
        return solved.value(first_float(solved.backend, M, a, b))
    solved = _solved("mass", (a, b, M), {"m": m}, "loss", log)
    cost = _cost(solved, M)
    if not log:
        return cost
    return cost, solved.log() | {"partial_w_dist": cost, "T": solved.plan(solved.like)}


def partial_wasserstein_lagrange(
    a: Any, b: Any, M: Any, reg_m: Any = None, nb_dummies: int = 1, log: bool = False, **kwargs: Any
) -> Any:
    """The plan that moves all mass whose marginal cost is at most `reg_m`; by default `max(M) + 1`.

    Returns:
        The (n, m) plan, and with `log` a dict as from `emd`.
    """
    solved = _solved("price", (a, b, M), {"reg_m": reg_m}, "loss" if log else "plan", log)
    like = first_float(solved.backend, M, a, b)
    plan = solved.plan(like, is_sparse=False)
    if not log:
        return plan
    facts = _priced_log(solved, count(nb_dummies, "nb_dummies", 1))
    return plan, facts | {"cost": solved.value(like)}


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


def _under_partial(call: Callable[..., Any]) -> Callable[..., Any]:
    """POT keeps older forms of two calls here, with other arguments and half the loss."""
    order = "nb_dummies", "G0", "thres", "numItermax", "tol", "log", "verbose"

    @functools.wraps(call)
    def older(*given: Any, **named: Any) -> Any:
        if len(given) > 5 and not isinstance(given[5], str):
            given, named = given[:5], named | dict(zip(order, given[5:], strict=False))
        found = call(*given, **named, _measures_moves=True)
        if isinstance(found, tuple) or call is gromov.partial_gromov_wasserstein2:
            name = call.__name__
            warn(
                f"This loss is that of gromov.{name}, which is twice that of POT's deprecated "
                f"partial.{name}. Call the former, to be rid of this warning."
            )
        return found

    older.__module__ = __name__
    return older


partial_gromov_wasserstein = _under_partial(gromov.partial_gromov_wasserstein)
partial_gromov_wasserstein2 = _under_partial(gromov.partial_gromov_wasserstein2)


def _solved(
    kind: str, given: tuple[Any, ...], numbers: dict[str, Any], use: str, log: bool
) -> Linear:
    words = Words(kind, "", "centred" if log else "", use)
    return Linear(words, (given[2], None), given[:2], numbers, "log=True" if log else "")


def _cost(solved: Linear, M: Any) -> Any:
    """In the type that a product of the plan and the costs has."""
    return solved.value(solved.backend.common(solved.like, *typed(solved.backend, M)))


def _priced_log(solved: Linear, spares: int) -> dict[str, Any]:
    """POT's duals are those of the nodes that could gain, and of spare ones that take the rest."""
    cost, known = solved.backend.to_numpy(solved.given[0]), solved.found["facts"]
    if is_sparse(cost):
        raise TypeError("partial_wasserstein_lagrange has no log for a sparse cost")
    gains, sides = np.asarray(cost, float) - min(known["price"], 1e290), known["sides"]
    rows, columns = (np.flatnonzero(gains.min(axis=axis) <= 0) for axis in (1, 0))
    supply, demand = (
        np.append(it, np.full(spares, (sum(sides.totals) - it.sum()) / spares))
        for it in (sides.supply[rows], sides.demand[columns])
    )
    padded = np.pad(gains[np.ix_(rows, columns)], (0, spares))
    facts: dict[str, Any] = emd(supply, demand, padded, log=True)[1]
    return facts | {name: out(solved.backend, facts[name], solved.like) for name in "uv"}
