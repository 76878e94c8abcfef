"""Sets a loss's gradient beside one-sided differences of the rational oracle.

The inputs are small whole numbers, so that nearly every problem has ties, zeros or equal totals.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from oracles import rational_profile

STEP = Fraction(1, 1000)
NAMES = "cost", "supply", "demand", "mass"


class Case(NamedTuple):
    cost: np.ndarray
    supply: np.ndarray
    demand: np.ndarray | None  # `None` is even, with the supply's total
    mass: np.ndarray | None

    def floats(self, divisor=1):
        """Divided by 10, the masses are no longer exact."""
        scales = 1, divisor, divisor, divisor
        return [
            None if it is None else np.array(it / scale, float)
            for it, scale in zip(self, scales, strict=True)
        ]


def fractions(values):
    exact = [it if it == math.inf else Fraction(it) for it in np.ravel(values).tolist()]
    return np.array(exact, object).reshape(np.shape(values))


@st.composite
def cases(draw, forbids=True, totals=("any", "equal", "linked")):
    rows, columns = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    entry = st.integers(-3, 9) | st.just(math.inf) if forbids and draw(st.booleans()) else None
    entries = st.integers(-3, 9) if entry is None else entry
    cost = fractions(draw(st.lists(entries, min_size=rows * columns, max_size=rows * columns)))
    supply, demand = (
        fractions(draw(st.lists(st.integers(0, 3), min_size=it, max_size=it)))
        for it in (rows, columns)
    )
    totals = draw(st.sampled_from(totals))
    if totals == "equal":
        (supply if sum(supply) < sum(demand) else demand)[0] += abs(sum(supply) - sum(demand))
    case = Case(cost.reshape(rows, columns), supply, None if totals == "linked" else demand, None)
    breakpoints = profile(case)[0]
    masses = [*breakpoints, *(it * Fraction(2, 3) for it in breakpoints)]
    return (
        case
        if draw(st.booleans())
        else case._replace(mass=fractions(draw(st.sampled_from(masses))))
    )


def profile(case):
    columns = case.cost.shape[1]
    demand = [sum(case.supply) / columns] * columns if case.demand is None else case.demand
    return rational_profile(case.cost, case.supply, demand)


def least_cost(case):
    """`None` where it is not defined."""
    if any(np.any(it < 0) for it in case[1:] if it is not None):
        return None
    masses, costs, slopes = profile(case)
    if case.mass is None:
        return costs[-1]
    if case.mass > masses[-1]:
        return None
    lines = zip(masses, costs, slopes, strict=False)
    return max((cost + slope * (case.mass[()] - mass) for mass, cost, slope in lines), default=0)


def one_sided(loss, case, name, place):
    """From below and from above."""
    found, here = [], loss(case)
    for step in (-STEP, STEP):
        moved = getattr(case, name).copy()
        moved[place] += step
        there = loss(case._replace(**{name: moved}))
        found.append(None if there is None else float((there - here) / step))
    return found


def assert_right(case, value, gradients, divisor=1, error=1e-9, loss=least_cost):
    """`gradients` has one array per argument that is given."""
    assert abs(value * divisor - loss(case)) <= 100 * error
    given = [name for name in NAMES if getattr(case, name) is not None]
    for name, gradient in zip(given, gradients, strict=True):
        argument = getattr(case, name)
        for place in np.ndindex(argument.shape):
            found = float(gradient[place]) * (divisor if name == "cost" else 1)
            below, above = one_sided(loss, case, name, place)
            where = f"{name}{list(place)}: {found}, from below {below}, from above {above}"
            low, high = _allowed(name, argument[place], below, above)
            assert low - error <= found <= high + error, where


def _allowed(name, value, below, above):
    if name == "mass":
        slope = next((it for it in (below, above) if it is not None), 0)
        return slope, slope
    if below is not None:
        return min(below, above), max(below, above)
    # Any less of a positive mass, and `mass` could not move: from below the loss is infinite.
    return above if value == 0 else -math.inf, above
