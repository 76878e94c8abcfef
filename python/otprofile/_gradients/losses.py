"""The losses. The plan and the duals are constants, by the envelope theorem:

dω = Σ plan × d cost − row potentials · d supply − column potentials · d demand + slope × d mass
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import choice
from .._input.metrics import read_metric
from .._solve.rpw import Robust
from .backends import Backend
from .optima import Optima, Task, most_pairs
from .pairs import METRICS, paired


class _Batch(NamedTuple):
    """With the batch flattened to one axis."""

    shape: tuple[int, ...]
    sides: tuple[int, int]
    first: Any
    second: Any
    supply: Any
    demand: Any


def partial_cost(
    backend: Backend, first: Any, second: Any, supply: Any, demand: Any, mass: Any, metric: Any
) -> Any:
    """`first` is the cost if `metric` is `None`, and else `first` and `second` are points."""
    batch, xp = _read(backend, first, second, supply, demand, metric is None), backend.xp
    if is_knee := isinstance(mass, str):
        choice(mass, "mass", ("knee",))
    masses = None
    if not is_knee and mass is not None:
        mass = _weights(backend, mass, batch.first)
        if mass.ndim > 1:
            raise ValueError(f"mass has shape {tuple(mass.shape)}; it must be a number or 1-D")
        library = np if isinstance(mass, np.ndarray) else xp
        masses = library.broadcast_to(
            mass.reshape(1, -1), (len(batch.first), math.prod(mass.shape))
        )
    wants_duals = any(map(backend.has_gradient, (batch.supply, batch.demand)))
    task = Task(metric, wants_duals, is_knee)
    optima = _solved(backend, task, batch, masses)
    total = _plan_cost(backend, batch, optima, task.metric, 1)
    if wants_duals:
        sides = _filled(backend, batch)
        change = _by_masses(optima, *sides)
        if mass is None:
            change = (
                change + optima.slopes[..., 0] * xp.minimum(*(it.sum(-1) for it in sides))[:, None]
            )
        total = total + (change - backend.constant(change))
    if backend.has_gradient(masses):
        change = optima.slopes[..., 0] * backend.convert(masses, total)
        total = total + (change - backend.constant(change))
    return total.reshape(batch.shape + (() if masses is None else tuple(mass.shape)))


def rpw(
    backend: Backend, x: Any, y: Any, supply: Any, demand: Any, p: float, k: float, metric: Any
) -> Any:
    batch, xp = _read(backend, x, y, supply, demand, False), backend.xp
    robust = Robust.read(p, k, metric_of(metric), None)
    wants_duals = any(map(backend.has_gradient, (batch.supply, batch.demand)))
    optima = _solved(backend, Task(metric_of(metric), wants_duals, robust=robust), batch, None)
    change = _plan_cost(backend, batch, optima, metric_of(metric), robust.p)
    if wants_duals:
        change = change + _by_masses(
            optima, *(it / it.sum(-1)[:, None] for it in _filled(backend, batch))
        )
    # ε solves ω(1 − ε) = (kε)^p, so dε = dω / (slope + pk(kε)^(p − 1)).
    distance = optima.masses[..., 0]
    rate = optima.slopes[..., 0] + robust.p * robust.k * (robust.k * distance) ** (robust.p - 1)
    factor = xp.where(rate > 0, 1 / xp.where(rate > 0, rate, 1), 0)
    return backend.with_gradient(distance, factor * change).reshape(batch.shape)


def metric_of(metric: Any) -> str:
    name = read_metric(metric)
    if not isinstance(name, str) or name not in METRICS:
        raise ValueError(
            f"metric is {metric!r}; gradients need one of {', '.join(METRICS)}. For another, "
            "compute the costs yourself and call partial_cost"
        )
    return name


def _weights(backend: Backend, value: Any, like: Any) -> Any:
    """Plain numbers stay in NumPy, which does not round them to the library's float32."""
    if isinstance(value, list | tuple) and any(map(backend.has_gradient, value)):
        return backend.xp.stack([backend.convert(it, like) for it in value])
    return (
        value
        if hasattr(value, "reshape") and not isinstance(value, np.generic)
        else np.asarray(value)
    )


