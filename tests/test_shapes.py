"""The solvers that a problem's shape selects, against POT and duality."""

import io
import pickle
from fractions import Fraction

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from otprofile import Profile, certify, detect_outliers, solve, solve_many, solve_sample


def points(shape, rng):
    if shape == "copies":
        return rng.integers(0, 9, (420, 2)), rng.integers(2, 12, (380, 2))
    sizes = {"line": (90, 70, 1), "narrow": (460, 7, 3), "wide": (5, 330, 4), "small": (9, 12, 4)}
    n, m, d = sizes[shape]
    return rng.normal(size=(n, d)).round(2), rng.normal(size=(m, d)).round(2)


SHAPES = pytest.mark.parametrize("shape", ["line", "narrow", "wide", "small", "copies"])


@SHAPES
@pytest.mark.parametrize("kind", ["even", "whole", "float"])
@pytest.mark.parametrize("is_matrix", [False, True])
def test_plans_are_optimal_and_survive_saving(rng, shape, kind, is_matrix):
    x, y = points(shape, rng)
    cost = cdist(x, y, "sqeuclidean")
    a, b = (
        {
            "even": np.full(n, 1 / n),
            "whole": rng.integers(0, 4, n),
            "float": rng.dirichlet(np.ones(n)),
        }[kind]
        for n in cost.shape
    )
    solved = solve(cost, a, b) if is_matrix else solve_sample(x, y, a, b)
    profile = pickle.loads(pickle.dumps(solved))
    for mass in np.array([0.13, 0.6, 0.999]) * profile.total_mass:
        expected = ot.partial.partial_wasserstein2(a * 1.0, b * 1.0, cost, mass, numItermax=10**8)
        plan = profile.plan(mass)
        assert [profile.cost(mass), (plan * cost).sum()] == pytest.approx([expected] * 2, abs=1e-9)
        assert plan.sum() == pytest.approx(mass)
        assert certify(profile, mass=mass, x=x, y=y).gap == pytest.approx(0, abs=1e-8)
        is_used_up, slope = profile.sent(mass) >= a * (1 - 1e-9), profile.slope(mass)
        assert is_used_up[profile.saturation_slopes < slope].all()
        assert not is_used_up[(profile.saturation_slopes > slope) & (a > 0)].any()


def test_copies_keep_their_rows_when_a_detector_shuffles_them(rng):
    x, y = points("copies", rng)
    profile = detect_outliers(x, y, method="knee", scale=None).profile
    assert certify(profile, cdist(x, y), 0.7).gap == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("layout", [np.asfortranarray, lambda it: np.repeat(it, 2, axis=1)[:, ::2]])
def test_copies_are_merged_in_any_layout(rng, layout):
    cost = cdist(*points("copies", rng), "sqeuclidean")
    profile = solve(layout(cost))
    assert profile.cost(1) == pytest.approx(ot.emd2([], [], cost))
    assert certify(profile, cost, 0.7).gap == pytest.approx(0, abs=1e-9)


def test_rows_that_agree_only_where_they_are_probed_are_not_merged(rng):
    cost = np.ones((400, 400))
    cost[np.arange(400), rng.permutation(400)] = 0
    assert solve(cost).cost(1) == 0


@pytest.mark.parametrize("shape", ["line", "copies"])
@given(data=st.data())
def test_an_edited_log_is_refused_or_feasible(shape, data):
    solve_sample(*points(shape, np.random.default_rng(0))).save(saved := io.BytesIO())
    members = dict(np.load(io.BytesIO(saved.getvalue())))
    name = data.draw(st.sampled_from([it for it in members if it.startswith("log_")]))
    members[name][data.draw(st.integers(0, len(members[name]) - 1))] = data.draw(
        st.integers(0, 900)
    )
    np.savez(edited := io.BytesIO(), **members)
    try:
        profile = Profile.load(io.BytesIO(edited.getvalue()))
    except ValueError:
        return
    for side in (profile.sent(), profile.received()):
        assert_allclose(side, 1 / len(side))


@pytest.mark.parametrize("options", [{}, {"max_mass": 0.4}, {"max_slope": 0.1}, {"delta": 0.01}])
def test_a_batch_equals_a_loop(rng, options):
    costs = rng.random((40, 6, 9))
    for profile, cost in zip(solve_many(costs, **options), costs, strict=True):
        alone = solve(cost, **options)
        assert_array_equal(profile.costs, alone.costs)
        assert_array_equal(profile.plan().toarray(), alone.plan().toarray())


def test_a_batch_names_its_bad_problem(rng):
    costs = rng.random((5, 3, 3))
    costs[3, 1, 2] = np.nan
    with pytest.raises(ValueError, match=r"(?s)cost\[1, 2\].*problems\[3\]"):
        solve_many(costs)


@given(st.lists(st.integers(1, 999), min_size=2, max_size=9))
def test_shares_of_counts_stay_exact(counts):
    shares = np.array(counts) / sum(counts)
    masses = solve(np.diag(np.arange(len(counts)) - 20.0), shares, shares).as_fractions()[0]
    assert masses[1] == Fraction(counts[0], sum(counts))


def test_large_integers_stay_exact_beside_a_forbidden_pair():
    assert solve([[2**50 + 1, np.inf]], [1], [1, 1]).as_fractions()[2] == [2**50 + 1]


def test_project():
    profile = solve([[1, 2, 9], [8, 8, 8]], [2, 1], [1, 1, 1])
    assert_array_equal(profile.project([[0, 0], [4, 2], [7, 7]], 2), [[2, 1], [np.nan] * 2])
    assert_array_equal(profile.project([0, 4, 7]), [2, 7])
    with pytest.raises(ValueError, match="3 demand points"):
        profile.project([1, 2])
