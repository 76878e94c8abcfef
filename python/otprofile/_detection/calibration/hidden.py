"""Fits the scores with reference rows hidden in the sample, and so learns what an inlier gets.

Nothing that is fitted can tell a hidden row from a row of the sample. So an inlier's rank among
the hidden rows is uniform, whatever was learned (AdaDetect: Marandon, Lei, Mary and Roquain).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.parallel import parallel_map
from ..._base.types import Array, Floats
from ..._input.metrics import DEFAULT_BUDGET, MATRIX_BYTES, naming_rows
from ..._tables.conventions import ENOUGH_ROWS, FOLDS, TINY
from ..scores.blend import Blend, Blended, blend, fit_scores
from ..scores.cells import Categories, Cells
from ..scores.encoder import Draw, Encoder
from ..scores.geometry import Geometry
from ..scores.linear import Ridge
from ..scores.protocol import Rows, Sides
from ..scores.trees import new_seed
from .drifting import fit_drifting
from .ranks import Ranks
from .tails import Extremes

# More hidden rows than this add time, and little else: p-values then reach 0.0005.
_ENOUGH_HIDDEN = 2000
# A long sample repays more: its outliers may be few in a thousand, and still many. Measured.
_HIDDEN_IF_LONG = 5000
# A solve takes about this many bytes per pair: the matrix, its copy, and a share for the rest.
_BYTES_PER_PAIR = 20


class Verdicts(NamedTuple):
    """Per row."""

    p_values: Floats
    scores: Floats
    # (rows, 2): −log of the chance that a clean row has as far a distance, and as odd a cell
    surprises: Floats
    values: Floats  # of the blend, which is a surprise too
    parts: Array  # (rows, columns): shares

    @classmethod
    def joined(cls, each: Sequence["Verdicts"]) -> "Verdicts":
        return cls(*map(np.concatenate, zip(*each, strict=True)))


@dataclass(frozen=True)
class Model:
    """All that was learned."""

    encoder: Encoder
    blends: tuple[Blend, ...]  # per fold
    ranks: Ranks
    extremes: Extremes
    hidden: float  # how many rows of equal weight the hidden ones are worth
    singles: Floats  # (folds, rows): the values of the sample's rows that were learned from

    def verdicts(self, found: Sequence[Blended]) -> Verdicts:
        means, parts, alone = (np.mean(it, axis=0) for it in zip(*found, strict=True))
        surprises = self.extremes.surprises(alone)
        return Verdicts(*self.ranks.both(means), surprises, means, parts)

    def surprises(self, rows: Rows, control: Control) -> Floats:
        """As in the first fold's verdicts, without the other scores."""
        with naming_rows(lambda _: "one row", lambda _: "another"):
            return self.extremes.surprises(self.blends[0].alone(rows, control))

    def widened(self, known: Categories, categories: Categories) -> "Model":
        """For rows whose `categories` go on after the `known` ones."""
        if self.encoder.vocabulary is None:
            return self
        vocabulary = self.encoder.vocabulary.widened(known, categories)
        blends = []
        for each in self.blends:
            cells = each.scores["cells"]
            assert isinstance(cells, Cells)
            blends.append(replace(each, scores=each.scores | {"cells": cells.widened(vocabulary)}))
        encoder = replace(self.encoder, vocabulary=vocabulary)
        return replace(self, encoder=encoder, blends=tuple(blends))


class Shared(NamedTuple):
    """What all folds have in common."""

    rows: Rows
    draw: Draw
    encoder: Encoder
    geometry: Geometry
    ridge: Ridge | None


class Fold(NamedTuple):
    blend: Blend
    sample: Blended
    hidden: Blended


def effective_size(weights: Floats) -> float:
    """Kish's: how many equal weights these are worth."""
    return float(weights.sum() ** 2 / (weights * weights).sum())


