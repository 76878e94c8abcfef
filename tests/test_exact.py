import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_plan_fits, assert_same_curve, lp_cost, rational_profile
from problems import RATIONAL, TIES, WHOLE, problems, shares
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from otprofile import certify, solve

SMALL = (TIES, WHOLE, RATIONAL)


def stored_whole(cost):
    return coo_array((cost.ravel(), np.indices(cost.shape).reshape(2, -1)))


@given(problems())
def test_the_profile_matches_the_rational_solver(problem):
    assert solve(*problem).as_fractions() == rational_profile(*problem)


@given(problems(), shares)
def test_plans_fit_at_and_between_breakpoints(problem, share):
    profile = solve(*problem)
    masses, _, slopes = profile.as_fractions()
    assert slopes == sorted(set(slopes))
    for mass in [share * masses[-1], *masses]:
        assert_plan_fits(profile, *problem, mass)


@given(problems(SMALL), st.randoms(use_true_random=False), st.integers(1, 9), RATIONAL)
def test_symmetries(problem, random, factor, shift):
    cost, supply, demand = (np.array(part, dtype=object) for part in problem)
    masses, _, slopes = expected = solve(*problem).as_fractions()
    rows, columns = (random.sample(range(count), count) for count in cost.shape)
    assert solve(cost[rows][:, columns], supply[rows], demand[columns]).as_fractions() == expected
    assert solve(cost.T, demand, supply).as_fractions() == expected
    moved = solve(cost * factor + shift, supply, demand).as_fractions()
    assert (moved[0], moved[2]) == (masses, [slope * factor + shift for slope in slopes])


@given(problems([st.floats(1e-20, 1e-10) | st.floats(0.1, 10) | st.floats(1e15, 1e17)]))
def test_float_error_is_relative_to_the_slope(problem):
    masses, _, slopes = rational_profile(*problem)
    middles = [(start + end) / 2 for start, end in itertools.pairwise(masses)]
    assert_allclose(solve(*problem).slope(middles), np.array(slopes, dtype=float), rtol=1e-13)


@pytest.mark.parametrize("seed", range(5))
def test_float_masses_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    cost, supply, demand = rng.normal(size=(30, 23)), rng.random(30), rng.random(23)
    cost[rng.random(cost.shape) < 0.2 * seed] = np.inf
    profile = solve(cost, supply, demand)
    for mass in rng.random(4) * profile.total_mass:
        assert_allclose(profile.cost(mass), lp_cost(cost, supply, demand, mass), atol=1e-8)
        assert_plan_fits(profile, cost, supply, demand, mass)


@pytest.mark.parametrize(
    "distort",
    [
        lambda cost, rng: cost * 1e-200,
        lambda cost, rng: cost * -1e200,
        lambda cost, rng: np.rint(cost * 100) + 1e9,
        lambda cost, rng: np.rint(cost / 8),
        lambda cost, rng: cost * np.exp(3 * rng.normal(size=(len(cost), 1))),
        lambda cost, rng: cost + 1e4 * np.add.outer(*map(rng.random, cost.shape)),
        lambda cost, rng: cost * np.outer(*map(rng.standard_cauchy, cost.shape)) ** 2,
        lambda cost, rng: np.where(rng.random(cost.shape) < 0.01, 1e16, cost),
        lambda cost, rng: np.where(rng.random(cost.shape) < 0.98, np.inf, cost),
        lambda cost, rng: np.where(rng.random((len(cost), 1)) < 0.3, np.inf, cost),
    ],
    ids=["tiny", "huge", "offset", "ties", "scales", "terms", "tails", "spikes", "inf", "inf rows"],
)
@pytest.mark.parametrize("order", "CF")
def test_the_scale_and_the_terms_of_costs_do_not_mislead_the_pool(rng, distort, order):
    cost = distort(cdist(rng.normal(size=(300, 12)), rng.normal(size=(220, 12))) ** 2, rng)
    problem = np.asarray(cost, order=order), rng.integers(0, 9, 300), rng.integers(0, 9, 220)
    # Sparse costs are never pooled.
    expected, profile = solve(stored_whole(cost), *problem[1:]), solve(*problem)
    middles = (expected.masses[1:] + expected.masses[:-1]) / 2
    assert profile.total_mass == expected.total_mass
    assert_allclose(profile.slope(middles), expected.slope(middles), rtol=1e-13)


