import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import contaminated

from otprofile import classify_pu, detect_outliers

METHODS = pytest.mark.parametrize("method", ["calibrated", "knee", "jump"])


@METHODS
@pytest.mark.parametrize("delta", [None, 0.05])
def test_planted_outliers_are_found(rng, method, delta):
    sample, reference, truth = contaminated(rng, shift=8)
    found = detect_outliers(sample, reference, method=method, delta=delta)
    assert np.mean(found.is_outlier == truth) > 0.95
    assert found.inlier_mass == pytest.approx(0.85, abs=0.05)
    assert np.median(found.scores[truth]) > np.quantile(found.scores[~truth], 0.9)
    assert (found.p_values is None) == (method != "calibrated")
    assert f"{found.is_outlier.sum()} outliers in 300 rows" in repr(found)
    assert found.plot().axes[0].lines[0].get_xdata()[0] == found.inlier_mass


@METHODS
def test_a_given_share_equals_cutting_again(rng, method):
    sample, reference, _ = contaminated(rng)
    given = detect_outliers(sample, reference, method=method, inlier_mass=0.7)
    found = pickle.loads(pickle.dumps(detect_outliers(sample, reference, method=method)))
    assert given.is_outlier.sum() == 90
    assert_array_equal(found.with_inlier_mass(0.7).is_outlier, given.is_outlier)
    assert [found.with_inlier_mass(share).is_outlier.sum() for share in (0, 1)] == [300, 0]


@METHODS
def test_pu_learning_is_detection_from_the_other_end(rng, method):
    unlabeled, positives, truth = contaminated(rng, outliers=180, shift=6)
    found = classify_pu(unlabeled, positives, method=method, prior=0.4)
    assert np.mean(found.is_positive == ~truth) > 0.97
    assert found.scores[~truth].mean() > found.scores[truth].mean()
    assert found.with_prior(0.1).is_positive.sum() == 30
    assert classify_pu(unlabeled, positives, method=method).prior == pytest.approx(0.4, abs=0.05)


def test_clean_samples_are_left_alone_and_their_p_values_are_valid(rng):
    runs = [detect_outliers(*rng.lognormal(size=(2, 200, 4))) for _ in range(15)]
    assert np.mean([run.is_outlier for run in runs]) <= 0.01
    assert np.mean([run.inlier_mass for run in runs]) >= 0.98
    for threshold in (0.02, 0.1):
        assert np.mean([run.p_values <= threshold for run in runs]) <= 1.3 * threshold


def test_the_false_discovery_rate(rng):
    rates, powers, covered = [], [], []
    for _ in range(12):
        sample, reference, truth = contaminated(rng, shift=1.7)
        found = detect_outliers(sample, reference, fdr=0.1)
        rates.append((found.is_outlier & ~truth).sum() / max(found.is_outlier.sum(), 1))
        powers.append(found.is_outlier[truth].mean())
        covered.append(found.inlier_mass_interval[0] <= 0.85 <= found.inlier_mass_interval[1])
    assert np.mean(rates) <= 0.12
    assert np.mean(powers) > 0.6
    assert np.mean(covered) > 0.8


@METHODS
def test_the_order_of_rows_gains_nothing(rng, method):
    sample, reference, truth = contaminated(rng, shift=1)
    order = np.argsort(truth)
    found = detect_outliers(sample, reference, method=method)
    by_truth = detect_outliers(sample[order], reference[::-1], method=method, n_threads=1)
    assert_array_equal(by_truth.scores, found.scores[order])
    assert_array_equal(by_truth.is_outlier, found.is_outlier[order])


@METHODS
def test_among_copies_the_position_says_nothing(method):
    sample, reference = np.repeat([0.0, 9.0], [100, 400]), np.repeat([0.0, 9.0], [400, 100])
    flags = detect_outliers(sample, reference, method=method, inlier_mass=0.6).is_outlier
    assert not flags[:100].any()
    assert 0.35 < flags[100:300].mean() < 0.65


