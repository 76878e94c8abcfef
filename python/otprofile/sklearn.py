"""scikit-learn estimators, with its signs: +1 is an inlier, and a higher score is more normal."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, OutlierMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._base.control import Control, thread_count
from ._base.errors import choice, refuse
from ._base.pickles import from_state, to_state
from ._base.types import Array, Floats
from ._detection.detect import METHODS, classify_pu, detect_outliers
from ._detection.novelty import fit_on_clean, fit_on_mixed
from ._detection.problem import Seed, Transport, generator
from ._detection.results import Detection
from ._detection.scaling import read_scale
from ._input.arrays import number
from ._input.metrics import Metric, read_metric
from ._solve.engine import Settings

__all__ = ["OutlierDetector", "PUClassifier"]

_SHARED = ("method", "metric", "scale", "delta", "random_state", "max_memory", "n_threads")


def _options(estimator: Any) -> dict[str, Any]:
    return {name: getattr(estimator, name) for name in _SHARED}


def _transport(estimator: Any, *, can_learn: bool) -> Transport:
    choice(estimator.method, "method", METHODS)
    metric = read_metric(estimator.metric)
    scale = read_scale(estimator.scale, metric, can_learn=can_learn)
    return Transport(metric, scale, Settings(estimator.delta), estimator.max_memory)


def _points(estimator: Any, X: Any) -> Floats:
    check_is_fitted(estimator)
    return np.asarray(validate_data(estimator, X, dtype=np.float64, order="C", reset=False))


def _scores_single_points(detector: "OutlierDetector") -> bool:
    if not detector.novelty:
        raise AttributeError("with novelty=False a label depends on its batch; use detect(X)")
    return True


class _Stored(BaseEstimator):  # type: ignore[misc]
    def __getstate__(self) -> dict[str, Any]:
        return to_state(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(from_state(state))


class OutlierDetector(OutlierMixin, _Stored):  # type: ignore[misc]
    """Learns a clean reference in `fit`, then judges new rows one at a time or as a batch.

    Args:
        novelty: If true, `predict`, `score_samples` and `decision_function` judge each row by
            itself, from the fitted duals. If false, `predict` labels its whole batch by transport,
            which is more accurate and finds the share of outliers, and there are no single scores.
        false_alarm_rate: With `novelty=True`, the share of clean rows that `predict` flags.
        method: For batches, as in `otprofile.detect_outliers`, like `inlier_mass` and `fdr`.
        metric: As in `otprofile.detect_outliers`, like the remaining arguments.

    Attributes:
        reference_: The rows given to `fit`.
        offset_: `decision_function` is `score_samples` less this.

    Example:
        >>> reference = np.random.default_rng(0).normal(size=(200, 2))
        >>> OutlierDetector().fit(reference).predict([[0, 0], [9, 9]])
        array([ 1, -1])
    """

    def __init__(
        self,
        *,
        novelty: bool = True,
        false_alarm_rate: float = 0.05,
        method: str = "calibrated",
        inlier_mass: float | None = None,
        fdr: float | None = None,
        metric: Metric = "euclidean",
        scale: str | None = "auto",
        delta: float | None = None,
        random_state: Seed = 0,
        max_memory: float | None = None,
        n_threads: int | None = None,
    ) -> None:
        self.novelty = novelty
        self.false_alarm_rate = false_alarm_rate
        self.method = method
        self.inlier_mass = inlier_mass
        self.fdr = fdr
        self.metric = metric
        self.scale = scale
        self.delta = delta
        self.random_state = random_state
        self.max_memory = max_memory
        self.n_threads = n_threads

    def fit(self, X: Any, y: Any = None) -> Self:
        """Takes the clean reference. `y` is ignored."""
        rate = number(self.false_alarm_rate, "false_alarm_rate", 0, 1, strict=True)
        transport, control = (
            _transport(self, can_learn=False),
            Control(thread_count(self.n_threads)),
        )
        self.reference_ = validate_data(
            self, X, dtype=np.float64, order="C", copy=True, ensure_min_samples=2
        )
        if self.novelty:
            rng = generator(self.random_state)
            self._score = fit_on_clean(self.reference_, transport, rng, control)
            self.offset_ = -float(np.quantile(self._score.held_out(control), 1 - rate))
        return self

    def detect(self, X: Any) -> Detection:
        """Labels the batch `X` by transport, whatever `novelty` is. Its signs are otprofile's."""
        sample = _points(self, X)
        if hasattr(X, "iloc"):
            sample = type(X)(sample, index=X.index)
        cut: dict[str, Any] = {"inlier_mass": self.inlier_mass, "fdr": self.fdr}
        return detect_outliers(sample, self.reference_, **cut, **_options(self))

    def predict(self, X: Any) -> Array:
        """+1 for an inlier and −1 for an outlier."""
        is_outlier = self.decision_function(X) < 0 if self.novelty else self.detect(X).is_outlier
        return np.where(is_outlier, -1, 1)

    @available_if(_scores_single_points)  # type: ignore[untyped-decorator]
    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Flags the loneliest rows of `X` itself, for when there is no clean reference."""
        return self.fit(X).predict(X)

    @available_if(_scores_single_points)  # type: ignore[untyped-decorator]
    def score_samples(self, X: Any) -> Floats:
        """Minus the price of moving each row onto the reference. It ignores the other rows."""
        points = _points(self, X)
        check_is_fitted(self, "offset_")
        return -self._score(points, Control(thread_count(self.n_threads)))

    @available_if(_scores_single_points)  # type: ignore[untyped-decorator]
    def decision_function(self, X: Any) -> Floats:
        """Negative for an outlier."""
        return np.asarray(self.score_samples(X) - self.offset_)


class PUClassifier(ClassifierMixin, _Stored):  # type: ignore[misc]
    """A binary classifier that is trained on positive and unlabelled rows.

    Args:
        prior: The positive share of the unlabelled rows, if it is known.
        method: As in `otprofile.classify_pu`, like the remaining arguments.

    Attributes:
        classes_: The negative label, which is the one that `y` has for unlabelled rows, and 1.
        prior_: The positive share of the unlabelled rows.
        transduction_: The label of every training row, found by transport.
        offset_: The dual score at which `predict` turns from positive to negative.
    """

    def __init__(
        self,
        *,
        prior: float | None = None,
        method: str = "calibrated",
        metric: Metric = "euclidean",
        scale: str | None = "auto",
        delta: float | None = None,
        random_state: Seed = 0,
        max_memory: float | None = None,
        n_threads: int | None = None,
    ) -> None:
        self.prior = prior
        self.method = method
        self.metric = metric
        self.scale = scale
        self.delta = delta
        self.random_state = random_state
        self.max_memory = max_memory
        self.n_threads = n_threads

    def fit(self, X: Any, y: Any) -> Self:
        """`y` is 1 for a positive row, and 0 or −1 for an unlabelled one."""
        X, y = validate_data(self, X, y, dtype=np.float64, order="C")
        check_classification_targets(y)
        advice = "1 is positive, 0 or -1 is unlabelled. Only binary classification is supported."
        refuse(~np.isin(y, [-1, 0, 1]), y, "y", advice)
        is_labelled = y == 1
        if is_labelled.all() or not is_labelled.any():
            raise ValueError("y has one class; it needs positive rows and unlabelled ones")
        unlabeled, positives = X[~is_labelled], X[is_labelled]
        found = classify_pu(unlabeled, positives, prior=self.prior, **_options(self))
        self.classes_ = np.array([y[~is_labelled].max(), 1], dtype=y.dtype)
        self.prior_ = found.prior
        self.transduction_ = y.copy()
        self.transduction_[~is_labelled] = self.classes_[found.is_positive.astype(int)]

        transport = _transport(self, can_learn=self.method == "calibrated")
        rng, control = generator(self.random_state), Control(thread_count(self.n_threads))
        self._score = fit_on_mixed(unlabeled, positives, transport, rng, control)
        # The cut between two scores that calls as many rows positive as the transport did.
        scores = np.pad(np.sort(self._score(unlabeled, control)), 1, "edge")
        cut = np.count_nonzero(found.is_positive)
        self.offset_ = float(np.nextafter(scores[cut : cut + 2].mean(), np.inf if cut else -np.inf))
        return self

    def decision_function(self, X: Any) -> Floats:
        """Positive for a positive row. It does not depend on the other rows of `X`."""
        points = _points(self, X)
        return self.offset_ - self._score(points, Control(thread_count(self.n_threads)))

    def predict(self, X: Any) -> Array:
        """One of `classes_` per row."""
        is_positive = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_positive.astype(int)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
