"""Is anything there? A permutation test of the sample's ranks among the hidden rows.

With F(t) the share of p-values up to t, the statistic is the integral of (F(t) − t) / t up to a
depth: Fisher's sum of −log p, over the p-values below that depth alone. A shallow depth shows a few
clear outliers, and a deep one many mild ones, so the best depth counts (the omnibus TFisher test
of Zhang, Tong, Landers and Wu, 2020). In a clean sample every order of its rows and the hidden ones
is as likely, which gives the statistic's distribution for any data.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Floats
from ..._tables.conventions import ENOUGH_ROWS, LEAST_TAIL

# The share of clean samples that may get a flag: the usual 5 %.
SIGNIFICANCE = 0.05
# The significance for samples of `FEW_ROWS` or less. Measured, against the outliers that it finds.
_LOOSEST = 0.15
# A sample this small shows little. A convention.
FEW_ROWS = 25
# The significance of the tests whose false alarms must be rare: a tenth of the usual one.
RARE_SIGNIFICANCE = SIGNIFICANCE / 10
# Random orders that are drawn. A chance of 0.002 is then known to a third.
_DRAWS = 5000


class _Null(NamedTuple):
    thresholds: Floats
    widths: Floats  # of the thresholds' steps, in log t
    first: int  # the shallowest depth that is tried
    units: Floats  # per depth, the statistic that chance exceeds at `SIGNIFICANCE`
    best: Floats  # per draw, in rising order


def significance_for(rows: float) -> float:
    """Half of `SIGNIFICANCE` from 400 rows on. Gross rows take the rest: tables have wild cells.

    A small sample can show little, and a false alarm in it is a handful of rows. A test that weighs
    both kinds of error has a significance that falls with the root of the rows (Good, 1982). Ours
    falls a little faster, to meet both ends.
    """
    sizes = np.log([FEW_ROWS, ENOUGH_ROWS])
    ends = np.log([_LOOSEST, SIGNIFICANCE / 2])
    return float(np.exp(np.interp(np.log(rows), sizes, ends)))


def shares_below(p_values: Floats, weights: Floats, thresholds: Floats) -> Floats:
    """F at each of the rising `thresholds`. The weights add up to 1."""
    bins = np.bincount(np.searchsorted(thresholds, p_values), weights, len(thresholds) + 1)
    return np.cumsum(bins, dtype=float)[:-1]


def random_counts(rows: int, spans: Array, rates: Floats | float = 1) -> Array:
    """(draws, bins): a clean sample's rows in bins that span so many ranks of the hidden rows."""
    rng = np.random.default_rng(0)
    masses = rates * rng.gamma(spans, size=(_DRAWS, len(spans)))
    return rng.multinomial(rows, masses / masses.sum(axis=1, keepdims=True))


def chance_if_clean(p_values: Floats, weights: Floats, rows: float, hidden: float) -> float:
    """Of ranks as high as these. `rows` and `hidden` are counts of rows of equal weight."""
    null = _null(max(round(rows), 1), round(hidden))
    half_rank = 1 / 2 / (hidden + 1)
    found = _areas(shares_below(p_values, weights, null.thresholds + half_rank), null)
    best = (found / null.units).max()
    is_as_high = (null.best >= best) | np.isclose(null.best, best)
    return float((1 + is_as_high.sum()) / (1 + _DRAWS))


def _areas(below: Floats, null: _Null) -> Floats:
    return np.cumsum((below - null.thresholds) * null.widths, axis=-1)[..., null.first :]


@lru_cache
def _null(rows: int, hidden: int) -> _Null:
    # Outliers that score below the reference's median cannot be found anyway.
    deepest = (hidden + 1) // 2
    ranks = np.unique(np.geomspace(1, deepest, 2 * deepest.bit_length()).round())
    counts = random_counts(rows, np.diff(ranks, prepend=0, append=hidden + 1))
    widths = np.diff(np.log(ranks), append=np.log(ranks[-1] * np.sqrt(2)))
    # The places of a few hidden rows vary too much to show anything, and each try costs power.
    first = int(np.searchsorted(ranks, min(LEAST_TAIL, deepest)))
    null = _Null(ranks / (hidden + 1), widths, first, np.empty(0), np.empty(0))
    areas = _areas(np.cumsum(counts, axis=1)[:, :-1] / rows, null)
    units = np.maximum(np.quantile(areas, 1 - SIGNIFICANCE, axis=0), areas.std(axis=0))
    return null._replace(units=units, best=np.sort((areas / units).max(axis=1)))
