"""Spares the plainly ordinary rows the costly scores.

Most of a row's time goes into its neighbours, and most rows are far below the cut. So each row
first gets a *guess* of its value, by small trees on the cheap scores and the coordinates. The draw,
where the true values are known, shows how low a guess the rows near the cut can have. A row with a
higher guess passes the sieve, and is scored in full. Where guessing fails, all rows pass.

A kind of outlier that the draw lacks can show only in its distance or its worst cell. So a row that
is high in either passes, whatever its guess.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import SIGMAS
from ..scores.blend import ALONE, Blend
from ..scores.cells import Cells
from ..scores.neighbours import Neighbours
from ..scores.protocol import Rows, Score
from ..scores.trees import DEPTH, LEAF, RATE, ROUNDS, Bins, Classifier, Shape, Trees

# The cheap distance looks at this many reference rows around a row. It is never too short.
_GLANCE = 64
# The trees read this many coordinates, at most. Chosen for speed.
_MOST_COORDINATES = 24
# This share of the ordinary rows passes for its distance, and as many for their worst cell.
_EXTREME = 0.003
# This share of the draw, below the flagged rows, counts as near the cut.
_NEAR = 0.005
# The share of the rows near the cut, and of the flagged ones, whose guess may be too low to pass.
_LOST_NEAR = 0.25
_LOST_FLAGGED = 0.002
_FOLDS = 3


class Glance(NamedTuple):
    """The cheap scores of some rows."""

    rows: Rows
    values: dict[str, Floats]

    @classmethod
    def at(cls, rows: Rows, blend: Blend, names: tuple[str, ...], control: Control) -> "Glance":
        def values(score: Score) -> Floats:
            if isinstance(score, Neighbours):
                return score.at_most(rows, _GLANCE, control)
            if isinstance(score, Cells):
                return np.asarray(np.asfortranarray(score.surprises(rows)).max(axis=1))
            return score(rows, control).values

        return cls(rows, {it: values(blend.scores[it]) for it in names if it in blend.scores})


CHEAP = (*ALONE, "linear")


@dataclass(frozen=True)
class Sieve:
    limits: dict[str, float]  # of the scores that make a row pass by themselves
    coordinates: Array
    bins: Bins
    trees: Trees
    least: float = -np.inf  # of a guess that passes
    # (2, rows): the guesses and the true values of the draw's rows that stay, each in rising order
    dealing: Floats | None = None

    @classmethod
    def fit(
        cls,
        glance: Glance,
        blend: Blend,
        values: Floats,
        flags: Bools,
        has_cut: bool,
        control: Control,
    ) -> "Sieve":
        """From the draw's rows, in random order, with their true values and flags.

        Unless it `has_cut`, only gross rows will be flagged.
        """
        others = np.flatnonzero(~flags)
        ranked = others[np.argsort(values[others], kind="stable")]
        ordinary, near = np.split(ranked, [max(len(ranked) - int(_NEAR * len(values)) - 1, 0)])
        limits = {
            name: float(np.quantile(it[ordinary], 1 - _EXTREME)) if len(ordinary) else 0
            for name, it in glance.values.items()
            if name in ALONE
        }
        coordinates = _telling(blend, glance.rows.points.shape[1])
        bins = Bins.fit(features := _features(glance, coordinates))
        # How far a row lies above the cut does not matter.
        targets = np.minimum(values, values[near].max(initial=values.min()) + SIGMAS)
        shape = Shape(_FOLDS, ROUNDS, RATE, DEPTH + 1, LEAF, features.shape[1], LEAF, 0, 0)
        known = targets - targets.mean(), np.ones(len(targets))
        trees = Trees.grow(bins.apply(features), _folds(glance.rows), known, shape, control)
        sieve = cls(limits, coordinates, bins, trees)
        if not len(ordinary):
            return sieve

        guesses = sieve._guesses(glance, control)
        needed = np.where(sieve.is_extreme(glance), np.inf, guesses)
        # The highest guesses pass in any case, so that the first rows are ranked in full.
        least = np.quantile(guesses[ordinary], 1 - _NEAR)
        for rows, lost in ((near, _LOST_NEAR), (np.flatnonzero(flags), _LOST_FLAGGED)):
            if has_cut and len(rows):
                least = min(least, np.sort(needed[rows])[int(lost * len(rows))])
        if not len(staying := ordinary[needed[ordinary] < least]):
            return sieve
        return replace(sieve, least=least, dealing=np.sort([guesses[staying], values[staying]]))

    def is_extreme(self, glance: Glance) -> Bools:
        each = [glance.values[name] > limit for name, limit in self.limits.items()]
        return np.asarray(np.any(each, axis=0))

    def __call__(self, glance: Glance, control: Control) -> Floats:
        """The values of the rows that stay, and NaN for those that pass."""
        if self.dealing is None:
            return np.full(len(glance.rows.points), np.nan)
        guesses = self._guesses(glance, control)
        passes = (guesses >= self.least) | self.is_extreme(glance)
        return np.where(passes, np.nan, np.interp(guesses, *self.dealing))

    def _guesses(self, glance: Glance, control: Control) -> Floats:
        bins = self.bins.apply(_features(glance, self.coordinates))
        return self.trees.predict(bins, _folds(glance.rows), control)[0]


def _telling(blend: Blend, width: int) -> Array:
    """The coordinates that the forest uses most. Without one, few columns all count, many don't."""
    if isinstance(forest := blend.scores.get("forest"), Classifier):
        return np.argsort(-forest.trees.gains, kind="stable")[:_MOST_COORDINATES]
    return np.arange(width if width <= _MOST_COORDINATES else 0)


def _features(glance: Glance, coordinates: Array) -> Floats:
    return np.vstack([*glance.values.values(), glance.rows.points.T[coordinates]]).T


def _folds(rows: Rows) -> Array:
    return np.asarray((rows.lots % np.uint64(_FOLDS)).astype(np.uint8))
