"""JAX, where a kernel runs as a callback under `jit` and `vmap`, and directly otherwise."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from .._base.extras import optional
from .backends import Backend
from .kernels import INDICES, Kernel, Results, Shape, batch_of, result_shapes

jax = optional("jax")


class Jax(Backend):
    xp = jax.numpy

    def owns(self, value: Any) -> bool:
        return isinstance(value, jax.Array)

    def to_numpy(self, value: Any) -> Any:
        return super().to_numpy(np.asarray(self.constant(value)) if self.owns(value) else value)

    def convert(self, value: Any, like: Any = None) -> Any:
        dtype = like if like is None else jax.dtypes.canonicalize_dtype(like.dtype)
        return self.xp.asarray(value, dtype=dtype)

    def dense(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        return self.xp.zeros(shape, amounts.dtype).at[pairs].add(amounts)

    def sparse(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        """Dense, as in POT: JAX's sparse arrays are experimental."""
        return self.dense(shape, pairs, amounts)

    def full_precision(self, like: Any) -> AbstractContextManager[Any]:
        context: AbstractContextManager[Any] = jax.default_matmul_precision("highest")
        return context

    def constant(self, value: Any) -> Any:
        return jax.lax.stop_gradient(value) if _is_tracer(value) else value

    def has_gradient(self, value: Any) -> bool:
        return _is_tracer(value) and self.is_float(value)

    def is_traced(self, *values: Any) -> bool:
        return any(_is_tracer(self.constant(it)) for it in values)

    def call(
        self, kernel: Kernel, words: tuple[str, ...], given: Sequence[Any], needs_values: str = ""
    ) -> Results:
        if not self.is_traced(*given):
            # Outside a callback, an error keeps its type.
            return super().call(kernel, words, given)
        if needs_values:
            raise NotImplementedError(f"{needs_values} cannot be traced by jit or vmap")
        return self._traced(kernel, words, given)

    def _traced(self, kernel: Kernel, words: tuple[str, ...], given: Sequence[Any]) -> Results:
        depth = len(batch_of(kernel, given))
        # With as many leading axes each, the axis that `vmap` puts in front is the same for all.
        traced = {
            at: it.reshape((1,) * (depth + kernel.axes[at] - it.ndim) + it.shape)
            for at, it in enumerate(given)
            if self.owns(it)
        }
        # What is not JAX's own does not pass through it, and so is not rounded.
        constants = [None if at in traced else it for at, it in enumerate(given)]
        results = {
            name: jax.ShapeDtypeStruct(shape, np.int32 if name in INDICES else self.common().dtype)
            for name, shape in result_shapes(kernel, given).items()
        }

        def on_host(wanted: tuple[bool, ...], arrays: dict[int, Any]) -> Results:
            whole = [
                np.asarray(arrays[at]) if at in arrays else it for at, it in enumerate(constants)
            ]
            found = self.run(kernel, words, wanted, whole, is_padded=True)
            return {name: found[name].astype(it.dtype) for name, it in results.items()}

        @partial(jax.custom_jvp, nondiff_argnums=(0,))
        def solve(wanted: tuple[bool, ...], arrays: dict[int, Any]) -> Any:
            host = partial(on_host, wanted)
            return jax.pure_callback(host, results, arrays, vmap_method="expand_dims")

        def with_tangents(wanted: tuple[bool, ...], arrays: Any, tangents: Any) -> tuple[Any, Any]:
            """Only now is it known which gradients are wanted. The results are constants."""
            derivatives = jax.custom_derivatives
            moving = {
                at for at in traced if not isinstance(tangents[0][at], derivatives.SymbolicZero)
            }
            found = solve(tuple(it or at in moving for at, it in enumerate(wanted)), *arrays)
            return found, derivatives.zero_from_primal(found, symbolic_zeros=True)

        solve.defjvp(with_tangents, symbolic_zeros=True)
        return dict(solve((False,) * len(given), traced))


JAX = Jax()


def _is_tracer(value: Any) -> bool:
    return isinstance(value, jax.core.Tracer)
