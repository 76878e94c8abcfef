"""Whole multiples of a rational unit: how masses and exact costs are held."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .types import EPSILON, Array, Floats


def common_unit(values: list[Fraction], name: str) -> tuple[list[int], Fraction]:
    """The values as multiples of the largest unit that divides them all."""
    denominator = 1
    for other in {value.denominator for value in values}:
        denominator = math.lcm(denominator, other)
        if denominator.bit_length() > 1000:
            raise ValueError(f"{name} has a common denominator above 2**1000; pass floats")
    counts = [value.numerator * (denominator // value.denominator) for value in values]
    divisor = math.gcd(*counts) or 1
    if (divisor // denominator).bit_length() > 900:
        raise ValueError(f"{name} holds numbers above 2**900; scale them down")
    return [count // divisor for count in counts], Fraction(divisor, denominator)


def simplest_near(value: Fraction, tolerance: float) -> Fraction:
    """The fraction of least denominator within a relative `tolerance` of a positive value."""
    # The continued fraction that both ends share. Pairs of integers are ten times as quick.
    slack, scale = tolerance.as_integer_ratio()
    low, high = (
        (value.numerator * (scale + it), value.denominator * scale) for it in (-slack, slack)
    )
    before, last = (0, 1), (1, 0)
    while True:
        least, most = -(-low[0] // low[1]), high[0] // high[1]
        whole = most
        if least < most:
            whole = min(most, max(least, round((Fraction(*low) + Fraction(*high)) / 2)))
        before, last = last, (whole * last[0] + before[0], whole * last[1] + before[1])
        if least <= most:
            return Fraction(*last)
        low, high = (high[1], high[0] - whole * high[1]), (low[1], low[0] - whole * low[1])


def float_multiples(values: Floats, tolerance: float) -> Array | None:
    """Integers in proportion to non-negative floats up to their rounding, if small ones exist."""
    distinct = np.unique(values[values > 0])
    # Beyond this, rounding alone would make any float look like a multiple.
    largest_count = 1 / (16 * tolerance)
    if distinct[0] < distinct[-1] / largest_count:
        return None
    ratios, parts = distinct / distinct[0], 1
    while ratios[-1] * parts <= largest_count:
        scaled = ratios * parts
        is_off = np.abs(scaled - np.rint(scaled)) > tolerance * scaled
        if not is_off.any():
            counts: Array = np.rint(values / distinct[0] * parts).astype(np.uint64)
            return counts
        parts *= max(2, simplest_near(Fraction(scaled[is_off][0]), tolerance).denominator)
    return None


def in_units(value: Any, unit: Fraction) -> Fraction:
    """A finite `value / unit`. A float that is a whole number of units up to rounding is that."""
    if isinstance(value, int | Fraction | Decimal):
        return Fraction(value) / unit
    if isinstance(value, np.integer):
        return int(value) / unit
    epsilon = float(np.finfo(value).eps) if isinstance(value, np.floating) else EPSILON
    units = Fraction(float(value)) / unit
    is_whole = abs(units - round(units)) <= abs(units) * Fraction(2 * epsilon)
    return Fraction(round(units)) if is_whole else units


def scaled(counts: Array, unit: Fraction) -> Floats:
    """`counts × unit`, correctly rounded where the numbers are small."""
    if max(unit.numerator, unit.denominator) < 2**53:
        return counts.astype(np.float64) * unit.numerator / unit.denominator
    # The unit itself may be too small for a float.
    exponent = unit.numerator.bit_length() - unit.denominator.bit_length()
    mantissa = float(unit / Fraction(2) ** exponent)
    return np.ldexp(counts.astype(np.float64) * mantissa, exponent)
