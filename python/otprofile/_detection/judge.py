"""Sets each sample row by itself against the reference, and gathers the reasons."""

import numpy as np

from .._base.control import Control
from .._base.types import Array, Floats
from .lone import Yardstick
from .problem import Problem
from .reasons import Explanation, contributions_of
from .transport import Transport


class Judge:
    """Takes the rows a batch at a time, which bounds the memory."""

    def __init__(self, problem: Problem, transport: Transport, control: Control) -> None:
        self._problem, self._control = problem, control
        cells, scale = problem.reference_rows(problem.known), transport.scale
        # Whatever the scale, a wild cell must not set the unit by which it is judged.
        scale = scale if problem.schema.is_plain else "auto"
        with problem.naming(problem.known, problem.known, problem.names[1]):
            self._yardstick = Yardstick.fit(
                cells, problem.is_coded, scale, transport.metric, control
            )
        self._nearest = np.zeros(len(problem.sample), np.intp)
        self._shares = np.zeros(problem.sample.shape)

    def check(self, rows: Array) -> None:
        """Names a row on which the user's metric fails, before any long work."""
        if self._problem.schema.is_plain:
            self.add(rows, None, 0)

    def add(self, rows: Array, parts: Array | None, crowd_share: float) -> Floats:
        """Returns the rows' surprises."""
        problem = self._problem
        with problem.naming(rows, problem.known):
            judged = self._yardstick.judge(problem.sample_rows(rows), self._control)
        self._nearest[rows] = problem.known[judged.nearest]
        shares = contributions_of(judged, parts, crowd_share)
        self._shares[np.ix_(rows, problem.order.columns)] = shares
        return judged.surprises

    def explanation(self) -> Explanation:
        problem = self._problem
        copies = np.flatnonzero(problem.stands_for != np.arange(len(problem.sample)))
        self._shares[copies] = self._shares[problem.stands_for[copies]]
        cells = problem.sample, problem.reference
        return Explanation(problem.schema, *cells, self._nearest[problem.stands_for], self._shares)
