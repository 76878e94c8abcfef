"""A matrix, points, sparse entries and points on a line give one profile."""

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_plan_fits, assert_same_curve
from problems import TIES, WHOLE, WIDE, problems, shares
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

from otprofile import solve, solve_sample

KERNELS = ["sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"]


@pytest.mark.parametrize("metric", KERNELS)
@pytest.mark.parametrize("dimension", [2, 3, 37])
def test_points_match_scipys_matrix(rng, metric, dimension):
    x, y = rng.normal(0.5, size=(301, dimension)), rng.normal(size=(203, dimension))
    weights, cost = (rng.integers(0, 5, 301), rng.integers(0, 5, 203)), cdist(x, y, metric)
    expected = solve(cost, *weights)
    for budget in (None, 0):
        profile = solve_sample(x, y, *weights, metric=metric, max_memory=budget)
        assert_allclose(profile.cost(expected.masses), expected.costs, rtol=1e-12, atol=1e-12)
        assert_plan_fits(profile, cost, *weights, 0.8 * profile.total_mass)


@pytest.mark.parametrize(("metric", "apart"), [("euclidean", 0), ("sqeuclidean", 1e4)])
def test_passes_and_scans_on_demand_match_the_matrix(rng, metric, apart):
    # Single precision cannot tell apart the points of two clusters that lie far apart.
    x, y = (rng.normal(size=(n, 32)) + apart * (np.arange(n)[:, None] % 2) for n in (2100, 2300))
    problem = x + 0.3, y, [1] * len(x), [1] * len(y)
    on_demand = solve_sample(*problem, metric=metric, max_memory=0)
    assert_same_curve(on_demand, solve_sample(*problem, metric=metric))
    serial = solve_sample(*problem, metric=metric, max_memory=0, n_threads=1)
    assert_array_equal(on_demand.costs, serial.costs)


@pytest.mark.parametrize("metric", ["canberra", "mahalanobis", lambda a, b: abs(a - b).max() ** 3])
def test_other_metrics_go_through_scipy(rng, metric):
    x, y = rng.random((2, 30, 3))
    assert_same_curve(solve_sample(x, y, metric=metric), solve(cdist(x, y, metric)), rtol=1e-9)
    with pytest.raises(MemoryError, match="need no matrix"):
        solve_sample(x, y, metric=metric, max_memory=100)


def test_close_points_far_from_the_origin():
    profile = solve_sample([[1e9], [0.0]], [[1e9 + 1], [2.0]], [1, 1], [1, 1])
    assert_array_equal(profile.costs, [0, 1, 5])


@given(problems((TIES, WHOLE, WIDE)), st.sampled_from(["coo", "csr", "csc"]))
def test_sparse_matches_dense(problem, layout):
    cost = np.array(problem.cost, dtype=object)
    allowed = np.nonzero(cost < np.inf)
    stored = sparse.coo_array((cost[allowed].astype(np.int64), allowed), cost.shape)
    found = solve(stored.asformat(layout), problem.supply, problem.demand)
    assert found.as_fractions() == solve(*problem).as_fractions()


TIED = {
    "rounded": lambda x, y: np.ceil(2 * cdist(x, y, "sqeuclidean")),
    "capped": lambda x, y: np.minimum(np.ceil(999 * cdist(x, y)), 700),
    "cityblock": lambda x, y: cdist(np.rint(999 * x), np.rint(999 * y), "cityblock"),
    "tails": lambda x, y: np.ceil(np.exp(3 * cdist(x, y))).clip(max=1e7),
}


@pytest.mark.parametrize("kind", TIED)
@pytest.mark.parametrize("shape", [(500, 370), (900, 12)])
def test_sparse_and_wide_costs_with_ties(rng, kind, shape):
    cost = TIED[kind](rng.normal(0.5, size=(shape[0], 2)), rng.normal(size=(shape[1], 2)))
    masses = [rng.integers(0, 4, size) for size in shape]
    is_allowed = rng.random(shape) < 0.6
    expected = solve(np.where(is_allowed, cost, np.inf), *masses)
    half = expected.total_mass // 2
    optimum = ot.partial.partial_wasserstein2(*masses, np.where(is_allowed, cost, 1e9), half)
    assert expected.cost(half) == pytest.approx(optimum)
    ends, costs, _ = expected.as_fractions()
    for unit in (1, 2**39 + 1):
        whole = unit * cost.astype(np.int64)
        stored = sparse.coo_array((whole[is_allowed], np.nonzero(is_allowed)), shape)
        dense = np.where(is_allowed, whole.astype(object), np.inf)
        for found in (solve(stored, *masses), solve(dense, *masses)):
            assert found.as_fractions()[:2] == (ends, [unit * it for it in costs])


def test_sparse_costs_too_large_for_a_matrix(rng):
    n = 100_000
    rows = np.repeat(np.arange(n), 3)
    columns = (rows + np.tile([0, 1, 5], n)) % n
    cost = sparse.csr_array((1 + rng.random(3 * n) + 3 * (rows != columns), (rows, columns)))
    matched = min_weight_full_bipartite_matching(cost)
    assert_allclose(solve(cost).costs[-1], cost[matched].mean(), rtol=1e-10)


@given(*[st.lists(st.integers(-30, 30), min_size=1, max_size=40)] * 2, shares)
def test_the_line_matches_the_matrix(x, y, share):
    cost, weights = np.abs(np.subtract.outer(x, y)), ([1] * len(x), [1] * len(y))
    profile = solve_sample(x, y, *weights, metric="cityblock")
    assert "line" in profile._record.log
    assert profile.as_fractions() == solve(cost, *weights).as_fractions()
    assert_plan_fits(profile, cost, *weights, share * min(cost.shape))


def test_a_long_line_ends_in_the_sorted_matching(rng):
    x, y = rng.normal(size=(2, 200_000))
    profile = solve_sample(x + 0.3, y, metric="euclidean")
    assert_allclose(profile.costs[-1], np.abs(np.sort(x + 0.3) - np.sort(y)).mean(), rtol=1e-9)
