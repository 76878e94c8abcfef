"""What the losses need of an array library, and how NumPy provides it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .._input.arrays import is_sparse, real_array
from .._input.numbers import as_floats
from .kernels import Kernel, Request, Results, Shape, run


class Backend:
    """Arrays of other libraries, lists and numbers are constants. They stay in NumPy, which does
    not round them to float32, until they meet one of this library's arrays in a formula.
    """

    xp: Any = np

    def owns(self, value: Any) -> bool:
        return False

    def array(self, value: Any, name: str) -> Any:
        """One of this library's arrays, or NumPy's."""
        # Older versions of `torch.compile` cannot follow `list | tuple`.
        if isinstance(value, (list, tuple)) and any(self.owns(it) for it in value):
            like = self.common(*(it for it in value if self.owns(it)))
            return self.xp.stack([self.convert(it, like) for it in value])
        if not self.owns(value):
            return value if value is None else self._constant_array(value, name)
        if "complex" in str(value.dtype):
            raise TypeError(f"{name} has dtype {value.dtype}; its entries must be real numbers")
        return value

    def _constant_array(self, value: Any, name: str) -> Any:
        if is_sparse(value) or _is_bfloat16(value):
            return value
        array = real_array(value, name)
        return as_floats(array, name) if array.dtype == object and self.xp is not np else array

    def to_numpy(self, value: Any) -> Any:
        return np.asarray(value, np.float32) if _is_bfloat16(value) else value

    def epsilon(self, value: Any) -> float:
        """Of its type; 0 if that is exact."""
        if _is_bfloat16(value):
            return 2.0**-7
        is_float = value is not None and value.dtype.kind == "f"
        return float(np.finfo(value.dtype).eps) if is_float else 0.0

    def is_float(self, value: Any) -> bool:
        return self.epsilon(value) > 0

    def is_sparse(self, value: Any) -> bool:
        return is_sparse(value)

    def convert(self, value: Any, like: Any = None) -> Any:
        """With the dtype and the device of `like`."""
        return self.xp.asarray(value, dtype=getattr(like, "dtype", None))

    def indices(self, value: Any, like: Any) -> Any:
        return self.xp.asarray(value)

    def common(self, *values: Any) -> Any:
        """An empty array of the float type that the values would be computed in together."""
        floats = [it.dtype for it in values if self.is_float(it)]
        return self.xp.zeros(0, self.xp.result_type(*floats or [float]))

    def widened(self, value: Any) -> Any:
        """In floats of at least 32 bits, since squares overflow in float16."""
        is_narrow = self.epsilon(value) > 1e-6
        return self.convert(value, np.zeros(0, np.float32) if is_narrow else self.common(value))

    def widest(self, value: Any) -> Any:
        """In float64, where the library and the device have it."""
        return self.convert(value, self.common())

    def places(self, count: int, like: Any) -> Any:
        """0, 1, 2, … on the device of `like`."""
        return self.xp.arange(count)

    def take(self, values: Any, places: Any) -> Any:
        """Along the first axis."""
        return self.xp.take_along_axis(values, places, 0)

    def dense(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        """The matrix in which each pair has the sum of its amounts."""
        matrix = np.zeros(shape, amounts.dtype)
        np.add.at(matrix, pairs, amounts)
        return matrix

    def sparse(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        from scipy.sparse import coo_array

        return coo_array((amounts, pairs), shape)

    def full_precision(self, like: Any) -> AbstractContextManager[Any]:
        """Within it, a product of matrices keeps the precision of their type."""
        return nullcontext()

    def constant(self, value: Any) -> Any:
        return value

    def has_gradient(self, value: Any) -> bool:
        """True if in doubt."""
        return False

    def is_traced(self, *values: Any) -> bool:
        """Whether operations are being recorded or rewritten, so that no value can be read."""
        return False

    def call(
        self, kernel: Kernel, words: tuple[str, ...], given: Sequence[Any], needs_values: str = ""
    ) -> Results:
        """The results are constants, in NumPy or in this library.

        `needs_values` names an option that cannot be traced. The results are NumPy's then.
        """
        wanted = tuple(self.has_gradient(it) for it in given)
        return self.run(kernel, words, wanted, given, is_padded=False)

    def run(
        self,
        kernel: Kernel,
        words: tuple[str, ...],
        wanted: tuple[bool, ...],
        given: Sequence[Any],
        *,
        is_padded: bool,
    ) -> Results:
        request = Request(words, wanted, tuple(map(self.epsilon, given)))
        return run(kernel, request, list(map(self.to_numpy, given)), is_padded=is_padded)


def _is_bfloat16(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind == "V" and dtype.name == "bfloat16"