@pytest.mark.parametrize("shape", [(260, 260), (300, 197), (130, 400)])
@pytest.mark.parametrize("dimension", [2, 12])
def test_problems_large_enough_that_lists_expire(rng, shape, dimension):
    x, y = (rng.normal(size=(count, dimension)) for count in shape)
    cost = cdist(x + 2, y, "sqeuclidean")
    matched = solve(cost, np.ones(shape[0]), np.ones(shape[1]))
    assert_allclose(matched.costs[-1], cost[linear_sum_assignment(cost)].sum(), rtol=1e-12)
    weights = rng.random(shape[0]), rng.random(shape[1])
    profile = solve(cost, *weights)
    assert_same_curve(solve(stored_whole(cost), *weights), profile)
    for mass in np.array([0.9, 0.3, 1]) * profile.total_mass:
        assert_plan_fits(profile, cost, *weights, mass)
        assert abs(certify(profile, cost, mass).gap) <= 1e-10 * profile.cost(mass)


def test_heavy_ties_at_size(rng):
    cost = cdist(*rng.integers(0, 2, (2, 600, 9)), "cityblock")
    profile = solve(cost, np.ones(600), np.ones(600))
    assert profile.as_fractions()[1][-1] == cost[linear_sum_assignment(cost)].sum()
    assert solve(np.zeros((300, 211))).as_fractions() == ([0, 1], [0, 0], [0])


@pytest.mark.parametrize("dimension", [2, 20])
def test_the_thread_count_changes_nothing(rng, dimension):
    cost = cdist(*rng.integers(0, 30, (2, 1200, dimension)), "cityblock")
    one, many = (solve(cost, n_threads=threads) for threads in (1, 4))
    assert_array_equal(one.slopes, many.slopes)
    assert (one.plan(0.7) != many.plan(0.7)).nnz == 0


@given(problems(SMALL), shares, RATIONAL)
def test_stopping_early_gives_the_start_of_the_curve(problem, share, slope):
    whole = solve(*problem)
    masses, _, slopes = whole.as_fractions()
    mass = share * masses[-1]
    by_mass = solve(*problem, max_mass=mass)
    assert by_mass.as_fractions()[0] == [m for m in masses if m < mass] + [mass]
    assert_plan_fits(by_mass, *problem, mass)
    by_slope = solve(*problem, max_slope=slope)
    assert by_slope.as_fractions()[2] == [s for s in slopes if s <= slope]
    assert by_slope.total_mass == whole.mass_at_slope(slope)


@given(problems(SMALL))
def test_a_row_is_used_up_at_its_saturation_slope(problem):
    profile, supply = solve(*problem), np.array(problem.supply, dtype=float)
    for slope, mass in zip(profile.slopes, profile.masses[1:], strict=True):
        assert_array_equal(
            np.isclose(profile.sent(mass), supply), profile.saturation_slopes <= slope
        )


def test_the_log_of_plans_can_be_bounded(rng):
    cost = rng.random((80, 80))
    whole, bounded = solve(cost), solve(cost, max_plan_memory=400)
    assert_array_equal(bounded.costs, whole.costs)
    assert (bounded.plan(0.1) != whole.plan(0.1)).nnz == 0
    with pytest.raises(ValueError, match="max_plan_memory"):
        bounded.plan()


def test_the_edges_of_the_integer_range():
    cost, mass = 2**63 - 2, 2**63 - 2
    masses, costs, _ = solve([[cost], [1]], [mass, 1], [mass + 1]).as_fractions()
    assert (masses[-1], costs[-1]) == (mass + 1, cost * mass + 1)
    with pytest.raises(ValueError, match=r"2\*\*63"):
        solve([[1], [1]], [mass + 1, 1], [mass + 2])
    with pytest.raises(ValueError, match=r"cost\[0, 0\].*2\*\*63"):
        solve([[2**63, 1]])
    with pytest.raises(ValueError, match=r"2\*\*63"):
        solve([[Fraction(1, 2**61 - 1), Fraction(7, 2**31 - 1), 9]])
    with pytest.raises(ValueError, match="overflow"):
        solve([[1e308, 1.5]])
    with pytest.raises(ValueError, match="total cost overflows"):
        solve([[2**62, 2**62 - 1]], [1e290], [1e290, 1e290])
