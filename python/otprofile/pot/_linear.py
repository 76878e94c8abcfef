"""A linear problem as POT poses it, solved, with its results in the caller's types."""

from typing import Any

from .._gradients.backends import Backend
from .._gradients.libraries import backend_of
from .._gradients.losses import read_pair
from .._gradients.optima import sides_of
from .._gradients.terms import plan_term, term, with_terms
from ._arguments import first_float, out, read_number, read_side, scalar
from ._errors import MismatchError
from ._linear_kernel import LINEAR, Words


class Linear:
    """`costs` is `(M, None)`, or two sets of points. `numbers` are the kernel's, by name."""

    def __init__(
        self,
        words: Words,
        costs: tuple[Any, Any],
        masses: tuple[Any, Any],
        numbers: dict[str, Any] | None = None,
        needs_values: str = "",
    ) -> None:
        numbers = numbers or {}
        self.backend: Backend = backend_of(*costs, *masses, *numbers.values())
        backend, self._metric = self.backend, words.metric
        if words.metric:
            first, second = read_pair(backend, *costs, ("X_a", "X_b"))
        else:
            first, second = backend.array(costs[0], "M"), None
        for array in (first, second):
            if array is not None and array.ndim != 2:
                name = "a set of points" if words.metric else "M"
                raise MismatchError(f"{name} has shape {tuple(array.shape)}; it must have two axes")
        self.shape = sides_of(first.shape, None if second is None else second.shape)
        sides = [read_side(backend, masses[at], "ab"[at], self.shape[at]) for at in (0, 1)]
        read = [read_number(backend, value, name) for name, value in numbers.items()]
        self.given = [first, second, *sides, *read, *[None] * (2 - len(read))]
        self.is_sparse = backend.is_sparse(first)
        self.like = first_float(backend, *masses, *costs)
        needs_values = needs_values or ("a sparse cost" if self.is_sparse else "")
        self.found = backend.call(LINEAR, tuple(words), self.given, needs_values)

    def value(self, like: Any) -> Any:
        """With a gradient for each argument."""
        backend, found, given = self.backend, self.found, self.given
        terms = [
            plan_term(backend, found, given[0], given[1], self._metric),
            term(backend, found, "by_supply", given[2], 1),
            term(backend, found, "by_demand", given[3], 1),
            term(backend, found, "by_mass", given[4], 0),
            term(backend, found, "by_other", given[5], 0),
        ]
        return scalar(with_terms(backend, found["value"], like, terms))

    def linear(self, like: Any) -> Any:
        """The sum of the plan times the costs, with the plan as a constant."""
        change = plan_term(self.backend, self.found, self.given[0], self.given[1], self._metric)
        return scalar(with_terms(self.backend, self.found["linear"], like, [change]))

    def entries(self, like: Any) -> tuple[Any, Any, Any]:
        """The plan's rows, columns and amounts."""
        backend, found = self.backend, self.found
        rows, columns = (backend.indices(found[it], like) for it in ("rows", "columns"))
        return rows, columns, backend.convert(found["amounts"], like)

    def plan(self, like: Any, is_sparse: bool | None = None) -> Any:
        """By default, sparse if the costs are."""
        rows, columns, amounts = self.entries(like)
        is_sparse = self.is_sparse if is_sparse is None else is_sparse
        form = self.backend.sparse if is_sparse else self.backend.dense
        return form(self.shape, (rows, columns), amounts)

    def duals(self, like: Any) -> tuple[Any, Any]:
        return out(self.backend, self.found["u"], like), out(self.backend, self.found["v"], like)

    def log(self) -> dict[str, Any]:
        (u, v), facts = self.duals(self.like), self.found["facts"]
        status = {name: facts[name] for name in ("warning", "result_code")}
        return {"cost": self.found["value"], "u": u, "v": v} | status
