import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import lp_cost

from otprofile import check_outlier_lemma


def instance(seed, separation):
    """Arguments whose outliers are just `separation` × w / ε away, with w from a linear program."""
    rng = np.random.default_rng(seed)
    cost = (0.01 + rng.random((12, 10))) * 10.0 ** rng.integers(-3, 4)
    supply, demand = rng.integers(1, 9, 12) / 4, rng.integers(10, 14, 10) / 4
    is_outlier = rng.permutation(12) < 4
    w = lp_cost(cost[~is_outlier], supply[~is_outlier], demand, supply[~is_outlier].sum())
    epsilon = rng.uniform(0.05, 1)
    cost[is_outlier] *= separation * w / epsilon / cost[is_outlier].min()
    return (cost, is_outlier, epsilon, supply, demand), w


@given(st.integers(0, 10**6), st.floats(1.01, 50))
def test_the_exact_lemma(seed, separation):
    arguments, w = instance(seed, separation)
    report, epsilon = check_outlier_lemma(*arguments), arguments[2]
    assert report.assumption_holds
    assert report.conclusion_holds
    assert report.outlier_mass_moved == 0
    assert (report.inlier_cost, report.separation) == pytest.approx((w, separation))
    assert report.slope_before <= report.bound_before == pytest.approx(w / epsilon)
    assert report.slope_after >= separation * w / epsilon * (1 - 1e-9)


@given(st.integers(0, 10**6), st.floats(4.01, 50), st.floats(0.01, 0.999))
def test_the_approximate_lemma(seed, separation, share):
    arguments, w = instance(seed, separation)
    epsilon, total = arguments[2], arguments[3].sum()
    report = check_outlier_lemma(*arguments, delta=share * w / 4 / total)
    assert report.assumption_holds
    assert report.conclusion_holds
    assert (
        report.slope_before <= report.bound_before == pytest.approx(w * (1 + share / 16) / epsilon)
    )
    assert report.slope_after >= report.bound_after == pytest.approx(separation * w / 2 / epsilon)


def test_close_outliers_fail_assumption_and_conclusion():
    report = check_outlier_lemma(*instance(0, 1e-4)[0])
    assert not report.assumption_holds
    assert not report.conclusion_holds
    assert report.outlier_mass_moved > 0
    assert "separation C = 0.0001 is not above 1" in str(report)


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        ({"cost": [[-1, 1], [900, 900]]}, "negative"),
        ({"demand": [1, 0]}, "less than inlier mass + epsilon"),
        ({"demand": [0.5, 0]}, "cannot take all of the inliers"),
        ({"epsilon": 1.5, "supply": [1, 2]}, "epsilon exceeds"),
        ({"delta": 1}, "exceeds w / 4"),
        ({"delta": 0.01, "cost": [[1, 1], [6, 6]]}, "not above 4"),
    ],
)
def test_the_report_names_the_assumption_that_fails(change, failure):
    given = {"cost": [[1, 1], [900, 900]], "is_outlier": [False, True], "epsilon": 0.5}
    given |= {"supply": [1, 1], "demand": [2, 2]}
    assert check_outlier_lemma(**given).assumption_holds
    report = check_outlier_lemma(**given | change)
    assert not report.assumption_holds
    assert failure in str(report)
