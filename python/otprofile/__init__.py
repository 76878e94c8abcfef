"""The cost of optimal partial transport at every mass, and the outliers that it reveals.

The method is from Phatak, Raghvendra, Tripathy and Zhang, "Computing all Optimal Partial
Transports", ICLR 2023.
"""

import typing as _typing

from . import _legacy  # noqa: F401
from ._base.deferring import deferred as _deferred
from ._core import __version__
from ._denoise.denoise import Denoised, denoise
from ._profile.profile import Profile
from ._profile.rules import find_jump, find_knee
from ._profile.transport import Transport
from ._solve.certify import Certificate, certify
from ._solve.lemma import LemmaReport, check_outlier_lemma
from ._solve.many import pairwise_rpw, solve_many
from ._solve.rpw import rpw
from ._solve.solve import solve, solve_sample
from ._solve.transport import transport, transport_sample

# The detector would be half of the time to import the package, so it is imported at its first use.
_DEFERRED = {
    "Detection": "._detection.results",
    "Drift": "._detection.decision.drift",
    "PUResult": "._detection.results",
    "classify_pu": "._detection.api",
    "detect_outliers": "._detection.api",
}

if _typing.TYPE_CHECKING:
    from ._detection.api import classify_pu, detect_outliers
    from ._detection.decision.drift import Drift
    from ._detection.results import Detection, PUResult
else:
    __getattr__, __dir__ = _deferred(globals(), _DEFERRED)

__all__ = [
    "Certificate",
    "Denoised",
    "Detection",
    "Drift",
    "LemmaReport",
    "PUResult",
    "Profile",
    "Transport",
    "__version__",
    "certify",
    "check_outlier_lemma",
    "classify_pu",
    "denoise",
    "detect_outliers",
    "find_jump",
    "find_knee",
    "pairwise_rpw",
    "rpw",
    "solve",
    "solve_many",
    "solve_sample",
    "transport",
    "transport_sample",
]
