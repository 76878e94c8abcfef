"""The columns that are added to a batch of rows."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Bools, Floats
from ..._input.columns import Table
from ..explanation.reasons import Explanation
from .screen import Screen


def added_names(is_pu: bool) -> list[str]:
    return ["is_positive" if is_pu else "is_outlier", "score", "p_value", "reason"]


class Labels(NamedTuple):
    flags: Bools  # the rows that are unlike the reference
    scores: Floats
    p_values: Floats | None
    flagged: Explanation  # of the flagged rows alone

    @classmethod
    def of(cls, table: Table, screen: Screen, control: Control) -> "Labels":
        judged = screen.judge(cells := screen.read(table), control)
        flags = screen.cut.flags(scores := screen.cut.scores(judged.verdicts, cells.values))
        flagged = screen.explanation(cells, judged, np.flatnonzero(flags))
        return cls(flags, scores, judged.verdicts.p_values, flagged)

    def columns(self, is_pu: bool) -> list[Any]:
        """As in `added_names`."""
        reasons: Array = np.full(len(self.flags), None)
        reasons[self.flags] = self.flagged.reasons(np.arange(len(self.flagged.sample)))
        return [self.flags != is_pu, -self.scores if is_pu else self.scores, self.p_values, reasons]
