"""How far each column's numbers reach from its median, among all rows of a long sample.

The scores compare a cell with the reference, which cannot tell what one row in millions may hold.
So a skewed column's natural extremes would hide a wild cell in a calm column. The column's own
farthest cells can tell: they show how its tail falls, and a wild one lies beyond a gap.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Bools, Floats
from ..._tables.problem import Problem
from ..decision.significance import RARE_SIGNIFICANCE
from ..scores.cells import usual_steps
from ..scores.embedding import medians

# A gap among the highest values is measured by the spacing of this many below it.
BELOW_GAP = 50
# More rows above a gap may be a rare kind of inlier, as those with a rare word are. A convention.
MOST_ABOVE_GAP = 5
# A wild cell lies this many times as far out as any other, however sharply they end. A convention.
_LEAST_GAP = 1.5
_KEPT = MOST_ABOVE_GAP + BELOW_GAP + 1


class Reach(NamedTuple):
    """Per column of numbers."""

    columns: Array
    centres: Floats
    steps: Floats  # between neighbouring values
    known: Floats  # the distance of the reference's farthest cell
    limits: Floats  # the least distance of a wild cell

    @classmethod
    def of(cls, problem: Problem) -> "Reach":
        """Without limits yet. If the caller chose the scale, a cell by itself means nothing."""
        columns = np.flatnonzero(~problem.schema.is_coded & (not problem.schema.is_plain))
        drawn = problem.sample[:, columns]
        centres = medians(drawn)
        known = np.fmax.reduce(np.abs(problem.reference[:, columns] - centres), initial=0)
        return cls(columns, centres, usual_steps(drawn), known, np.full(len(columns), np.inf))

    def farthest(self, cells: Floats) -> Floats:
        """(columns, rows): the highest distances."""
        return highest([np.nan_to_num(self._distances(cells).T)])

    def with_limits(self, farthest: Floats) -> "Reach":
        """From all rows. In a Pareto tail, the logs' spacings are exponential (Hill)."""
        top, limits = np.sort(farthest)[:, ::-1], self.limits.copy()
        for count in range(1, MOST_ABOVE_GAP + 1):
            wild, below = top[:, count - 1], top[:, count : count + BELOW_GAP + 1]
            with np.errstate(all="ignore"):
                # Rounding may hide up to a step of each excess.
                excess = np.log((below[:, :-1] + self.steps[:, None]) / below[:, -1:]).sum(axis=1)
                gap = np.log(wild / np.maximum(below[:, 0], self.known))
                surprise = BELOW_GAP * np.log1p(gap / excess)
                is_wild = surprise > np.log(len(self.columns) / RARE_SIGNIFICANCE)
            limits = np.where(is_wild & (gap > np.log(_LEAST_GAP)), wild, limits)
        return self._replace(limits=limits)

    def has_wild(self, cells: Floats) -> Bools:
        if np.isinf(self.limits).all():
            return np.zeros(len(cells), bool)
        return np.asarray((self._distances(cells) >= self.limits).any(axis=1))

    def _distances(self, cells: Floats) -> Floats:
        return np.abs(cells[:, self.columns] - self.centres)


def highest(each: Sequence[Floats]) -> Floats:
    """Merges what `farthest` gives for several batches."""
    values = np.hstack([np.zeros((len(each[0]), _KEPT)), *each])
    return np.partition(values, -_KEPT)[:, -_KEPT:].copy()
