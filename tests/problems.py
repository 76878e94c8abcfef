"""Generated inputs."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import strategies as st

TIES = st.integers(0, 2)
WHOLE = st.integers(-50, 200)
WIDE = st.integers(-(2**63) + 2, 2**63 - 2)
RATIONAL = st.fractions(-5, 20, max_denominator=12)
shares = st.integers(0, 1000).map(lambda count: Fraction(count, 1000))


class Problem(NamedTuple):
    cost: list
    supply: list
    demand: list


@st.composite
def problems(draw, kinds=(TIES, WHOLE, WIDE, RATIONAL), side=6, forbid=True):
    rows, columns = draw(st.integers(1, side)), draw(st.integers(1, side))
    entry = draw(st.sampled_from(kinds))
    if forbid and draw(st.booleans()):
        entry |= st.just(math.inf)
    weights = [st.just(1), st.integers(0, 9), st.fractions(0, 3, max_denominator=7)]
    weight = draw(st.sampled_from(weights))
    cost = [[draw(entry) for _ in range(columns)] for _ in range(rows)]
    return Problem(cost, *([draw(weight) for _ in range(count)] for count in (rows, columns)))


def contaminated(rng, rows=300, known=300, outliers=45, columns=5, shift=4):
    """A shuffled Gaussian sample, a clean reference, and which rows were shifted."""
    is_outlier = rng.permutation(rows) < outliers
    sample = rng.normal(size=(rows, columns)) + shift * is_outlier[:, None]
    return sample, rng.normal(size=(known, columns)), np.asarray(is_outlier)


def orders(rng, rows, outliers=0):
    """A table with an identifier, words and missing cells. Its last rows are outliers."""
    numbers = rng.normal(size=(rows, 3))
    numbers[rows - outliers :, :2] += 5
    numbers[rng.random(rows) < 0.03, 2] = np.nan
    return pd.DataFrame(numbers.round(4), columns=["a", "b", "c"]).assign(
        town=rng.choice(["Ulm", "Bonn", "Kiel"], rows),
        order=[f"A-{it}" for it in rng.choice(10**9, rows, replace=False)],
    )
