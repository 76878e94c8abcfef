import numpy as np
import pytest
from hypothesis import given
from problems import RATIONAL, TIES, WHOLE, problems, shares
from scipy import sparse

from otprofile import certify, solve


@given(problems((TIES, WHOLE, RATIONAL)), shares)
def test_the_duals_are_feasible_and_close_the_gap(problem, share):
    cost, supply, demand = (np.array(part, dtype=float) for part in problem)
    profile = solve(*problem)
    mass = float(share) * profile.total_mass
    found = certify(profile, problem.cost, mass)
    assert np.all(found.supply_duals[:, None] + found.demand_duals <= cost + 1e-10)
    assert np.all(found.supply_duals <= found.slope)
    assert np.all(found.demand_duals <= 0)
    bound = found.slope * mass + supply @ (found.supply_duals - found.slope)
    assert bound + demand @ found.demand_duals == pytest.approx(profile.cost(mass), abs=1e-9)
    assert found.gap == pytest.approx(0, abs=1e-9)


def test_a_plan_for_other_costs_has_a_gap(rng):
    cost, other = rng.random((2, 20, 20))
    profile = solve(cost)
    excess = (profile.plan(0.5) * other).sum() - solve(other).cost(0.5)
    for form in (other, sparse.csr_array(other)):
        assert certify(profile, form, 0.5).gap >= excess > 0.05
    with pytest.raises(ValueError, match="shape"):
        certify(profile, cost[1:])


@pytest.mark.parametrize("least", [-1.0, 0.0, 1.0])
def test_the_empty_plan_is_optimal_whatever_the_sign_of_the_costs(least):
    cost = np.array([[least, 2], [2, 9]])
    found = certify(solve(cost, max_mass=0), cost)
    assert found.gap == 0
    assert np.all(found.supply_duals[:, None] + found.demand_duals <= cost)
