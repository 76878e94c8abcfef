"""From scores to p-values, and a model that is fitted once."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from otprofile._base.control import Control
from otprofile._detection.calibration.hidden import calibrate, effective_size
from otprofile._detection.calibration.ranks import Ranks
from otprofile._detection.calibration.tails import Tail
from otprofile._detection.large.votes import Votes
from otprofile._detection.scores.encoder import Draw
from otprofile._detection.scores.geometry import Geometry
from otprofile._solve.engine import Settings


def test_ranks_by_hand():
    ranks = Ranks.fit(np.array([[0.0, 2.5, 9]]), np.array([3.0, 1, 2]), np.array([2.0, 1, 1]))
    assert_allclose(ranks(np.array([0, 2.5, 9])), [1, 3 / 5, 1 / 5])


def test_the_p_values_of_single_folds_are_dealt_in_the_order_of_the_means():
    scores = np.array([[0.5, 1.5], [3.5, 1.5], [3.5, 1.5]])
    ranks = Ranks.fit(scores, np.arange(1.0, 5), np.ones(4))
    assert_allclose(ranks(scores.mean(axis=0)), [2 / 5, 4 / 5])
    assert_allclose(ranks(np.array([-9, 2, 99])), [4 / 5, 4 / 5, 1 / 5])


def test_a_tail_by_hand():
    tail = Tail.fit(np.arange(99.0), 1)
    assert tail == Tail(start=93, share=6 / 100, total=15 + 20, count=5 + 20)
    assert_allclose(tail.surprise(np.array([50, 128])), [0, np.log(2**25 * 100 / 6)])


def test_weights_are_worth_fewer_rows():
    assert effective_size(np.array([3.0, 3, 0])) == 2


@pytest.mark.parametrize(("scale", "drifts"), [("auto", False), (None, False), ("auto", True)])
def test_a_model_judges_new_rows_one_by_one_as_it_did_its_own(rng, scale, drifts):
    def rows(count):
        return rng.normal(size=(count, 4)) + 6 * (np.arange(count) < count / 10)[:, None]

    control, new = Control(2), rows(2000)
    geometry = Geometry.read("calibrated", "euclidean", scale, Settings(), None)
    draw = Draw(np.r_[rows(400), rng.normal(size=(800, 4))], 400, np.ones(800), [None] * 4)
    model = calibrate(draw, geometry, drifts, None, rng, control)[0]
    votes = Votes.fit(model.singles, np.arange(400) < 40, np.arange(400) >= 40)
    whole, part = (votes(model, model.encoder.apply(it, control), control) for it in (new, new[:3]))
    assert_array_equal(part.p_values, whole.p_values[:3])
    assert np.median(whole.p_values[:200]) < 0.01
    assert np.mean(whole.p_values[200:] <= 0.1) == pytest.approx(0.08, abs=0.06)


def test_smooth_p_values_follow_an_exponential_tail_within_the_ranks_errors():
    hidden = -np.log((np.arange(2000) + 0.5) / 2000)
    ranks = Ranks.fit(hidden[None], hidden, np.ones(2000))
    assert_allclose(ranks.smooth(np.array([1.0, 5, 7, 9])), np.exp([-1, -5, -7, -9]), rtol=0.05)
    # 40 rows far above a tie are no tail, whatever the fit says.
    hidden = np.repeat([0.0, 9], [1960, 40])
    found = Ranks.fit(hidden[None], hidden, np.ones(2000)).smooth(np.array([8.0]))
    assert_allclose(found * 2001, (41**0.5 - 1) ** 2)
