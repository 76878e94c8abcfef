"""Partial Gromov-Wasserstein, plain and fused."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import refuse
from .._base.types import Floats
from .._gradients.backends import Backend, backend_of
from .._input.arrays import number, real_array
from .._input.numbers import as_floats
from .._solve.gromov import Structure, descend
from ._problem import MismatchError, Problem

__all__ = [
    "partial_fused_gromov_wasserstein",
    "partial_fused_gromov_wasserstein2",
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
]


def partial_gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: Any = None,
    loss_fun: str = "square_loss",
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-8,
    symmetric: bool | None = None,
    warn: bool = True,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """A locally optimal plan of mass `m` between two spaces with the inner costs `C1` and `C2`.

    Returns:
        The (n, m) plan, and with `log` a dict with each step's `loss`, and `partial_gw_dist`.
    """
    options = _Options(loss_fun, G0, numItermax, tol, symmetric, verbose)
    run = _Run(None, 1.0, (C1, C2), (p, q, m), options)
    return run.plan(log)


def partial_gromov_wasserstein2(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: Any = None,
    loss_fun: str = "square_loss",
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-7,
    symmetric: bool | None = None,
    warn: bool = False,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """The loss of `partial_gromov_wasserstein`, with gradients for `C1` and `C2`.

    Returns:
        The loss, and with `log` that call's dict, with the plan as `T`.
    """
    options = _Options(loss_fun, G0, numItermax, tol, symmetric, verbose)
    run = _Run(None, 1.0, (C1, C2), (p, q, m), options)
    return run.loss(log)


def partial_fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: Any = None,
    loss_fun: str = "square_loss",
    alpha: Any = 0.5,
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-8,
    symmetric: bool | None = None,
    warn: bool = True,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """As `partial_gromov_wasserstein`, for `(1 − alpha) × <M, plan> + alpha × its loss`.

    Returns:
        The (n, m) plan, and with `log` a dict with each step's `loss`, and `partial_fgw_dist`.
    """
    options = _Options(loss_fun, G0, numItermax, tol, symmetric, verbose)
    run = _Run(M, alpha, (C1, C2), (p, q, m), options)
    return run.plan(log)


def partial_fused_gromov_wasserstein2(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    m: Any = None,
    loss_fun: str = "square_loss",
    alpha: Any = 0.5,
    nb_dummies: int = 1,
    G0: Any = None,
    thres: float = 1,
    numItermax: float = 1e4,
    tol: float = 1e-7,
    symmetric: bool | None = None,
    warn: bool = False,
    log: bool = False,
    verbose: bool = False,
    **kwargs: Any,
) -> Any:
    """The loss of `partial_fused_gromov_wasserstein`, with gradients for the matrices and `alpha`.

    Returns:
        The loss, and with `log` that call's dict, with `T`, `quad_loss` and `lin_loss`.
    """
    options = _Options(loss_fun, G0, numItermax, tol, symmetric, verbose)
    run = _Run(M, alpha, (C1, C2), (p, q, m), options)
    return run.loss(log)


class _Options(NamedTuple):
    loss: str
    start: Any
    steps: float
    tolerance: float
    is_symmetric: bool | None
    is_verbose: bool

    def stop(self, losses: list[float]) -> bool:
        if self.is_verbose:
            print(f"{len(losses) - 1:5d}|{losses[-1]:e}")
        return len(losses) > self.steps or abs(losses[-1] - losses[-2]) <= self.tolerance * abs(
            losses[-1]
        )


def _matrix(
    backend: Backend, value: Any, name: str, shape: tuple[int, ...] | None = None
) -> Floats:
    matrix = as_floats(real_array(backend.to_numpy(value), name), name)
    if matrix.ndim != 2 or matrix.shape != (shape or matrix.shape[::-1]):
        raise MismatchError(f"{name} has shape {matrix.shape}; it must be {shape or 'square'}")
    if not -1e140 < matrix.min(initial=0) <= matrix.max(initial=0) < 1e140:
        refuse(~(np.abs(matrix) < 1e140), matrix, name, "it must be finite, and below 1e140")
    return matrix


def _is_symmetric(matrix: Floats) -> bool:
    if np.array_equal(matrix, matrix.T):
        return True
    return bool(np.abs(matrix - matrix.T).max() <= 1e-10 * np.abs(matrix).max())


class _Run:
    def __init__(
        self,
        features: Any,
        alpha: Any,
        spaces: tuple[Any, Any],
        masses: tuple[Any, Any, Any],
        options: _Options,
    ) -> None:
        self._backend = backend = backend_of(features, *spaces, *masses)
        first, second = _matrix(backend, spaces[0], "C1"), _matrix(backend, spaces[1], "C2")
        shape, self._given = (len(first), len(second)), (*spaces, features, alpha)
        for name, matrix in (("C1", first), ("C2", second)) * (options.loss == "kl_loss"):
            refuse(matrix < 0, matrix, name, "kl_loss needs entries of at least 0")
        problem = Problem.read(masses[0], masses[1], np.broadcast_to(0.0, shape), ("p", "q"))
        mass = (
            min(problem.totals) if masses[2] is None else problem.mass(backend.to_numpy(masses[2]))
        )
        self._like = spaces[0] if hasattr(spaces[0], "dtype") else backend.convert(first)
        self._problem = problem = replace(problem, backend=backend, given=(None, None, self._like))
        self._features = 0.0 if features is None else _matrix(backend, features, "M", shape)
        self._alpha = number(backend.to_numpy(alpha), "alpha", 0, 1)
        start = None if options.start is None else _matrix(backend, options.start, "G0", shape)
        for axis, side in ((1, problem.supply), (0, problem.demand)):
            if start is not None and np.any(start.sum(axis=axis) > side * (1 + 1e-6)):
                raise MismatchError("G0 moves more than p or q allows")
        is_symmetric = options.is_symmetric
        if is_symmetric is None:
            is_symmetric = _is_symmetric(first) and _is_symmetric(second)
        self._structure = Structure(first, second, options.loss, is_symmetric)
        linear = None if features is None else np.multiply(self._features, 1 - self._alpha)
        sides = problem.supply, problem.demand, mass
        self._found = descend(self._structure, self._alpha, linear, sides, start, options.stop)

    def plan(self, log: bool) -> Any:
        plan = self._problem.dense(self._found.plan, self._like)
        return (plan, self._log()) if log else plan

    def loss(self, log: bool) -> Any:
        backend, found, alpha = self._backend, self._found, self._alpha
        loss, linear = self._out(found.losses[-1]), float(np.sum(self._features * found.plan))
        if any(map(backend.has_gradient, self._given)):
            gradients = [alpha * it for it in self._structure.by_matrices(found.plan)]
            gradients += [(1 - alpha) * found.plan, np.array(found.quadratic - linear)]
            pairs = [
                it for it in zip(self._given, gradients, strict=True) if backend.has_gradient(it[0])
            ]
            change = sum((given * backend.convert(it, given)).sum() for given, it in pairs)
            loss = backend.with_gradient(loss, backend.convert(change, loss))
        if not log:
            return loss
        facts = self._log() | {"T": self.plan(False)}
        if self._given[2] is not None:
            facts |= {
                "quad_loss": self._out(alpha * found.quadratic),
                "lin_loss": self._out((1 - alpha) * linear),
            }
        return loss, facts

    def _out(self, value: float) -> Any:
        return self._problem.out(value, self._like)

    def _log(self) -> dict[str, Any]:
        found, name = (
            self._found,
            "partial_gw_dist" if self._given[2] is None else "partial_fgw_dist",
        )
        last = self._problem.log(found.last_transport)
        return last | {"loss": found.losses, name: self._out(found.losses[-1])}
