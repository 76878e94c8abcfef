"""One transport, against the rational oracle, the profile, POT and duality."""

import dataclasses
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import rational_profile
from problems import problems, shares
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from otprofile import Transport, solve, solve_sample, transport, transport_sample

# Floats of any sizes, and floats that differ in their last bits.
ANY_SIZE = st.builds(math.ldexp, st.floats(-2, 2), st.integers(-1070, 1000))
LAST_BITS = st.integers(0, 5).map(lambda steps: 0.7 + steps * 2**-53)
METRICS = ["sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"]


def assert_proved(found, cost, supply, demand, rtol=1e-12):
    cost, supply, demand = (np.array(it, dtype=float) for it in (cost, supply, demand))
    plan, u, v = found.plan, found.supply_duals, found.demand_duals
    slack = rtol * max(abs(found.slope), np.abs(cost[plan.coords]).max(initial=0))
    assert np.all(plan.data > 0)
    assert np.all(found.sent <= supply * (1 + 1e-12) + 1e-18 * found.mass)
    assert np.all(found.received <= demand * (1 + 1e-12) + 1e-18 * found.mass)
    assert_allclose(plan.sum(), found.mass, rtol=1e-12)
    assert np.all(u[:, None] + v <= cost + slack + rtol * np.abs(cost))
    assert np.all(u <= found.slope)
    assert np.all(v <= 0)
    bound = found.slope * found.mass + supply @ (u - found.slope) + demand @ v
    assert_allclose([plan.data @ cost[plan.coords], bound], found.cost, 0, slack * supply.sum())


def on_curve(curve, mass):
    """The oracle's cost at `mass`, and the slope of the segment that ends there."""
    masses, costs, slopes = curve
    at = next((at for at, end in enumerate(masses[1:]) if mass <= end), None)
    return (0, 0) if at is None else (costs[at] + slopes[at] * (mass - masses[at]), slopes[at])


def unrelated(shape, seed):
    rng = np.random.default_rng(seed)
    return transport(rng.random(shape), *(rng.integers(0, 4, it) for it in shape))


@given(problems(), shares, st.none() | st.integers(0, 99))
def test_a_mass_matches_the_rational_oracle(problem, share, seed):
    curve = rational_profile(*problem)
    start = None if seed is None else unrelated(np.shape(problem.cost), seed)
    for mass in (share * curve[0][-1], None):
        found = transport(*problem, mass=mass, start=start)
        mass = curve[0][-1] if mass is None else mass
        cost, slope = on_curve(curve, mass)
        assert (found.mass, found.cost) == (float(mass), float(cost))
        assert found.slope == pytest.approx(float(slope), rel=1e-15)
        assert_proved(found, *problem)


@given(problems(), st.integers(0, 9), st.sampled_from([0, Fraction(1, 1000), -Fraction(1, 1000)]))
def test_a_slope_matches_the_rational_oracle_and_ties_move(problem, at, offset):
    masses, costs, slopes = rational_profile(*problem)
    slope = (slopes[at % len(slopes)] if slopes else 0) + offset
    found, count = transport(*problem, slope=slope), sum(it <= slope for it in slopes)
    assert (found.mass, found.cost) == (float(masses[count]), float(costs[count]))
    assert found.slope == float(slope)
    assert_proved(found, *problem)


@given(problems((ANY_SIZE, LAST_BITS, ANY_SIZE | LAST_BITS)), st.integers(0, 99), st.booleans())
def test_a_plan_is_exactly_optimal_for_floats_of_any_sizes(problem, seed, is_warm):
    cost, rng = np.array(problem.cost), np.random.default_rng(seed)
    supply, demand = (rng.integers(0, 5, it).tolist() for it in cost.shape)
    curve = rational_profile(problem.cost, supply, demand)
    mass, start = seed % (curve[0][-1] + 1), unrelated(cost.shape, seed) if is_warm else None
    plan = transport(cost, supply, demand, mass=mass, start=start).plan
    terms = zip(plan.data, cost[plan.coords], strict=True)
    assert sum(Fraction(a) * Fraction(b) for a, b in terms) == on_curve(curve, mass)[0]


