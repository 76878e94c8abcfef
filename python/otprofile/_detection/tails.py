"""How surprising a value is beside known ones, also beyond the largest of them."""

from dataclasses import dataclass

import numpy as np

from .._base.pickles import stored_as
from .._base.types import Bools, Floats
from .embedding import medians, unit_of_constant

# The least Pareto index of a column: no tail is trusted to be lighter than a normal one looks.
_LEAST_INDEX = 0.15
# The expected scale of a tail counts as this many observations.
_PRIOR_COUNT = 20


def tail_size(count: int) -> int:
    return int(min(max(count // 10, 5), 50, count - 1))


def surprise(values: Floats, known: Floats) -> Floats:
    """−log of the share of `known` above each value, with an exponential tail for the top 5 %."""
    known = np.sort(known)
    above = len(known) - (np.searchsorted(known, values) + known.searchsorted(values, "right")) / 2
    top = min(max(len(known) // 20, 5), len(known) - 1)
    start = known[-top - 1]
    scale = max(known[len(known) - top :].sum() / max(top, 1) - start, 0.2 * known.std(), 1e-300)
    with np.errstate(over="ignore"):
        beyond = np.clip((values - start) / scale, 0, 1e300)
    # Far out, one score must not outvote all others.
    beyond = 5 * np.log1p(beyond / 5)
    return np.asarray(np.log((len(known) + 1) / (np.maximum(above, top) + 0.5)) + beyond)


@stored_as("tail")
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
        total = float((top - top[0]).sum()) + _PRIOR_COUNT * expected_scale
        return cls(float(top[0]), len(top) / (len(known) + 1), total, len(top) - 1 + _PRIOR_COUNT)

    def surprise(self, values: Floats) -> Floats:
        """−log of the chance of a higher value; 0 for one that is not in the tail."""
        excess = np.maximum(values - self.start, 0)
        inside = self.count * np.log1p(excess / self.total) - np.log(self.share)
        return np.asarray(np.where(excess > 0, inside, 0))


@stored_as("column tails")
@dataclass(frozen=True)
class ColumnTails:
    """A Pareto tail on either side of each numeric column, by Hill's estimate."""

    centres: Floats
    starts: Floats  # (2, columns): below and above, as distances from the centre
    indices: Floats

    @classmethod
    def fit(cls, numbers: Floats) -> "ColumnTails":
        centres, size = medians(numbers), max(tail_size(len(numbers)) // 2, 3)
        ordered = np.sort(np.nan_to_num(numbers - centres), axis=0)
        tops = np.array([-ordered[: size + 1], ordered[::-1][: size + 1]])
        is_out: Bools = tops > 1e-14 * np.abs(centres)
        starts = np.where(is_out, tops, np.inf).min(axis=1)
        # A side without values takes its unit from the other.
        starts = np.where(np.isinf(starts), starts[::-1], starts)
        starts = np.where(np.isinf(starts), unit_of_constant(centres), starts)
        logs = np.log(np.where(is_out, tops, 1)) - np.log(starts)[:, None]
        # Where too few values leave the centre, the tail is taken to be heavy.
        indices = np.where(is_out, logs, 1).sum(axis=1) / max(tops.shape[1] - 1, 1)
        return cls(centres, starts, np.maximum(indices, _LEAST_INDEX))

    def excesses(self, numbers: Floats) -> Floats:
        """Per cell: 0 outside the tails, and about a standard exponential within them."""
        offsets = np.nan_to_num(numbers - self.centres)
        starts, indices = (
            np.where(offsets > 0, it[1], it[0]) for it in (self.starts, self.indices)
        )
        return np.asarray((np.log(np.maximum(np.abs(offsets), starts)) - np.log(starts)) / indices)
