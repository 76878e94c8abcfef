"""How many? The share π of inliers, from the p-values.

Inliers' p-values are uniform, so π ≈ (1 − F(t)) / (1 − t) at a t above which few outliers are left
(Storey, 2002). The t is that with the best upper bound at 90 % (Garg et al., 2021).
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._tables.conventions import ENOUGH_ROWS, NEARLY_ALL
from .significance import SIGNIFICANCE, shares_below


class Share(NamedTuple):
    estimate: float
    low: float
    high: float


def inlier_share(p_values: Floats, weights: Floats, rows: float, hidden: float) -> Share:
    """With a 95 % interval. `rows` and `hidden` are counts of rows of equal weight."""
    thresholds = np.linspace(0, NEARLY_ALL, ENOUGH_ROWS)
    above = np.clip(1 - shares_below(p_values, weights, thresholds), 0, 1)
    noise = 1 / np.sqrt(rows) + 1 / np.sqrt(hidden)
    best = int(np.argmin((above + NormalDist().inv_cdf(NEARLY_ALL) * noise) / (1 - thresholds)))
    shares = np.minimum(above / (1 - thresholds), 1)
    # One row more or less is always possible.
    variances = (above * (1 - above) + 1 / rows) / rows
    variances += shares**2 * (thresholds * (1 - thresholds) + 1 / hidden) / hidden
    margins = NormalDist().inv_cdf(1 - SIGNIFICANCE / 2) * np.sqrt(variances) / (1 - thresholds)
    # Outliers above the threshold pass for inliers, so the lower end also looks deeper.
    low = min(shares[at] - margins[at] for at in (best, (best + len(thresholds)) // 2))
    high = shares[best] + margins[best]
    return Share(float(shares[best]), float(max(low, 0)), float(min(high, 1)))
