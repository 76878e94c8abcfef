"""The gradients that the kernels hand to torch and JAX, without either."""

import numpy as np
import pytest
from derivatives import Case, assert_right, cases, fractions, least_cost, one_sided
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import rational_profile
from scipy.optimize import linprog

import otprofile
from otprofile._gradients.libraries import NUMPY
from otprofile._gradients.partial import PARTIAL
from otprofile._gradients.robust import ROBUST
from otprofile.pot._linear_kernel import LINEAR


def run(kernel, words, *arguments):
    arrays = [it if it is None else np.asarray(it) for it in arguments]
    return NUMPY.run(kernel, words, (True,) * len(arrays), arrays, is_padded=True)


def gradients(found, case):
    plan = np.zeros(case.cost.shape)
    np.add.at(plan, (found["rows"], found["columns"]), found["amounts"])
    every = plan, found["by_supply"], found["by_demand"], found["by_mass"]
    return [it for it, argument in zip(every, case, strict=True) if argument is not None]


@settings(max_examples=max(300, settings().max_examples))
@given(cases(), st.sampled_from([1, 10]), st.sampled_from(["one", "batch", "masses"]))
def test_every_gradient_is_a_one_sided_difference_or_between_two(case, divisor, way):
    cost, supply, demand, mass = case.floats(divisor)
    masses = None if mass is None else [mass, 0][: 1 + (way == "masses")]
    found = run(PARTIAL, ("", ""), [cost] * (1 + (way == "batch")), None, supply, demand, masses)
    found = {name: it[0, 0] for name, it in found.items()}
    assert_right(case, found["value"], gradients(found, case), divisor)


@given(cases(totals=["equal"]))
def test_a_kink_of_the_moved_mass_is_shared_in_halves(case):
    case = case._replace(mass=None)
    found = run(PARTIAL, ("", ""), case.floats()[0], None, *case.floats(10)[1:])
    for name in ("supply", "demand"):
        for at in np.flatnonzero(getattr(case, name)):
            sides = one_sided(least_cost, case, name, at)
            assert found[f"by_{name}"][0, at] == pytest.approx(np.mean(sides), abs=1e-9)


def test_equal_rows_of_padding_have_equal_derivatives():
    cost = np.full((5, 3), np.inf)
    cost[1, 2], cost[2, 0], cost[3, :2] = 6, -2, (1, 7)
    case = Case(fractions(cost), fractions([0, 2, 1, 0, 0]), None, None)
    found = {
        name: it[0] for name, it in run(PARTIAL, ("", ""), cost, None, *case.floats()[1:]).items()
    }
    assert_right(case, found["value"], gradients(found, case))


def test_zeros_among_many_uneven_masses(rng):
    x, y = rng.normal(size=(2, 400, 2)).round(1)  # with copies, which are merged
    a, b = rng.random((2, 400)) * (rng.random((2, 400)) < 0.8)
    for mass in (None, 100.0):
        found = run(PARTIAL, ("sqeuclidean", ""), x, y, a, b, mass and [mass])
        here = otprofile.transport_sample(x, y, a, b, mass=mass).cost
        for at in np.flatnonzero(a == 0)[:5]:
            there = otprofile.transport_sample(
                x, y, a + 1e-7 * (np.arange(400) == at), b, mass=mass
            )
            assert found["by_supply"][0, at] == pytest.approx((there.cost - here) / 1e-7, abs=1e-5)


@pytest.mark.parametrize(("p", "k"), [(1, 1.0), (2, 3.0), (1.5, 0.5), (2, 0.0)])
def test_the_robust_distance_for_masses_with_zeros(rng, p, k):
    x, y = rng.integers(3, size=(2, 6, 2)) * 1.0
    a, b = rng.random((2, 6))
    a[[1, 4]] = b[2] = 0
    found, here = run(ROBUST, ("euclidean",), x, y, a, b, p, k), otprofile.rpw(x, y, a, b, p=p, k=k)
    moved = (np.split(np.r_[a, b] + 1e-7 * it, 2) for it in np.eye(12))
    expected = [(otprofile.rpw(x, y, *it, p=p, k=k) - here) / 1e-7 for it in moved]
    assert_allclose(np.r_[found["by_supply"], found["by_demand"]], expected, atol=1e-5)


