import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_plan_fits
from problems import RATIONAL, TIES, WHOLE, problems, shares
from scipy import sparse
from scipy.spatial.distance import cdist

from otprofile import certify, solve, solve_sample


def assert_guarantee(profile, exact, masses):
    masses = np.r_[masses, profile.masses, exact.masses]
    optimum, (lower, upper) = exact.cost(masses), profile.bounds(masses)
    rounding = 1e-11 * (np.abs(exact.costs).max() + profile.delta)
    assert profile.total_mass == exact.total_mass
    assert np.all((lower - rounding <= optimum) & (optimum <= upper + rounding))
    assert np.all(upper - lower <= profile.delta * masses + rounding)


@given(
    problems((TIES, WHOLE, RATIONAL), side=8),
    st.floats(0.01, 300),
    st.sampled_from([1e-30, 1, 1e30]),
    shares,
)
def test_the_guarantee_in_any_unit(problem, delta, unit, share):
    cost, weights = np.array(problem.cost, dtype=float) * unit, problem[1:]
    profile = solve(cost, *weights, delta=delta * unit)
    mass = float(share) * profile.total_mass
    assert_guarantee(profile, solve(cost, *weights), [mass])
    assert_plan_fits(profile, cost, *weights, mass)
    plan = profile.plan(mass)
    paid = plan.data @ cost[plan.coords]
    assert profile.bounds(mass)[1] == pytest.approx(paid, abs=1e-9 * unit)
    assert certify(profile, cost, mass).gap <= profile.delta * (mass + 1e-9)


@pytest.mark.parametrize("delta", [0.02, 0.3])
def test_every_representation_at_size(rng, delta):
    x, y = rng.normal(1, size=(400, 2)), rng.normal(size=(333, 2))
    cost, weights = cdist(x, y), (rng.random(400), rng.random(333))
    exact, masses = solve(cost, *weights), rng.random(5) * weights[1].sum()
    forms = cost, np.asfortranarray(cost), sparse.csr_array(cost)
    profiles = [solve(form, *weights, delta=delta) for form in forms]
    for profile in [*profiles, solve_sample(x, y, *weights, metric="euclidean", delta=delta)]:
        assert_guarantee(profile, exact, masses)
        assert_plan_fits(profile, cost, *weights, masses[0])
        # One unit below the duals' slope, a line through the lower bound supports the optimum.
        for mass in masses:
            rise = (profile.slope(mass) - delta / 4) * (exact.masses - mass)
            assert np.all(profile.bounds(mass)[0] + rise <= exact.costs + 1e-9)


def test_one_huge_cost_adds_no_phases(rng):
    cost = rng.random((200, 200))
    plain = solve(cost, delta=0.01)
    cost[3, 4] = 1e250
    assert len(solve(cost, delta=0.01).slopes) <= len(plain.slopes) + 2
    cost[3] = 1e11
    assert_guarantee(solve(cost, delta=0.01), solve(cost), [])


def test_stopping_early(rng):
    cost = rng.random((60, 50))
    profile = solve(cost, delta=0.02, max_mass=0.37)
    assert profile.total_mass == 0.37
    assert_plan_fits(profile, cost, np.full(60, 1 / 60), np.full(50, 1 / 50), 0.37)
    assert 0.04 <= solve(cost, delta=0.02, max_slope=0.05).slopes[-1] <= 0.05


@pytest.mark.parametrize("delta", [0, -1, np.nan, np.inf, 1e-18, 1e-320])
def test_a_bad_delta_is_refused(delta):
    with pytest.raises(ValueError, match="delta"):
        solve([[1.0, 2.0]], delta=delta)
