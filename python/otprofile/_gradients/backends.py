"""What the losses need of an array library. None is imported before its arrays are seen."""

import importlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.types import Array

# A result's shape, and whether it holds indices.
Shapes = Sequence[tuple[tuple[int, ...], bool]]


class Backend:
    """NumPy, and the interface."""

    xp: Any = np

    def to_numpy(self, value: Any) -> Any:
        return value

    def convert(self, value: Any, like: Any = None) -> Any:
        """With the dtype and the device of `like`."""
        return self.xp.asarray(value, dtype=getattr(like, "dtype", None))

    def indices(self, value: Any, like: Any) -> Any:
        return self.xp.asarray(value)

    def is_float(self, value: Any) -> bool:
        return bool(self.xp.issubdtype(value.dtype, self.xp.floating))

    def floats(self, value: Any) -> Any:
        value = self.convert(value)
        if "complex" in str(value.dtype):
            raise TypeError(f"an input has dtype {value.dtype}; its entries must be real numbers")
        return value if self.is_float(value) else value * 1.0

    def constant(self, value: Any) -> Any:
        return value

    def has_gradient(self, value: Any) -> bool:
        return False

    def call(self, function: Callable[..., Any], given: list[Any], shapes: Shapes) -> list[Any]:
        """Runs NumPy code on constants. It must pad its results to `shapes` if `is_padded`."""
        found = function(
            *(it if it is None else self.to_numpy(it) for it in given), is_padded=False
        )
        kinds = (self.indices if is_index else self.convert for _, is_index in shapes)
        return [kind(it, given[0]) for kind, it in zip(kinds, found, strict=True)]

    def with_gradient(self, value: Any, of: Any) -> Any:
        """`value`, with the gradient of another expression."""
        return self.constant(value) + (of - self.constant(of))


class Torch(Backend):
    def __init__(self) -> None:
        self.xp = importlib.import_module("torch")

    def to_numpy(self, value: Any) -> Any:
        if not isinstance(value, self.xp.Tensor):
            return value
        value = value.detach().cpu()
        if value.layout != self.xp.strided:
            from scipy.sparse import coo_array

            value = value.to_sparse_coo().coalesce()
            return coo_array((value.values().numpy(), tuple(value.indices().numpy())), value.shape)
        return (value.float() if value.dtype == self.xp.bfloat16 else value).numpy()

    def convert(self, value: Any, like: Any = None) -> Any:
        value = (
            np.array(value)
            if isinstance(value, np.ndarray) and not value.flags.writeable
            else value
        )
        if not isinstance(like, self.xp.Tensor):
            return self.xp.as_tensor(value)
        return self.xp.as_tensor(value, dtype=like.dtype, device=like.device)

    def indices(self, value: Any, like: Any) -> Any:
        return self.xp.as_tensor(value, dtype=self.xp.int64, device=like.device)

    def is_float(self, value: Any) -> bool:
        return bool(self.xp.as_tensor(value).is_floating_point())

    def constant(self, value: Any) -> Any:
        return value.detach()

    def has_gradient(self, value: Any) -> bool:
        return bool(getattr(value, "requires_grad", False) and self.xp.is_grad_enabled())


class Jax(Backend):
    def __init__(self) -> None:
        self._jax, self.xp = importlib.import_module("jax"), importlib.import_module("jax.numpy")

    def to_numpy(self, value: Any) -> Any:
        return (
            _widened(np.asarray(self.constant(value)))
            if isinstance(value, self._jax.Array)
            else value
        )

    def convert(self, value: Any, like: Any = None) -> Any:
        dtype = like if like is None else self._jax.dtypes.canonicalize_dtype(like.dtype)
        return self.xp.asarray(value, dtype=dtype)

    def constant(self, value: Any) -> Any:
        return self._jax.lax.stop_gradient(value)

    def has_gradient(self, value: Any) -> bool:
        return isinstance(value, self._jax.core.Tracer)

    def call(self, function: Callable[..., Any], given: list[Any], shapes: Shapes) -> list[Any]:
        given = [self.constant(it) if self.has_gradient(it) else it for it in given]
        if not any(map(self.has_gradient, given)):
            # Outside a callback, an error keeps its type.
            return super().call(function, given, shapes)
        types = [np.int32 if is_index else given[0].dtype for _, is_index in shapes]

        def host(*arrays: Any) -> list[Array]:
            found = function(
                *(it if it is None else _widened(np.asarray(it)) for it in arrays), is_padded=True
            )
            return [it.astype(dtype) for it, dtype in zip(found, types, strict=True)]

        results = [
            self._jax.ShapeDtypeStruct(it[0], dtype)
            for it, dtype in zip(shapes, types, strict=True)
        ]
        return list(self._jax.pure_callback(host, results, *given, vmap_method="broadcast_all"))


def _widened(array: Array) -> Array:
    return array.astype(np.float32) if array.dtype.name == "bfloat16" else array


def backend_of(*values: Any) -> Backend:
    for library, name, backend in (("torch", "Tensor", Torch), ("jax", "Array", Jax)):
        kind = getattr(sys.modules.get(library), name, ())
        if any(isinstance(value, kind) for value in values):
            return backend()
    return Backend()
