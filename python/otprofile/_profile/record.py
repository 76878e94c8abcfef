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
    tolerance: float
    tangents: Floats  # the last segments can be chords; per chord, a tangent's slope at each end
    log: dict[str, Array]  # see `plans`
    logged_mass: int

    def solved_masses(self) -> tuple[Array, Array]:
        """The supply and demand that the log speaks of: with copies merged, if they were."""
        supply, demand = self.masses[:2]
        if "members" not in self.log:
            return supply, demand
        members, sizes = self.log["members"], self.log["sizes"].astype(np.intp)
        starts = np.cumsum(sizes) - sizes
        sums = np.add.reduceat(np.concatenate([supply, demand])[members], starts)
        return sums[starts < len(supply)], sums[starts >= len(supply)]

    def renumbered(self, rows: Array, columns: Array) -> "Record":
        nodes = np.concatenate([rows, len(rows) + columns]).astype(np.uint32)
        # Beside members, the pivots are between merged nodes, which keep their numbers.
        named = ("members",) if "members" in self.log else ("pivots", "pairs", "order")
        log = {name: nodes[it] if name in named else it.copy() for name, it in self.log.items()}
        if "line" in log:
            log["line"][::2] = nodes[log["line"][::2]]
        if "bases" in log and "members" not in log:
            # The two spare nodes keep their numbers.
            names = np.append(nodes, np.arange(len(nodes), len(nodes) + 2, dtype=np.uint32))
            log["bases"] = names[log["bases"].reshape(-1, len(nodes))[:, np.argsort(nodes)]].ravel()
        row_of, column_of = np.argsort(rows), np.argsort(columns)
        supply, demand = self.masses.supply[row_of], self.masses.demand[column_of]
        masses = self.masses._replace(supply=supply, demand=demand)
        return replace(self, masses=masses, used_up_at=self.used_up_at[row_of], log=log)
