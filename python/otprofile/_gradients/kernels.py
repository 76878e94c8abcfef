"""A kernel is the NumPy side of a loss: it solves, and gives the value and each gradient.

Its results have shapes that follow from those of its arguments. So torch and JAX can trace it as
one opaque step, and only a sum of products has to be written in their own operations.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.control import Control, thread_count
from .._base.parallel import parallel_map
from .._base.types import Array

Shape = tuple[int, ...]
# By name. The arrays "rows", "columns" and "amounts" list a plan's pairs along their last axis. A
# gradient that is not wanted may be left out. "facts" is no array, and is lost under tracing.
Results = dict[str, Any]

INDICES = "rows", "columns"
KERNELS: dict[str, "Kernel"] = {}


class Request(NamedTuple):
    words: tuple[str, ...]  # the options that are not numbers
    wanted: tuple[bool, ...]  # per argument, whether its gradient is
    epsilons: tuple[float, ...]  # per argument, of the type that it came in; 0 if that is exact


class Kernel(NamedTuple):
    name: str
    axes: tuple[int, ...]  # per argument, its own. Those before them are a batch
    shapes: Callable[..., dict[str, Shape]]  # of the results, from the arguments' own shapes
    solve: Callable[[Request, Any, Control], Results]  # one problem, given as a tuple
    # A quicker way for many problems, which may decline.
    solve_all: Callable[[Request, list[Any], Control], list[Results] | None] | None = None

    def registered(self) -> "Kernel":
        """A traced graph refers to it by its name."""
        KERNELS[self.name] = self
        return self


def most_pairs(rows: int, columns: int) -> int:
    """A plan mixes at most two forests."""
    return 2 * (rows + columns)


def batch_of(kernel: Kernel, given: Sequence[Any]) -> Shape:
    """The arguments' leading axes, broadcast. Sizes may be symbols."""
    shapes = [
        tuple(it.shape[: it.ndim - axes])
        for it, axes in zip(given, kernel.axes, strict=True)
        if it is not None
    ]
    batch: list[int] = []
    for place in range(max(len(it) for it in shapes), 0, -1):
        sizes = [it[-place] for it in shapes if len(it) >= place and it[-place] != 1]
        if any(size != sizes[0] for size in sizes):
            raise ValueError(f"the batches have the shapes {shapes}, which do not broadcast")
        batch.append(sizes[0] if sizes else 1)
    return tuple(batch)


def own_shapes(kernel: Kernel, given: Sequence[Any]) -> list[Any]:
    return [
        None if it is None else tuple(it.shape[it.ndim - axes :])
        for it, axes in zip(given, kernel.axes, strict=True)
    ]


def result_shapes(kernel: Kernel, given: Sequence[Any]) -> dict[str, Shape]:
    batch = batch_of(kernel, given)
    return {name: batch + it for name, it in kernel.shapes(*own_shapes(kernel, given)).items()}


def run(kernel: Kernel, request: Request, given: Sequence[Any], *, is_padded: bool) -> Results:
    """If `is_padded`, every result is there, and has the shape that the kernel states."""
    control = Control(thread_count(None))
    if not (batch := batch_of(kernel, given)) and not is_padded:
        return kernel.solve(request, tuple(given), control)
    shapes = own_shapes(kernel, given)
    whole = [
        None if it is None else np.broadcast_to(it, batch + shape)
        for it, shape in zip(given, shapes, strict=True)
    ]
    problems = [
        tuple(None if it is None else it[(*at, ...)] for it in whole) for at in np.ndindex(batch)
    ]
    if len(problems) == 1:
        found = [kernel.solve(request, problems[0], control)]
    else:
        quick = kernel.solve_all and problems and kernel.solve_all(request, problems, control)
        found = quick or parallel_map(
            kernel.solve, request, problems, len(problems), n_jobs=None, control=control
        )
    return stacked(found, batch, kernel.shapes(*shapes), is_padded=is_padded)


def stacked(
    found: list[Results], batch: Shape, shapes: dict[str, Shape], *, is_padded: bool = False
) -> Results:
    """The results of a batch, with zeros after the last pair of each plan."""
    results: dict[str, Array] = {}
    for name, shape in shapes.items():
        parts = [it[name] for it in found if name in it]
        if found and not parts and not is_padded:
            continue
        is_of_pairs = name in (*INDICES, "amounts")
        if is_of_pairs and not is_padded:
            shape = (*shape[:-1], max((it.shape[-1] for it in parts), default=0))
        array = np.zeros((math.prod(batch), *shape), np.int64 if name in INDICES else float)
        for at, part in enumerate(parts):
            array[(at, ..., slice(part.shape[-1])) if is_of_pairs else at] = part
        results[name] = array.reshape(batch + shape)
    return results
