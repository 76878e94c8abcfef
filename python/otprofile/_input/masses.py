"""Turns the user's masses into integers of one unit."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.errors import refuse
from .._base.types import EPSILON, Array, Floats, read_only
from .._base.units import common_unit, float_multiples, scaled, simplest_near
from .arrays import real_array
from .numbers import as_floats

# The smaller total stays below this many units.
MASS_RANGE = 2**63
_MOST_KEPT = 4096
# A float64 sum of many weights can be this far from their true total.
_SUM_ROUNDING = 2.0**-36
SINGLE_EPSILON = 2.0**-23


class Masses(NamedTuple):
    """Masses above the other side's total are cut down, to one unit more than it."""

    supply: Array
    demand: Array
    unit: Fraction
    rounding: float = 0.0  # the relative error that the user's own floats may have


@dataclass(frozen=True)
class _Side:
    counts: Array | None  # in proportion to the masses; None if only `shares` are
    shares: Floats
    total: Fraction
    rounding: float  # 0 for exact input

    @property
    def unit(self) -> Fraction:
        assert self.counts is not None
        return self.total / total_of(self.counts)


def total_of(counts: Array) -> int:
    fits = int(counts.max(initial=0)) * len(counts) < 2**64
    return int(counts.sum() if fits else counts.astype(object).sum())


def movable_of(masses: Masses) -> int:
    """The smaller total. Less may move if some pairs are forbidden."""
    return min(total_of(masses.supply), total_of(masses.demand))


def mass_slack(masses: Masses, dtype: np.dtype[Any]) -> float:
    """The share by which a mass of that type may exceed the total, and still mean the total."""
    own = 4 * float(np.finfo(dtype).eps) if dtype.kind == "f" else 0
    return max(_SUM_ROUNDING, own, masses.rounding)


def read_weights(value: Any, name: str, length: int, of: str) -> Array:
    weights = real_array(value, name)
    if weights.shape != (length,):
        raise ValueError(f"{name} has shape {weights.shape}, but there are {length} {of}")
    floats = as_floats(weights, name)
    refuse(~(np.isfinite(floats) & (floats >= 0)), weights, name, "it must be finite and ≥ 0")
    if floats.max(initial=0) > 1e290:
        raise ValueError(f"{name} holds {floats.max()}; the limit is 1e290")
    return weights


def read_masses(
    supply: Any,
    demand: Any,
    shape: tuple[int, int],
    *,
    of: tuple[str, str] = ("rows in cost", "columns in cost"),
    normalise: bool = False,
    epsilons: tuple[float, float] = (0, 0),
) -> Masses:
    """With `normalise`, each side is scaled to a total of 1.

    `epsilons` are those of the types that the sides had, if NumPy lacks them, as it does bfloat16.
    """
    if supply is None and demand is None:
        return _even(*shape) if sum(shape) <= _MOST_KEPT else _read(None, None, shape, of, False)
    if not normalise and max(epsilons) <= EPSILON and (usual := _usual(supply, demand, shape)):
        return usual
    return _read(supply, demand, shape, of, normalise, epsilons)


@lru_cache(64)
def _even(rows: int, columns: int, *values: float) -> Masses:
    """A training loop asks for the same ones again and again."""
    supply, demand = map(np.full, (rows, columns), values) if values else (None, None)
    masses = _read(supply, demand, (rows, columns), ("", ""), False)
    return masses._replace(supply=read_only(masses.supply), demand=read_only(masses.demand))


def _usual(supply: Any, demand: Any, shape: tuple[int, int]) -> Masses | None:
    """The quick way, for float64 arrays that are even, or that have one whole total."""
    for side, length in ((supply, shape[0]), (demand, shape[1])):
        if not (
            length and type(side) is np.ndarray and side.dtype == float and side.shape == (length,)
        ):
            return None
    rounding = rounding_of(EPSILON, max(shape))
    first = _core.rounded_masses(supply, rounding)
    if first and (second := _core.rounded_masses(demand, rounding)) and first[1] == second[1]:
        return Masses(first[0], second[0], Fraction(first[1], 2**62), rounding)
    if sum(shape) <= _MOST_KEPT and (supply == supply[0]).all() and (demand == demand[0]).all():
        return _even(*shape, float(supply[0]), float(demand[0]))
    return None


def rounding_of(epsilon: float, length: int) -> float:
    """The relative error of a total. Weights were often divided by their own, rounded sum."""
    if epsilon > SINGLE_EPSILON:
        # 16-bit floats are summed in 32 bits, so the sum and each weight are rounded just once.
        return epsilon + rounding_of(SINGLE_EPSILON, length)
    return epsilon * (2 + math.log2(length)) + EPSILON * math.sqrt(length)


