"""Full transport."""

from typing import Any

import numpy as np

from .._base.errors import warn
from .._gradients.libraries import backend_of
from ._arguments import typed
from ._errors import lacking_names
from ._line import emd2_1d, emd_1d, wasserstein_1d
from ._linear import Linear
from ._linear_kernel import Words

__all__ = ["emd", "emd2", "emd2_1d", "emd_1d", "wasserstein_1d"]
__getattr__ = lacking_names(__name__)


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal plan from the masses `a` to `b`, which is scaled to the total of `a`.

    Returns:
        The (n, m) plan, and with `log` a dict of `cost`, `u`, `v`, `warning` and `result_code`.
    """
    solved = _solved((a, b, M), "plan", log, center_dual, numThreads, check_marginals)
    plan = solved.plan(_whole_type(solved, check_marginals, a, b))
    return (plan, solved.log()) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal cost, with gradients for `a`, `b` and `M`. A 2-D `b` has one problem per column.

    Returns:
        The cost; with `log` or `return_matrix`, also a dict, which has the plan as `G` if asked.
    """
    if len(shape := getattr(b, "shape", None) or np.shape(b)) == 2 and shape[0]:
        options = processes, numItermax, log, return_matrix, center_dual, numThreads
        columns = backend_of(b).array(b, "b").T
        return [emd2(a, it, M, *options, check_marginals) for it in columns]
    has_log = log or return_matrix
    solved = _solved((a, b, M), "loss", has_log, center_dual, numThreads, check_marginals)
    cost = solved.value(_whole_type(solved, check_marginals, a, b, M))
    if not has_log:
        return cost
    plan = {"G": solved.plan(_whole_type(solved, check_marginals, a, b))} if return_matrix else {}
    return [cost, solved.log() | {"cost": cost} | plan]


def _solved(
    given: tuple[Any, ...], use: str, log: bool, is_centred: bool, threads: Any, is_checked: bool
) -> Linear:
    if threads != 1:
        warn("numThreads has no effect, and POT has deprecated it.", DeprecationWarning)
    duals = ("centred" if is_centred else "plain") if log else ""
    words = Words("full" if is_checked else "unchecked", "", duals, use)
    return Linear(words, (given[2], None), given[:2], needs_values="log=True" if log else "")


def _whole_type(solved: Linear, has_equal_totals: bool, *given: Any) -> Any:
    """A result of integers alone is whole, and has their type as in POT. Others are floats."""
    backend, arrays = solved.backend, typed(solved.backend, *given)
    is_whole = has_equal_totals and len(arrays) == len(given)
    # A total cost may not fit a narrower type.
    is_whole = is_whole and (len(given) == 2 or arrays[0].dtype.itemsize == 8)
    return arrays[0] if is_whole and not any(map(backend.is_float, arrays)) else solved.like
