"""torch. Wherever it traces or transforms, a kernel runs as the custom operator `otprofile::solve`.

The operator takes detached tensors, so it needs no derivative of its own. Reverse mode, forward
mode and their mixtures all come from the ordinary operations that follow it.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np

from .._base.extras import optional
from .backends import Backend
from .kernels import INDICES, KERNELS, Kernel, Results, Shape, own_shapes, result_shapes

torch = optional("torch")


class Torch(Backend):
    xp = torch

    def owns(self, value: Any) -> bool:
        return isinstance(value, torch.Tensor)

    def _constant_array(self, value: Any, name: str) -> Any:
        if not torch.compiler.is_compiling():
            return super()._constant_array(value, name)
        is_typed = isinstance(value, np.ndarray)
        return torch.as_tensor(value, dtype=None if is_typed else torch.float64, device="cpu")

    def to_numpy(self, value: Any) -> Any:
        if not self.owns(value):
            return value
        value = value.detach()
        value = value.float() if self.epsilon(value) > 1e-3 else value  # NumPy has no such type
        if not self.is_sparse(value):
            return value.numpy(force=True)
        value = value.to_sparse_coo().coalesce()
        pairs = tuple(value.indices().numpy(force=True))
        return super().sparse(value.shape, pairs, value.values().numpy(force=True))

    def epsilon(self, value: Any) -> float:
        if not self.owns(value):
            return super().epsilon(value)
        return float(torch.finfo(value.dtype).eps) if value.is_floating_point() else 0.0

    def is_sparse(self, value: Any) -> bool:
        return bool(value.layout != torch.strided) if self.owns(value) else super().is_sparse(value)

    def convert(self, value: Any, like: Any = None) -> Any:
        if isinstance(value, np.ndarray) and not torch.compiler.is_compiling():
            value = np.require(value, None, ["C", "W"])  # torch shares no other memory
        if not self.owns(like):
            return torch.as_tensor(value)
        if self.owns(value):
            return value.to(like.device, like.dtype)
        return torch.as_tensor(value, dtype=like.dtype, device=like.device)

    def indices(self, value: Any, like: Any) -> Any:
        return self.convert(value).to(like.device, torch.int64)

    def common(self, *values: Any) -> Any:
        dtype = None
        for value in values:
            if self.is_float(value):
                own = value.dtype if self.owns(value) else getattr(torch, value.dtype.name)
                dtype = own if dtype is None else torch.promote_types(dtype, own)
        devices = [it.device for it in values if self.owns(it)]
        return torch.zeros(0, dtype=dtype, device=devices[0] if devices else None)

    def widened(self, value: Any) -> Any:
        value = value if self.owns(value) else self.convert(value)
        return value.to(torch.promote_types(self.common(value).dtype, torch.float32))

    def widest(self, value: Any) -> Any:
        value = self.widened(value)
        return value if value.device.type == "mps" else value.double()

    def places(self, count: int, like: Any) -> Any:
        return torch.arange(count, device=like.device)

    def take(self, values: Any, places: Any) -> Any:
        return torch.take_along_dim(values, places, 0)

    def dense(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        places = pairs[0] * shape[1] + pairs[1]
        return amounts.new_zeros(shape[0] * shape[1]).index_add(0, places, amounts).reshape(shape)

    def sparse(self, shape: Shape, pairs: tuple[Any, Any], amounts: Any) -> Any:
        return torch.sparse_coo_tensor(torch.stack(pairs), amounts, shape, check_invariants=False)

    def full_precision(self, like: Any) -> AbstractContextManager[Any]:
        kind = like.device.type
        return nullcontext() if kind == "meta" else torch.autocast(kind, enabled=False)

    def constant(self, value: Any) -> Any:
        return value.detach()

    def has_gradient(self, value: Any) -> bool:
        if not (self.owns(value) and value.is_floating_point()):
            return False
        # Inside `vmap`, a tensor does not tell that it requires a gradient further out.
        if _is_in_func() or (value.requires_grad and torch.is_grad_enabled()):
            return True
        unpack = torch.autograd.forward_ad.unpack_dual
        return not self.is_sparse(value) and unpack(value).tangent is not None

    def is_traced(self, *values: Any) -> bool:
        if torch.compiler.is_compiling() or torch.jit.is_tracing() or _is_in_func():
            return True
        kinds = [type(it) for it in values if self.owns(it)]
        is_plain = all(it in (torch.Tensor, torch.nn.Parameter) for it in kinds)
        return not is_plain or torch._C._len_torch_dispatch_stack() > 0

    def call(
        self, kernel: Kernel, words: tuple[str, ...], given: Sequence[Any], needs_values: str = ""
    ) -> Results:
        wanted = [self.has_gradient(it) for it in given]
        if needs_values and _is_in_func():
            raise NotImplementedError(f"{needs_values} cannot be traced by vmap or torch.func")
        if needs_values or not self.is_traced(*given):
            # Without padding, and a little sooner.
            return _untraced(self.run)(kernel, words, tuple(wanted), given, is_padded=False)
        tensors = [it if it is None else self.convert(it).detach() for it in given]
        found = torch.ops.otprofile.solve(kernel.name, " ".join(words), wanted, tensors)
        return dict(zip(kernel.shapes(*own_shapes(kernel, given)), found, strict=True))


TORCH = Torch()


def _is_in_func() -> bool:
    return bool(torch._C._are_functorch_transforms_active())


def _untraced(function: Callable[..., Results]) -> Callable[..., Results]:
    """`torch.compile` would follow a call into our NumPy code. Importing it takes seconds."""
    return _hidden(function) if "torch._dynamo" in sys.modules else function


@cache
def _hidden(function: Callable[..., Results]) -> Any:
    return torch.compiler.disable(function)


def _solve(kernel: str, words: str, wanted: list[bool], given: list[Any]) -> list[Any]:
    found = TORCH.run(
        KERNELS[kernel], tuple(words.split(" ")), tuple(wanted), given, is_padded=True
    )
    return [torch.from_numpy(it) for it in found.values()]


def _shapes(kernel: str, words: str, wanted: list[bool], given: list[Any]) -> list[Any]:
    return [
        torch.empty(shape, dtype=torch.int64 if name in INDICES else torch.float64, device="cpu")
        for name, shape in result_shapes(KERNELS[kernel], given).items()
    ]


def _mapped(
    info: Any,
    places: tuple[Any, ...],
    kernel: str,
    words: str,
    wanted: list[bool],
    given: list[Any],
) -> tuple[list[Any], list[int]]:
    """The mapped axis becomes the first of the batch, so that one call solves all problems."""
    axes = KERNELS[kernel].axes
    fronts = [
        None if it is None else it[None] if place is None else it.movedim(place, 0)
        for it, place in zip(given, places[3], strict=True)
    ]
    depth = max(it.ndim - own for it, own in zip(fronts, axes, strict=True) if it is not None)
    aligned = [
        it if it is None else it[(slice(None), *[None] * (depth + own - it.ndim))]
        for it, own in zip(fronts, axes, strict=True)
    ]
    found = torch.ops.otprofile.solve(kernel, words, wanted, aligned)
    return found, [0] * len(found)


_SCHEMA = "(str kernel, str words, bool[] wanted, Tensor?[] given) -> Tensor[]"
_operator = torch.library.custom_op("otprofile::solve", _solve, mutates_args=(), schema=_SCHEMA)
_operator.register_fake(_shapes)
_operator.register_vmap(_mapped)