def calibrate(
    draw: Draw,
    geometry: Geometry,
    drifts: bool,
    n_jobs: int | None,
    rng: np.random.Generator,
    control: Control,
) -> tuple[Model, Rows, Verdicts]:
    """With the draw's sample rows, and their verdicts. If it `drifts`, that is no outlier."""
    known, draw = len(draw.weights), draw._replace(weights=draw.weights / draw.weights.mean())
    # Hidden rows dilute the sample, so a small one, for which folds are cheap, gets more of them.
    most = FOLDS * (2 if len(draw.cells) <= ENOUGH_ROWS else 1)
    size = min(known / most, max(draw.sampled, _ENOUGH_HIDDEN / most))
    count = min(most, math.ceil((_ENOUGH_HIDDEN if draw.is_whole else _HIDDEN_IF_LONG) / size))
    dealt = np.array_split(np.arange(round(count * size)), count)

    encoder, rows = Encoder.fit(draw, geometry, drifts, n_jobs, rng, control.part(0, 1 / FOLDS))
    is_linear = not drifts and geometry.needs_no_matrix
    ridge = Ridge.fit(rows.points, geometry.metric == "cosine") if is_linear else None
    quick = replace(geometry, settings=replace(geometry.settings, max_plan_memory=0))
    budget = DEFAULT_BUDGET if geometry.max_memory is None else geometry.max_memory
    needed = _BYTES_PER_PAIR * (draw.sampled + size) * (known - size)
    # Points that are past the budget are solved without a matrix, if their metric can be.
    has_matrix = needed * MATRIX_BYTES <= _BYTES_PER_PAIR * budget or not geometry.needs_no_matrix
    fit: Callable[..., Fold] = _drifting_fold if drifts else _fold
    folds = parallel_map(
        fit,
        Shared(rows, draw, encoder, quick, ridge),
        [(hidden, new_seed(rng)) for hidden in dealt],
        count,
        n_jobs=n_jobs,
        control=control.part(1 / FOLDS, 1),
        most_threads=int(max(1, min(budget / needed, count))) if has_matrix else count,
    )
    blends, samples, hidden = zip(*folds, strict=True)
    values, _, alone = map(np.concatenate, zip(*hidden, strict=True))
    weights = draw.weights[: len(values)]
    ranks = Ranks.fit(singles := np.array([it.values for it in samples]), values, weights)
    worth = effective_size(draw.weights) * len(values) / known
    model = Model(encoder, blends, ranks, Extremes.fit(alone), worth, singles)
    return model, rows.take(slice(draw.sampled)), model.verdicts(samples)


def _sides(shared: Shared, hidden: Array, seed: int) -> tuple[Sides, Array]:
    """With the places of its rows in the draw."""
    rng, sampled, weights = np.random.default_rng(seed), shared.draw.sampled, shared.draw.weights
    mix = rng.permutation(np.append(np.arange(sampled), sampled + hidden))
    rest = np.delete(np.arange(len(weights)), hidden)
    both, room = np.append(mix, sampled + rest), weights[rest] / weights[rest].mean()
    embedding = shared.encoder.embedding
    return Sides(shared.rows.take(both), len(mix), room, embedding, shared.geometry, rng), both


def _split(made: Blend, found: Blended, sides: Sides, places: Array, sampled: int) -> Fold:
    # Ties go by the place in the mix, which is random.
    lots = TINY * (np.arange(sides.mixed) + sides.rng.random()) / sides.mixed
    found = found._replace(values=found.values + lots)
    own, hidden = np.split(np.argsort(places[: sides.mixed]), [sampled])
    return Fold(made, found.take(own), found.take(hidden))


def _fold(shared: Shared, task: tuple[Array, int], control: Control) -> Fold:
    sides, places = _sides(shared, *task)
    ridge = shared.ridge and shared.ridge.take(places)
    with naming_rows(lambda _: "one row", lambda _: "another of the same side"):
        fitted, column_weights = fit_scores(sides, shared.encoder, ridge, control)
    return _split(*blend(fitted, sides.mixed, column_weights), sides, places, shared.draw.sampled)


def _drifting_fold(shared: Shared, task: tuple[Array, int], control: Control) -> Fold:
    sides, places = _sides(shared, *task)
    is_sample = places < shared.draw.sampled
    with naming_rows(lambda _: "one row", lambda _: "another of the same side"):
        found = fit_drifting(sides, is_sample, shared.encoder, control)
    return _split(*found, sides, places, shared.draw.sampled)
