"""POT's exact and partial calls, with its signatures and results, on NumPy, torch and JAX arrays.

`import otprofile.pot as ot` is enough: the calls are also under `ot.lp`, `ot.partial` and
`ot.gromov`. Arguments that only steer POT's simplex have no effect. POT is not imported.
"""

from . import gromov, lp, partial  # noqa: F401
from .gromov import (
    partial_fused_gromov_wasserstein,
    partial_fused_gromov_wasserstein2,
    partial_gromov_wasserstein,
    partial_gromov_wasserstein2,
)
from .lp import emd, emd2
from .partial import (
    partial_wasserstein,
    partial_wasserstein2,
    partial_wasserstein_1d,
    partial_wasserstein_lagrange,
)

__all__ = [
    "emd",
    "emd2",
    "partial_fused_gromov_wasserstein",
    "partial_fused_gromov_wasserstein2",
    "partial_gromov_wasserstein",
    "partial_gromov_wasserstein2",
    "partial_wasserstein",
    "partial_wasserstein2",
    "partial_wasserstein_1d",
    "partial_wasserstein_lagrange",
]
