"""Gives a kernel's value its gradients, as terms whose own value is exactly 0:

loss = value + Σ gradient × (argument − the argument as a constant)

The plan and the duals may be held constant, by the envelope theorem.
"""

from typing import Any

from .backends import Backend
from .kernels import Results
from .pairs import paired


def with_terms(backend: Backend, value: Any, like: Any, terms: list[Any]) -> Any:
    """`value`, in the type of `like`. A term is `None` if its argument has no gradient."""
    total = backend.convert(value, like)
    for term in terms:
        if term is not None:
            total = total + backend.convert(term, like)
    return total


def term(
    backend: Backend, found: Results, name: str, argument: Any, axes: int, spare_axes: int = 0
) -> Any:
    """For the gradient `found[name]`, summed over the argument's own `axes`.

    The gradient has `spare_axes` before those, which the argument lacks.
    """
    if not backend.has_gradient(argument):
        return None
    change = _change(backend, backend.widened(argument))
    change = change[(..., *[None] * spare_axes, *[slice(None)] * axes)]
    product = backend.convert(found[name], change) * change
    return product.sum(tuple(range(-axes, 0))) if axes else product


def plan_term(
    backend: Backend, found: Results, first: Any, second: Any, metric: str, spare_axes: int = 0
) -> Any:
    """For the costs `first`, or the points `first` and `second`. Only the plan's pairs enter."""
    if not (backend.has_gradient(first) or backend.has_gradient(second)):
        return None
    like = backend.widened(backend.common(first, second))
    amounts = backend.convert(found["amounts"], like)
    rows, columns = (backend.indices(found[name], like) for name in ("rows", "columns"))

    def picked(array: Any, *places: Any) -> Any:
        array = array if backend.owns(array) else backend.convert(array, like)
        if 0 in array.shape[-2:]:
            return array.sum((-2, -1))[(..., *[None] * (spare_axes + 3 - len(places)))]
        batch = [
            backend.places(size, like)[(..., *[None] * (depth + spare_axes))]
            for size, depth in zip(array.shape[:-2], range(array.ndim - 2, 0, -1), strict=True)
        ]
        return backend.convert(array[(*batch, *places)], like)

    if backend.is_sparse(first):
        return _sparse_term(backend, found, first)
    costs = (
        picked(first, rows, columns)
        if second is None
        else paired(backend, picked(first, rows), picked(second, columns), metric)
    )
    # The padding of a plan may point at a forbidden pair.
    return (amounts * _change(backend, backend.xp.where(amounts > 0, costs, 0))).sum(-1)


def _sparse_term(backend: Backend, found: Results, cost: Any) -> Any:
    """Only torch has gradients for a sparse matrix."""
    stored = cost.to_sparse_coo().coalesce()
    plan = Backend().sparse(cost.shape, (found["rows"], found["columns"]), found["amounts"])
    amounts = plan.tocsr()[tuple(backend.to_numpy(stored.indices()))]
    costs = backend.widened(stored.values())
    amounts = backend.convert(amounts, costs)
    return (amounts * _change(backend, backend.xp.where(amounts > 0, costs, 0))).sum()


def _change(backend: Backend, value: Any) -> Any:
    return value - backend.constant(value)
