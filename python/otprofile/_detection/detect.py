"""From two tables in memory to a result: by one study, by a screen, or by the paper's rules."""

from dataclasses import replace

import numpy as np

from .._base.blas import one_blas_thread
from .._base.control import Control
from .._input.columns import Table
from .._profile.profile import Profile
from .._profile.rules import find_jump, find_knee
from .._tables.conventions import NEARLY_ALL
from .._tables.copies import middle_copies
from .._tables.notes import Notes
from .._tables.problem import Given
from .judging import LARGEST_DRAW, set_against_reference
from .large.held import screen_held
from .results import Detection, labelled, left_behind
from .scores.transport import profile_of
from .study import Request, Screened, Study, explanation_of, pose, study


def detect(given: Given, request: Request, control: Control) -> Detection:
    given, options = given.read(), request.options
    if not options.is_calibrated:
        return _by_rule(given, request, control)
    sample, work = given.tables[0], control.part(0, NEARLY_ALL)
    is_long = sample.rows > LARGEST_DRAW and options.batch_size is None
    found = screen_held(given, request, work) if is_long else study(given, request, work).screened()
    profile = profile_of_study(found.study, control.part(NEARLY_ALL, 1))
    result = _noted(_result(sample, profile, found), found.study.notes)
    if options.share is not None:
        return result.with_inlier_mass(options.share)
    return result if options.fdr is None else result.with_fdr(options.fdr)


def profile_of_study(found: Study, control: Control) -> Profile:
    problem, sampled = found.problem, found.learned.sampled
    shown = problem.order.sample if sampled == len(found.rows) else found.rows[:sampled]
    with one_blas_thread():
        return profile_of(problem, shown, found.geometry, control, found.learned.column_weights)


def _result(sample: Table, profile: Profile, screened: Screened) -> Detection:
    found, evidence, flags, share, explanation = screened
    return Detection(
        is_outlier=labelled(flags, sample.index, "is_outlier"),
        scores=labelled(evidence.scores, sample.index, "score"),
        inlier_mass=share.estimate,
        inlier_mass_interval=(share.low, share.high),
        p_values=labelled(evidence.p_values, sample.index, "p_value"),
        profile=profile,
        method=found.options.method,
        drift=found.drift,
        _evidence=evidence,
        _allows_drift=found.options.allow_drift,
        _explanation=replace(explanation, keys=sample.pick(found.problem.keys).kept()),
    )


def _by_rule(given: Given, request: Request, control: Control) -> Detection:
    problem, _, notes = pose(given, request)
    sample, geometry, options = given.tables[0], request.geometry, request.options
    rows, index, share = problem.order.sample, sample.index, options.share
    profile = profile_of(problem, rows, geometry, control.part(0, NEARLY_ALL))
    middles = middle_copies(problem.order, scores := profile.saturation_slopes)
    if share is None:
        rule = find_knee if options.method == "knee" else find_jump
        share = rule(profile, **(options.rule_options or {}))
    share = profile.total_mass if share is None else float(share)
    flags = left_behind(profile, share)
    parts, nearest = set_against_reference(problem, rows, geometry, control.part(NEARLY_ALL, 1))
    place = np.argsort(rows)[middles]
    explanation = explanation_of(problem, parts[place], nearest[place])
    result = Detection(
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
        _explanation=replace(explanation, keys=sample.pick(problem.keys).kept()),
    )
    return _noted(result, notes)


def _noted(result: Detection, notes: Notes) -> Detection:
    notes.warn()
    return replace(result, _notes=tuple(notes.sentences))
