"""Which rows? The default cut, and the cuts that a user can ask for.

With F(t) the share of the sample whose p-value is at most t, and π the share of inliers, a cut at t
has a share πt of false flags and F(t) − πt of right ones.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.pickles import stored_as
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import NOISE
from ..calibration.hidden import Verdicts, effective_size
from .share import Share, inlier_share
from .significance import RARE_SIGNIFICANCE, SIGNIFICANCE, chance_if_clean, significance_for

# This is added to the score of a gross row, which puts it above all others.
GROSS = 2
# The share of clean samples that may get more than a few flags.
STRONG_SIGNIFICANCE = 0.002
# "A few flags" are the root of the number of rows, but at most a share `SIGNIFICANCE` of the rows,
# and at least this many.
_HANDFUL = 8
# A false flag costs this many misses, so a row is flagged if its chance to be an outlier is above
# 3 in 8. That is half of a usual F1, where F1 is best (Lipton, Elkan and Narayanaswamy, 2014).
_FALSE_FLAG = 0.6
# The false-discovery rate of the flags where drift is allowed. Measured: 0.1 does nearly as well.
_DRIFTING_RATE = 0.2


@stored_as("evidence")
@dataclass(frozen=True, eq=False)
class Evidence:
    """What a result keeps, to be cut again."""

    p_values: Floats
    scores: Floats
    is_gross: Bools
    weights: Floats  # add up to 1
    # The first release's results have these defaults.
    null_share: float = 1.0  # of the rows, erring high
    gross_is_discovered: bool = False
    shuffled: Array | None = None  # the rows in the random order that breaks ties

    def copied(self, stands_for: Array, weights: Floats, shuffled: Array) -> "Evidence":
        """For all rows, from those that stand for them."""
        names = "p_values", "scores", "is_gross"
        rows = {name: getattr(self, name)[stands_for] for name in names}
        return replace(self, **rows, weights=weights / weights.sum(), shuffled=shuffled)

    def discoveries(self, fdr: float) -> Bools:
        """Benjamini and Hochberg's procedure, adapted to the share of inliers as by Storey."""
        ranked = np.sort(self.p_values)
        passes = ranked * self.null_share <= fdr * np.arange(1, len(ranked) + 1) / len(ranked)
        passes &= ranked <= max(fdr, 1 / 2)
        found = self.p_values <= ranked[passes].max(initial=0)
        return np.asarray(found | (self.is_gross & self.gross_is_discovered))

    def beyond(self, share: float) -> Bools:
        """Flags the rows that lie mostly above the lowest-scoring `share` of the weight."""
        rows = np.arange(len(self.scores)) if self.shuffled is None else self.shuffled
        order = rows[np.argsort(self.scores[rows], kind="stable")]
        middles = np.empty(len(order))
        middles[order] = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return np.asarray(middles > share * (1 + len(order) * NOISE))


class Decision(NamedTuple):
    evidence: Evidence
    flags: Bools
    share: Share
    has_mild: bool  # outliers that are too mild to be flagged have been shown to be there

    def share_with(self, flagged: float) -> Share:
        """For a sample of which this was a draw, and of which the share `flagged` is flagged."""
        estimate = self.share.estimate if self.has_mild else max(1 - flagged, 0)
        return Share(estimate, min(self.share.low, estimate), max(self.share.high, estimate))


