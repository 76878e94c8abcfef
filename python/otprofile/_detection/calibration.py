"""Conformal p-values, from reference rows that are hidden in the sample as a calibration set.

The reference is dealt into K folds. Each fold in turn joins the sample, and the mix is scored
against the rest. A row's score s in one fold has the p-value

    (1 + the weight of the hidden rows, of any fold, that scored above s) / (1 + that of them all).

The mean of a row's K scores ranks it better than one does, but no hidden row has such a mean. So
the means give the order and the single p-values the sizes: the row that ranks j-th gets the median
of the j-th K of them. On a clean sample, that keeps them uniform.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.errors import count
from .._base.parallel import parallel_map
from .._base.types import Array, Floats
from .._input.metrics import DEFAULT_BUDGET, naming_rows
from .cuts import effective_size
from .embedding import Embedding
from .forests import binned
from .problem import Problem
from .scores import Scored, Sides, score
from .transport import Transport

LEAST_REFERENCE = 10
_FOLDS = 5
_SMALL = 300
# More calibration rows than this add time, and little else.
_ENOUGH_HIDDEN = 2000
# Larger samples go in batches.
_LARGEST_WHOLE = 20_000
_SMALLEST_BATCH = 5000


class _Fold(NamedTuple):
    points: Floats  # the batch, then the reference
    bins: Array | None
    weights: Floats  # of the reference
    embedding: Embedding
    hidden: Array  # rows of the reference
    seed: int


class _Scores(NamedTuple):
    scored: Scored  # of the batch
    hidden: Floats
    weights: Floats  # of the hidden rows


class Batch(NamedTuple):
    rows: Array
    p_values: Floats
    scores: Floats
    crowd_share: float
    parts: Array | None
    column_weights: Floats | None


class Calibrated(NamedTuple):
    batches: list[Batch]
    hidden: float  # how many calibration rows of equal weight each batch was ranked among


def batches_of(problem: Problem, rows: Array, batch_size: int | None) -> list[Array]:
    if batch_size is None:
        known = len(problem.known)
        batch_size = len(rows) if len(rows) <= _LARGEST_WHOLE else max(_SMALLEST_BATCH, known)
        batch_size = min(batch_size, _LARGEST_WHOLE)
    return np.array_split(rows, math.ceil(len(rows) / count(batch_size, "batch_size", 1)))


def require_enough(problem: Problem) -> None:
    size = effective_size(problem.reference_weights[problem.known])
    if round(size) < LEAST_REFERENCE:
        worth = "" if size == len(problem.reference) else f", worth {size:.1f} by their weights"
        raise ValueError(
            f"{problem.names[1]} has {len(problem.reference)} rows{worth}, too few to calibrate: "
            f"give at least {LEAST_REFERENCE}, better 100 or more, or use method='knee'"
        )


def calibrate(
    problem: Problem,
    batches: list[Array],
    transport: Transport,
    n_jobs: int | None,
    rng: np.random.Generator,
    control: Control,
) -> Calibrated:
    known = min(len(problem.known), max(_LARGEST_WHOLE // 2, 2 * len(batches[0])))
    # Hidden rows dilute the sample, so a small one, for which folds are cheap, gets more of them.
    most = _FOLDS * (2 if len(batches[0]) + known <= _SMALL else 1)
    size = min(known / most, max(len(batches[0]), _ENOUGH_HIDDEN / most))
    folds = min(most, math.ceil(_ENOUGH_HIDDEN / size))
    seeds = rng.integers(2**31, size=(len(batches), folds + 1))

    def tasks() -> Iterator[_Fold]:
        for batch, (first, *others) in zip(batches, seeds, strict=True):
            drawn = np.random.default_rng(first).permutation(problem.known)[:known]
            cells = np.concatenate([problem.sample_rows(batch), problem.reference_rows(drawn)])
            # Fitted to both sides as one, so it cannot favour either.
            embedding = Embedding.fit(cells, problem.is_coded, transport.scale)
            points, weights = embedding.apply(cells), problem.reference_weights[drawn]
            bins = binned(points) if transport.scale == "auto" else None
            dealt = np.array_split(np.arange(round(folds * size)), folds)
            for hidden, seed in zip(dealt, others, strict=True):
                yield _Fold(points, bins, weights / weights.mean(), embedding, hidden, int(seed))

    budget = DEFAULT_BUDGET if transport.max_memory is None else transport.max_memory
    # Per pair: the matrix, its copy, and a share for all else that the process holds.
    needed = 20 * (len(batches[0]) + size) * (known - size)
    quick = replace(transport, settings=replace(transport.settings, max_plan_memory=0))
    found = parallel_map(
        _score_with_hidden,
        (quick, len(problem.is_coded)),
        tasks(),
        len(batches) * folds,
        n_jobs=n_jobs,
        control=control,
        most_threads=int(max(1, min(budget / needed, len(batches) * folds))),
    )
    pooled = [_pooled(rows, [found.pop(0) for _ in range(folds)]) for rows in batches]
    weights = problem.reference_weights[problem.known]
    return Calibrated(pooled, effective_size(weights) * folds * size / len(weights))


def _score_with_hidden(shared: tuple[Transport, int], fold: _Fold, control: Control) -> _Scores:
    (transport, columns), rng = shared, np.random.default_rng(fold.seed)
    rows = len(fold.points) - len(fold.weights)
    mix = rng.permutation(np.append(np.arange(rows), rows + fold.hidden))
    rest = np.delete(np.arange(len(fold.weights)), fold.hidden)
    both = np.append(mix, rows + rest)
    bins = None if fold.bins is None else fold.bins.take(both, axis=1)
    sides = Sides(fold.points[both], len(mix), fold.weights[rest], bins, fold.embedding, columns)
    with naming_rows(lambda _: "one row", lambda _: "another of the same side"):
        scored = score(sides, transport, fold.seed, control)

    # Ties go by the place in the mix, which is random.
    scores = scored.scores + 1e-9 * (np.arange(len(mix)) + rng.random()) / len(mix)
    own, hidden = np.split(np.argsort(mix), [rows])
    parts = None if scored.parts is None else scored.parts[own].astype(np.float16)
    scored = scored._replace(scores=scores[own], parts=parts)
    return _Scores(scored, scores[hidden], fold.weights[fold.hidden])


def _pooled(rows: Array, folds: list[_Scores]) -> Batch:
    hidden = np.concatenate([fold.hidden for fold in folds])
    order = np.argsort(-hidden)
    above = 1 + np.cumsum(np.append(0, np.concatenate([fold.weights for fold in folds])[order]))
    each = np.array([fold.scored.scores for fold in folds])
    single = above[np.searchsorted(-hidden[order], -each)] / above[-1]
    mean, p_values = each.mean(axis=0), np.empty(len(rows))
    p_values[np.argsort(-mean)] = np.sort(single, axis=None)[len(folds) // 2 :: len(folds)]
    # The means order the rows that share a p-value.
    scores = 1 - p_values + (0.5 + np.arctan(mean / 5) / np.pi) / above[-1]
    _, shares, *learned = zip(*(fold.scored for fold in folds), strict=True)
    parts, weights = (None if it[0] is None else np.mean(it, axis=0) for it in learned)
    return Batch(rows, p_values, scores, float(np.mean(shares)), parts, weights)
