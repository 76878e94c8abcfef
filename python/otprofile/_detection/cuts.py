"""From p-values to the share of inliers, and to cuts."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.pickles import stored_as
from .._base.types import Bools, Floats

# Standard errors by which the estimate's threshold is steered away from thin data.
_CAUTION = 1.3
# The least tail probability, over several depths of the ranking, that is still put down to chance.
_SIGNIFICANCE = 0.003
# Between these two tail probabilities, the share moves from 1 to its estimate.
_DOUBT, _CERTAINTY = 0.05, 1e-4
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

    @classmethod
    def weigh(
        cls,
        p_values: Floats,
        single: Floats,
        scores: Floats,
        is_gross: Bools,
        weights: Floats,
        spies: float,
    ) -> "Evidence":
        """`single` has each fold's own p-values. Unlike the pooled ones, they are uniform."""
        weights = weights / weights.sum()
        tail = max(_tail_probability(p_values, single, weights, spies), _CERTAINTY)
        estimate, low, high = _inlier_share(single, weights, spies)
        trust = max(math.log(tail / _DOUBT) / math.log(_CERTAINTY / _DOUBT), 0)
        share = max(1 - max(trust * (1 - estimate), float(weights[is_gross].sum())), 0.0)
        interval = min(low, share), max(high, share)
        return cls(p_values, scores, is_gross, weights, tail < _SIGNIFICANCE, share, interval)

    def fewest_errors(self) -> Bools:
        """Flags the top rows, as many as makes the expected errors least."""
        if not self.is_significant:
            return self.is_gross.copy()
        order = np.argsort(self.p_values, kind="stable")
        ranked = np.insert(self.p_values[order], 0, 0)
        gain = np.insert(np.cumsum(self.weights[order]), 0, 0) - 2 * self.inlier_mass * ranked
        return np.asarray((self.p_values <= ranked[np.argmax(gain)]) | self.is_gross)

    def discoveries(self, fdr: float) -> Bools:
        """Benjamini and Hochberg's procedure."""
        ranked = np.sort(self.p_values)
        passes = ranked <= fdr * np.arange(1, len(ranked) + 1) / len(ranked)
        return np.asarray(self.p_values <= ranked[passes].max(initial=0))

    def beyond(self, share: float) -> Bools:
        """Flags the rows that lie mostly above the lowest-scoring `share` of the weight."""
        order = np.argsort(self.scores, kind="stable")
        middles = np.empty(len(order))
        middles[order] = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return np.asarray(middles > share * (1 + 1e-9))


def _mass_up_to(p_values: Floats, weights: Floats, levels: Floats) -> Floats:
    bins = np.bincount(np.searchsorted(levels, p_values), weights, len(levels) + 1)
    return np.cumsum(bins, dtype=float)[:-1]


def _inlier_share(single: Floats, weights: Floats, spies: float) -> tuple[float, float, float]:
    """Storey's estimate at the threshold with the best upper bound, and an interval."""
    rows, levels = effective_size(weights), np.linspace(0, 0.9, 91)
    above = 1 - np.mean([_mass_up_to(fold, weights, levels) for fold in single], axis=0)
    best = int(np.argmin((above + _CAUTION * (rows**-0.5 + spies**-0.5)) / (1 - levels)))
    kept = np.clip(above, 0, 1)
    shares = np.minimum(kept / (1 - levels), 1)
    # One row or spy more or less is always possible.
    variances = (kept * (1 - kept) + 1 / rows) / rows
    variances += shares**2 * (levels * (1 - levels) + 1 / spies) / spies
    margins = _NORMAL_95 * np.sqrt(variances) / (1 - levels)
    # Outliers above the threshold pass for inliers, so the lower end also looks deeper.
    deeper = min(best + (len(levels) - best) // 2, len(levels) - 1)
    low = min(shares[at] - margins[at] for at in (best, deeper))
    return float(shares[best]), float(max(low, 0)), float(min(shares[best] + margins[best], 1))


def _tail_probability(p_values: Floats, single: Floats, weights: Floats, spies: float) -> float:
    """The least chance, in a clean sample, of so many rows ahead of the first few spies."""
    from scipy.stats import hypergeom

    rows, spies = round(effective_size(weights)), max(round(spies), 2)
    passed = np.unique(np.geomspace(1, 0.6 * spies, 12).astype(int)) - 1
    levels = (passed + 1.5) / (spies + 1)
    # Pooled p-values are finer, but as means they crowd towards one half.
    deep = np.mean([_mass_up_to(fold, weights, levels) for fold in single], axis=0)
    ahead = np.rint(rows * np.where(levels < 0.25, _mass_up_to(p_values, weights, levels), deep))
    return float(hypergeom.sf(ahead - 1, rows + spies, rows, ahead + passed).min(initial=1))
