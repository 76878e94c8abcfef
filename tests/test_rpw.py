import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import lp_cost
from scipy.spatial.distance import cdist

from otprofile import rpw, solve_sample
from otprofile._base.control import Control
from otprofile._solve.rpw import Robust, robust_profile

clouds = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=7)


@given(clouds, clouds, clouds, st.sampled_from([1, 2, 3.5]), st.sampled_from([0, 0.3, 1, 8]))
def test_it_is_a_metric(x, y, z, p, k):
    distance = rpw(x, y, p=p, k=k)
    assert rpw(x, x[::-1], p=p, k=k) == 0
    assert 0 <= distance <= 1
    assert distance == pytest.approx(rpw(y, x, p=p, k=k), abs=1e-12)
    assert distance <= rpw(x, z, p=p, k=k) + rpw(z, y, p=p, k=k) + 1e-12


def test_two_points():
    assert rpw([0], [1], p=1) == pytest.approx(0.5)
    assert rpw([0], [1], p=2) == pytest.approx((5**0.5 - 1) / 2)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_crossing_against_a_linear_program(rng, p):
    (x, y), weights = rng.normal(size=(2, 15, 2)), rng.random((2, 15))
    distance, (supply, demand) = rpw(x, y, *weights, p=p, k=2), weights / weights.sum(1)[:, None]
    assert lp_cost(cdist(x, y) ** p, supply, demand, 1 - distance) == pytest.approx(
        (2 * distance) ** p
    )
    assert 0 <= rpw(x, y, *weights, p=p, k=2, delta=0.01) - distance + 1e-12 <= 0.01 ** (1 / p) / 2


def test_limits(rng):
    assert rpw([0, 1, 2], [0, 1, 2], [1, 1, 2], [2, 1, 1], k=0) == pytest.approx(0.25)
    x, y = rng.random((2, 40, 2))
    assert 1e9 * rpw(x, y, k=1e9) == pytest.approx(solve_sample(x, y).costs[-1] ** 0.5, rel=1e-5)
    assert rpw(np.r_[x[4:], x[:4] + 1e9], x) == pytest.approx(0.1)


@pytest.mark.parametrize("delta", [None, 0.01])
def test_the_solver_stops_at_the_crossing(rng, delta):
    x, y = rng.normal(size=(2, 200, 2))
    robust = Robust.read(2, 1, "euclidean", delta)
    profile = robust_profile(x + 2, y, None, None, robust, Control(1))
    assert profile.masses[-2] <= 1 - rpw(x + 2, y, delta=delta) <= profile.total_mass < 0.8


@pytest.mark.parametrize("options", [{"p": 0.5}, {"k": -1}, {"supply": [0]}])
def test_bad_arguments(options):
    with pytest.raises(ValueError, match="must"):
        rpw([0], [1], **options)
