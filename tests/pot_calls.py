"""Calls that POT and `otprofile.pot` must answer alike, whatever the type of the arrays."""

from types import SimpleNamespace

import numpy as np
import ot
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from otprofile import pot

CALLS = [
    "emd(a, b, M)",
    "emd(a, b, M, log=True)",
    "emd2(a, b, M)",
    "emd2(a, b, M, log=True, return_matrix=True)",
    "emd2(a, several, M)",
    "partial.partial_wasserstein(a, b, M, 0.6, log=True)",
    "partial.partial_wasserstein2(a, b, M, 0.6, log=True)",
    "partial.partial_wasserstein(a * 0.5, b * 0.75, M)",
    "partial.partial_wasserstein_lagrange(a * 0.5, b * 0.75, M, 0.9, log=True)",
    "partial.partial_wasserstein_1d(x, y)",
    "partial.partial_wasserstein_1d(x, y, 5, p=2)",
    "partial.partial_wasserstein_1d(x, y, p=3)",
    "dist(X, Y)",
    "dist(X, metric='euclidean')",
    "dist(wide, wide[:3] + 1)",
    "dist(wide, metric='cityblock')",
    "dist(X, Y, 'minkowski', 3, b[:2])",
    "dist(wide, wide[:4], 'cosine')",
    "dist(wide, wide[:4], 'correlation')",
    "unif(3, a)",
    "emd_1d(x, y, a, b, log=True)",
    "emd_1d(x, y)",
    "emd2_1d(x, y, a, b, 'minkowski', 1.5, log=True)",
    "wasserstein_1d(x, y, a, b, p=2)",
    "wasserstein_1d(X, Y, a)",
    "solve(M, a, b)",
    "solve(M)",
    "solve_sample(X, Y, a, b)",
    "solve_sample(wide, wide[:4] + a[:9], metric='correlation').value",
    "solve_sample(X, Y, a, b, 'euclidean', debias=True).value",
    "solve_sample(X, Y, a, b, method='1d').value",
    "gromov_wasserstein(C1, C2, a, b, log=True)",
    "gromov_wasserstein2(C1, skew, a, b, log=True, max_iter=20)",
    "gromov_wasserstein(C1 + 1, C2 + 1, a, b, 'kl_loss', armijo=True)",
    "fused_gromov_wasserstein(M, C1, C2, a, b, G0=a[:, None] * b, alpha=0.3, log=True)",
    "fused_gromov_wasserstein2(M, C1, C2, a, b, log=True)",
    "gromov.partial_gromov_wasserstein(C1, C2, a, b, 0.7, log=True)",
    "gromov.partial_gromov_wasserstein2(C1, skew, a, b, 0.7, log=True)",
    "gromov.partial_fused_gromov_wasserstein(M, C1, C2, a, b, 0.7, alpha=0.3)",
    "gromov.partial_fused_gromov_wasserstein2(M, C1 + 1, C2 + 1, a, b, 0.7, 'kl_loss', log=True)",
]


def arrays():
    rng = np.random.default_rng(1)
    x, y, b = rng.normal(size=(11, 2)), rng.normal(size=(8, 2)), rng.dirichlet(np.ones(8), 3)
    found = {"a": rng.dirichlet(np.ones(11)), "b": b[0], "several": b.T, "x": x[:, 0], "y": y[:, 0]}
    return found | {
        "X": x,
        "Y": y,
        "M": cdist(x, y),
        "C1": cdist(x, x),
        "C2": cdist(y, y),
        "skew": rng.random((8, 8)),
        "wide": rng.normal(size=(6, 9)),
    }


def assert_alike(call, convert):
    given = SimpleNamespace(**{name: convert(value) for name, value in arrays().items()})
    _compare(*(eval(f"module.{call}", vars(given) | {"module": it}) for it in (pot, ot)), call)


def _compare(ours, theirs, where):
    if isinstance(theirs, ot.utils.OTResult):
        names = "value", "value_linear", "value_quad", "plan", "marginals", "potentials", "status"
        _compare(*({name: getattr(it, name) for name in names} for it in (ours, theirs)), where)
    elif isinstance(theirs, dict):
        assert set(ours) == set(theirs), where
        # A descent's last vertex is a tie, and its number of steps a matter of rounding.
        skipped = {"loss", "u", "v", "cost"} if "gromov" in where else set()
        for key in set(theirs) - skipped:
            _compare(ours[key], theirs[key], f"{where}[{key}]")
    elif isinstance(theirs, list | tuple):
        assert type(ours) is type(theirs), where
        for pair in zip(ours, theirs, strict=True):
            _compare(*pair, where)
    elif theirs is None or isinstance(theirs, str):
        assert ours == theirs, where
    else:
        if hasattr(theirs, "dtype") and (np.ndim(theirs) or "[" not in where):
            assert type(ours) is type(theirs) or not np.ndim(theirs), where
            assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape), where
        assert_allclose(
            np.asarray(ours),
            np.asarray(theirs),
            atol=1e-4 if "gromov" in where else 2e-5,
            err_msg=where,
        )
