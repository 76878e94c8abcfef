"""Takes the rows of a problem through the scores, in one go or in batches."""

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
from .scores.neighbours import Neighbours, parts_of
from .scores.protocol import Rows
from .scores.trees import new_seed

# The most rows of a sample to learn from, and half of the most of a reference. Chosen for speed.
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

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Judged":
        (p_values, scores, values), parts = (
            np.zeros((3, rows)),
            np.zeros((rows, columns), np.float32),
        )
        verdicts = Verdicts(p_values, scores, np.zeros((rows, 2)), values, parts)
        return cls(verdicts, np.full((rows, columns), np.nan), np.zeros(rows, np.intp))

    def take(self, rows: Array | slice) -> "Judged":
        verdicts = Verdicts(*(field[rows] for field in self.verdicts))
        return Judged(verdicts, self.expected[rows], self.nearest[rows])

    def put(self, rows: Array, found: "Judged") -> None:
        for field, values in zip(self.verdicts, found.verdicts, strict=True):
            field[rows] = values
        self.expected[rows], self.nearest[rows] = found.expected, found.nearest


class Learned(NamedTuple):
    """What the later stages need of a model."""

    hidden: float
    sampled: int  # the first so many rows were learned from
    column_weights: Floats | None
    sources: dict[int, list[int]]


class Judge(NamedTuple):
    model: Model
    points: Floats  # of the reference rows that were drawn
    drawn: Array
    geometry: Geometry

    def explained(self, rows: Rows, verdicts: Verdicts, control: Control) -> Judged:
        scores = self.model.blends[0].scores
        parts, expected = blame(rows, verdicts.parts, self.model.encoder, scores, control)
        closest = nearest(rows.points, self.points, self.geometry.metric, 1, control)[0][:, 0]
        return Judged(verdicts._replace(parts=parts), expected, self.drawn[closest])

    def roughly(self, rows: Rows, control: Control) -> tuple[Array, Array]:
        """Each column's share in the distance to a reference row close by, and that row."""
        near = nearest(rows.points, self.points, self.geometry.metric, 1, control, most=1)[0][:, 0]
        parts = parts_of(rows, rows.points - self.points[near], self.model.encoder.embedding)
        return shares_of(parts), self.drawn[near]


class _Batch(NamedTuple):
    draw: Draw
    drawn: Array
    seed: int


def judge(
    problem: Problem,
    rows: Array,
    geometry: Geometry,
    options: Options,
    is_whole: bool,
    rng: np.random.Generator,
    control: Control,
) -> tuple[Judged, Learned, Judge | None]:
    """`rows` are the problem's, in random order. If it `is_whole`, no others will follow."""
    if options.batch_size is None or options.batch_size >= len(rows):
        batch = _batch(problem, rows, is_whole, rng)
        return _learn(batch, geometry, options.allow_drift, options.n_jobs, control)
    parts = np.array_split(rows, math.ceil(len(rows) / options.batch_size))
    batches = (_batch(problem, part, is_whole, rng) for part in parts)
    shared = geometry, options.allow_drift
    found = parallel_map(
        _alone, shared, batches, len(parts), n_jobs=options.n_jobs, control=control
    )
    return Judged.joined([it for it, _ in found]), found[0][1], None


def _batch(problem: Problem, rows: Array, is_whole: bool, rng: np.random.Generator) -> _Batch:
    drawn = rng.permutation(problem.known)[: max(LARGEST_DRAW // 2, 2 * len(rows))]
    cells = np.concatenate([problem.sample_rows(rows), problem.reference_rows(drawn)])
    draw = Draw(cells, len(rows), problem.reference_weights[drawn], problem.categories, is_whole)
    return _Batch(draw, drawn, new_seed(rng))


def _learn(
    batch: _Batch, geometry: Geometry, drifts: bool, n_jobs: int | None, control: Control
) -> tuple[Judged, Learned, Judge]:
    draw, rng = batch.draw, np.random.default_rng(batch.seed)
    model, rows, verdicts = calibrate(draw, geometry, drifts, n_jobs, rng, control)
    points = model.encoder.embedding.apply(draw.cells[draw.sampled :])
    judge = Judge(model, points, batch.drawn, geometry)
    weights = [it.column_weights for it in model.blends if it.column_weights is not None]
    learned = Learned(
        hidden=model.hidden,
        sampled=draw.sampled,
        column_weights=np.mean(weights, axis=0) if weights else None,
        sources={at: leading_sources(it) for at, it in model.encoder.sources.items()},
    )
    return judge.explained(rows, verdicts, control.part(1, 1)), learned, judge


def _alone(
    shared: tuple[Geometry, bool], batch: _Batch, control: Control
) -> tuple[Judged, Learned]:
    return _learn(batch, *shared, 1, control)[:2]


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