@pytest.mark.parametrize("k", [0.0, 1.07, 20.3])  # whole ones could end on a breakpoint
@pytest.mark.parametrize("seed", range(4))
def test_each_zero_has_its_own_derivative_where_the_others_follow_it(seed, k):
    x, y = np.random.default_rng(seed).integers(4, size=(2, 8, 2)) * 1.0
    a, b = np.repeat([1.0, 0], 4), np.repeat([1.0, 0], [6, 2])
    found, here = run(ROBUST, ("euclidean",), x, y, a, b, 1, k), otprofile.rpw(x, y, a, b, p=1, k=k)
    moved = (otprofile.rpw(x, y, a + 1e-7 * it, b, p=1, k=k) for it in np.eye(8)[4:])
    assert_allclose(found["by_supply"][4:], [(it - here) / 1e-7 for it in moved], atol=1e-5)


@given(cases(totals=["any", "equal"]), st.integers(-2, 9))
def test_the_cost_at_a_price(case, price):
    def loss(case):
        if min(*case.supply, *case.demand) < 0:
            return None
        _, costs, slopes = rational_profile(*case[:3])
        return costs[sum(it < price + 0.5 for it in slopes)]

    case = case._replace(mass=None)
    cost, supply, demand, _ = case.floats(30)
    found = run(LINEAR, ("price", "", "", "loss"), cost, None, supply, demand, price + 0.5, None)
    assert_right(case, found["value"], gradients(found, case), 30, loss=loss)


@given(cases(False, ["any", "equal"]), st.tuples(st.integers(2, 6), st.integers(1, 6)))
@settings(max_examples=30)
def test_total_variation_is_its_linear_program(case, penalties):
    def loss(case):
        cost, supply, demand, _ = case.floats()
        if min(*supply, *demand) < 0:
            return None
        rows, columns = cost.shape
        sums = np.vstack([np.kron(np.eye(rows), np.ones(columns)), np.tile(np.eye(columns), rows)])
        misses, prices = np.eye(rows + columns), np.repeat(penalties, cost.shape)
        equal = {"A_eq": np.hstack([sums, misses, -misses]), "b_eq": np.r_[supply, demand]}
        return linprog(np.r_[cost.ravel(), prices, prices], **equal).fun

    assume(case.cost.min() > -sum(penalties))
    case = case._replace(mass=None)
    cost, supply, demand, _ = case.floats()
    found = run(LINEAR, ("variation", "", "", "loss"), cost, None, supply, demand, *penalties)
    assert_right(case, found["value"], gradients(found, case), error=1e-7, loss=loss)


def test_full_transport_prices_a_zero_mass_against_those_that_have_some():
    cost = fractions([[1, 5, 0], [4, 2, 9], [7, 8, -9]])
    case = Case(cost, fractions([3, 4, 0]), fractions([2, 5, 0]), None)
    found = run(
        LINEAR, ("full", "", "", "loss"), case.floats()[0], None, *case.floats()[1:3], None, None
    )
    moved = case._replace(supply=fractions([2.875, 4, 0.125]))
    change = found["by_supply"] @ [-1, 0, 1]
    assert change == pytest.approx(float(8 * (least_cost(moved) - least_cost(case))))


def test_a_narrow_mass_at_any_breakpoint_has_the_slope_that_ends_there(rng):
    cost, a, b = rng.random((6, 5)), rng.random(6), rng.random(5)
    profile = otprofile.solve(cost, a, b)
    masses = profile.masses[1:].astype(np.float32)
    assert_allclose(profile.slope(masses), profile.slopes)
    assert_allclose(run(PARTIAL, ("", ""), cost, None, a, b, masses)["by_mass"], profile.slopes)
    for mass, slope in zip(masses, profile.slopes, strict=True):
        assert_allclose(run(PARTIAL, ("", ""), cost, None, a, b, [mass])["by_mass"], slope)
