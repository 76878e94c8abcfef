import numpy as np
import pytest
from scipy import sparse

from otprofile import find_jump, find_knee, solve, solve_sample

RULES = pytest.mark.parametrize("rule", [find_knee, find_jump])


def with_slopes(slopes):
    at = np.arange(len(slopes))
    return solve(sparse.coo_array((np.asarray(slopes, dtype=float), (at, at))))


@RULES
@pytest.mark.parametrize("step", [20, 50, 80, 97])
@pytest.mark.parametrize("low", [0, 1])
def test_a_clean_step_gives_the_step(rule, step, low):
    assert rule(with_slopes([low] * step + [9] * (100 - step))) == pytest.approx(step / 100)


@RULES
@pytest.mark.parametrize("slopes", [[3] * 50, [0], np.arange(200), np.arange(10) + 5])
def test_flat_and_straight_curves_give_none(rule, slopes):
    assert rule(with_slopes(slopes)) is None


@RULES
def test_no_mass_gives_none(rule):
    assert rule(solve([[np.inf]])) is None


def test_one_huge_last_slope_does_not_drag_the_knee():
    slopes = np.r_[np.linspace(1, 2, 350), np.linspace(9, 10, 149), 1e9]
    assert find_knee(with_slopes(slopes)) == pytest.approx(0.7)


def test_the_jump_rule_takes_the_leftmost_jump_past_min_mass():
    profile = with_slopes([1] * 30 + [3] * 40 + [10] * 30)
    assert find_jump(profile) == pytest.approx(0.3)
    assert find_jump(profile, min_mass=0.4) == pytest.approx(0.7)


@pytest.mark.parametrize("delta", [None, 0.01])
def test_the_knee_of_two_gaussians_is_the_papers(rng, delta):
    x, y = rng.normal(size=(2, 2000, 2))
    x[:600] += 2
    # Table 6, for η = 2 and ε = 0.3.
    assert find_knee(solve_sample(x, y, delta=delta)) == pytest.approx(0.799, abs=0.03)


@RULES
def test_bad_arguments(rule):
    with pytest.raises(ValueError, match="window"):
        rule(with_slopes([1, 2]), window=0)
    with pytest.raises(TypeError, match="profile"):
        rule([1, 2])
