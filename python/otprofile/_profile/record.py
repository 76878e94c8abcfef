"""A solver's result in its own integer units. A `Profile` is a view of one."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .._base.types import Array, Floats
from .._input.masses import Masses


@dataclass(frozen=True, eq=False)
class Record:
    masses: Masses
    cost_unit: Fraction
    ends: Array  # per segment, the mass moved at its end
    slopes: Array  # per segment; float64, or Python integers
    is_whole: bool  # whether the slopes are exact
    limit: Fraction  # where the profile stops: max_mass may cut the last segment short
    used_up_at: Array  # per row, the mass moved when it ran out
    delta: float
    phases: Floats  # per segment of an approximate run: its last cost, a lower bound at each end
    log: dict[str, Array]  # see `plans`
    logged_mass: int

    def renumbered(self, rows: Array, columns: Array) -> "Record":
        nodes = np.concatenate([rows, len(rows) + columns]).astype(np.uint32)
        log = {
            name: nodes[entries] if name in ("pivots", "pairs") else entries.copy()
            for name, entries in self.log.items()
        }
        if "line" in log:
            log["line"][::2] = nodes[log["line"][::2]]
        row_of, column_of = np.argsort(rows), np.argsort(columns)
        supply, demand = self.masses.supply[row_of], self.masses.demand[column_of]
        masses = self.masses._replace(supply=supply, demand=demand)
        return replace(self, masses=masses, used_up_at=self.used_up_at[row_of], log=log)
