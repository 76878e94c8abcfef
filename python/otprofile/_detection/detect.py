"""Outliers and positive-unlabelled learning: one method, read from either end."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.control import Control, controlled
from .._base.errors import choice
from .._base.types import Floats, Number, Weights
from .._input.arrays import number
from .._input.metrics import Metric, read_metric
from .._profile.profile import Profile
from .._profile.rules import find_jump, find_knee
from .._solve.engine import Settings
from .calibration import batches_of, calibrate, require_enough
from .cuts import Evidence
from .judge import Judge
from .notes import Notes
from .problem import Problem, Seed, generator, read_problem
from .results import Detection, PUResult, as_pu, labelled, left_behind
from .scaling import read_scale
from .transport import Transport

METHODS = ("calibrated", "knee", "jump")
_FEW_ROWS = 50


def detect_outliers(
    sample: Any,
    reference: Any,
    *,
    method: str = "calibrated",
    inlier_mass: float | None = None,
    fdr: float | None = None,
    metric: Metric = "euclidean",
    scale: str | None = "auto",
    tolerance: Number | None = None,
    delta: Number | None = None,
    random_state: Seed = 0,
    sample_weight: Weights = None,
    reference_weight: Weights = None,
    rule_options: Mapping[str, float] | None = None,
    batch_size: int | None = None,
    max_memory: float | None = None,
    n_jobs: int | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
    categorical: Any = None,
    ignore: Any = None,
) -> Detection:
    """Finds the rows of `sample` that `reference` does not account for, and how many there are.

    A label depends on the whole sample: fifty copies of an ordinary row are an anomaly.

    Args:
        sample: (n, d) suspect rows: an array, or a pandas, Polars or Arrow table. It may have text,
            categories, booleans and gaps. The columns of two tables are matched by name.
        reference: (m, d) clean rows. Calibration needs at least 10, and gains from hundreds.
        method: "calibrated" hides reference rows in the sample to learn what an inlier looks like,
            and leaves a clean sample alone. "knee" and "jump" are the paper's rules, which nearly
            always cut somewhere.
        inlier_mass: The share of inliers, if it is known.
        fdr: Flag so that at most this share of the flags is expected to be false. By default the
            cut weighs false flags against misses.
        metric: As in `solve_sample`.
        scale: "auto" scales each column robustly and learns its weight; the paper's rules take it
            as "standard". "standard" and "minmax" scale the pooled columns. With `None`, or a
            metric other than `euclidean`, `sqeuclidean`, `cityblock` and `chebyshev`, the columns
            are your own numbers, and text or a gap is an error.
        tolerance: As in `solve`. Rows that are used up on one chord get the same slope.
        delta: Selects the approximate solver, in units of the scaled cost.
        random_state: The seed of all shuffles. The order of distinct rows never matters.
        sample_weight: How much each row counts in the share and the cut.
        reference_weight: How much of the clean distribution each reference row stands for.
        rule_options: Keyword arguments for `find_knee` or `find_jump`.
        batch_size: Calibrate random batches of at most this many rows. By default, samples above
            20,000 rows go in batches the size of the reference, from 5,000 to 20,000.
        max_memory: As in `solve_sample`, like `n_threads` and `progress`.
        n_jobs: Folds and batches at a time, as in `solve_many`.
        categorical: The labels or positions of numeric columns that are codes.
        ignore: Columns to leave out. Identifiers, counters, free text and dates always are.

    Returns:
        The flags, scores and p-values of the n rows, the share of inliers, and the reasons.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> sample, reference = rng.normal(size=(2, 300, 4))
        >>> sample[:30] += 6
        >>> bool(detect_outliers(sample, reference).is_outlier[:30].all())
        True
    """
    cut = _Cut(method, inlier_mass, "inlier_mass", fdr, rule_options, batch_size)
    transport = read_transport(
        method, metric, scale, Settings(delta, tolerance=tolerance), max_memory
    )
    given = (sample, reference), (sample_weight, reference_weight), ("sample", "reference")
    with controlled(n_threads, progress) as control:
        return _detect(given, transport, cut, (categorical, ignore), n_jobs, random_state, control)


def classify_pu(
    unlabeled: Any,
    positives: Any,
    *,
    prior: float | None = None,
    method: str = "calibrated",
    fdr: float | None = None,
    metric: Metric = "euclidean",
    scale: str | None = "auto",
    tolerance: Number | None = None,
    delta: Number | None = None,
    random_state: Seed = 0,
    unlabeled_weight: Weights = None,
    positives_weight: Weights = None,
    rule_options: Mapping[str, float] | None = None,
    batch_size: int | None = None,
    max_memory: float | None = None,
    n_jobs: int | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
    categorical: Any = None,
    ignore: Any = None,
) -> PUResult:
    """Finds the positives among `unlabeled`: the inliers, with `positives` as the reference.

    The labelled positives must be a random draw from all positives. The other arguments are as in
    `detect_outliers`.

    Args:
        unlabeled: (n, d) rows of both classes.
        positives: (m, d) rows known to be positive.
        prior: The positive share of `unlabeled`, if it is known.
        fdr: Bounds the expected share of positives among the rows that are called negative.

    Returns:
        The labels and scores of the n rows, and the prior.
    """
    cut = _Cut(method, prior, "prior", fdr, rule_options, batch_size)
    transport = read_transport(
        method, metric, scale, Settings(delta, tolerance=tolerance), max_memory
    )
    given = (unlabeled, positives), (unlabeled_weight, positives_weight), ("unlabeled", "positives")
    with controlled(n_threads, progress) as control:
        found = _detect(given, transport, cut, (categorical, ignore), n_jobs, random_state, control)
    return as_pu(found)


@dataclass(frozen=True)
class _Cut:
    method: str
    share: float | None
    share_name: str
    fdr: float | None
    rule_options: Mapping[str, float] | None
    batch_size: int | None

    def __post_init__(self) -> None:
        choice(self.method, "method", METHODS)
        if self.share is not None:
            number(self.share, self.share_name, 0, 1)
        if self.fdr is not None:
            number(self.fdr, "fdr", 0, 1, strict=True)
            if self.share is not None:
                raise ValueError(f"give {self.share_name} or fdr, not both")
        if self.method == "calibrated" and self.rule_options:
            raise ValueError("rule_options is for method='knee' or 'jump'")
        for name in ("fdr", "batch_size"):
            if self.method != "calibrated" and getattr(self, name) is not None:
                raise ValueError(f"{name} needs method='calibrated'")


def read_transport(
    method: str, metric: Metric, scale: str | None, settings: Settings, max_memory: float | None
) -> Transport:
    metric = read_metric(metric)
    scale = read_scale(scale, metric, can_learn=method == "calibrated")
    return Transport(metric, scale, settings, max_memory)


def _detect(
    given: tuple[tuple[Any, Any], tuple[Weights, Weights], tuple[str, str]],
    transport: Transport,
    cut: _Cut,
    columns: tuple[Any, Any],
    n_jobs: int | None,
    seed: Seed,
    control: Control,
) -> Detection:
    rng, notes, is_calibrated = generator(seed), Notes(), cut.method == "calibrated"
    choices = transport.choices(*columns)
    problem = read_problem(*given, choices, transport.scale, is_calibrated, rng, notes)
    if is_calibrated:
        found = _calibrated(problem, transport, cut, n_jobs, rng, control)
        _note_smallness(problem, notes)
    else:
        profile = problem.profile(problem.order.sample, transport, control.part(0, 0.95))
        judge = Judge(problem, transport, control.part(0.95, 1))
        for rows in batches_of(problem, problem.order.sample, None):
            judge.add(rows, None, 0)
        found = replace(_by_rule(problem, profile, cut), _explanation=judge.explanation())
    notes.warn()
    return replace(found, _notes=tuple(notes.sentences))


def _calibrated(
    problem: Problem,
    transport: Transport,
    cut: _Cut,
    n_jobs: int | None,
    rng: np.random.Generator,
    control: Control,
) -> Detection:
    require_enough(problem)
    shuffled = problem.order.sample
    rows = shuffled[problem.stands_for[shuffled] == shuffled]
    split = batches_of(problem, rows, cut.batch_size)
    judge = Judge(problem, transport, control.part(0, 0))
    judge.check(split[0])
    batches, hidden = calibrate(problem, split, transport, n_jobs, rng, control.part(0, 0.85))
    surprises = [judge.add(it.rows, it.parts, it.crowd_share) for it in batches]

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(batch, name) for batch in batches])

    weights = np.bincount(problem.stands_for, problem.sample_weights, len(shuffled))[rows]
    found = joined("p_values"), joined("scores"), np.concatenate(surprises)
    place = np.zeros(len(shuffled), np.intp)
    place[rows] = np.arange(len(rows))
    evidence = Evidence.weigh(*found, weights, hidden)
    evidence = evidence.copied(place[problem.stands_for], problem.sample_weights)
    shown = shuffled if len(batches) == 1 else batches[0].rows
    result = Detection(
        labelled(evidence.fewest_errors(), problem.index, "is_outlier"),
        labelled(evidence.scores, problem.index, "score"),
        evidence.inlier_mass,
        evidence.interval,
        labelled(evidence.p_values, problem.index, "p_value"),
        problem.profile(shown, transport, control.part(0.85, 1), batches[0].column_weights),
        cut.method,
        _evidence=evidence,
        _explanation=judge.explanation(),
    )
    if cut.share is not None:
        return result.with_inlier_mass(cut.share)
    return result if cut.fdr is None else result.with_fdr(cut.fdr)


def _note_smallness(problem: Problem, notes: Notes) -> None:
    for name, rows in zip(problem.names, (problem.sample, problem.known), strict=True):
        if len(rows) < _FEW_ROWS:
            notes.add(
                f"{name} has only {len(rows)} row{'s' * (len(rows) > 1)}, too few for much to "
                "show: only clear outliers can be told from chance."
            )


def _by_rule(problem: Problem, profile: Profile, cut: _Cut) -> Detection:
    share = cut.share
    if share is None:
        rule = find_knee if cut.method == "knee" else find_jump
        share = rule(profile, **(cut.rule_options or {}))
    share = profile.total_mass if share is None else float(share)
    flags = labelled(left_behind(profile, share), problem.index, "is_outlier")
    scores = labelled(profile.saturation_slopes, problem.index, "score")
    return Detection(flags, scores, share, None, None, profile, cut.method)