CHANGES = {
    "plain": lambda cost, rng: cost,
    "capped": lambda cost, rng: np.minimum(cost, 1),
    "rounded": lambda cost, rng: np.ceil(cost),
    "negative": lambda cost, rng: cost - 5,
    "tiny": lambda cost, rng: cost * 1e-300,
    "huge and unused": lambda cost, rng: np.where(rng.random(cost.shape) < 0.3, 1e300, cost),
    "forbidden": lambda cost, rng: np.where(cost > 1, np.inf, cost),
    "wide integers": lambda cost, rng: (cost * 1e15).astype(np.int64),
    "by column": lambda cost, rng: np.asfortranarray(cost),
    "random": lambda cost, rng: rng.random(cost.shape),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_matrix_matches_the_profile(rng, change, is_weighted):
    cost = cdist(rng.normal(size=(260, 2)) + 1, rng.normal(size=(190, 2)), "cityblock")
    cost = CHANGES[change](cost, rng)
    masses = [
        rng.random(it) * (rng.random(it) < 0.9) if is_weighted else np.ones(it) for it in cost.shape
    ]
    profile, last = solve(cost, *masses), None
    middle = len(profile.slopes) // 2
    for mass in (0, profile.masses[middle], 0.77 * profile.total_mass, profile.total_mass):
        for start in (None, last):
            last = transport(cost, *masses, mass=mass, start=start)
            assert_allclose(
                [last.cost, last.slope], [profile.cost(mass), profile.slope(mass)], 1e-11
            )
            assert_proved(last, cost, *masses)
    if change != "wide integers":  # whose slopes are no floats
        slope = profile.slopes[middle] * (1 + 1e-13 * np.sign(profile.slopes[middle]))
        assert transport(cost, *masses, slope=slope).mass == pytest.approx(
            profile.mass_at_slope(slope)
        )


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("width", [2, 40])
def test_tied_assignments(rng, order, width):
    cost = cdist(rng.normal(size=(301, width)) + 0.3, rng.normal(size=(301, width)))
    for tied in (np.minimum(cost, np.quantile(cost, 0.03)), np.rint(cost)):
        found = transport(np.asarray(tied, order=order))
        assert found.cost == pytest.approx(tied[linear_sum_assignment(tied)].mean(), rel=1e-14)
        assert_proved(found, tied, ot.unif(301), ot.unif(301))


ASSIGNED = CHANGES | {
    "mostly capped": lambda cost, rng: np.minimum(cost, np.quantile(cost, 0.03)),
    "tenths": lambda cost, rng: cost.round(1),
    "a common middle value": lambda cost, rng: np.rint(3 * cost / np.median(cost)),
    "constant": lambda cost, rng: np.full(cost.shape, 0.1),
    "forbidden": lambda cost, rng: np.where(rng.random(cost.shape) < 0.3, np.inf, cost),
    "one wild row": lambda cost, rng: cost * np.r_[1e12, np.ones(len(cost) - 1)][:, None],
    "some copies": lambda cost, rng: cost[rng.integers(len(cost), size=len(cost))],
    "few distinct rows": lambda cost, rng: cost[rng.integers(5, size=len(cost))],
    "products": lambda cost, rng: np.outer(cost[0], cost[:, 0]),
}


@pytest.mark.parametrize("change", ASSIGNED)
@pytest.mark.parametrize("width", [2, 40])
def test_an_assignment_matches_scipy(rng, change, width):
    cost = cdist(rng.normal(size=(371, width)) + 0.3, rng.standard_t(3, size=(371, width)))
    found = transport(cost := ASSIGNED[change](cost, rng))
    assert found.cost == pytest.approx(cost[linear_sum_assignment(cost)].mean(), rel=1e-14, abs=0)
    assert_proved(found, cost, ot.unif(371), ot.unif(371))


def test_the_slopes_of_a_profile_are_ties(rng):
    profile = solve(cost := rng.random((9, 8)))
    assert_allclose([transport(cost, slope=it).mass for it in profile.slopes], profile.masses[1:])
    assert transport([[0.0, 0.3], [0.7, 1e-300]], slope=0).mass == 0.5
    assert [transport(cost, slope=it).mass for it in (-math.inf, 1e300, math.inf)] == [0, 1, 1]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("width", [1, 2, 3, 12])
def test_points_match_pot(rng, metric, width):
    x, y = rng.normal(size=(430, width)) + 0.5, rng.standard_t(3, size=(380, width))
    supply, demand, cost = rng.dirichlet(np.ones(430)), ot.unif(380), cdist(x, y, metric)
    for mass, memory in ((1.0, None), (0.6, 0)):
        found = transport_sample(x, y, supply, demand, metric=metric, mass=mass, max_memory=memory)
        expected = ot.partial.partial_wasserstein2(supply, demand, cost, m=mass - 1e-15)
        assert found.cost == pytest.approx(expected, rel=1e-9, abs=1e-14)
        assert_proved(
            found, cost + 1e-15 * (metric == "cosine"), supply, demand, 1e-10 if found.cost else 1
        )


def test_copies_get_their_own_share_of_the_plan(rng):
    x, y = rng.integers(0, 9, (420, 2)), rng.integers(2, 12, (380, 2))
    supply, demand, last = rng.integers(0, 4, 420), rng.integers(0, 4, 380), None
    for mass in (200.5, 300, None):
        last = transport_sample(x, y, supply, demand, mass=mass, start=last)
        assert last.cost == pytest.approx(solve_sample(x, y, supply, demand).cost(last.mass))
        assert_proved(last, cdist(x, y, "sqeuclidean"), supply, demand)
        x = rng.permutation(x)


def test_one_wild_point_leaves_the_others_their_plan(rng):
    x, y = rng.normal(size=(2, 300, 2))
    x[0] = 1e9
    plan = transport_sample(x, y).plan
    rest, cost = plan.row > 0, cdist(x[1:], np.delete(y, plan.col[0], 0), "sqeuclidean")
    found = ((x[plan.row[rest]] - y[plan.col[rest]]) ** 2).sum() / 299
    assert found == pytest.approx(ot.emd2([], [], cost), rel=1e-12)


def test_sparse_costs(rng):
    stored = sparse.random_array((300, 280), density=0.01, rng=rng, format="coo")
    cost = np.full(stored.shape, np.inf)
    cost[stored.coords] = stored.data
    found, profile = transport(stored), solve(stored)
    assert found.mass < 1
    assert_allclose([found.mass, found.cost], [profile.total_mass, profile.costs[-1]], 1e-12)
    assert_proved(found, cost, ot.unif(300), ot.unif(280))


@pytest.mark.parametrize("deviations", [(3, 5), (2, 1), (0.5, 0.5)])
def test_duals_prove_the_plan_under_thin_tails(deviations):
    grid = np.arange(100.0)
    bells = [
        np.exp(-((grid - mean) ** 2) / (2 * it**2))
        for mean, it in zip((20, 80), deviations, strict=True)
    ]
    supply, demand = (it / it.sum() for it in bells)
    cost = np.subtract.outer(grid, grid) ** 2
    assert_proved(transport(cost, supply, demand), cost, supply, demand)
    assert_proved(transport_sample(grid, grid, supply, demand, mass=0.9), cost, supply, demand)


@pytest.mark.parametrize("width", [2, 20])
def test_threads_change_nothing(rng, width):
    cost = cdist(rng.normal(size=(1300, width)), rng.normal(size=(1100, width))).round(1)
    first, second = (transport(cost, mass=0.9, n_threads=it) for it in (1, 3))
    assert pickle.dumps(first) == pickle.dumps(second)


def test_a_start_from_other_masses_and_forbidden_pairs(rng):
    last, points = None, rng.normal(size=(2, 150, 2))
    for share in (0.9, 0.3, 1, 0.5, 0.95):
        cost = np.where(rng.random((150, 150)) < 0.2, np.inf, cdist(*points))
        masses = rng.random((2, 150)) * (rng.random((2, 150)) < 0.9)
        mass = share * masses.sum(axis=1).min()
        last = transport(cost, *masses, mass=mass, start=last)
        assert last.cost == transport(cost, *masses, mass=mass).cost
        assert_proved(last, cost, *masses)


@pytest.mark.parametrize("cost", [np.zeros((0, 3)), np.zeros((2, 0)), [[np.inf, np.inf]]])
def test_nothing_can_move(cost):
    found = transport(cost)
    assert (found.mass, found.cost, found.slope, found.plan.nnz) == (0, 0, 0, 0)
    assert found.plan.shape == np.shape(cost)


def test_the_result():
    found = transport([[1, 2, 9], [8, 8, 8]], [2, 1], [1, 1, 1], mass=2)
    assert repr(found) == "Transport(2×3, mass=2, cost=3, slope=2)"
    assert (found.sent.tolist(), found.received.tolist()) == ([2, 0], [1, 1, 0])
    assert_array_equal(found.project([[0, 0], [4, 2], [7, 7]]), [[2, 1], [np.nan] * 2])
    found.plan.data[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.cost = 0
    stored = (Path(__file__).parent / "data/state-2/transport.pickle").read_bytes()
    assert b"otprofile._" not in pickle.dumps(found)
    for same in (found, pickle.loads(pickle.dumps(found)), pickle.loads(stored)):
        assert isinstance(same, Transport)
        assert (same.mass, same.cost, same.slope) == (2, 3, 2)
        assert same.plan.toarray().tolist() == [[1, 1, 0], [0, 0, 0]]
        assert [*same.supply_duals, *same.demand_duals] == [2, 2, -1, 0, 0]
        assert not same.supply_duals.flags.writeable
        assert transport(np.eye(2, 3), start=same).cost == 0


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"mass": 0.5, "slope": 1}, TypeError, "not both"),
        ({"mass": -1}, ValueError, "mass is -1"),
        ({"mass": math.nan}, ValueError, "mass is nan"),
        ({"mass": [0.1, 0.2]}, TypeError, "mass must be one number"),
        ({"mass": 1.5}, ValueError, "mass is 1.5, but only 1.0 can move"),
        ({"mass": 0.9}, ValueError, "mass is 0.9, but only 0.5 can move"),
        ({"slope": math.nan}, ValueError, "slope is nan"),
        ({"start": solve([[1]])}, TypeError, "start is a Profile"),
        ({"start": transport([[1]])}, ValueError, r"start has shape \(1, 1\)"),
        ({"supply": [1, -1]}, ValueError, r"supply\[1\] is -1"),
        ({"cost": [[1, math.nan]]}, ValueError, r"cost\[0, 1\] is NaN"),
        ({"cost": [[1e308, 1.0]]}, ValueError, "overflow"),
        ({"cost": [[1e200]], "supply": [1e200]}, ValueError, "overflows"),
    ],
)
def test_bad_input_names_its_cause(options, kind, words):
    with pytest.raises(kind, match=words):
        transport(**{"cost": [[1, 2], [np.inf, np.inf]]} | options)
