"""P-values from the scores of several folds."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats
from ..._tables.conventions import TINY
from ..scores.cells import tail_size

# The tail is fitted to at most so many rows, as it steepens further out. Measured: 40 do alike.
_FITTED = 50


@dataclass(frozen=True)
class Ranks:
    """A row has a score in each fold, and a hidden row has one score in all.

    A mean over folds ranks better than one fold, but varies less, so it must not be ranked among
    the hidden scores. Instead the sample's single scores are ranked there, and the p-values that
    they get are dealt out in the order of the means.
    """

    hidden: Floats  # in rising order
    above: Floats  # the p-value of a score that has this many hidden ones below it
    means: Floats  # of the fitted sample rows, in rising order
    p_values: Floats  # of those

    @classmethod
    def fit(cls, scores: Floats, hidden: Floats, weights: Floats) -> "Ranks":
        """`scores` is (folds, rows), and `weights` are those of the hidden rows."""
        order = np.argsort(hidden)
        above = 1 + np.cumsum(np.append(0, weights[order][::-1]))[::-1]
        above /= above[0]
        single = np.sort(above[np.searchsorted(hidden[order], scores)], axis=None)
        dealt = single[len(scores) // 2 :: len(scores)][::-1]
        return cls(hidden[order], above, np.sort(scores.mean(axis=0)), dealt)

    def __call__(self, means: Floats) -> Floats:
        """A new row gets the p-value of the fitted row below it, or its own beyond all of them."""
        below = self.p_values[np.maximum(np.searchsorted(self.means, means, "right") - 1, 0)]
        own = self.above[np.searchsorted(self.hidden, means)]
        return np.asarray(np.where(means > self.means[-1], np.minimum(below, own), below))

    def smooth(self, means: Floats) -> Floats:
        """The p-values, with an exponential tail in place of the highest hidden rows' steps.

        It stays within two standard errors of their ranks, so a poor fit can do little harm.
        """
        start = len(self.hidden) - min(tail_size(len(self.hidden)), _FITTED) - 1
        weights = -np.diff(self.above)[start + 1 :]
        scale = np.average(self.hidden[start + 1 :] - self.hidden[start], weights=weights)
        excesses = np.maximum(means - self.hidden[start], 0)
        with np.errstate(over="ignore"):
            fitted = self.above[start + 1] * np.exp(-excesses / max(scale, TINY))
        # The root of a count has a standard error of a half.
        roots = np.sqrt(self.above[np.searchsorted(self.hidden, means)] / self.above[-1])
        ends = (self.above[-1] * (roots + side) ** 2 for side in (-1, 1))
        return np.where(excesses > 0, np.clip(fitted, *ends), self(means))

    def both(self, means: Floats) -> tuple[Floats, Floats]:
        """The p-values, and scores of about 1 − p. The means order rows that share a p-value."""
        p_values, within = self(means), 1 / 2 + np.arctan(np.arcsinh(means)) / np.pi
        return p_values, np.asarray(1 - p_values + within * self.above[-1])
