"""What each kind of input gets."""

import dataclasses
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from otprofile import solve, solve_sample

# A cost, and the least cost of 0, 1, 2, ... pairs of unit mass.
MATCHINGS = {
    "the second plan drops the first pair": ([[1, 2], [2, 9]], [0, 1, 4]),
    "huge unused costs": ([[5, 1, 1e16], [1, 5, 1e16], [1e16, 1e16, 2]], [0, 1, 2, 4]),
    "tiny costs": ([[5e-20, 1e-20], [1e-20, 5e-20]], [0, 1e-20, 2e-20]),
    "negative costs": ([[-1, -2], [-3, -5]], [0, -5, -6]),
    "forbidden pairs": ([[inf, 4, 2], [3, inf, 2]], [0, 2, 5]),
    "masked pairs": (np.ma.masked_equal([[0, 4, 2], [3, 0, 2]], 0), [0, 2, 5]),
    "absent pairs": (sparse.csr_array([[0, 4, 2], [3, 0, 2]]), [0, 2, 5]),
    "a stored zero": (sparse.coo_array(([0, 7], ([0, 1], [1, 0])), shape=(2, 2)), [0, 0, 7]),
    "a row with no partner": ([[1, 2], [inf, inf]], [0, 1]),
    "no pair allowed": ([[inf]], [0]),
    "one row": ([[3, 1, 2]], [0, 1]),
    "one column": ([[3], [1], [2]], [0, 1]),
    "all costs zero": ([[0, 0], [0, 0]], [0, 0, 0]),
    "no rows": (np.zeros((0, 3)), [0]),
    "no columns": (np.zeros((3, 0)), [0]),
}


@pytest.mark.parametrize(("cost", "expected"), MATCHINGS.values(), ids=MATCHINGS)
def test_small_matchings(cost, expected):
    profile = solve(cost, *(np.ones(count) for count in np.shape(cost)))
    assert profile.total_mass == len(expected) - 1
    assert_allclose(profile.cost(np.arange(len(expected))), expected, rtol=1e-12)
    assert profile.plan().sum() == profile.total_mass


def test_queries():
    profile = solve([[1, 2], [2, 9]], [1, 1], [1, 1])
    assert_allclose(profile.plan(1.5).toarray(), [[0.5, 0.5], [0.5, 0]])
    assert_array_equal(profile.slope([0, 1, 1.5, 2]), [1, 1, 3, 3])
    assert_array_equal(profile.mass_at_slope([0, 1, 2, inf]), [0, 1, 1, 2])
    assert profile.bounds(1.5) == (2.5, 2.5)
    assert profile.cost(2 + 1e-15) == 4
    for mass in (2.001, -1, nan):
        with pytest.raises(ValueError, match="0 to 2"):
            profile.cost(mass)
    assert [len(ax.lines) for ax in profile.plot().axes] == [1, 1]
    assert "2×2, exact" in repr(profile)


def test_a_profile_is_frozen():
    profile = solve([[1.5]])
    with pytest.raises(dataclasses.FrozenInstanceError):
        profile.delta = 1
    with pytest.raises(ValueError, match="read-only"):
        profile.costs[0] = 1
    with pytest.raises(ValueError, match="inexact"):
        profile.as_fractions()


def test_default_masses():
    cost = np.ones((2, 4))
    assert_array_equal(solve(cost).received(), [0.25] * 4)
    assert_array_equal(solve(cost, [3, 5]).received(), [2] * 4)
    assert_array_equal(solve(cost, demand=[1, 2, 3, 4]).sent(), [5, 5])
    assert_array_equal(solve([[5], [1]], [1, 0], [1]).costs, [0, 5])


@pytest.mark.parametrize("n", [6, 7, 13, 19])
def test_weights_that_sum_to_just_under_one(n):
    assert solve(np.ones((n, n)), np.ones(n) / n, np.ones(n) / n).cost(1.0) == pytest.approx(1)


def test_rounded_floats_leave_no_slivers(rng):
    profile = solve(np.diag([-3.0, -2, -1]) + 4, np.full(3, 1 / 3, np.float32), np.full(3, 1 / 3))
    assert_array_equal(profile.slopes, [1, 2, 3])
    assert profile.plan().nnz == 3
    assert solve(rng.random((3, 2)), [0.1, 0.2, 0.3], [0.3, 0.3]).plan().data.min() > 0.09
    supply, demand = (weights / weights.sum() for weights in rng.random((2, 50)))
    assert np.isfinite(solve(rng.random((50, 50)), supply, demand).saturation_slopes).all()


