"""Tells an array's library. None is imported before its arrays are seen."""

import sys
from typing import Any

from .backends import Backend

NUMPY = Backend()


def backend_of(*values: Any) -> Backend:
    if _has_any(values, "torch", "Tensor"):
        from .torch_backend import TORCH

        return TORCH
    if _has_any(values, "jax", "Array"):
        from .jax_backend import JAX

        return JAX
    return NUMPY


def _has_any(values: tuple[Any, ...], library: str, name: str) -> bool:
    kind = getattr(sys.modules[library], name, ()) if library in sys.modules else None
    return kind is not None and any(isinstance(value, kind) for value in values)
