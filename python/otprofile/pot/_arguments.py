"""POT's conventions for masses, and for the types of results."""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats
from .._gradients.backends import Backend
from .._gradients.libraries import NUMPY
from .._gradients.optima import Mass
from .._input.masses import SINGLE_EPSILON, Masses, read_masses, read_weights, total_of
from ._errors import MismatchError

# POT takes totals as equal if they agree to six decimals.
_SAME_TOTAL = 1.5e-6


def read_side(backend: Backend, value: Any, name: str, length: int) -> Any:
    """`None` for even masses, which POT also takes an empty array for."""
    side = backend.array(value, name)
    if side is None or 0 in side.shape:
        return None
    if tuple(side.shape) != (length,):
        raise MismatchError(f"{name} has shape {tuple(side.shape)}, but there are {length} points")
    return side


def typed(backend: Backend, *values: Any) -> list[Any]:
    """Those that have a say in a result's type. Lists and empty arrays have none."""
    if backend is NUMPY:
        values = tuple(it for it in values if isinstance(getattr(it, "dtype", None), np.dtype))
    return [it for it in values if (backend is NUMPY or backend.owns(it)) and 0 not in it.shape]


def first_float(backend: Backend, *values: Any) -> Any:
    """An array of the first float type. POT takes the first of any, and so rounds its results."""
    values = tuple(typed(backend, *values))
    return backend.common(*[it for it in values if backend.is_float(it)][:1] or values)


def out(backend: Backend, value: Any, like: Any) -> Any:
    return scalar(backend.convert(value, like))


def scalar(value: Any) -> Any:
    """NumPy has a type of its own for an array without axes."""
    return value[()] if type(value) is np.ndarray else value


class Sides(NamedTuple):
    """The masses on the NumPy side."""

    supply: Floats
    demand: Floats
    counted: Masses
    totals: tuple[float, float]
    rounding: float  # the share by which a total may be off

    @classmethod
    def read(
        cls, given: tuple[Any, ...], names: str, shape: tuple[int, int], epsilons: tuple[float, ...]
    ) -> "Sides":
        supply, demand = (
            np.full(length, 1 / max(length, 1))
            if side is None
            else read_weights(side, name, length, "points")
            for side, name, length in zip(given, names, shape, strict=True)
        )
        counted = read_masses(supply, demand, shape, epsilons=(epsilons[0], epsilons[1]))
        supply, demand = np.asarray(supply, float), np.asarray(demand, float)
        rounding = max(1e-12, 2 * counted.rounding, 16 * min(max(epsilons), SINGLE_EPSILON))
        return cls(supply, demand, counted, (float(supply.sum()), float(demand.sum())), rounding)

    def balanced(self, names: str, is_checked: bool) -> "Sides":
        """With the demand scaled to the supply's total."""
        first, second = self.totals
        if is_checked:
            require_same_total(first, second, self.rounding, names)
        counted = self.counted
        if not (first and second) or total_of(counted.supply) == total_of(counted.demand):
            return self
        shape, demand = (len(self.supply), len(self.demand)), self.demand * (first / second)
        counted = read_masses(self.supply, demand, shape)
        return self._replace(demand=demand, counted=counted, totals=(first, first))

    def mass(self, m: Any, epsilon: float) -> Mass:
        mass, most = Mass.read(float(m), epsilon, self.counted), min(self.totals)
        if not (m >= 0 and mass.is_reached(most * (1 + self.rounding), self.counted)):
            raise ValueError(f"Problem infeasible: m is {m}, but it must be from 0 to {most}")
        return mass


def require_same_total(first: float, second: float, rounding: float, names: str) -> None:
    if not abs(first - second) <= max(_SAME_TOTAL, rounding * first):
        raise MismatchError(
            f"{names[0]} and {names[1]} must have the same sum, but have {first} and {second}"
        )


def read_number(backend: Backend, value: Any, name: str) -> Any:
    """As an array without axes, so that it can have a gradient."""
    number = backend.array(value, name)
    if number is not None and any(size != 1 for size in number.shape):
        raise TypeError(f"{name} must be one number, not an array of shape {tuple(number.shape)}")
    return number if number is None else number.reshape(())
