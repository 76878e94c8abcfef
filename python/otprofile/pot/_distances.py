"""POT's matrix of distances, in the caller's own library."""

from typing import Any

import numpy as np

from .._base.control import Control, thread_count
from .._gradients.backends import Backend
from .._gradients.libraries import NUMPY, backend_of
from .._gradients.pairs import magnitudes, raised
from .._input.metrics import distance_matrix
from ._arguments import typed
from ._errors import lacking_option

_OWN = "sqeuclidean", "euclidean", "cityblock", "minkowski", "cosine", "correlation"
# Up to this many coordinates, squares are summed one at a time, which rounds least.
_FEW = 4


def dist(
    x1: Any,
    x2: Any = None,
    metric: Any = "sqeuclidean",
    p: float = 2,
    w: Any = None,
    backend: str = "auto",
    nx: Any = None,
    use_tensor: bool = False,
) -> Any:
    """The (n, m) distances between the rows of `x1` and `x2`, which is `x1` by default.

    `sqeuclidean`, `euclidean`, `cityblock`, `minkowski` (with `p` and `w`), `cosine` and
    `correlation` have gradients. NumPy arrays, and any with `backend="scipy"`, take every metric
    of SciPy's `cdist`.
    """
    library, given = backend_of(x1, x2, w), (x1, x1 if x2 is None else x2)
    x, y = library.array(given[0], "x1"), library.array(given[1], "x2")
    if x.ndim != 2 or y.ndim != 2 or x.shape[1] != y.shape[1]:
        shapes = f"{tuple(x.shape)} and {tuple(y.shape)}"
        raise ValueError(f"x1 and x2 have the shapes {shapes}; each row must be one point")
    like = library.common(*typed(library, *given))
    # As in POT, other metrics are weighted only on request.
    weights = library.array(w, "w") if backend == "scipy" or metric == "minkowski" else None
    if backend == "scipy" or library is NUMPY:
        x, y, weights = map(library.to_numpy, (x, y, weights))
        found = _in_numpy(x, y, weights, metric, p)
        return library.convert(found, like if metric in _OWN or library is not NUMPY else None)
    if metric not in _OWN:
        raise lacking_option(f"metric={metric!r}, for other arrays than NumPy's,")
    wide = library.widened(like)
    x, y = library.convert(x, wide), library.convert(y, wide)
    weights = weights if weights is None else library.convert(weights, wide)
    with library.full_precision(like):
        found = _differentiable(library, x, y, weights, metric, p)
    if given[0] is given[1]:
        places = library.places(len(x), like)
        found = library.xp.where(places[:, None] == places, 0, found)
    return library.convert(found, like)


def _in_numpy(x: Any, y: Any, weights: Any, metric: Any, p: float) -> Any:
    from scipy.spatial.distance import cdist

    x, y = (
        np.ascontiguousarray(it.toarray() if NUMPY.is_sparse(it) else it, float) for it in (x, y)
    )
    # The core refuses NaN, and what would overflow or underflow, but SciPy and POT pass it on.
    is_usual = weights is None and all(1e-140 < np.abs(it).max(initial=0) < 1e140 for it in (x, y))
    if is_usual and metric in ("sqeuclidean", "euclidean", "cityblock"):
        return distance_matrix(x, y, metric, Control(thread_count(None)))
    if is_usual and metric in ("cosine", "correlation"):
        return _differentiable(NUMPY, x, y, None, metric, p)
    options: dict[str, Any] = {"p": p} if metric == "minkowski" else {}
    return cdist(x, y, metric, **options | ({} if weights is None else {"w": weights}))


def _differentiable(backend: Backend, x: Any, y: Any, weights: Any, metric: str, p: float) -> Any:
    xp = backend.xp
    if metric in ("cosine", "correlation"):
        x, y = (it - it.mean(1)[:, None] if metric == "correlation" else it for it in (x, y))
        x, y = (it / xp.sqrt((it * it).sum(1))[:, None] for it in (x, y))
        return 1 - x @ y.T
    power = {"cityblock": 1, "minkowski": p}.get(metric, 2)
    if power == 2 and weights is None and x.shape[1] > _FEW and len(y):
        # Far from the origin, the three terms would cancel.
        x, y = (it - backend.constant(y[0]) for it in (x, y))
        total = (x * x).sum(1)[:, None] + (y * y).sum(1) - 2 * x @ y.T
        # This keeps the gradient where rounding made a square negative.
        total = total - backend.constant(xp.where(total < 0, total, 0))
    else:
        total = x[:, :0] @ y[:, :0].T
        for at in range(x.shape[1]):
            differences = x[:, at, None] - y[:, at]
            if power == np.inf:
                total = xp.maximum(total, magnitudes(backend, differences))
                continue
            part = (
                differences * differences
                if power == 2
                else raised(backend, magnitudes(backend, differences), power)
            )
            total = total + (part if weights is None else weights[at] * part)
    return (
        total if metric == "sqeuclidean" or power == np.inf else raised(backend, total, 1 / power)
    )
