"""A forest and boosted trees that tell the mix from the rest. They find crowds of outliers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.control import Control
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import TAIL
from ..._tables.hashes import mixed
from .embedding import Embedding
from .protocol import Fitted, Rows, Scored, Sides

# As in the core.
_BINS = 64
# A bag of trees leaves out one of this many folds, as a bootstrap leaves out about a third.
_FOLDS = 3
# A leaf has at least this many rows, and is shrunk as if it had as many more of no side. Measured.
LEAF = 3
# The forest deals its rows into folds this many times. Chosen for speed.
_DEALS = 16
# Boosting is near scikit-learn's defaults, with fewer and larger steps for speed.
ROUNDS = 32
RATE = 0.15
DEPTH = 3


class Shape(NamedTuple):
    """As in the core's `trees::Shape`."""

    folds: int
    rounds: int
    rate: float
    depth: int
    least_leaf: int
    tries: int
    ridge: float
    clipped: float
    seed: int


@dataclass(frozen=True)
class Bins:
    """Quantile bins of each coordinate, which are narrow in the tails."""

    edges: tuple[Floats, ...]

    @classmethod
    def fit(cls, points: Floats) -> "Bins":
        shares = (1 - np.cos(np.linspace(0, np.pi, _BINS + 1)[1:-1])) / 2
        places, edges = (shares * len(points)).astype(int), []
        for ordered in np.sort(points.T, axis=1):
            values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
            edges.append(values[:-1] if len(values) <= _BINS else np.unique(ordered[places]))
        return cls(tuple(edges))

    def apply(self, points: Floats) -> Array:
        bins = np.zeros((len(self.edges), len(points)), np.uint8)
        for at, edges in enumerate(self.edges):
            bins[at] = np.searchsorted(edges, points[:, at])
        return bins.T


@dataclass(frozen=True)
class Trees:
    arrays: tuple[Array, ...]
    folds: int
    gains: Floats  # per coordinate

    @classmethod
    def grow(
        cls, bins: Array, dealt: Array, known: tuple[Floats, Floats], shape: Shape, control: Control
    ) -> "Trees":
        """`dealt` is (deals, rows), with each row's fold. `known` has the targets and weights."""
        arrays, gains = _core.grow_trees(bins.T.ravel(), dealt.ravel(), *known, shape, control)
        return cls(arrays, shape.folds, gains)

    def predict(self, bins: Array, dealt: Array, control: Control) -> tuple[Floats, Array]:
        """By the trees that left out each row's folds; and each coordinate's part in it."""
        # Arrays that have come through a cluster may be misaligned.
        arrays = tuple(np.require(it, requirements="A") for it in self.arrays)
        given = arrays, self.folds, len(bins), bins.T.ravel(), dealt.ravel()
        values, parts = _core.predict_trees(*given, control)
        return values, parts.reshape(len(values), -1)


@dataclass(frozen=True)
class Classifier:
    trees: Trees
    deals: int
    embedding: Embedding

    def __call__(self, rows: Rows, control: Control, dealt: Array | None = None) -> Scored:
        if dealt is None:
            lots = mixed(rows.lots + np.arange(self.deals, dtype=np.uint64)[:, None])
            dealt = (lots % np.uint64(self.trees.folds)).astype(np.uint8)
        values, parts = self.trees.predict(rows.bins, dealt, control)
        return Scored(values, np.maximum(self.embedding.by_column(parts, rows.cells.shape[1]), 0))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(np.iinfo(np.int64).max))


def _grown(
    bins: Array, is_mixed: Bools, weights: Floats, rng: np.random.Generator, control: Control
) -> dict[str, tuple[Trees, Array]]:
    (rows, width), found = bins.shape, {}
    # Breiman's square root of the features for the forest, and more for the shallow trees.
    root = math.sqrt(width)
    forest = Shape(_FOLDS, 1, 1, rows, LEAF, math.ceil(root), 1, 0, new_seed(rng))
    tries = math.ceil(min(width / DEPTH + 1, DEPTH * root))
    boosting = Shape(_FOLDS + 1, ROUNDS, RATE, DEPTH, LEAF, tries, LEAF, 0, new_seed(rng))
    for name, shape, deals in (("forest", forest, _DEALS), ("boosting", boosting, 1)):
        dealt = np.empty((deals, rows), np.uint8)
        for deal in dealt:
            # Each fold gets its share of either side.
            deal[np.argsort(is_mixed + rng.random(rows))] = np.arange(rows) % shape.folds
        known = is_mixed - np.average(is_mixed, weights=weights), weights
        found[name] = Trees.grow(bins, dealt, known, shape, control), dealt
    return found


def _lengths(grown: list[Trees], embedding: Embedding, columns: int) -> Floats:
    gains = np.sum([it.gains / (it.gains.sum() or 1) for it in grown], axis=0)
    # No column vanishes from the cost.
    shares = embedding.by_column(gains / (gains.sum() or 1), columns) + TAIL / columns
    # So a column's part in the squared distance is its part in the gains.
    return np.asarray(np.sqrt(shares / shares.max()))


def fit(sides: Sides, control: Control) -> tuple[dict[str, Fitted], Floats]:
    """Also each column's length in the learned cost."""
    weights, fitted = np.append(np.ones(sides.mixed), sides.weights), {}
    grown = _grown(sides.rows.bins, sides.is_mixed, weights, sides.rng, control)
    for name, (trees, dealt) in grown.items():
        score = Classifier(trees, len(dealt), sides.embedding)
        fitted[name] = Fitted(score, score(sides.rows, control, dealt))
    columns = sides.rows.cells.shape[1]
    return fitted, _lengths([it for it, _ in grown.values()], sides.embedding, columns)


def weights_from(
    cells: Floats, is_mixed: Bools, embedding: Embedding, rng: np.random.Generator, control: Control
) -> Floats:
    """Each column's length in the learned cost, alone."""
    points = embedding.apply(cells)
    grown = _grown(Bins.fit(points).apply(points), is_mixed, np.ones(len(cells)), rng, control)
    return _lengths([it for it, _ in grown.values()], embedding, cells.shape[1])
