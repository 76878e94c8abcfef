"""What a page or a summary says about either kind of result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._base.types import Array, Bools, Floats
from ...decision.drift import Drift
from ..reasons import Explanation

# A column that has less than this share of the leading one's part is not worth a word.
_MINOR = 0.1


class Findings(NamedTuple):
    headline: str
    is_pu: bool
    share: float  # of the rows that are like the reference
    interval: tuple[float, float] | None
    flags: Bools  # the rows that are unlike the reference
    scores: Floats
    explanation: Explanation | None
    drift: Drift | None
    allows_drift: bool
    notes: list[str]  # with drift, the first is about that
    # For some rows, the columns by which to find them. The first is their number or label.
    lookup: Callable[[Array], list[tuple[str, list[str]]]]
    drift_option: str = "allow_drift=True"

    def names(self, rows: Array) -> list[str]:
        """For example `line 408, order A-819`."""
        columns = [[f"{name} {it}" for it in cells] for name, cells in self.lookup(rows)[:2]]
        return [", ".join(it) for it in zip(*columns, strict=True)]

    def flagged(self) -> Array:
        """The worst first."""
        rows = np.flatnonzero(self.flags)
        return rows[np.argsort(-self.scores[rows], kind="stable")]

    def importances(self) -> Floats:
        known = self.explanation
        return np.zeros(0) if known is None else known.importances(self.flags, self.scores)

    def leading(self) -> list[tuple[int, float]]:
        """The columns that drive the flags, with their shares."""
        shares = self.importances()
        order = np.argsort(-shares, kind="stable")
        return [(int(at), float(shares[at])) for at in order if shares[at] >= _MINOR * shares.max()]