def test_exact_types_stay_exact():
    third, seventh = Fraction(1, 3), Fraction(1, 7)
    found = solve([[seventh, 1], [1, 2 * seventh]], *[[third, 2 * third]] * 2).as_fractions()
    assert found == ([0, third, 1], [0, Fraction(1, 21), Fraction(5, 21)], [seventh, 2 * seventh])
    assert solve([[Decimal("0.1")]], [Decimal("0.3")]).as_fractions()[1][1] == Fraction(3, 100)
    big = 2**55
    cost = np.array([[big + 1, big + 9], [big + 9, big + 2]])
    assert solve(cost, [1, 1], [1, 1]).as_fractions()[2] == [big + 1, big + 2]


def test_type_and_layout_do_not_matter(rng):
    cost = rng.integers(0, 99, (6, 7)).astype(float)
    cost.flags.writeable = False
    weights = np.arange(1, 7), np.arange(1, 8) ** 2
    same = [cost.astype(kind) for kind in (">f8", "f4", "f2", "u1", ">i4", np.longdouble, object)]
    same += [np.asfortranarray(cost), np.repeat(cost, 2, 1)[:, ::2], cost.tolist()]
    same += [cost[::-1].copy()[::-1], pd.DataFrame(cost)]
    for other in same:
        assert_array_equal(solve(other, *weights).costs, solve(cost, *weights).costs)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([[1, nan]],), {}, ValueError, r"cost\[0, 1\] is NaN"),
        ((np.asfortranarray([[1, 2], [-inf, 3]]),), {}, ValueError, r"cost\[1, 0\] is -inf"),
        ((sparse.csr_array([[1, 0], [0, nan]]),), {}, ValueError, r"cost\[1, 1\]"),
        (([[1, "2"]],), {}, TypeError, r"cost\[0, 1\] is '2'"),
        ((np.array([[1, 2j]]),), {}, TypeError, r"cost\[0, 1\] is 2j"),
        (([[1, None]],), {}, TypeError, r"cost\[0, 1\] is None"),
        (([[1, 2], [3]],), {}, ValueError, "cost is not rectangular"),
        (([1, 2],), {}, ValueError, r"cost has shape \(2,\)"),
        (([[1, 2]], [-1], [1, 1]), {}, ValueError, r"supply\[0\] is -1"),
        (([[1, 2]], [1], [1, inf]), {}, ValueError, r"demand\[1\] is inf"),
        (([[1, 2]], [1], [1, 1, 1]), {}, ValueError, "demand has shape"),
        (([[1]],), {"max_mass": -1}, ValueError, "max_mass"),
        (([[1]],), {"max_slope": nan}, ValueError, "max_slope"),
        (([[1]],), {"n_threads": 0}, ValueError, "n_threads"),
        ((np.broadcast_to(1.0, (10**6, 10**6)),), {}, MemoryError, "TiB.*solve_sample"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, error, message):
    with pytest.raises(error, match=message):
        solve(*arguments, **options)


def test_data_frames_are_matched_by_name(rng):
    x, y = (pd.DataFrame(rng.random((9, 3)), columns=list("abc")) for _ in range(2))
    assert_array_equal(solve_sample(x, y[list("cab")]).costs, solve_sample(x, y).costs)
    with pytest.raises(ValueError, match=r"y lacks the columns \['c'\]"):
        solve_sample(x, y[list("ab")])
    with pytest.raises(TypeError, match="'name'"):
        solve_sample(x.assign(name="text"), y.assign(name="text"))


@pytest.mark.parametrize(
    ("x", "y", "metric", "message"),
    [
        ([[1, nan]], [[1, 2]], "euclidean", r"x\[0, 1\] is nan"),
        ([[1, 2]], [[1, 2, 3]], "euclidean", "columns"),
        ([[0, 0]], [[1, 2]], "cosine", "all zeros"),
        ([[1e200]], [[1]], "sqeuclidean", "overflows"),
        ([[1]], [[1]], "nonsense", "nonsense"),
    ],
)
def test_bad_points_name_their_cause(x, y, metric, message):
    with pytest.raises(ValueError, match=message):
        solve_sample(x, y, metric=metric)
