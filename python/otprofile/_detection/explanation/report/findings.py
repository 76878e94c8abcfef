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
    rows: int
    unlike: int  # the rows that are unlike the reference
    is_pu: bool
    share: float  # of the rows that are like the reference
    interval: tuple[float, float] | None
    flagged: Array  # all of those or the worst, in the explanation, and the worst first
    explanation: Explanation | None
    charted: tuple[Explanation, Bools] | None  # all rows or a draw, with their flags
    importances: Floats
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

    @property
    def headline(self) -> str:
        count, kind = self._counted
        return f"{count:,} {kind}{'s' * int(count != 1)} in {self.rows:,} rows"

    def line(self, method: str) -> str:
        text = "{:,} {}s in {:,} rows; ".format(*self._counted, self.rows)
        text += f"{'prior' if self.is_pu else 'inlier share'} {self.share:.3f}"
        if self.interval:
            text += " (95 % interval {:.3f} to {:.3f})".format(*self.interval)
        return f"{'drift: ' * bool(self.drift)}{text}; method {method}"

    @property
    def _counted(self) -> tuple[int, str]:
        return (self.rows - self.unlike, "positive") if self.is_pu else (self.unlike, "outlier")

    def leading(self) -> list[tuple[int, float]]:
        """The columns that drive the flags, with their shares."""
        shares = self.importances
        order = np.argsort(-shares, kind="stable")
        return [(int(at), float(shares[at])) for at in order if shares[at] >= _MINOR * shares.max()]