def decide(
    verdicts: Verdicts,
    weights: Floats,
    hidden: float,
    drifts: bool = False,
    chances: Floats | None = None,
) -> Decision:
    """`hidden` is the number of hidden rows. If the sample `drifts`, its bulk is no evidence.

    The cut counts its false flags by the `chances`, or else by the p-values.
    """
    p_values, weights = verdicts.p_values, weights / weights.sum()
    rows = effective_size(weights)
    is_gross = standing_out(verdicts.surprises.max(axis=1), RARE_SIGNIFICANCE)
    scores = np.where(is_gross, GROSS + verdicts.scores, verdicts.scores)
    null_share = min(2 * (np.mean(p_values > 1 / 2) + 1 / len(weights) + 1 / hidden), 1)
    evidence = Evidence(p_values, scores, is_gross, weights, 1 if drifts else null_share, True)

    share = inlier_share(p_values, weights, rows, hidden)
    if drifts:
        # Drift fills the high ranks with rows that are right, so a flag must hold by itself too.
        flags = standing_out(verdicts.values, _DRIFTING_RATE) & (
            verdicts.values > -np.log(STRONG_SIGNIFICANCE)
        )
        most, has_mild = 0.0, False
    else:
        most, has_mild = _allowance(evidence, hidden)
        if chances is None:
            variance = 0 if has_mild else 1 / rows + 1 / hidden
            flags = best_cut(evidence, share.estimate, most, variance)
        else:
            flags = best_cut(replace(evidence, p_values=chances), share.estimate, most, 0)
    flags |= is_gross
    # Outliers that are too mild to be flagged count only where a test has shown some.
    estimate = 1 - weights[flags].sum()
    if has_mild:
        estimate = min(max(share.estimate, 1 - 2 * most), 1 - weights[is_gross].sum())
    estimate = float(max(estimate, 0))
    interval = min(share.low, estimate), max(share.high, estimate)
    return Decision(evidence, flags, Share(estimate, *interval), has_mild)


def _allowance(evidence: Evidence, hidden: float) -> tuple[float, bool]:
    """The share of the weight that may be flagged, and whether there is more than the clear rows.

    Clear rows are no evidence against the others, so the others are tested by themselves.
    """

    def chance(is_clear: Bools) -> float:
        others = evidence.weights[~is_clear]
        if not others.any():
            return 1
        p_values = evidence.p_values[~is_clear]
        return chance_if_clean(p_values, others / others.sum(), effective_size(others), hidden)

    rows, gross = effective_size(evidence.weights), float(evidence.weights[evidence.is_gross].sum())
    few = max(min(np.sqrt(rows), SIGNIFICANCE * rows), _HANDFUL) / rows
    if (found := chance(evidence.is_gross)) > STRONG_SIGNIFICANCE:
        has_mild = found <= significance_for(rows)
        return gross + few * has_mild, has_mild
    # The rows ahead of all hidden ones.
    is_head = evidence.is_gross | (evidence.p_values * (hidden + 1) < 1 + 1 / 2)
    found, head = chance(is_head), float(evidence.weights[is_head].sum())
    return 1 if found <= STRONG_SIGNIFICANCE else head + few, found <= significance_for(rows)


def standing_out(surprises: Floats, rate: float) -> Bools:
    """By Benjamini and Hochberg's procedure: beside others that stand out, a row needs less."""
    ranked = np.sort(surprises)[::-1]
    needed = np.log(len(ranked) / rate / np.arange(1, len(ranked) + 1))
    return np.asarray(surprises >= ranked[ranked > needed].min(initial=np.inf))


def best_cut(evidence: Evidence, inliers: float, most: float, variance: float) -> Bools:
    """The top rows, up to a share `most`, with the least expected cost of errors.

    Where only clear outliers are known to be there, the `variance` of F(t), over t, is given. The
    cut must then gain a standard error, and a false flag costs a whole miss, as F1 is near 1.
    """
    order = np.argsort(-evidence.scores, kind="stable")
    thresholds = np.maximum.accumulate(
        np.append(0, evidence.p_values[order] * ~evidence.is_gross[order])
    )
    flagged = np.append(0, np.cumsum(evidence.weights[order]))
    costs = inliers * thresholds * (2 if variance else 1 + _FALSE_FLAG) + np.sqrt(
        variance * thresholds
    )
    gains = flagged - costs
    count = np.argmax(np.where(flagged <= most * (1 + len(order) * NOISE), gains, -np.inf))
    # Rows that tie share their fate.
    lowest = evidence.scores[order[count - 1]] if count else np.inf
    return np.asarray(evidence.scores >= lowest)