def test_raw_columns_need_no_preparation(rng):
    sample, reference, truth = contaminated(rng, columns=2, shift=5)
    tables = [
        np.c_[part, 1e9 * rng.lognormal(size=(300, 6)), np.full(300, 7)]
        for part in (sample, reference)
    ]
    found = detect_outliers(*tables)
    assert np.mean(found.is_outlier == truth) > 0.96
    reordered = detect_outliers(*(table[:, ::-1] * 1024 for table in tables))
    assert_array_equal(reordered.is_outlier, found.is_outlier)
    assert detect_outliers(*tables, scale=None).is_outlier[truth].mean() < 0.2


@pytest.mark.parametrize(
    ("rows", "known", "outliers"), [(20, 3000, 4), (3000, 60, 600), (1, 200, 1)]
)
def test_very_different_sizes(rng, rows, known, outliers):
    sample, reference, truth = contaminated(rng, rows, known, outliers, shift=12)
    assert np.mean(detect_outliers(sample, reference).is_outlier == truth) >= 0.95


def test_duplicates_and_constants(rng):
    reference = rng.integers(0, 2, (300, 3))
    assert not detect_outliers(reference, reference).is_outlier.any()
    assert not detect_outliers(np.ones((50, 2)), np.ones((50, 2))).is_outlier.any()
    sample, reference, _ = contaminated(rng, outliers=0)
    sample[:60] = sample[60]
    assert detect_outliers(sample, reference).is_outlier[:60].mean() > 0.8


def test_one_gross_outlier_is_flagged(rng):
    sample, reference, truth = contaminated(rng, outliers=1, shift=100)
    assert_array_equal(detect_outliers(sample, reference).is_outlier, truth)


@METHODS
def test_weights(rng, method):
    sample, reference, truth = contaminated(rng, shift=8)
    reference = np.r_[reference, sample[truth]]
    weights = {"sample_weight": 1 + 2 * truth, "reference_weight": np.arange(345) < 300}
    found = detect_outliers(sample, reference, method=method, **weights)
    assert found.inlier_mass == pytest.approx(255 / 390, abs=0.06)
    assert found.is_outlier[truth].mean() > 0.9


@METHODS
def test_a_pandas_index_carries_over(rng, method):
    sample, reference, _ = contaminated(rng)
    frame = pd.DataFrame(sample, [f"row {at}" for at in range(300)], list("abcde"))
    known = pd.DataFrame(reference, columns=list("abcde"))[list("edcba")]
    found = detect_outliers(frame, known, method=method)
    assert found.scores.index.equals(frame.index)
    assert found.with_inlier_mass(0.5).is_outlier.index.equals(frame.index)
    assert classify_pu(frame, known, method=method).is_positive.index.equals(frame.index)
    assert_allclose(found.scores, detect_outliers(sample, reference, method=method).scores)


def test_batches_and_budgets(rng):
    sample, reference, truth = contaminated(rng, 1500, 400, 200)
    batched = detect_outliers(sample, reference, batch_size=400)
    assert np.mean(batched.is_outlier == truth) > 0.98
    on_demand = detect_outliers(sample, reference, batch_size=400, max_memory=0)
    assert_allclose(on_demand.p_values, batched.p_values)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reference": np.eye(5)}, "too few to calibrate.*method='knee'"),
        ({"sample": [[0, 0, np.nan, 0, 0]], "scale": None}, r"sample\[0, 2\] is nan.*impute"),
        ({"sample": [[0, 0, np.inf, 0, 0]]}, r"sample\[:, 2\] is inf in row 0"),
        ({"ignore": "e"}, "ignore names 'e'"),
        ({"ignore": range(5)}, "no usable column"),
        ({"sample": np.zeros((0, 5))}, "sample has no rows"),
        ({"method": "elbow"}, "'calibrated', 'knee', 'jump'"),
        ({"scale": "log"}, "scale"),
        ({"inlier_mass": 80}, "inlier_mass"),
        ({"fdr": 0.1, "inlier_mass": 0.8}, "not both"),
        ({"fdr": 0.1, "method": "knee"}, "needs method='calibrated'"),
        ({"sample_weight": np.zeros(300)}, "all zeros"),
    ],
)
def test_mistakes_say_what_to_do(rng, change, message):
    sample, reference, _ = contaminated(rng)
    with pytest.raises(ValueError, match=message):
        detect_outliers(**{"sample": sample, "reference": reference} | change)
