"""The calibrated stages in order, on rows that fit in memory: a whole sample, or its draw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.blas import one_blas_thread
from .._base.control import Control
from .._base.types import Array, Bools, Floats
from .._tables.changes import Changes, shifts
from .._tables.conventions import ENOUGH_ROWS
from .._tables.copies import middle_copies
from .._tables.notes import Notes
from .._tables.problem import Given, Problem, Seed, generator, read_problem
from .._tables.schema import Choices, Schema
from .calibration.hidden import effective_size
from .checks import check_metric, check_sizes
from .decision.drift import (
    Drift,
    changed_columns,
    lacking_share,
    sentence_about,
    sentence_about_majority,
)
from .decision.evidence import Decision, Evidence, decide
from .decision.share import Share
from .explanation.reasons import Explanation
from .judging import Judge, Judged, Learned, judge
from .options import Options
from .scores.geometry import Geometry

# Beyond this many rows per hidden one, the chance places of the highest hidden rows would put the
# cut off by many rows, so their fitted tail serves instead.
_ROWS_PER_HIDDEN = 6


class Request(NamedTuple):
    """All that the caller says, but for the tables."""

    choices: Choices
    geometry: Geometry
    options: Options
    seed: Seed


class Posed(NamedTuple):
    problem: Problem
    rng: np.random.Generator
    notes: Notes


def pose(given: Given, request: Request) -> Posed:
    choices, geometry, options, seed = request
    rng, notes = generator(seed), Notes()
    problem = read_problem(given, choices, geometry.scale, options.is_calibrated, rng, notes)
    for sentence in shifts(problem.sample, problem.reference, problem.schema):
        (notes.add if options.allow_drift else notes.doubt)(sentence)
    return Posed(problem, rng, notes)


class Screened(NamedTuple):
    """A study, and what follows from it for each row of the sample."""

    study: "Study"
    evidence: Evidence
    flags: Bools
    share: Share
    explanation: Explanation


@dataclass(frozen=True)
class Study:
    problem: Problem
    geometry: Geometry
    options: Options  # as far as they could be met
    is_whole: bool  # the problem has all rows of the sample
    rows: Array  # of the problem, without needless copies, in random order
    places: Array  # per row of the problem, the one of those whose verdict it gets
    judged: Judged
    judge: Judge | None  # batches have none
    learned: Learned
    drift: Drift | None
    decision: Decision
    notes: Notes

    def flags(self) -> Bools:
        """By the cut that was asked for."""
        evidence, share, fdr = self.decision.evidence, self.options.share, self.options.fdr
        if share is not None:
            return evidence.beyond(share)
        return self.decision.flags if fdr is None else evidence.discoveries(fdr)

    def screened(self) -> Screened:
        """Of a whole sample."""
        problem, (evidence, flags, share, _) = self.problem, self.decision
        evidence = evidence.copied(self.places, problem.sample_weights, problem.order.sample)
        return Screened(self, evidence, flags[self.places], share, self.explained())

    def explained(self) -> Explanation:
        """The problem's own rows."""
        return self.explanation(
            self.problem.schema, self.problem.sample, self.judged.take(self.places)
        )

    def explanation(self, schema: Schema, cells: Floats, judged: Judged) -> Explanation:
        columns, sources = self.problem.order.columns, self.learned.sources
        return replace(
            explanation_of(self.problem, judged.verdicts.parts, judged.nearest),
            schema=schema,
            sample=cells,
            expected=judged.expected[:, np.argsort(columns)],
            sources={int(columns[at]): columns[it].tolist() for at, it in sources.items()},
        )


def explanation_of(problem: Problem, parts: Array, nearest: Array) -> Explanation:
    shares = parts[:, np.argsort(problem.order.columns)].astype(float)
    shares[shares.sum(axis=1) == 0] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    return Explanation(problem.schema, problem.sample, problem.reference, nearest, shares)


def study(given: Given, request: Request, control: Control, *, is_whole: bool = True) -> Study:
    problem, rng, notes = pose(given, request)
    geometry, shuffled = request.geometry, problem.order.sample
    rows = shuffled[problem.stands_for[shuffled] == shuffled]
    options = check_sizes(problem, len(rows), request.options, notes)
    weights = np.bincount(problem.stands_for, problem.sample_weights, len(shuffled))[rows]
    drifts, first = options.allow_drift, 1 / (1 + options.allow_drift)

    with one_blas_thread():
        check_metric(problem, rows, geometry, control.part(0, 0))
        strict = replace(options, allow_drift=False)
        judged, learned, model = judge(
            problem, rows, geometry, strict, is_whole, rng, control.part(0, first)
        )
        if drift := _drift(problem, judged, weights, learned.hidden, options):
            notes.headline(sentence_about(drift, problem.names, drifts), is_doubt=not drifts)
        if drifts:
            judged, again, model = judge(
                problem, rows, geometry, options, is_whole, rng, control.part(first, 1)
            )
            learned = learned._replace(sources=again.sources)
    is_fine = (
        ENOUGH_ROWS <= learned.hidden <= (len(rows) / _ROWS_PER_HIDDEN if is_whole else np.inf)
    )
    chances = model.model.ranks.smooth(judged.verdicts.values) if model and is_fine else None
    decision = decide(judged.verdicts, weights, learned.hidden, drifts, chances)
    if not (drift or options.is_pu) and decision.share.high < 1 / 2:
        notes.doubt(sentence_about_majority(problem.names))

    places = np.zeros(len(shuffled), np.intp)
    places[rows] = np.arange(len(rows))
    places = places[problem.stands_for]
    places = places[middle_copies(problem.order, decision.evidence.scores[places])]
    return Study(
        problem=problem,
        geometry=geometry,
        options=options,
        is_whole=is_whole,
        rows=rows,
        places=places,
        judged=judged,
        judge=model,
        learned=learned,
        drift=drift,
        decision=decision,
        notes=notes,
    )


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
