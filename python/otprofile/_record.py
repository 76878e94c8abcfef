"""A solver's result in its own integer units. A `Profile` is a view of one."""

from dataclasses import dataclass
from fractions import Fraction

from ._arrays import Array, Floats
from ._masses import Masses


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
    log: dict[str, Array]  # see `_plans`
    logged_mass: int
