"""POT's arguments as one of our problems, and our results in the caller's types."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .._gradients.backends import Backend, backend_of
from .._input.arrays import is_sparse, number, real_array
from .._input.masses import read_weights
from .._profile.transport import Transport

OPTIMAL, INFEASIBLE = 1, 0


class MismatchError(ValueError, AssertionError):
    """POT asserts what this reports, and callers catch that."""


@dataclass(frozen=True)
class Problem:
    backend: Backend
    supply: Array
    demand: Array
    cost: Any
    given: tuple[Any, Any, Any]  # the caller's masses, or `None` if uniform, and costs

    @classmethod
    def read(cls, a: Any, b: Any, cost: Any, names: tuple[str, str] = ("a", "b")) -> "Problem":
        backend = backend_of(a, b, cost)
        matrix = backend.to_numpy(cost)
        matrix = matrix if is_sparse(matrix) else real_array(matrix, "M")
        if matrix.ndim != 2:
            raise MismatchError(f"M has shape {matrix.shape}; it must have rows and columns")
        sides: list[Array] = []
        given: list[Any] = []
        for name, side, length in zip(names, (a, b), matrix.shape, strict=True):
            if side is None or not len(side):
                sides.append(np.full(length, 1 / max(length, 1)))
                given.append(None)
                continue
            if len(side) != length:
                raise MismatchError(
                    f"{name} has {len(side)} masses, but the costs have shape {matrix.shape}"
                )
            sides.append(read_weights(backend.to_numpy(side), name, length, "points"))
            given.append(side if hasattr(side, "dtype") else backend.convert(sides[-1] * 1.0))
        own = cost if hasattr(cost, "dtype") else backend.convert(matrix)
        return cls(backend, sides[0], sides[1], matrix, (given[0], given[1], own))

    @property
    def like(self) -> Any:
        """The array whose type the results have."""
        masses = [it for it in self.given[:2] if it is not None]
        cost = self.given[2]
        return (
            masses[0]
            if masses
            else cost
            if self.backend.is_float(cost)
            else self.backend.convert(np.zeros(0))
        )

    @property
    def totals(self) -> tuple[float, float]:
        return float(self.supply.sum(dtype=float)), float(self.demand.sum(dtype=float))

    @property
    def rounding(self) -> float:
        kinds = (it.dtype for it in (self.supply, self.demand) if it.dtype.kind == "f")
        return max([1e-12, *(16 * float(np.finfo(it).eps) for it in kinds)])

    def mass(self, m: Any) -> float:
        mass, most = number(self.backend.to_numpy(m), "m"), min(self.totals)
        if not 0 <= mass <= most * (1 + self.rounding):
            raise ValueError(f"Problem infeasible: m is {mass}, but it must be from 0 to {most}")
        return min(mass, most)

    def out(self, value: Any, like: Any = None) -> Any:
        converted = self.backend.convert(value, self.like if like is None else like)
        return converted[()] if isinstance(converted, np.ndarray) else converted

    def dense(self, plan: Any, like: Any) -> Any:
        if not self.backend.is_float(like):
            warnings.warn(
                "The input consists of integers, so the plan is cast to integers too.", stacklevel=3
            )
        return self.out(plan.toarray() if is_sparse(plan) else plan, like)

    def plan(self, plan: Any) -> Any:
        """Sparse if the costs are."""
        if not is_sparse(self.cost):
            return self.dense(plan, self.like)
        if self.backend.xp is np:
            return plan.astype(self.like.dtype)
        pairs = self.backend.indices(np.array(plan.coords), self.like)
        return self.backend.xp.sparse_coo_tensor(
            pairs, self.out(plan.data), plan.shape, check_invariants=False
        )

    def priced(self, found: Transport, like: Any) -> Any:
        """The plan's cost, with the plan as its gradient for the caller's costs."""
        backend, cost = self.backend, self.given[2]
        value = self.out(found.cost, like)
        if not backend.has_gradient(cost):
            return value
        plan = found.plan
        if is_sparse(self.cost):
            stored = cost.to_sparse_coo().coalesce()
            flows = plan.tocsr()[tuple(stored.indices().cpu().numpy())]
            total = (stored.values() * backend.convert(flows, cost)).sum()
        else:
            pairs = tuple(backend.indices(it, cost) for it in plan.coords)
            total = (cost[pairs] * backend.convert(plan.data, cost)).sum()
        return backend.with_gradient(value, backend.convert(total, like))

    def duals(self, found: Transport, is_centred: bool = True) -> tuple[Floats, Floats]:
        """`u[i] + v[j] ≤ cost[i, j]`, with equality where mass moves. Centred, `a·u = b·v`."""
        u, v, (first, second) = found.supply_duals, found.demand_duals, self.totals
        # In POT's form, a spare column takes the supply that stays, and has the dual −slope.
        spare = -found.slope * (first - found.mass)
        total = 2 * (first + second - found.mass)
        shift = (self.demand @ v + spare - self.supply @ u) / total if is_centred and total else 0
        return u + shift, v - shift

    def log(self, found: Transport, is_centred: bool = True) -> dict[str, Any]:
        u, v = map(self.out, self.duals(found, is_centred))
        return {
            "cost": found.cost,
            "u": u,
            "v": v,
            "warning": None,
            "result_code": OPTIMAL,
        }
