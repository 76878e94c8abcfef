"""What the caller asks of the cut, checked before any work."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.errors import choice, count
from .._input.arrays import number

METHODS = ("calibrated", "knee", "jump")


@dataclass(frozen=True)
class Options:
    method: str
    share: float | None
    is_pu: bool
    fdr: float | None
    rule_options: Mapping[str, float] | None
    batch_size: int | None
    allow_drift: bool
    n_jobs: int | None

    def __post_init__(self) -> None:
        choice(self.method, "method", METHODS)
        if self.share is not None:
            number(self.share, self.share_name, 0, 1)
        if self.fdr is not None:
            number(self.fdr, "fdr", 0, 1, strict=True)
            if self.share is not None:
                raise ValueError(f"give {self.share_name} or fdr, not both")
        if not isinstance(self.allow_drift, bool | np.bool_):
            raise TypeError(f"allow_drift is {self.allow_drift!r}; it must be True or False")
        if self.is_calibrated and self.rule_options:
            raise ValueError("rule_options is for method='knee' or 'jump'")
        given = {
            "fdr": self.fdr,
            "batch_size": self.batch_size,
            "allow_drift": self.allow_drift or None,
        }
        for name, value in given.items():
            if value is not None and not self.is_calibrated:
                raise ValueError(f"{name} needs method='calibrated'")
        if self.batch_size is not None:
            count(self.batch_size, "batch_size", 1)

    @property
    def share_name(self) -> str:
        return "prior" if self.is_pu else "inlier_mass"

    @property
    def is_calibrated(self) -> bool:
        return self.method == "calibrated"
