"""A sample and its reference, checked and put in an order that carries no information."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.control import Control
from .._base.errors import count
from .._base.types import Array, Floats, Weights
from .._input.arrays import number
from .._input.masses import Masses, read_masses, read_weights
from .._input.metrics import Metric
from .._input.numbers import as_floats
from .._input.points import read_points
from .._profile.profile import Profile, renumbered
from .._solve.engine import Settings
from .._solve.solve import solve_points
from .order import Order, content_order
from .scaling import Features

Seed = int | np.random.Generator | np.random.RandomState | None

# A row of weight zero gets this much of the largest, so that the plan still places it.
_TRACE = 1e-12


@dataclass(frozen=True)
class Transport:
    """How distances are measured and solved."""

    metric: Metric
    scale: str | None
    settings: Settings
    max_memory: float | None

    def __post_init__(self) -> None:
        if self.max_memory is not None:
            number(self.max_memory, "max_memory", 0)

    def solve(self, x: Floats, y: Floats, masses: Masses, control: Control) -> Profile:
        return solve_points(x, y, masses, self.metric, self.settings, self.max_memory, control)


@dataclass(frozen=True)
class Problem:
    names: tuple[str, str]
    sample: Floats
    reference: Floats
    sample_weights: Floats
    reference_weights: Floats
    order: Order
    index: Any  # of a pandas sample

    def sample_rows(self, rows: Array) -> Floats:
        return np.ascontiguousarray(self.sample[np.ix_(rows, self.order.columns)])

    def reference_rows(self, rows: Array) -> Floats:
        return np.ascontiguousarray(self.reference[np.ix_(rows, self.order.columns)])

    def profile(
        self,
        rows: Array,
        transport: Transport,
        control: Control,
        column_weights: Floats | None = None,
    ) -> Profile:
        """From the sample's `rows` to the whole reference: solved shuffled, returned in order."""
        columns = self.order.reference
        x, y = self.sample_rows(rows), self.reference_rows(columns)
        supply, demand = self.sample_weights[rows], self.reference_weights[columns]
        if transport.scale is not None:
            features = Features.fit(np.concatenate([x, y[demand > 0]]), transport.scale)
            x, y = map(features.weighted(column_weights).apply, (x, y))
        supply = np.where(supply > 0, supply, _TRACE)
        masses = read_masses(supply, demand, (len(x), len(y)), normalise=True)
        solved = transport.solve(x, y, masses, control)
        return renumbered(solved, np.argsort(np.argsort(rows)), columns)


def read_problem(
    given: tuple[Any, Any],
    weights: tuple[Weights, Weights],
    names: tuple[str, str],
    scale: str | None,
    rng: np.random.Generator,
) -> Problem:
    sample, reference = read_points(*given, names)
    first, second = (
        _weights(value, len(points), name)
        for value, points, name in zip(weights, (sample, reference), names, strict=True)
    )
    order = content_order(sample, reference, scale is not None, rng)
    if scale != "auto":
        order = order._replace(columns=np.arange(sample.shape[1]))
    index = given[0].index if hasattr(given[0], "iloc") else None
    return Problem(names, sample, reference, first, second, order, index)


def _weights(value: Weights, rows: int, of: str) -> Floats:
    if not rows:
        raise ValueError(f"{of} has no rows")
    if value is None:
        return np.ones(rows)
    name = f"{of}_weight"
    weights = as_floats(read_weights(value, name, rows, f"rows in {of}"), name)
    if not weights.any():
        raise ValueError(f"{name} is all zeros")
    return np.asarray(weights / weights.max())


def generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1))
    if not isinstance(random_state, np.random.Generator | None):
        count(random_state, "random_state", 0)
    return np.random.default_rng(random_state)
