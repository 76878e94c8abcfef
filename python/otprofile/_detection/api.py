"""Outliers and positive-unlabelled learning: one method, read from either end."""

import inspect
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from .._base.control import controlled
from .._base.types import Number, Weights
from .._input.metrics import Metric
from .._solve.engine import Settings
from .._tables.problem import Given, Seed
from .detect import detect
from .options import Options
from .results import Detection, PUResult, as_pu
from .scores.geometry import Geometry
from .study import Request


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
    columns: Any = None,
    allow_drift: bool = False,
) -> Detection:
    """Finds the rows of `sample` that `reference` does not account for, and how many there are.

    A flag depends on the whole sample: fifty copies of an ordinary row are outliers.

    Args:
        sample: (n, d) suspect rows: an array, or a pandas, Polars or Arrow table. It may have text,
            categories, booleans and missing cells. The columns of two tables are matched by name.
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
            are your own numbers, and text or a missing cell is an error.
        tolerance: As in `solve`. Rows that are used up on one chord get the same slope.
        delta: Selects the approximate solver, in units of the scaled cost.
        random_state: The seed of all shuffles. The order of the rows does not matter.
        sample_weight: How much each row counts in the share and the cut.
        reference_weight: How much of the clean distribution each reference row stands for.
        rule_options: Keyword arguments for `find_knee` or `find_jump`.
        batch_size: Calibrate random batches of at most this many rows, each by itself. By default
            the detector learns once: from the whole sample, or from a random 20,000 of its rows.
        max_memory: As in `solve_sample`.
        n_threads: As in `solve`.
        progress: As in `solve`.
        n_jobs: Folds and batches at a time, as in `solve_many`.
        categorical: The labels or positions of numeric columns that are codes.
        ignore: Columns to leave out. Identifiers, counters, free text and dates are by default.
        columns: The columns to use, whatever they look like.
        allow_drift: If true, a change of the whole sample is no outlier. Only rows that stand out
            from the sample's own bulk, too, are flagged, and `drift` comes without a warning.

    Returns:
        The flags, scores and p-values of the n rows, the share of inliers, and the reasons.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> sample, reference = rng.normal(size=(2, 300, 4))
        >>> sample[:30] += 6
        >>> bool(detect_outliers(sample, reference).is_outlier[:30].all())
        True
    """
    return _detect(locals(), is_pu=False)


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
    columns: Any = None,
    allow_drift: bool = False,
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
    return as_pu(_detect(locals(), is_pu=True))


def _detect(arguments: Mapping[str, Any], *, is_pu: bool) -> Detection:
    request, given = _read(arguments, is_pu)
    with controlled(arguments["n_threads"], arguments["progress"]) as control:
        return detect(given, request, control)


def bound_request(is_pu: bool, options: Mapping[str, Any]) -> tuple[Request, Given]:
    """What either function makes of its `options`, before there are tables."""
    call = inspect.signature(classify_pu if is_pu else detect_outliers).bind(None, None, **options)
    call.apply_defaults()
    return _read(call.arguments, is_pu)


def _read(arguments: Mapping[str, Any], is_pu: bool) -> tuple[Request, Given]:
    it = SimpleNamespace(**arguments)
    options = Options(
        method=it.method,
        share=it.prior if is_pu else it.inlier_mass,
        is_pu=is_pu,
        fdr=it.fdr,
        rule_options=it.rule_options,
        batch_size=it.batch_size,
        allow_drift=it.allow_drift,
        n_jobs=it.n_jobs,
    )
    settings = Settings(it.delta, tolerance=it.tolerance)
    geometry = Geometry.read(it.method, it.metric, it.scale, settings, it.max_memory)
    choices = geometry.choices(it.categorical, it.ignore, it.columns)
    first, second = ("unlabeled", "positives") if is_pu else ("sample", "reference")
    weights = arguments[f"{first}_weight"], arguments[f"{second}_weight"]
    given = Given((arguments[first], arguments[second]), weights, (first, second))
    return Request(choices, geometry, options, it.random_state), given
