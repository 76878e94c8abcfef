"""Small, ordinary data on which a detector is easily wrong in silence."""

import numpy as np
import pytest

from otprofile import detect_outliers
from otprofile.sklearn import OutlierDetector


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def flags(sample, reference, **options):
    return detect_outliers(sample, reference, **options).is_outlier


def test_fit_predict_flags_about_its_rate():
    flagged = OutlierDetector(false_alarm_rate=0.05).fit_predict(normal(500, 20)) == -1
    assert 15 <= flagged.sum() <= 35


@pytest.mark.parametrize("size", [5, 10])
def test_fit_predict_finds_a_small_far_group(size):
    X = normal(500, 5)
    X[:size] = 10 + 0.1 * X[:size]
    assert (OutlierDetector().fit_predict(X)[:size] == -1).sum() == size


def test_one_wild_cell_does_not_hide_the_other_outliers():
    sample, reference = normal(2, 300, 3)
    sample[:15, 0] += 8
    assert flags(sample, reference)[:15].sum() >= 13
    sample[15, 0] = 999
    assert flags(sample, reference)[:15].sum() >= 13


@pytest.mark.parametrize("shape", [(100, 3), (200, 20)])
def test_a_lone_cell_a_million_deviations_out_is_flagged(shape):
    sample, reference = normal(2, *shape)
    sample[0, 2] = 1e6
    assert flags(sample, reference, scale=None)[0]
    assert flags(sample, reference)[0]


def test_a_batch_sees_a_constant_column_move():
    sample, reference = normal(2, 200, 3)
    sample[:, 2] = reference[:, 2] = 0
    sample[:5, 2] = 1e6
    assert flags(sample, reference, scale=None)[:5].sum() == 5
    assert flags(sample, reference)[:5].sum() == 5


def test_predict_sees_a_constant_column_move():
    reference = np.c_[normal(200, 2), np.zeros(200)]
    assert OutlierDetector().fit(reference).predict([[0, 0, 0], [0, 0, 1e6]]).tolist() == [1, -1]


def test_a_float32_sample_is_as_clean_as_its_float64_original():
    rng = np.random.default_rng(0)
    reference, sample = (np.c_[rng.normal(size=300), rng.integers(1, 6, 300) / 10] for _ in "rs")
    assert flags(sample, reference).sum() == 0
    assert flags(sample.astype(np.float32), reference).sum() <= 5


def test_listing_the_reference_twice_leaves_a_clean_sample_clean(recwarn):
    rows = normal(500, 3)
    reference, sample = rows[:200], rows[200:]
    assert flags(sample, reference).sum() == 0
    flagged = flags(sample, np.repeat(reference, 2, axis=0)).sum()
    assert flagged <= 15 or len(recwarn)


def test_fit_predict_finds_a_minority_that_is_smaller_than_its_rate():
    volts = np.c_[[230.0] * 180 + [0.0] * 20]
    flagged = OutlierDetector(false_alarm_rate=0.15).fit_predict(volts) == -1
    assert np.flatnonzero(flagged).tolist() == list(range(180, 200))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_constant_that_grows_a_hundredfold_is_flagged_in_any_unit(unit):
    sample, reference = normal(2, 200, 3)
    sample[:, 2] = reference[:, 2] = 0.002
    sample[0, 2] = 0.2
    assert flags(unit * sample, unit * reference)[0]
