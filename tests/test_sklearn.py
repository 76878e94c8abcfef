import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from problems import contaminated
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from otprofile import detect_outliers
from otprofile.sklearn import OutlierDetector, PUClassifier


def expected_failures(estimator):
    if isinstance(estimator, PUClassifier):
        other_labels = "it uses the label 2 or text, and y must be 1, 0 or -1"
        return {
            "check_classifier_data_not_an_array": other_labels,
            "check_classifiers_classes": other_labels,
            "check_estimators_dtypes": other_labels,
            "check_fit2d_1feature": other_labels,
            "check_estimators_nan_inf": "its 5 positives are too few to calibrate",
        }
    if not estimator.novelty:
        return {"check_outliers_train": "the reference has no outliers against itself"}
    return {}


@parametrize_with_checks(
    [OutlierDetector(), OutlierDetector(novelty=False), PUClassifier()],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_single_scores_ignore_the_batch(rng):
    sample, reference, truth = contaminated(rng, 2000, 1000, 200)
    detector = pickle.loads(pickle.dumps(OutlierDetector().fit(reference)))
    assert_array_equal(detector.score_samples(sample[:3]), detector.score_samples(sample)[:3])
    labels = detector.predict(sample)
    assert np.all(labels[truth] == -1)
    assert np.mean(labels[~truth] == -1) == pytest.approx(0.05, abs=0.025)


def test_batches_are_labelled_by_transport(rng):
    sample, reference, _ = contaminated(rng)
    detector = OutlierDetector(novelty=False).fit(reference)
    assert_array_equal(
        detector.predict(sample) == -1, detect_outliers(sample, reference).is_outlier
    )
    assert not hasattr(detector, "score_samples")


def test_feature_names(rng):
    sample, reference = (
        pd.DataFrame(part, columns=list("abcde")) for part in contaminated(rng)[:2]
    )
    pipeline = make_pipeline(StandardScaler(), OutlierDetector()).set_output(transform="pandas")
    assert list(clone(pipeline).fit(reference)[-1].feature_names_in_) == list("abcde")
    detector = OutlierDetector().fit(reference)
    assert detector.detect(sample[100:]).is_outlier.index[0] == 100
    with pytest.raises(ValueError, match="feature names"):
        detector.predict(sample.rename(columns={"a": "z"}))


@pytest.mark.parametrize("unlabelled", [0, -1])
def test_pu_classifier(rng, unlabelled):
    mixed, positives, is_negative = contaminated(rng, outliers=180, shift=2.5)
    y = np.repeat([unlabelled, 1], 300)
    model = PUClassifier().fit(np.r_[mixed, positives], y)
    assert model.prior_ == pytest.approx(0.4, abs=0.05)
    truth = np.where(np.r_[is_negative, [False] * 300], unlabelled, 1)
    assert np.mean(model.transduction_ == truth) > 0.97
    new, _, is_negative = contaminated(rng, outliers=150, shift=2.5)
    assert model.score(new, np.where(is_negative, unlabelled, 1)) > 0.95


def test_grid_search(rng):
    mixed, positives, _ = contaminated(rng, 120, 120, 80)
    grid = {"puclassifier__metric": ["euclidean", "cityblock"]}
    folds = ShuffleSplit(2, test_size=0.3, random_state=0)
    search = GridSearchCV(make_pipeline(StandardScaler(), PUClassifier()), grid, cv=folds)
    assert search.fit(np.r_[mixed, positives], np.repeat([0, 1], 120)).best_score_ > 0.7
