"""scikit-learn estimators, with its signs: +1 is an inlier, and a higher score is more normal."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, OutlierMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from ._base.control import Control, thread_count
from ._base.errors import choice, refuse
from ._base.pickles import from_state, to_state
from ._base.types import Array, Floats
from ._detection.api import classify_pu, detect_outliers
from ._detection.options import METHODS
from ._detection.results import Detection
from ._detection.scores.geometry import Geometry
from ._detection.scores.single import fit_on_clean, fit_on_mixed
from ._input.arrays import is_sparse, number
from ._input.columns import Table, places_in
from ._input.frames import is_frame
from ._input.metrics import Metric, naming_rows
from ._input.points import points_of, read_table
from ._solve.engine import Settings
from ._tables.conventions import ROUNDING
from ._tables.notes import Notes
from ._tables.order import content_order
from ._tables.problem import Seed, generator
from ._tables.schema import Schema, read_schema

__all__ = ["OutlierDetector", "PUClassifier"]

_SHARED = "method metric scale delta random_state max_memory n_threads categorical ignore columns"


def _table(X: Any, least_rows: int = 1) -> Table:
    """As `read_table`, with the errors that scikit-learn's users and checks know."""
    if not is_frame(X):
        X = X if is_sparse(X) or isinstance(X, list | tuple | np.ndarray) else np.asarray(X)
        shape = X.shape if hasattr(X, "shape") else np.shape(X)
        if len(shape) != 2:
            raise ValueError(f"X has shape {shape}. Reshape your data to one row per sample")
        if not shape[1]:
            raise ValueError(
                f"X has 0 feature(s) (shape={shape}) while a minimum of 1 is required."
            )
        if np.iscomplexobj(X):
            raise ValueError("Complex data not supported")
    table = read_table(X, "X")
    if table.rows < least_rows:
        raise ValueError(f"X has {table.rows} sample(s); it needs at least {least_rows}")
    return table


def _scores_single_points(detector: "OutlierDetector") -> bool:
    if not detector.novelty:
        raise AttributeError("with novelty=False a label depends on its batch; use detect(X)")
    return True


