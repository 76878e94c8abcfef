"""Gromov-Wasserstein: full or partial, and plain or fused."""

from typing import Any

from ._errors import lacking_names
from ._quadratic import Given, Options, loss_of, plan_of

__all__ = [
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov_wasserstein",
    "gromov_wasserstein2",
    "partial_fused_gromov_wasserstein",
    "partial_fused_gromov_wasserstein2",
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
]
__getattr__ = lacking_names(__name__)


def gromov_wasserstein(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    **kwargs: Any,
) -> Any:
    """A locally optimal plan between two spaces with the inner costs `C1` and `C2`.

    Returns:
        The (n, m) plan, and with `log` a dict with each step's `loss`, and `gw_dist`.
    """
    options = _full(loss_fun, symmetric, armijo, (max_iter, tol_rel, tol_abs), kwargs)
    return plan_of(Given(None, C1, C2, p, q, None, 1.0, G0), options, log)


def gromov_wasserstein2(
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Any = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    **kwargs: Any,
) -> Any:
    """The loss of `gromov_wasserstein`, with gradients for the matrices and the masses.

    Returns:
        The loss, and with `log` that call's dict, with the plan as `T`.
    """
    options = _full(loss_fun, symmetric, armijo, (max_iter, tol_rel, tol_abs), kwargs)
    return loss_of(Given(None, C1, C2, p, q, None, 1.0, G0), options, log)


def fused_gromov_wasserstein(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    armijo: bool = False,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    **kwargs: Any,
) -> Any:
    """As `gromov_wasserstein`, for `(1 − alpha) × <M, plan> + alpha × its loss`.

    Returns:
        The (n, m) plan, and with `log` a dict with each step's `loss`, and `fgw_dist`.
    """
    options = _full(loss_fun, symmetric, armijo, (max_iter, tol_rel, tol_abs), kwargs)
    return plan_of(Given(M, C1, C2, p, q, None, alpha, G0), options, log)


def fused_gromov_wasserstein2(
    M: Any,
    C1: Any,
    C2: Any,
    p: Any = None,
    q: Any = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Any = 0.5,
    armijo: bool = False,
    G0: Any = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-9,
    tol_abs: float = 1e-9,
    **kwargs: Any,
) -> Any:
    """The loss of `fused_gromov_wasserstein`, with gradients also for `M` and `alpha`.

    Returns:
        The loss, and with `log` that call's dict, with `T`, `quad_loss` and `lin_loss`.
    """
    options = _full(loss_fun, symmetric, armijo, (max_iter, tol_rel, tol_abs), kwargs)
    return loss_of(Given(M, C1, C2, p, q, None, alpha, G0), options, log)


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
    options = _partial(loss_fun, symmetric, numItermax, tol, verbose, kwargs)
    return plan_of(Given(None, C1, C2, p, q, m, 1.0, G0), options, log)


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
    """The loss of `partial_gromov_wasserstein`, with gradients for the matrices and the masses.

    Returns:
        The loss, and with `log` that call's dict, with the plan as `T`.
    """
    options = _partial(loss_fun, symmetric, numItermax, tol, verbose, kwargs)
    return loss_of(Given(None, C1, C2, p, q, m, 1.0, G0), options, log)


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
    options = _partial(loss_fun, symmetric, numItermax, tol, verbose, kwargs)
    return plan_of(Given(M, C1, C2, p, q, m, alpha, G0), options, log)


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
    """The loss of `partial_fused_gromov_wasserstein`, with gradients also for `M` and `alpha`.

    Returns:
        The loss, and with `log` that call's dict, with `T`, `quad_loss` and `lin_loss`.
    """
    options = _partial(loss_fun, symmetric, numItermax, tol, verbose, kwargs)
    return loss_of(Given(M, C1, C2, p, q, m, alpha, G0), options, log)


def _full(
    loss: str,
    is_symmetric: bool | None,
    is_armijo: bool,
    ends: tuple[float, ...],
    more: dict[str, Any],
) -> Options:
    shortest, longest = more.get("alpha_min"), more.get("alpha_max")
    return Options(
        is_partial=False,
        loss=loss,
        is_symmetric=is_symmetric,
        limits=(*ends, shortest or 0.0, 1.0 if longest is None else longest),
        is_armijo=is_armijo,
        is_verbose=more.get("verbose", False),
    )


def _partial(
    loss: str,
    is_symmetric: bool | None,
    steps: float,
    tol: float,
    is_verbose: bool,
    more: dict[str, Any],
) -> Options:
    return Options(
        is_partial=True,
        loss=loss,
        is_symmetric=is_symmetric,
        limits=(steps, tol, 0.0, 0.0, 1.0),
        is_verbose=is_verbose,
        measures_moves=more.get("_measures_moves", False),
    )
