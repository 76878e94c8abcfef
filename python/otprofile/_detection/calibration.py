"""Conformal p-values from *spies*: reference rows that are hidden in the sample."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.errors import count
from .._base.parallel import parallel_map
from .._base.types import Array, Bools, Floats
from .._input.masses import read_masses
from .._input.metrics import DEFAULT_BUDGET
from .._profile.profile import Profile
from .cuts import Evidence, effective_size
from .problem import Problem, Transport
from .scaling import Features, contrast
from .scores import as_distances, outlyingness

LEAST_REFERENCE = 10
_FOLDS = 5
# More spies than this add time, and little else.
_ENOUGH_SPIES = 2000
# Larger samples go in batches.
_LARGEST_WHOLE = 20_000
_SMALLEST_BATCH = 5000
# A row is gross if its slope is this many times that of every spy.
_GROSS = 4


@dataclass(frozen=True)
class _Reference:
    points: Floats
    weights: Floats
    transport: Transport


class _Fold(NamedTuple):
    batch: Floats
    spies: Array  # rows of the reference
    seed: int


class _Ranks(NamedTuple):
    above: Floats  # per row of the batch, the weight of the spies that score higher
    spies: float  # the weight of them all
    scores: Floats
    is_gross: Bools
    column_weights: Floats | None


class Calibrated(NamedTuple):
    evidence: Evidence
    profile: Profile


def calibrate(
    problem: Problem,
    transport: Transport,
    batch_size: int | None,
    n_jobs: int | None,
    rng: np.random.Generator,
    control: Control,
) -> Calibrated:
    reference = _reference(problem, transport)
    rows, known = len(problem.sample), len(reference.points)
    if batch_size is None:
        batch_size = rows if rows <= _LARGEST_WHOLE else max(_SMALLEST_BATCH, known)
        batch_size = min(batch_size, _LARGEST_WHOLE)
    pieces = math.ceil(rows / count(batch_size, "batch_size", 1))
    batches = np.array_split(problem.order.sample, pieces)
    # A crowd of spies would drown a small sample.
    size = min(known / _FOLDS, max(len(batches[0]), _ENOUGH_SPIES / _FOLDS))
    folds = min(_FOLDS, math.ceil(_ENOUGH_SPIES / size))
    seeds = rng.integers(2**31, size=(pieces, folds + 1))

    def tasks() -> Iterator[_Fold]:
        for batch, (first, *rest) in zip(batches, seeds, strict=True):
            points = problem.sample_rows(batch)
            hidden = np.random.default_rng(first).permutation(known)[: round(folds * size)]
            for spies, seed in zip(np.array_split(hidden, folds), rest, strict=True):
                yield _Fold(points, spies, int(seed))

    budget = DEFAULT_BUDGET if transport.max_memory is None else transport.max_memory
    # Per pair: the matrix, its copy, and a share for all else that the process holds.
    needed = 20 * (len(batches[0]) + size) * (known - size)
    ranks = parallel_map(
        _rank_among_spies,
        reference,
        tasks(),
        pieces * folds,
        n_jobs=n_jobs,
        control=control.part(0, 1 - 1 / (pieces * folds + 1)),
        most_threads=int(max(1, min(budget / needed, pieces * folds))),
    )
    spies = effective_size(reference.weights) * folds * size / known
    evidence = _pooled(ranks, batches, problem.sample_weights, spies)
    last = control.part(1 - 1 / (pieces * folds + 1), 1)
    learned = [fold.column_weights for fold in ranks[:folds] if fold.column_weights is not None]
    column_weights = np.mean(learned, axis=0) if learned else None
    return Calibrated(evidence, problem.profile(batches[0], transport, last, column_weights))


def _reference(problem: Problem, transport: Transport) -> _Reference:
    rows = problem.order.reference[problem.reference_weights[problem.order.reference] > 0]
    weights = problem.reference_weights[rows]
    if round(size := effective_size(weights)) < LEAST_REFERENCE:
        worth = "" if size == len(problem.reference) else f", worth {size:.1f} by their weights"
        raise ValueError(
            f"{problem.names[1]} has {len(problem.reference)} rows{worth}, too few to calibrate: "
            f"give at least {LEAST_REFERENCE}, better 100 or more, or use method='knee'"
        )
    quick = replace(transport, settings=replace(transport.settings, max_plan_memory=0))
    return _Reference(problem.reference_rows(rows), weights / weights.mean(), quick)


def _rank_among_spies(reference: _Reference, fold: _Fold, control: Control) -> _Ranks:
    rng, transport, rows = np.random.default_rng(fold.seed), reference.transport, len(fold.batch)
    mix = rng.permutation(rows + len(fold.spies))
    supply = np.concatenate([fold.batch, reference.points[fold.spies]])[mix]
    demand = np.delete(reference.points, fold.spies, axis=0)
    weights = np.delete(reference.weights, fold.spies)
    if transport.scale is not None:
        features = Features.fit(np.concatenate([supply, demand]), transport.scale)
        supply, demand = features.apply(supply), features.apply(demand)
    column_weights = votes = None
    if transport.scale == "auto":
        column_weights, votes = contrast(supply, demand, weights, fold.seed)
        supply, demand = supply * column_weights, demand * column_weights

    # Small whole masses keep the solve fast. Rounding up leaves room for all of the supply.
    room = np.ceil(2 * len(supply) * weights / weights.sum() * (1 - 1e-12)).astype(np.int64)
    masses = read_masses(np.full(len(supply), 2), room, (len(supply), len(demand)))
    profile = transport.solve(supply, demand, masses, control)
    slopes = as_distances(profile.saturation_slopes, transport.metric)
    scores = outlyingness(slopes, votes, supply, transport.metric, control)

    # Ties go by the place in the mix, which is random.
    order = np.argsort(-scores, kind="stable")
    spy_weights = np.append(np.zeros(rows), reference.weights[fold.spies])[mix]
    above = np.empty(len(mix))
    above[order] = np.cumsum(spy_weights[order])
    place = np.argsort(mix)
    own, hidden = place[:rows], place[rows:]
    is_gross = slopes[own] > _GROSS * slopes[hidden].max()
    return _Ranks(above[own], spy_weights.sum(), scores[own], is_gross, column_weights)


def _pooled(ranks: list[_Ranks], batches: list[Array], weights: Floats, spies: float) -> Evidence:
    folds, rows = len(ranks) // len(batches), len(weights)
    p_values, scores, is_gross = np.empty(rows), np.empty(rows), np.empty(rows, bool)
    single = np.empty((folds, rows))
    for at, batch in enumerate(batches):
        group = ranks[at * folds : (at + 1) * folds]
        total = 1 + sum(fold.spies for fold in group)
        p_values[batch] = np.minimum((1 + sum(fold.above for fold in group)) / total, 1)
        single[:, batch] = [(fold.above + 0.5) / (fold.spies + 1) for fold in group]
        is_gross[batch] = np.all([fold.is_gross for fold in group], axis=0)
        # The folds' own scores order the rows that share a p-value.
        mean = np.mean([fold.scores for fold in group], axis=0)
        scores[batch] = 1 - p_values[batch] + mean / (1 + mean) / total
    return Evidence.weigh(p_values, single, scores + is_gross, is_gross, weights, spies)
