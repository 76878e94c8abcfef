"""What a page or a summary says about either kind of result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Bools, Floats
from ..._profile.profile import Profile
from ..reasons import Explanation


class Findings(NamedTuple):
    headline: str
    share_name: str
    share: float
    interval: tuple[float, float] | None
    flags: Bools  # the rows that are unlike the reference
    scores: Floats
    p_values: Floats | None
    profile: Profile
    explanation: Explanation | None
    notes: list[str]
    name_of: Callable[[int], str]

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
        return [(int(at), float(shares[at])) for at in order if shares[at] >= shares.max() / 10]
