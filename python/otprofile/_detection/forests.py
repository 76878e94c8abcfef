"""Trees that tell a sample from the reference. Each row is scored by trees without it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
from .._base.types import Array, Bools, Floats
from .embedding import Embedding

_BINS = 64


class Ensemble(NamedTuple):
    """As in the core's `trees::Ensemble`."""

    deals: int
    folds: int
    rounds: int
    rate: float
    depth: int
    least_leaf: int
    tries: int
    ridge: float
    seed: int


class Votes(NamedTuple):
    scores: Floats
    parts: Array  # (rows, coordinates): they add up to the score
    gains: Floats  # per coordinate


def binned(points: Floats) -> Array:
    """(coordinates, rows): each value's quantile bin. Bins are narrow in the tails."""
    columns = np.ascontiguousarray(points.T)
    ordered, bins = np.sort(columns, axis=1), np.zeros(columns.shape, np.uint8)
    shares = (1 - np.cos(np.linspace(0, np.pi, _BINS + 1)[1:-1])) / 2
    places = (shares * len(points)).astype(int)
    for at in np.flatnonzero(ordered[:, 0] < ordered[:, -1]):
        values = ordered[at, np.append(True, ordered[at, 1:] != ordered[at, :-1])]
        edges = values[:-1] if len(values) <= _BINS else np.unique(ordered[at, places])
        bins[at] = np.searchsorted(edges, columns[at])
    return bins


def forest(width: int, rows: int, seed: int) -> Ensemble:
    deals = int(np.clip(24_000 // rows, 4, 24))
    return Ensemble(deals, 3, 1, 1.0, 30, 3, math.ceil(width**0.5), 1.0, seed)


def boosting(width: int, rows: int, seed: int) -> Ensemble:
    tries = math.ceil(min(0.3 * width + 1, 3 * width**0.5))
    return Ensemble(1, 4, 32, 0.15, 3, 3, tries, 5.0, seed)


ENSEMBLES: dict[str, Callable[[int, int, int], Ensemble]] = {"forest": forest, "boosting": boosting}


def _vote(
    bins: Array, is_tested: Bools, weights: Floats, ensemble: Ensemble, control: Control
) -> Votes:
    scores, parts, gains = _core.vote(bins.reshape(-1), is_tested, weights, ensemble, control)
    return Votes(scores, parts.reshape(len(scores), -1), gains)


def votes(
    bins: Array, is_tested: Bools, weights: Floats, seed: int, control: Control
) -> dict[str, Votes]:
    width, rows = bins.shape
    return {
        name: _vote(bins, is_tested, weights, plan(width, rows, seed), control)
        for name, plan in ENSEMBLES.items()
    }


def learned_weights(found: dict[str, Votes], embedding: Embedding, columns: int) -> Floats:
    """Per column, its length in the learned cost."""
    gains = sum(
        embedding.by_column(it.gains / (it.gains.sum() or 1), columns) for it in found.values()
    )
    gains = np.asarray(gains)
    shares = gains / (gains.sum() or 1) + 0.05 / len(gains)
    return np.asarray((shares / shares.max()) ** 0.75)