class _Estimator(BaseEstimator):  # type: ignore[misc]
    # Estimators from earlier releases have these.
    columns: Any = None
    allow_drift = False
    categorical: Any = None
    ignore: Any = None
    _schema: Schema | None = None
    _labels: list[Any] | None = None

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SHARED.split()}

    def _geometry(self, method: str) -> Geometry:
        choice(self.method, "method", METHODS)
        return Geometry.read(method, self.metric, self.scale, Settings(self.delta), self.max_memory)

    def _read_schema(self, table: Table, geometry: Geometry, notes: Notes) -> Schema:
        choices = geometry.choices(self.categorical, self.ignore, self.columns)
        return read_schema([table], ["X"], choices, notes)[0]

    def _control(self) -> Control:
        return Control(thread_count(self.n_threads))

    def _forget(self) -> None:
        for name in [*vars(self)]:
            if name in ("_score", "_schema", "_labels", "_reference") or name.endswith("_"):
                delattr(self, name)

    def _remember(self, table: Table, schema: Schema, notes: Notes, **fitted: Any) -> Self:
        """The last step of a fit, so that a failed one leaves nothing behind."""
        notes.warn()
        self._schema, self._labels = schema, None if table.labels is None else list(table.labels)
        if self._labels and all(isinstance(label, str) for label in self._labels):
            self.feature_names_in_ = np.array(self._labels, dtype=object)
        self.n_features_in_, self.notes_ = len(table.columns), notes.sentences
        for name, value in fitted.items():
            setattr(self, name, value)
        return self

    def _matched(self, X: Any) -> Table:
        check_is_fitted(self)
        table, labels = _table(X), self._labels or list(getattr(self, "feature_names_in_", []))
        if labels and table.labels is not None:
            return table.pick(places_in(table.labels, labels, ("X", "fit's feature names")))
        if len(table.columns) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.columns)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return replace(table, labels=labels or None)

    def _scores(self, X: Any) -> Floats:
        table = self._matched(X)
        check_is_fitted(self, "offset_")
        cells = points_of(table, "X") if self._schema is None else self._schema.cells(table, "X")
        return np.asarray(self._score(cells, self._control()))

    def __getstate__(self) -> dict[str, Any]:
        return to_state(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(from_state(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = tags.input_tags.string = self.scale is not None
        return tags


class OutlierDetector(OutlierMixin, _Estimator):  # type: ignore[misc]
    """Learns a clean reference in `fit`, then judges new rows one at a time or as a batch.

    Args:
        novelty: If true, `predict`, `score_samples` and `decision_function` judge each row by
            itself, by its cost onto the reference. If false, `predict` labels its whole batch,
            which is more accurate and finds the share of outliers, and there are no single scores.
        false_alarm_rate: With `novelty=True`, the share of clean rows that `predict` flags.
        method: For batches, as in `otprofile.detect_outliers`. So are `inlier_mass`, `fdr` and
            `allow_drift`.
        metric: As in `otprofile.detect_outliers`. So are the remaining arguments.

    Attributes:
        reference_: (m, columns used): the rows given to `fit`, with a code for each category.
        notes_: What was left out and why, and what looks like a mistake in the data.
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
        categorical: Any = None,
        ignore: Any = None,
        columns: Any = None,
        allow_drift: bool = False,
    ) -> None:
        self.allow_drift = allow_drift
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
        self.categorical = categorical
        self.ignore = ignore
        self.columns = columns

    def fit(self, X: Any, y: Any = None) -> Self:
        """Takes the clean reference. `y` is ignored."""
        self._forget()
        rate = number(self.false_alarm_rate, "false_alarm_rate", 0, 1, strict=True)
        geometry, table, notes = self._geometry("calibrated"), _table(X, 2), Notes()
        generator(self.random_state)
        schema = self._read_schema(table, geometry, notes)
        cells = np.array(schema.cells(table, "X"), copy=schema.is_plain or None)
        fitted: dict[str, Any] = {"reference_": cells, "_reference": table.kept()}
        if self.novelty:
            score = fit_on_clean(cells, schema.is_coded, geometry, rate, notes, self._control())
            cut = float(np.quantile(score(cells, self._control()), 1 - rate))
            # Rounding must not carry a row that ties with the cut across it.
            fitted |= {
                "_score": score,
                "offset_": -(cut + max(score.same, 0 if schema.is_plain else ROUNDING**2)),
            }
        return self._remember(table, schema, notes, **fitted)

    def detect(self, X: Any) -> Detection:
        """Runs `otprofile.detect_outliers` on the batch `X`, whatever `novelty` is."""
        sample = self._matched(X)
        reference = self.reference_ if self._schema is None else Table.restored(self._reference)
        cut: dict[str, Any] = {"inlier_mass": self.inlier_mass, "fdr": self.fdr}
        return detect_outliers(
            sample, reference, allow_drift=self.allow_drift, **cut, **self._options()
        )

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
        """(n,): minus the cost of moving each row onto the reference. It ignores the other rows."""
        return -self._scores(X)

    @available_if(_scores_single_points)  # type: ignore[untyped-decorator]
    def decision_function(self, X: Any) -> Floats:
        """Negative for an outlier."""
        return np.asarray(self.score_samples(X) - self.offset_)


class PUClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """A binary classifier that is trained on positive and unlabelled rows.

    Args:
        prior: The positive share of the unlabelled rows, if it is known.
        method: As in `otprofile.classify_pu`. So are the remaining arguments.

    Attributes:
        classes_: The negative label, which is the one that `y` has for unlabelled rows, and 1.
        prior_: The positive share of the unlabelled rows.
        transduction_: The label of every training row, found by transport.
        notes_: As for `OutlierDetector`.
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
        categorical: Any = None,
        ignore: Any = None,
        columns: Any = None,
    ) -> None:
        self.prior = prior
        self.method = method
        self.metric = metric
        self.scale = scale
        self.delta = delta
        self.random_state = random_state
        self.max_memory = max_memory
        self.n_threads = n_threads
        self.categorical = categorical
        self.ignore = ignore
        self.columns = columns

    def fit(self, X: Any, y: Any) -> Self:
        """`y` is 1 for a positive row, and 0 or −1 for an unlabelled one."""
        self._forget()
        geometry, table, notes = self._geometry(self.method), _table(X), Notes()
        if y is None:
            raise ValueError("PUClassifier requires y to be passed, but the target y is None")
        y = column_or_1d(y, warn=True)
        check_consistent_length(range(table.rows), y)
        refuse(np.isin(y, [np.inf, -np.inf]) | (y != y), y, "y", "a label must be finite")
        check_classification_targets(y)
        advice = "1 is positive, 0 or -1 is unlabelled. Only binary classification is supported."
        refuse(~np.isin(y, [-1, 0, 1]), y, "y", advice)
        is_labelled = y == 1
        if is_labelled.all() or not is_labelled.any():
            raise ValueError("y has one class; it needs positive rows and unlabelled ones")
        schema = self._read_schema(table, geometry, notes)
        cells, control = schema.cells(table, "X"), self._control()
        sides = [np.flatnonzero(side) for side in (~is_labelled, is_labelled)]
        rng = generator(self.random_state)
        order = content_order(cells[sides[0]], cells[sides[1]], geometry.scale is not None, rng)
        shuffled = sides[0][order.sample], sides[1][order.reference]
        with naming_rows(*(lambda row, side=side: f"X[{side[row]}]" for side in shuffled)):
            rows = np.concatenate(shuffled)
            score = fit_on_mixed(
                cells[rows], schema.is_coded, ~is_labelled[rows], geometry, rng, control
            )
        found = classify_pu(*map(table.take, sides), prior=self.prior, **self._options())
        classes, labels = np.array([y[~is_labelled].max(), 1], dtype=y.dtype), y.copy()
        labels[~is_labelled] = classes[found.is_positive.astype(int)]
        # The cut between two scores that calls as many rows positive as the transport did.
        scores = np.pad(np.sort(score(cells[~is_labelled], control)), 1, "edge")
        cut = np.count_nonzero(found.is_positive)
        offset = float(np.nextafter(scores[cut : cut + 2].mean(), np.inf if cut else -np.inf))
        fitted = {"classes_": classes, "prior_": found.prior, "transduction_": labels}
        return self._remember(table, schema, notes, _score=score, offset_=offset, **fitted)

    def decision_function(self, X: Any) -> Floats:
        """Positive for a positive row. It does not depend on the other rows of `X`."""
        return np.asarray(-self._scores(X) + self.offset_)

    def predict(self, X: Any) -> Array:
        """One of `classes_` per row."""
        is_positive = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_positive.astype(int)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
