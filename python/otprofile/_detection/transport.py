"""How a detector measures distances, and solves."""

from dataclasses import dataclass

from .._base.control import Control
from .._base.types import Floats
from .._input.arrays import number
from .._input.masses import Masses
from .._input.metrics import Metric
from .._profile.profile import Profile
from .._solve.engine import Settings
from .._solve.solve import solve_points
from .scaling import NORMS
from .schema import Choices


@dataclass(frozen=True)
class Transport:
    metric: Metric
    scale: str | None
    settings: Settings
    max_memory: float | None

    def __post_init__(self) -> None:
        if self.max_memory is not None:
            number(self.max_memory, "max_memory", 0)

    def choices(self, categorical: object, ignore: object) -> Choices:
        is_plain = self.scale is None or self.metric not in NORMS
        return Choices(categorical, ignore, is_plain, self.scale == "auto")

    def solve(self, x: Floats, y: Floats, masses: Masses, control: Control) -> Profile:
        return solve_points(x, y, masses, self.metric, self.settings, self.max_memory, control)
