"""Distances, even masses, and the result object."""

from typing import Any

import numpy as np

from .._gradients.libraries import backend_of
from ._arguments import first_float
from ._distances import dist
from ._errors import lacking_names
from ._result import OTResult

__all__ = ["OTResult", "dist", "unif"]
__getattr__ = lacking_names(__name__)


def unif(n: int, type_as: Any = None) -> Any:
    """`n` equal masses that add up to 1, in the library and the float type of `type_as`."""
    backend = backend_of(type_as)
    return backend.convert(np.ones(n) / n, first_float(backend, type_as))
