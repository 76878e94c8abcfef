"""Tables 3 to 6: a share ε of the sample comes from a Gaussian that is shifted to (η, η)."""

import numpy as np
from data import PAPER_DELTA
from measure import header, row

import otprofile

_SIZE = 10_000
_METHODS = {
    "knee": {"method": "knee"},
    "knee, delta": {"method": "knee", "delta": PAPER_DELTA},
    "default": {},
}


def table() -> None:
    columns = ("inlier share", "mean of the flagged", "its L1 error")
    header("η", "ε", *(f"{method}: {name}" for method in _METHODS for name in columns))
    rng = np.random.default_rng(0)
    for shift in (2, 1, 0.5, 0.1):
        for share in (0.3, 0.25, 0.2):
            sample, reference = rng.normal(size=(2, _SIZE, 2))
            sample[: round(share * _SIZE)] += shift
            sample, cells = rng.permutation(sample), []
            for method in _METHODS.values():
                options = method | {"metric": "sqeuclidean", "scale": None}
                found = otprofile.detect_outliers(sample, reference, **options)
                cells += [f"{found.inlier_mass:.3f}", *_centre(sample[found.is_outlier], shift)]
            row(shift, share, *cells)


def _centre(flagged: np.ndarray, shift: float) -> list[str]:
    if not len(flagged):
        return ["none flagged", "–"]
    centre = flagged.mean(axis=0)
    return [f"{centre.mean():.2f}", f"{np.abs(centre - shift).sum():.2f}"]
