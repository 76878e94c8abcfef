"""How a detector measures distances, and solves."""

from dataclasses import dataclass

import numpy as np

from ..._base.control import Control
from ..._base.types import Floats
from ..._input.arrays import number
from ..._input.masses import Masses
from ..._input.metrics import KERNELS, Metric, read_metric
from ..._profile.profile import Profile
from ..._solve.engine import Settings
from ..._solve.solve import solve_points
from ..._tables.conventions import LARGEST
from ..._tables.schema import Choices
from .scaling import NORMS, read_scale

_SQUARED = ("sqeuclidean", "cosine")


@dataclass(frozen=True)
class Geometry:
    metric: Metric
    scale: str | None
    settings: Settings
    max_memory: float | None

    @classmethod
    def read(
        cls,
        method: str,
        metric: Metric,
        scale: str | None,
        settings: Settings,
        max_memory: float | None,
    ) -> "Geometry":
        metric = read_metric(metric)
        scale = read_scale(scale, metric, can_learn=method == "calibrated")
        if max_memory is not None:
            number(max_memory, "max_memory", 0)
        return cls(metric, scale, settings, max_memory)

    @property
    def is_plain(self) -> bool:
        """Whether the columns are the user's own numbers."""
        return self.scale is None or self.metric not in NORMS

    @property
    def needs_no_matrix(self) -> bool:
        return self.metric in KERNELS

    def choices(self, categorical: object, ignore: object, columns: object) -> Choices:
        return Choices(categorical, ignore, columns, self.is_plain, self.scale == "auto")

    def solve(self, x: Floats, y: Floats, masses: Masses, control: Control) -> Profile:
        return solve_points(x, y, masses, self.metric, self.settings, self.max_memory, control)


def as_distances(costs: Floats, metric: Metric) -> Floats:
    costs = np.clip(costs, 0, LARGEST)
    return np.sqrt(costs) if metric in _SQUARED else costs
