"""POT's two general calls, for exact transport and for total variation as the penalty."""

import copy
from typing import Any

from .._gradients.pairs import METRICS
from ._arguments import first_float
from ._distances import dist
from ._errors import lacking_names, lacking_option
from ._line import wasserstein_1d
from ._linear import Linear
from ._linear_kernel import Words
from ._result import OTResult, with_entries

__all__ = ["solve", "solve_sample"]
__getattr__ = lacking_names(__name__)

# POT's iterative solvers. Without regularisation it ignores the choice too.
_METHODS = None, "sinkhorn", "sinkhorn_log", "mm", "lbfgsb"


def solve(
    M: Any,
    a: Any = None,
    b: Any = None,
    reg: Any = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Any = None,
    potentials_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
) -> OTResult:
    """Exact transport for the costs `M`. There is no `reg`.

    With `unbalanced_type="TV"`, the plan may miss the masses, and each unit of a miss costs
    `unbalanced`, which is one number or one per side.

    Returns:
        The plan, and a `value` with gradients for `M`, the masses and `unbalanced`.
    """
    penalties = _penalties(reg, unbalanced, unbalanced_type, method)
    return _result((M, None), "", (a, b), penalties, False)


def solve_sample(
    X_a: Any,
    X_b: Any,
    a: Any = None,
    b: Any = None,
    metric: Any = "sqeuclidean",
    reg: Any = None,
    c: Any = None,
    reg_type: Any = "KL",
    unbalanced: Any = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Any = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: Any = None,
    X_init: Any = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
    random_state: Any = None,
    debias: bool | str = False,
    n_projections: int = 50,
    projections: Any = None,
    scaler: Any = None,
) -> OTResult:
    """As `otprofile.pot.solve`, between two sets of points. The only `method` is "1d".

    Whether `lazy` or not, the usual metrics need no matrix for a balanced problem.

    Returns:
        The plan, and a `value` with gradients for the points, the masses and `unbalanced`.
    """
    is_by_columns = isinstance(method, str) and method.lower() == "1d"
    penalties = _penalties(reg, unbalanced, unbalanced_type, None if is_by_columns else method)
    if isinstance(debias, str):
        raise lacking_option(f"debias={debias!r}")
    if scaler is not None:
        if not callable(scale := getattr(scaler, "transform", scaler)):
            raise ValueError("scaler must be a function, or have a method transform")
        X_a, X_b = scale(X_a), scale(X_b)

    def between(x: Any, y: Any, *masses: Any) -> OTResult:
        if is_by_columns:
            return _by_columns((x, y, *masses), metric, penalties)
        if metric in METRICS:
            return _result((x, y), metric, masses, penalties, lazy)
        return _result((dist(x, y, metric), None), "", masses, penalties, lazy)

    found = between(X_a, X_b, a, b)
    if not debias:
        return found
    first, second, result = between(X_a, X_a, a, a), between(X_b, X_b, b, b), copy.copy(found)
    result.value = found.value - (first.value + second.value) / 2
    result.value_linear = found.value_linear - (first.value_linear + second.value_linear) / 2
    result.log = {"res_aa": first, "res_bb": second, "res_ab": found}
    return result


def _penalties(reg: Any, unbalanced: Any, kind: str, method: str | None) -> dict[str, Any]:
    """Per side; none for a balanced problem. It refuses the options that are lacking."""
    if reg is not None and reg != 0:
        raise lacking_option(f"Regularisation, reg={reg},")
    if method not in _METHODS:
        raise lacking_option(f"method={method!r}")
    if unbalanced is None:
        return {}
    if kind.lower() != "tv":
        raise lacking_option(f"unbalanced_type={kind!r}, unlike 'TV',")
    is_one = not isinstance(unbalanced, (list, tuple)) and not getattr(unbalanced, "ndim", 0)
    if not is_one and len(unbalanced) not in (1, 2):
        raise ValueError(f"unbalanced has {len(unbalanced)} entries; give one, or one per side")
    pair = (unbalanced, unbalanced) if is_one else (unbalanced[0], unbalanced[-1])
    return {"unbalanced[0]": pair[0], "unbalanced[1]": pair[1]}


def _result(
    costs: tuple[Any, Any],
    metric: str,
    masses: tuple[Any, ...],
    penalties: dict[str, Any],
    is_lazy: bool,
) -> OTResult:
    words = (
        Words("variation", metric, "", "loss")
        if penalties
        else Words("full", metric, "centred", "loss")
    )
    solved = Linear(words, costs, (masses[0], masses[1]), penalties)
    if penalties:
        like = first_float(solved.backend, *costs, *masses)
        result = OTResult(value=solved.value(like), value_linear=solved.linear(like))
    else:
        like, facts = solved.like, solved.found.get("facts")
        value, status = solved.value(like), facts and (facts["warning"] or "Converged")
        result = OTResult(solved.duals(like), value, value, status=status)
    if solved.is_sparse:
        result._plan = result._sparse_plan = solved.plan(like)
    return with_entries(result, (solved.shape, *solved.entries(like)), is_lazy)


def _by_columns(given: tuple[Any, ...], metric: Any, penalties: dict[str, Any]) -> OTResult:
    if penalties or metric not in ("sqeuclidean", "euclidean", "cityblock"):
        raise lacking_option(f"method='1d' with {'unbalanced' if penalties else repr(metric)}")
    value = wasserstein_1d(
        given[0], given[1], given[2], given[3], p=2 if metric == "sqeuclidean" else 1
    )
    return OTResult(value=value, value_linear=value)
