"""The cut for a whole sample, from its draw and from counts that the parts can add up.

The draw shows the bulk as well as all rows would, since the hidden rows are fewer still. Only gross
rows are too rare for it, and a share that is asked for needs every row.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Bools, Floats
from ..calibration.hidden import Verdicts
from ..calibration.tails import Tail
from ..decision.evidence import GROSS
from ..decision.significance import RARE_SIGNIFICANCE
from ..scores.cells import PRIOR_COUNT
from ..study import Study
from .draw import Counts
from .reach import BELOW_GAP, MOST_ABOVE_GAP, Reach

# Surprises are counted in steps of one over this, up to the next.
_STEPS = 64
_MOST_SURPRISE = 1000
_KINDS = 3
# To meet a share, the step between two of the draw's scores is divided into this many.
_DIVISIONS = 25


class Cut(NamedTuple):
    """Each pair is of surprises, of a row's distance and of its worst cell. Either suffices."""

    least_score: float  # of a flagged row
    gross: tuple[float, float]
    reach: Reach  # a row with a wild cell is gross too
    # The scores know only the draw's kinds of outliers. A row that is this odd is of another kind,
    # and is raised to a score that will be flagged.
    odd: tuple[float, float] = np.inf, np.inf
    odd_score: float = 0

    @classmethod
    def of(cls, study: Study) -> "Cut":
        """From the draw alone."""
        evidence, flags = study.decision.evidence, study.flags()

        def beside(known: Bools) -> float:
            """The surprise from which one more row would stand out, as by `standing_out`."""
            return float(np.log(len(known) / RARE_SIGNIFICANCE / (known.sum() + 1)))

        gross, reach = (beside(evidence.is_gross),) * 2, Reach.of(study.problem)
        least = evidence.scores[flags].min(initial=np.inf if study.is_whole else GROSS)
        if least >= GROSS or study.is_whole:
            return cls(least, gross, reach)
        # Where tails are heavier than was fitted, the draw shows it: only a few rows may be added.
        ranked = np.sort(study.judged.verdicts.surprises[~flags], axis=0)
        others = ranked[: -math.ceil(RARE_SIGNIFICANCE * flags.sum())]
        far, cell = np.nextafter(others.max(axis=0, initial=beside(flags)), np.inf)
        # To meet a share among all rows, the cut will still move a little.
        raised = least if study.options.share is None else np.median(evidence.scores[flags])
        return cls(least, gross, reach, (far, cell), float(raised))

    def is_gross(self, verdicts: Verdicts, cells: Floats) -> Bools:
        return _attain(verdicts, self.gross) | self.reach.has_wild(cells)

    def scores(self, verdicts: Verdicts, cells: Floats) -> Floats:
        raised = np.maximum(verdicts.scores, self.odd_score * _attain(verdicts, self.odd))
        return np.where(self.is_gross(verdicts, cells), GROSS + verdicts.scores, raised)

    def flags(self, scores: Floats) -> Bools:
        return scores >= self.least_score


def _attain(verdicts: Verdicts, least: tuple[float, float]) -> Bools:
    return np.asarray(np.logical_or(*(verdicts.surprises >= least).T))


def count_surprises(surprises: Floats) -> Counts:
    """Three counts in one: of either kind, and of each row's higher one."""
    each = np.column_stack([surprises, np.maximum(*surprises.T)])
    keys = _KINDS * (np.minimum(each, _MOST_SURPRISE) * _STEPS).astype(int) + np.arange(_KINDS)
    return Counts.of(keys[each > 0])


def least_gross(found: Counts, rows: int, hidden: float) -> tuple[float, float]:
    """As by `standing_out`, or above a gap."""
    steps, kinds = np.divmod(found.keys[::-1], _KINDS)
    far, odd, (higher, ranks) = (
        (steps[kinds == kind] / _STEPS, np.cumsum(found.counts[::-1][kinds == kind]))
        for kind in range(_KINDS)
    )
    least = float(higher[higher > np.log(rows / RARE_SIGNIFICANCE / ranks)].min(initial=np.inf))
    return min(least, _above_gap(*far, hidden)), min(least, _above_gap(*odd, hidden))


def _above_gap(surprises: Floats, ranks: Array, hidden: float) -> float:
    """The least of the falling `surprises` that are parted from all others by more than chance.

    Among millions, the hidden rows' tail must reach far beyond what it was fitted to, and is
    cautious. The sample's own highest rows show how the tail really falls there.
    """
    most, least = MOST_ABOVE_GAP, np.inf
    top = np.zeros(most + BELOW_GAP + 1)
    known = np.repeat(surprises, np.diff(np.minimum(ranks, len(top)), prepend=0))
    top[: len(known)] = known
    for at in np.flatnonzero((top[:most] - top[1 : most + 1] > 1) & (top[:most] > np.log(hidden))):
        below = top[at + 1 : at + BELOW_GAP + 2]
        tail = Tail(below[0], 1, (below - below[-1]).sum() + PRIOR_COUNT, BELOW_GAP + PRIOR_COUNT)
        if tail.surprise(top[at]) > -np.log(RARE_SIGNIFICANCE):
            least = top[at]
    return float(least)


def score_edges(drawn: Floats) -> Floats:
    """Between two of these lie about two rows in a million. `drawn` has the draw's scores."""
    ends = np.unique(np.concatenate([drawn, drawn + GROSS, [0, 2 * GROSS]]))
    places = np.arange(len(ends) * _DIVISIONS) / _DIVISIONS
    return np.asarray(np.interp(places, np.arange(len(ends)), ends))


def count_scores(scores: Floats, edges: Floats) -> Counts:
    return Counts.of(np.searchsorted(edges, scores, "right") - 1)


def least_beyond(found: Counts, edges: Array, share: float) -> float:
    """The least score of the rows that lie above a `share` of all."""
    middles = np.cumsum(found.counts) - found.counts / 2
    return float(edges[found.keys[middles > share * found.counts.sum()]].min(initial=np.inf))
