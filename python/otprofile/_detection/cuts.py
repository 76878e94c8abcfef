"""From p-values to the share of inliers, and to cuts.

With F(t) the share of the sample whose p-value is at most t, and π the share of inliers:

- π ≈ (1 − F(t)) / (1 − t), at a t where few outliers are left above (Storey).
- Flagging up to t costs least where F(t) − 1.6πt is largest: a miss counts as 1⅔ false flags.
- The *evidence* is how far the mean of max(log(depth / p), 0) exceeds what a clean sample shows but
  rarely, in standard errors. Flags and share are held to a count that grows with it, so none gives
  no flag, and a little gives a few.
- A *gross* row is flagged whatever the others do: see `lone`.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._base.pickles import stored_as
from .._base.types import Array, Bools, Floats

# Standard errors by which the estimate's threshold is steered away from thin data.
_CAUTION = 1.3
# Depths of the ranking, each with the standard errors that are put down to chance. A mean over
# folds varies less than the formula says, so 5 to 10 % of clean samples pass one. No depth
# is less than five calibration rows.
_DEPTHS = (0.0, 2.2), (0.1, 1.45), (1.0, 2.6)
# The chance, by the tails' models, that a clean sample has a gross row.
_GROSS_CHANCE = 0.01
# The flags that any evidence allows, and their growth with it.
_FEW, _GROWTH, _HEAD_GROWTH = 6, 0.2, 0.3
_LEAST_HEAD = 10
# Evidence that one clean sample in some thousands has flags at most this share, or twice `_FEW`.
_WEAK, _WEAK_SHARE = 2.2, 0.04
_FALSE_FLAG = 1.6
# Standard errors of F(t) that a deeper cut must gain.
_MARGIN = 0.3
_NORMAL_95 = 1.96


def effective_size(weights: Floats) -> float:
    """Kish's: how many equal weights these are worth."""
    return float(weights.sum() ** 2 / (weights * weights).sum())


@stored_as("evidence")
@dataclass(frozen=True, eq=False)
class Evidence:
    p_values: Floats
    scores: Floats
    is_gross: Bools
    weights: Floats  # add up to 1
    is_significant: bool
    inlier_mass: float
    interval: tuple[float, float]
    # The first release's results have these defaults.
    most_flagged: float = 1.0  # a share of the weight
    null_share: float = 1.0  # of the rows, erring high
    variance: float = 0.0  # of F(t), over t
    gross_is_discovered: bool = False

    @classmethod
    def weigh(
        cls,
        p_values: Floats,
        scores: Floats,
        surprises: Floats,
        weights: Floats,
        hidden: float,
    ) -> "Evidence":
        """`hidden` is the number of calibration rows, and `surprises` are those of `lone`."""
        weights = weights / weights.sum()
        # Each row has two chances to be gross. Beside others that are, it needs less (Simes).
        ranked = np.sort(surprises)[::-1]
        needed = np.log(2 * len(ranked) / _GROSS_CHANCE / np.arange(1, len(ranked) + 1))
        is_gross = surprises >= ranked[ranked > needed].min(initial=np.inf)
        scores = np.where(is_gross, 2 + surprises / (1 + surprises), scores)
        most, counted = _most_flagged(p_values, weights, hidden)
        estimate, low, high = _inlier_share(p_values, weights, hidden)
        share = max(1 - max(min(1 - estimate, counted), float(weights[is_gross].sum())), 0.0)
        interval = min(low, share), max(high, share)
        null_share = (np.mean(p_values > 0.5) + 1 / len(weights) + 1 / hidden) / 0.5
        found = p_values, scores, is_gross, weights, most > 0, share, interval
        variance = 1 / effective_size(weights) + 1 / hidden
        return cls(*found, most, float(min(null_share, 1)), variance, True)

    def copied(self, stands_for: Array, weights: Floats) -> "Evidence":
        """For all rows, from those that stand for them."""
        names = "p_values", "scores", "is_gross"
        rows = {name: getattr(self, name)[stands_for] for name in names}
        return replace(self, **rows, weights=weights / weights.sum())

    def fewest_errors(self) -> Bools:
        """Flags the top rows, as many as makes the expected cost of errors least."""
        if not self.is_significant:
            return self.is_gross.copy()
        order = np.argsort(self.p_values, kind="stable")
        ranked = np.insert(self.p_values[order], 0, 0)
        mass = np.insert(np.cumsum(self.weights[order]), 0, 0)
        gain = mass - self.inlier_mass * (
            _FALSE_FLAG * ranked + _MARGIN * np.sqrt(self.variance * ranked)
        )
        cut = ranked[np.argmax(np.where(mass <= self.most_flagged + 1e-9, gain, -1))]
        return np.asarray((self.p_values <= cut) | self.is_gross)

    def discoveries(self, fdr: float) -> Bools:
        """Benjamini and Hochberg's procedure, adapted to the share of inliers as by Storey."""
        ranked = np.sort(self.p_values)
        passes = ranked * self.null_share <= fdr * np.arange(1, len(ranked) + 1) / len(ranked)
        passes &= ranked <= max(fdr, 0.5)
        found = self.p_values <= ranked[passes].max(initial=0)
        return np.asarray(found | (self.is_gross & self.gross_is_discovered))

    def beyond(self, share: float) -> Bools:
        """Flags the rows that lie mostly above the lowest-scoring `share` of the weight."""
        order = np.argsort(self.scores, kind="stable")
        middles = np.empty(len(order))
        middles[order] = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return np.asarray(middles > share * (1 + 1e-9))


