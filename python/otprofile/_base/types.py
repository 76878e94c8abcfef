"""Short names for the types of arrays and numbers."""

import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Number = float | Fraction | Decimal | np.floating[Any] | np.integer[Any]
Weights = ArrayLike | list[Any] | None

EPSILON = sys.float_info.epsilon


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
