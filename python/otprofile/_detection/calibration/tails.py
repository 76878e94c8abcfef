"""How surprising a value is far beyond the hidden rows', where ranks can say no more."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats
from ..scores.cells import PRIOR_COUNT, USUAL_INDEX, tail_size


@dataclass(frozen=True)
class Tail:
    """An exponential tail whose scale is itself uncertain, which makes it a Lomax one:

    P(value > v) = share × (1 + (v − start) / total) ** −count
    """

    start: float
    share: float
    total: float  # of the excesses over `start`
    count: int

    @classmethod
    def fit(cls, known: Floats, expected_scale: float) -> "Tail":
        top = np.sort(known)[-tail_size(len(known)) - 1 :]
        total = float((top - top[0]).sum()) + PRIOR_COUNT * expected_scale
        return cls(float(top[0]), len(top) / (len(known) + 1), total, len(top) - 1 + PRIOR_COUNT)

    def surprise(self, values: Floats) -> Floats:
        """−log of the chance of a higher value; 0 for one that is not in the tail."""
        excess = np.fmax(values - self.start, 0)
        inside = self.count * np.log1p(excess / self.total) - np.log(self.share)
        return np.asarray(np.where(excess > 0, inside, 0))


@dataclass(frozen=True)
class Extremes:
    """The tails of a row's distance and of its worst cell, as in `Blended.alone`."""

    near: float  # distances below this say little
    distances: Tail
    cells: Tail

    @classmethod
    def fit(cls, hidden: Floats) -> "Extremes":
        distances, cells = np.nan_to_num(hidden.T)
        # Among copies, any distance at all would look endless.
        near = float(np.median(distances[distances > 0])) if distances.any() else 1.0
        # The log of a Pareto tail is exponential, and so is a surprise, with a scale of 1.
        return cls(near, Tail.fit(np.log(distances + near), USUAL_INDEX), Tail.fit(cells, 1))

    def surprises(self, alone: Floats) -> Floats:
        """(rows, 2). A row has two chances to be extreme, and pays for that (Bonferroni)."""
        far = self.distances.surprise(np.log(alone[:, 0] + self.near))
        # A row is never less likely than its worst cell, however calm the hidden rows are.
        odd = np.fmin(self.cells.surprise(alone[:, 1]), alone[:, 1])
        return np.asarray(np.column_stack([far, np.fmax(odd, 0)]) - np.log(2))