def _read(
    backend: Backend, first: Any, second: Any, supply: Any, demand: Any, is_matrix: bool
) -> _Batch:
    first = backend.floats(first)
    if is_matrix and first.ndim < 2:
        raise ValueError(f"cost has shape {tuple(first.shape)}; it must have rows and columns")
    if not is_matrix:
        second = backend.floats(second)
        like = first.reshape(-1)[:0] + backend.convert(second.reshape(-1)[:0])
        first, second = (
            backend.convert(it.reshape(-1, 1) if it.ndim < 2 else it, like)
            for it in (first, second)
        )
        if first.shape[-1] != second.shape[-1]:
            raise ValueError(f"x has {first.shape[-1]} columns but y has {second.shape[-1]}")
    sides = first.shape[-2], first.shape[-1] if is_matrix else second.shape[-2]
    supply, demand = (it if it is None else _weights(backend, it, first) for it in (supply, demand))
    for name, side, length in zip(("supply", "demand"), (supply, demand), sides, strict=True):
        if side is not None and tuple(side.shape[-1:]) != (length,):
            raise ValueError(f"{name} has shape {tuple(side.shape)}, but there are {length} points")
    given = (first, 2), (second, 2), (supply, 1), (demand, 1)
    shapes = [tuple(it.shape[:-axes]) for it, axes in given if it is not None]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"the batches have the shapes {shapes}, which do not broadcast") from None

    def flat(value: Any, axes: int) -> Any:
        library, own = (
            np if isinstance(value, np.ndarray) else backend.xp,
            tuple(value.shape[-axes:]),
        )
        return library.broadcast_to(value, shape + own).reshape(math.prod(shape), *own)

    return _Batch(shape, sides, *(it if it is None else flat(it, axes) for it, axes in given))


def _solved(backend: Backend, task: Task, batch: _Batch, masses: Any) -> Optima:
    front, pairs = (
        (len(batch.first), 1 if masses is None else masses.shape[1]),
        most_pairs(*batch.sides),
    )
    lengths = pairs, pairs, pairs, *batch.sides, 1, 1
    shapes = [((*front, length), at < 2) for at, length in enumerate(lengths)]
    return Optima(*backend.call(task, [*batch[2:], masses], shapes))


def _plan_cost(
    backend: Backend, batch: _Batch, optima: Optima, metric: str | None, power: float
) -> Any:
    """Only the pairs of the plan enter the graph."""
    xp, which = backend.xp, backend.indices(np.arange(len(batch.first))[:, None, None], batch.first)
    if 0 in batch.sides:
        return optima.amounts.sum(-1)
    if metric is None:
        costs = batch.first[which, optima.rows, optima.columns]
    else:
        costs = paired(
            xp, batch.first[which, optima.rows], batch.second[which, optima.columns], metric, power
        )
    return (optima.amounts * xp.where(optima.amounts > 0, costs, 0)).sum(-1)


def _filled(backend: Backend, batch: _Batch) -> list[Any]:
    """A side without masses is uniform, with the other's total."""
    sides: list[Any] = [it if it is None else backend.convert(it, batch.first) for it in batch[4:]]
    for at, length in enumerate(batch.sides):
        if sides[at] is None:
            even = backend.convert(np.full(length, 1 / max(length, 1)), batch.first)
            sides[at] = sides[1 - at].sum(-1)[:, None] * even
    return sides


def _by_masses(optima: Optima, supply: Any, demand: Any) -> Any:
    return -(optima.of_rows * supply[:, None]).sum(-1) - (optima.of_columns * demand[:, None]).sum(
        -1
    )
