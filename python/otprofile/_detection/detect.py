"""The stages in order: tables, scores and calibration, the decision, the explanation."""

from dataclasses import replace

import numpy as np

from .._base.blas import one_blas_thread
from .._base.control import Control
from .._base.types import Array, Floats
from .._profile.rules import find_jump, find_knee
from .._tables.changes import Changes, shifts
from .._tables.conventions import NEARLY_ALL
from .._tables.copies import middle_copies
from .._tables.notes import Notes
from .._tables.problem import Given, Problem, Seed, generator, read_problem
from .._tables.schema import Choices
from .calibration.hidden import effective_size
from .checks import check_metric, check_sizes
from .decision.drift import (
    Drift,
    changed_columns,
    lacking_share,
    sentence_about,
    sentence_about_majority,
)
from .decision.evidence import decide
from .explanation.reasons import Explanation
from .judging import Judged, judge, set_against_reference
from .options import Options
from .results import Detection, labelled, left_behind
from .scores.geometry import Geometry
from .scores.transport import profile_of


def detect(
    given: Given,
    choices: Choices,
    geometry: Geometry,
    options: Options,
    seed: Seed,
    control: Control,
) -> Detection:
    rng, notes = generator(seed), Notes()
    problem = read_problem(given, choices, geometry.scale, options.is_calibrated, rng, notes)
    for sentence in shifts(problem.sample, problem.reference, problem.schema):
        (notes.add if options.allow_drift else notes.doubt)(sentence)
    if options.is_calibrated:
        with one_blas_thread():
            found = _calibrated(problem, geometry, options, rng, notes, control)
    else:
        found = _by_rule(problem, geometry, options, control)
    notes.warn()
    return replace(found, _notes=tuple(notes.sentences))


def _calibrated(
    problem: Problem,
    geometry: Geometry,
    options: Options,
    rng: np.random.Generator,
    notes: Notes,
    control: Control,
) -> Detection:
    shuffled, index = problem.order.sample, problem.keys.index
    rows = shuffled[problem.stands_for[shuffled] == shuffled]
    options = check_sizes(problem, len(rows), options, notes)
    check_metric(problem, rows, geometry, control.part(0, 0))
    weights = np.bincount(problem.stands_for, problem.sample_weights, len(shuffled))[rows]

    drifts, strict = options.allow_drift, replace(options, allow_drift=False)
    first = NEARLY_ALL / (1 + drifts)
    judged, learned = judge(problem, rows, geometry, strict, rng, control.part(0, first))
    drift = _drift(problem, judged, weights, learned.hidden, options)
    if drift:
        notes.headline(sentence_about(drift, problem.names, drifts), is_doubt=not drifts)
    if drifts:
        judged, again = judge(
            problem, rows, geometry, options, rng, control.part(first, NEARLY_ALL)
        )
        learned = learned._replace(sources=again.sources)
    evidence, flags, share = decide(judged.verdicts, weights, learned.hidden, drifts)

    if not (drift or options.is_pu) and share.high < 1 / 2:
        notes.doubt(sentence_about_majority(problem.names))

    place = np.zeros(len(shuffled), np.intp)
    place[rows] = np.arange(len(rows))
    place = place[problem.stands_for]
    place = place[middle_copies(problem.order, evidence.scores[place])]
    evidence = evidence.copied(place, problem.sample_weights, shuffled)
    shown = shuffled if learned.sampled == len(rows) else rows[: learned.sampled]
    explanation = _explanation(problem, judged.verdicts.parts[place], judged.nearest[place])
    columns = problem.order.columns
    result = Detection(
        is_outlier=labelled(flags[place], index, "is_outlier"),
        scores=labelled(evidence.scores, index, "score"),
        inlier_mass=share.estimate,
        inlier_mass_interval=(share.low, share.high),
        p_values=labelled(evidence.p_values, index, "p_value"),
        profile=profile_of(
            problem, shown, geometry, control.part(NEARLY_ALL, 1), learned.column_weights
        ),
        method=options.method,
        drift=drift,
        _evidence=evidence,
        _allows_drift=drifts,
        _explanation=replace(
            explanation,
            expected=judged.expected[np.ix_(place, np.argsort(columns))],
            sources={int(columns[at]): columns[it].tolist() for at, it in learned.sources.items()},
        ),
    )
    if options.share is not None:
        return result.with_inlier_mass(options.share)
    return result if options.fdr is None else result.with_fdr(options.fdr)


def _drift(
    problem: Problem, judged: Judged, weights: Floats, hidden: float, options: Options
) -> Drift | None:
    p_values, rows = judged.verdicts.p_values, effective_size(weights)
    share = lacking_share(p_values, weights, rows, hidden, not options.is_pu)
    if share is None:
        return None
    sides = problem.sample[problem.sample_weights > 0], problem.reference[problem.known]
    variance = 1 / len(weights) + 1 / len(problem.known)
    changed = changed_columns(Changes.between(*sides, problem.schema), variance)
    return Drift(share, [problem.schema.labels[at] for at in changed])


def _by_rule(problem: Problem, geometry: Geometry, options: Options, control: Control) -> Detection:
    rows, index, share = problem.order.sample, problem.keys.index, options.share
    profile = profile_of(problem, rows, geometry, control.part(0, NEARLY_ALL))
    middles = middle_copies(problem.order, scores := profile.saturation_slopes)
    if share is None:
        rule = find_knee if options.method == "knee" else find_jump
        share = rule(profile, **(options.rule_options or {}))
    share = profile.total_mass if share is None else float(share)
    flags = left_behind(profile, share)
    parts, nearest = set_against_reference(problem, rows, geometry, control.part(NEARLY_ALL, 1))
    place = np.argsort(rows)[middles]
    return Detection(
        # A share that was asked for is met, even if that parts equal rows.
        is_outlier=labelled(
            flags[middles] if options.share is None else flags, index, "is_outlier"
        ),
        scores=labelled(scores[middles], index, "score"),
        inlier_mass=share,
        inlier_mass_interval=None,
        p_values=None,
        profile=profile,
        method=options.method,
        _explanation=_explanation(problem, parts[place], nearest[place]),
    )


def _explanation(problem: Problem, parts: Array, nearest: Array) -> Explanation:
    shares = parts[:, np.argsort(problem.order.columns)].astype(float)
    shares[shares.sum(axis=1) == 0] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    cells = problem.sample, problem.reference
    return Explanation(problem.schema, *cells, nearest, shares, keys=problem.keys.kept())
