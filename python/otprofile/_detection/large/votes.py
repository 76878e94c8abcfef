"""Gives a row only as many folds as it takes to know its side of the cut.

A mean over all folds ranks best, but each fold costs as much as the first. After each fold, the
draw shows between which means the side is still in doubt: from the lowest of a flagged row to the
highest of another. Only rows in that range go on, and the very highest, which people will read.
"""

from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Bools, Floats
from ..._input.metrics import naming_rows
from ..._tables.conventions import TINY
from ..calibration.hidden import Model, Verdicts
from ..scores.protocol import Rows

# The range is wider by a factor of two in chance. Measured: less ranks the rows near the cut worse.
_MARGIN = np.log(2)
# The share of the rows that count as the very highest. Chosen for speed.
_HIGHEST = 0.001


class Votes(NamedTuple):
    """Per number of folds, from the draw's means over so many."""

    ranked: Floats  # (folds, rows), in rising order
    doubts: Floats  # (folds, 2): the ends of the range

    @classmethod
    def fit(cls, singles: Floats, is_above: Bools, is_below: Bools) -> "Votes":
        """`singles` is (folds, rows)."""
        means = np.cumsum(singles, axis=0) / np.arange(1, len(singles) + 1)[:, None]
        lows = means.min(axis=1, where=is_above, initial=np.inf)
        highs = means.max(axis=1, where=is_below, initial=-np.inf)
        # Where the draw's two sides lie apart, the gap is in doubt. Without a cut, nothing is.
        doubts = np.sort([lows, highs], axis=0).T + np.array([-_MARGIN, _MARGIN])
        return cls(np.sort(means), doubts if np.isfinite(doubts).all() else doubts * np.nan)

    def __call__(self, model: Model, rows: Rows, control: Control) -> Verdicts:
        with naming_rows(lambda _: "one row", lambda _: "another"):
            found = model.blends[0](rows, control)
            means, going = found.values.copy(), np.arange(len(rows.points))
            for at, blend in enumerate(model.blends):
                if at:
                    more = blend(rows.take(going), control)
                    means[going] += (more.values - means[going]) / (at + 1)
                    found.parts[going] += (more.parts - found.parts[going]) / (at + 1)
                own, ranked = means[going], self.ranked[at]
                # A mean of fewer folds varies more, so it takes the full mean of the same rank.
                found.values[going] = own + np.interp(own, ranked, self.ranked[-1] - ranked)
                (low, high), top = self.doubts[at], ranked[-1 - int(_HIGHEST * len(ranked))]
                if not len(going := going[(low <= own) & (own <= high) | (own > top)]):
                    break
        # Equal rows get equal lots, so equal verdicts.
        lots = TINY * (rows.lots / np.iinfo(np.uint64).max)
        return model.verdicts([found._replace(values=found.values + lots)])
