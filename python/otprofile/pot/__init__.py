"""POT's exact and partial calls, with its signatures and results, on NumPy, torch and JAX arrays.

`import otprofile.pot as ot` is enough: the calls are also under `ot.lp`, `ot.partial`, `ot.gromov`,
`ot.solvers` and `ot.utils`. Arguments that only steer POT's solvers have no effect. Any other name
of POT's raises an error that says so. POT is not imported.
"""

from . import gromov, lp, partial, solvers, utils  # noqa: F401
from ._errors import lacking_names as _lacking_names
from .gromov import (
    fused_gromov_wasserstein,
    fused_gromov_wasserstein2,
    gromov_wasserstein,
    gromov_wasserstein2,
    partial_fused_gromov_wasserstein,
    partial_fused_gromov_wasserstein2,
    partial_gromov_wasserstein,
    partial_gromov_wasserstein2,
)
from .lp import emd, emd2, emd2_1d, emd_1d, wasserstein_1d
from .partial import (
    partial_wasserstein,
    partial_wasserstein2,
    partial_wasserstein_1d,
    partial_wasserstein_lagrange,
)
from .solvers import solve, solve_sample
from .utils import dist, unif

__all__ = [
    "dist",
    "emd",
    "emd2",
    "emd2_1d",
    "emd_1d",
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov_wasserstein",
    "gromov_wasserstein2",
    "partial_fused_gromov_wasserstein",
    "partial_fused_gromov_wasserstein2",
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
    "partial_wasserstein",
    "partial_wasserstein2",
    "partial_wasserstein_1d",
    "partial_wasserstein_lagrange",
    "solve",
    "solve_sample",
    "unif",
    "wasserstein_1d",
]
__getattr__ = _lacking_names(__name__)