def _read(
    supply: Any,
    demand: Any,
    shape: tuple[int, int],
    of: tuple[str, str],
    normalise: bool,
    epsilons: tuple[float, float] = (0, 0),
) -> Masses:
    given = [
        None if value is None else _side(read_weights(value, name, length, what), name, epsilon)
        for value, name, length, what, epsilon in zip(
            (supply, demand), ("supply", "demand"), shape, of, epsilons, strict=True
        )
    ]
    if normalise:
        given = [side and replace(side, total=Fraction(side.total > 0)) for side in given]
    first = given[0] or _uniform(shape[0], given[1])
    second = given[1] or _uniform(shape[1], given[0])
    if not (first.total and second.total):
        flags = ((side.shares > 0).astype(np.uint64) for side in (first, second))
        return Masses(next(flags), next(flags), Fraction(1))

    rounding = max(first.rounding, second.rounding)
    if first.rounding > second.rounding:
        first = _reconciled(first, second)
    else:
        second = _reconciled(second, first)
    masses = _on_common_unit(first, second)
    if masses is None and not rounding:
        raise ValueError(
            "supply and demand both add up to 2**63 or more of their largest common unit, "
            "which is past the exact range; pass floats to have them rounded"
        )
    return (masses or _rounded(first, second))._replace(rounding=rounding)


def _uniform(length: int, like: _Side | None) -> _Side:
    total, rounding = (like.total, like.rounding) if like else (Fraction(1), 0.0)
    counts = np.full(length, total > 0, np.uint64)
    return _Side(counts, counts / max(length, 1), total if length else Fraction(0), rounding)


def _side(weights: Array, name: str, epsilon: float) -> _Side:
    floats = as_floats(weights, name)
    if weights.dtype.kind == "O":
        multiples, unit = common_unit(weights.tolist(), name)
        total = unit * sum(multiples)
        return _Side(np.array(multiples, dtype=object), floats / float(total or 1), total, 0.0)
    if weights.dtype.kind != "f" or np.all((floats == np.floor(floats)) & (floats < 2.0**53)):
        whole = weights.astype(np.uint64)
        total = Fraction(total_of(whole))
        reduced = whole // max(np.gcd.reduce(whole), np.uint64(1))
        return _Side(reduced, floats / float(total or 1), total, 0.0)

    epsilon = max(float(np.finfo(weights.dtype).eps), epsilon, EPSILON)
    rounding = rounding_of(epsilon, len(floats))
    total = Fraction(math.fsum(floats))
    if weights.dtype == np.float16:
        # Below 6e-5 its steps are of one size, as for 20,000 equal shares of 1.
        lost = np.count_nonzero((floats > 0) & (floats < 2.0**-14)) * 2.0**-25
        rounding += min(lost / float(total), 0.1)
    simple = simplest_near(total, rounding)
    if simple.numerator * simple.denominator * rounding < 0.01:
        total = simple
    counts = float_multiples(floats, epsilon if epsilon > SINGLE_EPSILON else 2 * epsilon)
    return _Side(counts, floats / math.fsum(floats), total, rounding)


def _reconciled(side: _Side, other: _Side) -> _Side:
    """`side`, its total moved within its rounding to stand in a simple ratio to `other`."""
    if not side.rounding:
        return side
    tolerance = side.rounding + other.rounding
    if abs(side.total - other.total) <= other.total * Fraction(tolerance):
        return replace(side, total=other.total)
    if side.counts is None or other.counts is None:
        return side
    ratio = side.unit / other.unit
    return replace(side, total=side.total * simplest_near(ratio, tolerance) / ratio)


def _on_common_unit(first: _Side, second: _Side) -> Masses | None:
    if first.counts is None or second.counts is None:
        return None
    ratio = first.unit / second.unit
    unit = first.unit / ratio.numerator
    movable = int(min(first.total, second.total) / unit)
    if movable >= MASS_RANGE:
        return None

    def multiplied(counts: Array, factor: int) -> Array:
        if int(counts.max()) * factor >= 2**64:
            counts = counts.astype(object)
        return np.asarray(np.minimum(counts * factor, movable + 1), dtype=np.uint64)

    supply = multiplied(first.counts, ratio.numerator)
    return Masses(supply, multiplied(second.counts, ratio.denominator), unit)


def _rounded(first: _Side, second: _Side) -> Masses:
    """Rounds to 2**-62 of the smaller total. No positive mass becomes zero."""
    movable = min(first.total, second.total)
    sides = []
    for side in (first, second):
        with np.errstate(over="ignore"):
            units = scaled(side.shares, side.total / movable * 2**62)
        units = np.clip(np.rint(units), side.shares > 0, 1.5 * 2**62)
        sides.append(units.astype(np.uint64))
    totals = [total_of(side) for side in sides]
    if first.total == second.total:
        uneven = int(first.counts is not None)
        at = np.argmax(sides[uneven])
        sides[uneven][at] = int(sides[uneven][at]) + totals[1 - uneven] - totals[uneven]
        totals[uneven] = totals[1 - uneven]
    return Masses(sides[0], sides[1], movable / min(totals))