def _mass_up_to(p_values: Floats, weights: Floats, levels: Floats) -> Floats:
    bins = np.bincount(np.searchsorted(levels, p_values), weights, len(levels) + 1)
    return np.cumsum(bins, dtype=float)[:-1]


def _inlier_share(p_values: Floats, weights: Floats, hidden: float) -> tuple[float, float, float]:
    """Storey's estimate at the threshold with the best upper bound, and an interval."""
    rows, levels = effective_size(weights), np.linspace(0, 0.9, 91)
    above = 1 - _mass_up_to(p_values, weights, levels)
    best = int(np.argmin((above + _CAUTION * (rows**-0.5 + hidden**-0.5)) / (1 - levels)))
    kept = np.clip(above, 0, 1)
    shares = np.minimum(kept / (1 - levels), 1)
    # One row more or less is always possible.
    variances = (kept * (1 - kept) + 1 / rows) / rows
    variances += shares**2 * (levels * (1 - levels) + 1 / hidden) / hidden
    margins = _NORMAL_95 * np.sqrt(variances) / (1 - levels)
    # Outliers above the threshold pass for inliers, so the lower end also looks deeper.
    deeper = min(best + (len(levels) - best) // 2, len(levels) - 1)
    low = min(shares[at] - margins[at] for at in (best, deeper))
    return float(shares[best]), float(max(low, 0)), float(min(shares[best] + margins[best], 1))


def _most_flagged(p_values: Floats, weights: Floats, hidden: float) -> tuple[float, float]:
    """As a share of the sample; and the most that the estimate may count as outliers."""
    rows, is_head = effective_size(weights), p_values <= 1.5 / (hidden + 1)

    def allowed(evidence: float) -> float:
        most = evidence and (_FEW + _GROWTH * rows**0.5 * evidence**3) / rows
        return float(most if evidence > _WEAK else min(most, max(2 * _FEW / rows, _WEAK_SHARE)))

    most, head = allowed(_evidence(p_values, weights, hidden)), float(weights[is_head].sum())
    if head * rows < _LEAST_HEAD or not weights[~is_head].any():
        return most, 2 * most
    # Rows that are ahead of all calibration rows are no evidence against the others.
    rest = _evidence(p_values[~is_head], weights[~is_head] / weights[~is_head].sum(), hidden)
    more = head * _HEAD_GROWTH * rest + allowed(rest)
    return min(most, head + more), min(2 * most, head + 2 * more)


def _evidence(p_values: Floats, weights: Floats, hidden: float) -> float:
    rows, evidence = effective_size(weights), 0.0
    variance = 1 / rows + 1 / hidden
    for depth, chance in _DEPTHS:
        depth = min(max(depth, 5 / hidden), 1)
        ranks = np.linspace(0, 1, round(hidden) + 2)[1:]
        clean, found = (np.maximum(np.log(depth / it), 0) for it in (ranks, p_values))
        standard = (clean - clean.mean()) / clean.std()
        skew = np.mean(standard**3) * (rows**-2 - hidden**-2) / variance**1.5
        errors = (weights @ found - clean.mean()) / clean.std() / variance**0.5
        # Cornish and Fisher's correction, which matters for a few rows.
        evidence = max(evidence, errors - chance - max(skew, 0) * (chance**2 - 1) / 6)
    return float(evidence)
