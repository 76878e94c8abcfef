"""Takes all rows of a sample through the scores: learns once, then judges a band at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.parallel import parallel_map
from .._base.types import Array, Floats
from .._input.metrics import nearest
from .._tables.problem import Problem
from .calibration.hidden import Model, Verdicts, calibrate
from .explanation.blame import blame
from .explanation.reasons import leading_sources
from .options import Options
from .scores.blend import shares_of
from .scores.cells import Cells
from .scores.encoder import Draw, Encoder
from .scores.geometry import Geometry
from .scores.neighbours import Neighbours
from .scores.protocol import BAND, Rows
from .scores.trees import new_seed

# The most rows of either side to learn from. A solve between as many takes about a minute.
LARGEST_DRAW = 20_000


class Judged(NamedTuple):
    """Per row."""

    verdicts: Verdicts
    expected: Floats
    nearest: Array  # the closest row of the reference

    @classmethod
    def joined(cls, each: Sequence["Judged"]) -> "Judged":
        verdicts, expected, closest = zip(*each, strict=True)
        return cls(Verdicts.joined(verdicts), np.concatenate(expected), np.concatenate(closest))


class Learned(NamedTuple):
    """What the later stages need of a model."""

    hidden: float
    sampled: int  # the first so many rows were learned from
    column_weights: Floats | None
    sources: dict[int, list[int]]


class _Judge(NamedTuple):
    model: Model
    points: Floats  # of the reference rows that were drawn
    drawn: Array
    geometry: Geometry

    def explained(self, rows: Rows, verdicts: Verdicts, control: Control) -> Judged:
        scores = self.model.blends[0].scores
        parts, expected = blame(rows, verdicts.parts, self.model.encoder, scores, control)
        closest = nearest(rows.points, self.points, self.geometry.metric, 1, control)[0][:, 0]
        return Judged(verdicts._replace(parts=parts), expected, self.drawn[closest])


class _Batch(NamedTuple):
    draw: Draw
    drawn: Array
    seed: int


def judge(
    problem: Problem,
    rows: Array,
    geometry: Geometry,
    options: Options,
    rng: np.random.Generator,
    control: Control,
) -> tuple[Judged, Learned]:
    """`rows` are the sample's, in random order."""
    if options.batch_size is not None and options.batch_size < len(rows):
        parts = np.array_split(rows, math.ceil(len(rows) / options.batch_size))
        batches = (_batch(problem, part, rng) for part in parts)
        shared = geometry, options.allow_drift
        found = parallel_map(
            _alone, shared, batches, len(parts), n_jobs=options.n_jobs, control=control
        )
        return Judged.joined([it for it, _ in found]), found[0][1]
    sampled = len(rows)
    if options.batch_size is None and sampled > LARGEST_DRAW:
        sampled = int(np.clip(len(problem.known), BAND, LARGEST_DRAW))
    share = max(sampled / len(rows), 1 / 2 if sampled < len(rows) else 1)
    batch = _batch(problem, rows[:sampled], rng)
    judge, own, learned = _learn(
        batch, geometry, options.allow_drift, options.n_jobs, control.part(0, share)
    )
    starts = range(sampled, len(rows), BAND)
    bands = (problem.sample_rows(rows[start : start + BAND]) for start in starts)
    others = parallel_map(
        _judge_band,
        judge,
        bands,
        len(starts),
        n_jobs=options.n_jobs,
        control=control.part(share, 1),
    )
    return Judged.joined([own, *others]), learned


def _batch(problem: Problem, rows: Array, rng: np.random.Generator) -> _Batch:
    drawn = rng.permutation(problem.known)[: max(LARGEST_DRAW // 2, 2 * len(rows))]
    cells = np.concatenate([problem.sample_rows(rows), problem.reference_rows(drawn)])
    draw = Draw(cells, len(rows), problem.reference_weights[drawn], problem.categories)
    return _Batch(draw, drawn, new_seed(rng))


def _learn(
    batch: _Batch, geometry: Geometry, drifts: bool, n_jobs: int | None, control: Control
) -> tuple[_Judge, Judged, Learned]:
    draw, rng = batch.draw, np.random.default_rng(batch.seed)
    model, rows, verdicts = calibrate(draw, geometry, drifts, n_jobs, rng, control)
    points = model.encoder.embedding.apply(draw.cells[draw.sampled :])
    judge = _Judge(model, points, batch.drawn, geometry)
    weights = [it.column_weights for it in model.blends if it.column_weights is not None]
    learned = Learned(
        hidden=model.hidden,
        sampled=draw.sampled,
        column_weights=np.mean(weights, axis=0) if weights else None,
        sources={at: leading_sources(it) for at, it in model.encoder.sources.items()},
    )
    return judge, judge.explained(rows, verdicts, control.part(1, 1)), learned


def _alone(
    shared: tuple[Geometry, bool], batch: _Batch, control: Control
) -> tuple[Judged, Learned]:
    return _learn(batch, *shared, 1, control)[1:]


def _judge_band(judge: _Judge, cells: Floats, control: Control) -> Judged:
    rows = judge.model.encoder.apply(cells, control)
    return judge.explained(rows, judge.model.judge(rows, control), control)


def set_against_reference(
    problem: Problem, rows: Array, geometry: Geometry, control: Control
) -> tuple[Array, Array]:
    """Each column's part in each row's distance and worst cell, and the closest reference rows.

    Nothing is learned, so it serves the paper's rules. It names a row on which the metric fails.
    """
    known = problem.known
    cells = np.concatenate([problem.sample_rows(rows), problem.reference_rows(known)])
    draw = Draw(cells, len(rows), problem.reference_weights[known], problem.categories)
    encoder, encoded = Encoder.fit(draw, geometry, False, 1, np.random.default_rng(0), control)
    ours, theirs = encoded.take(slice(len(rows))), encoded.take(slice(len(rows), None))
    with problem.naming(rows, known):
        distance = Neighbours(theirs.points, encoder.embedding, geometry.metric)
        (_, parts), closest = distance.find(ours, control)
    assert parts is not None
    parts = shares_of(parts)
    if encoder.vocabulary is not None:
        score = Cells.fit(theirs, encoder.vocabulary, encoder.embedding.numeric)
        parts += np.maximum(score.surprises(ours) - np.log(len(known) + 1), 0)
    return shares_of(parts), known[closest]
