"""What `solve` and `solve_sample` return."""

from collections.abc import Callable
from typing import Any

from .._gradients.libraries import NUMPY, backend_of
from ._errors import lacking_option

_CITATION = """\
R. Flamary et al., "POT: Python Optimal Transport", Journal of Machine Learning Research 22(78),
2021, for the interface. A. Phatak, S. Raghvendra, C. Tripathy and K. Zhang, "Computing all Optimal
Partial Transports", ICLR 2023, for the method that otprofile builds on."""


class OTResult:
    """POT's result object. What a problem does not have is `None`.

    Attributes:
        value: The loss, with its gradients.
        value_linear: The plan's cost alone.
        value_quad: Always `None` here.
        lazy_plan: Always `None` here.
        potentials: The duals of the two sides.
        status: "Converged", or a warning.
        log: With `debias`, the three results that were combined.
    """

    def __init__(
        self,
        potentials: Any = None,
        value: Any = None,
        value_linear: Any = None,
        value_quad: Any = None,
        plan: Any = None,
        log: Any = None,
        backend: Any = None,
        sparse_plan: Any = None,
        lazy_plan: Any = None,
        status: str | None = None,
        batch_size: int = 100,
    ) -> None:
        self.potentials, self.status, self.log, self.lazy_plan = potentials, status, log, lazy_plan
        self.value, self.value_linear, self.value_quad = value, value_linear, value_quad
        self._plan, self._sparse_plan = plan, sparse_plan
        # The shape, the rows, the columns and the amounts, from which either form can be made.
        self._entries: tuple[Any, ...] | None = None
        self._is_lazy = False

    @property
    def _backend(self) -> Any:
        return backend_of(self.value, self._plan, self._sparse_plan)

    @property
    def plan(self) -> Any:
        """(n, m), dense. It is formed when it is first read."""
        if self._plan is None and self._entries:
            self._plan = self._formed(self._backend.dense)
        elif self._plan is None and (sparse := self._sparse_plan) is not None:
            self._plan = sparse.toarray() if hasattr(sparse, "toarray") else sparse.to_dense()
        return self._plan

    @property
    def sparse_plan(self) -> Any:
        """The same as a SciPy matrix or a sparse tensor. For JAX it is dense."""
        from scipy.sparse import csr_matrix

        if self._sparse_plan is None and self._entries:
            sparse = self._formed(self._backend.sparse)
            is_by_rows = self._backend is NUMPY and not self._is_lazy  # as in POT
            self._sparse_plan = csr_matrix(sparse) if is_by_rows else sparse
        elif self._sparse_plan is None and self._plan is not None:
            self._sparse_plan = csr_matrix(self._plan) if self._backend is NUMPY else self._plan
        return self._sparse_plan

    @property
    def potential_a(self) -> Any:
        return None if self.potentials is None else self.potentials[0]

    @property
    def potential_b(self) -> Any:
        return None if self.potentials is None else self.potentials[1]

    @property
    def marginal_a(self) -> Any:
        """What the plan takes from each row."""
        return self._marginal(0)

    @property
    def marginal_b(self) -> Any:
        """What the plan brings to each column."""
        return self._marginal(1)

    @property
    def marginals(self) -> Any:
        return None if (first := self.marginal_a) is None else (first, self.marginal_b)

    @property
    def a_to_b(self) -> Any:
        raise lacking_option("a_to_b")

    @property
    def b_to_a(self) -> Any:
        raise lacking_option("b_to_a")

    @property
    def citation(self) -> str:
        return _CITATION

    def __repr__(self) -> str:
        named = {"value": self.value, "value_linear": self.value_linear}
        return f"OTResult({','.join(f'{k}={v}' for k, v in named.items() if v is not None)})"

    def _formed(self, form: Callable[..., Any]) -> Any:
        assert self._entries is not None
        shape, rows, columns, amounts = self._entries
        return form(shape, (rows, columns), amounts)

    def _marginal(self, side: int) -> Any:
        if self._entries is None:
            return None if self.plan is None else self.plan.sum(1 - side)
        shape, places, amounts = self._entries[0], self._entries[1 + side], self._entries[3]
        return self._backend.dense((shape[side], 1), (places, places * 0), amounts)[:, 0]


# Pickles name the public path, which never moves.
OTResult.__module__ = "otprofile.pot.utils"


def with_entries(result: OTResult, entries: tuple[Any, ...], is_lazy: bool) -> OTResult:
    result._entries, result._is_lazy = entries, is_lazy
    return result
