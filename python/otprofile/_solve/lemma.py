"""The paper's outlier lemmas (1.1 and 8.3) on the user's data. `docs/theory.md` derives them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.control import controlled
from .._base.errors import refuse
from .._base.pickles import Result
from .._base.types import Bools, Floats, Number, Weights
from .._input.arrays import number, real_array
from .._input.costs import Costs, read_cost
from .._input.masses import read_masses, read_weights
from .._input.numbers import as_floats
from .._input.sources import Dense, Sparse
from .engine import Settings, run

# A bound can hold with equality, and then both of its sides are rounded.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class LemmaReport(Result):
    """Whether an outlier lemma applies, and what it then promises. Printing it gives a summary.

    Attributes:
        assumption_holds: Whether `failures` is empty.
        conclusion_holds: Whether no outlier mass moves and both slopes are within their bounds.
            It is measured, so it can hold without the assumption.
        failures: One sentence per assumption that fails.
        inlier_mass: α*, the supply that is not marked as outlying.
        inlier_cost: w, the cost of moving it all; `inf` if that is not possible.
        separation: C, the least cost from an outlier, times ε / w.
        slope_before: The slope at α* − ε; NaN if the profile does not cover that mass.
        slope_after: The slope at α* + ε, likewise.
        bound_before: The lemma's upper bound on `slope_before`.
        bound_after: Its lower bound on `slope_after`.
        outlier_mass_moved: By the plan of mass α* − ε.
        delta: 0 for the exact lemma.
    """

    assumption_holds: bool
    conclusion_holds: bool
    failures: tuple[str, ...]
    inlier_mass: float
    inlier_cost: float
    separation: float
    slope_before: float
    slope_after: float
    bound_before: float
    bound_after: float
    outlier_mass_moved: float
    delta: float

    def __str__(self) -> str:
        name = f"Lemma 8.3, delta = {self.delta:.4g}" if self.delta else "Lemma 1.1"
        verdict = {True: "holds", False: "fails"}
        lines = [
            f"{name}: the assumption {verdict[self.assumption_holds]}, "
            f"the conclusion {verdict[self.conclusion_holds]}",
            *(f"  assumption fails: {failure}" for failure in self.failures),
            f"  inlier mass {self.inlier_mass:.4g}, cost w = {self.inlier_cost:.4g}, "
            f"separation C = {self.separation:.4g}",
            f"  slope before {self.slope_before:.4g} (bound: at most {self.bound_before:.4g})",
            f"  slope after {self.slope_after:.4g} (bound: at least {self.bound_after:.4g})",
            f"  outlier mass moved {self.outlier_mass_moved:.4g}",
        ]
        return "\n".join(lines)


def check_outlier_lemma(
    cost: Any,
    is_outlier: Any,
    epsilon: Number,
    supply: Weights = None,
    demand: Weights = None,
    *,
    delta: Number | None = None,
) -> LemmaReport:
    """Tests the paper's Lemma 1.1 on known outliers, or its Lemma 8.3 if `delta` is given.

    If every cost from an outlier is at least `C·w/ε` with C > 1, the plan of mass α* − ε moves no
    outlier, and the slope rises from at most `w/ε` there to at least `C·w/ε` at α* + ε. With
    `delta` it needs C > 4 and `delta·S ≤ w/4`, where S is the total supply, and the bounds are
    `(w + delta·S/4)/ε` and `C·w/(2ε)`.

    Args:
        cost: As in `solve`. So are `supply` and `demand`.
        is_outlier: One boolean per row.
        epsilon: ε, a positive mass.
    """
    epsilon = number(epsilon, "epsilon", 0, strict=True)
    costs, settings = read_cost(cost, exact=False), Settings(delta)
    is_outlier = _read_marks(is_outlier, costs.shape[0])
    masses = read_masses(supply, demand, costs.shape)
    with controlled(None, None) as control:
        profile = run(costs, masses, settings, control).profile
        inliers = masses._replace(supply=np.where(is_outlier, np.uint64(0), masses.supply))
        alone = run(costs, inliers, Settings(max_plan_memory=0), control).profile

    weights = _supply_weights(supply, masses.supply, float(masses.unit))
    inlier_mass, total = math.fsum(weights[~is_outlier]), math.fsum(weights)
    w = float(alone.costs[-1]) if _at_most(inlier_mass, alone.total_mass) else math.inf
    least_costs = _least_per_row(costs)
    nearest = float(least_costs[is_outlier & (weights > 0)].min(initial=math.inf))
    if 0 < w < math.inf:
        separation = nearest * epsilon / w
    else:
        separation = math.inf if w == 0 and nearest > 0 else 0.0
    error, needed = profile.delta, 4 if profile.delta else 1

    before, after = max(inlier_mass - epsilon, 0), inlier_mass + epsilon
    is_small = _at_most(epsilon, inlier_mass)
    has_before = is_small and _at_most(before, profile.total_mass)
    has_after = _at_most(after, profile.total_mass)
    assumptions = {
        "some costs are negative": least_costs.min(initial=0) >= 0,
        "the demand cannot take all of the inliers": w < math.inf,
        f"epsilon exceeds the inlier mass {inlier_mass:.4g}": is_small,
        f"only {profile.total_mass:.4g} can move, less than inlier mass + epsilon": has_after,
        f"the separation C = {separation:.4g} is not above {needed}": separation > needed,
        f"delta × S = {error * total:.4g} exceeds w / 4": not error
        or _at_most(error * total, w / 4),
    }
    slope_before = profile.slope(before) if has_before else math.nan
    slope_after = profile.slope(after) if has_after else math.nan
    moved = math.fsum(profile.sent(before)[is_outlier]) if has_before else math.nan
    bound_before = (w + error * total / 4) / epsilon
    bound_after = nearest / 2 if error else nearest
    within = _at_most(slope_before, bound_before) and _at_most(bound_after, slope_after)
    return LemmaReport(
        assumption_holds=all(assumptions.values()),
        conclusion_holds=moved == 0 and within,
        failures=tuple(failure for failure, holds in assumptions.items() if not holds),
        inlier_mass=inlier_mass,
        inlier_cost=w,
        separation=separation,
        slope_before=slope_before,
        slope_after=slope_after,
        bound_before=bound_before,
        bound_after=bound_after,
        outlier_mass_moved=moved,
        delta=error,
    )


def _at_most(value: float, bound: float) -> bool:
    return bool(value <= bound or math.isclose(value, bound, rel_tol=_ROUNDING))


def _read_marks(is_outlier: Any, rows: int) -> Bools:
    marks = real_array(is_outlier, "is_outlier")
    if marks.shape != (rows,):
        raise ValueError(f"is_outlier has shape {marks.shape}, but there are {rows} rows in cost")
    refuse((marks != 0) & (marks != 1), marks, "is_outlier", "it must be True or False")
    return marks.astype(bool)


def _supply_weights(supply: Weights, counts: Any, unit: float) -> Floats:
    """The user's own masses: the integers are cut down where they exceed the whole demand."""
    if supply is None:
        return np.asarray(counts * unit)
    return as_floats(read_weights(supply, "supply", len(counts), "rows in cost"), "supply")


def _least_per_row(costs: Costs) -> Floats:
    if isinstance(costs.source, Dense):
        return np.asarray(costs.source.matrix.min(axis=1, initial=math.inf))
    assert isinstance(costs.source, Sparse)
    least = np.full(costs.shape[0], math.inf)
    _, rows, entries = costs.source.columns
    np.minimum.at(least, rows, entries)
    return least
