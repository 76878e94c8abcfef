"""What the detectors return."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.atomic import PathLike, replacing
from .._base.pickles import Result
from .._base.types import Array, Bools, Floats, read_only
from .._input.arrays import number
from .._profile.plots import plot_cut
from .._profile.profile import Profile, masses_of
from .._tables.conventions import NOISE
from .decision.drift import Drift
from .decision.evidence import Evidence
from .explanation.reasons import Explanation
from .explanation.report.findings import Findings
from .explanation.report.page import page, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Explained(Result):
    """What both results can say about their rows. On one from the first release, it is `None`."""

    @property
    def _found(self) -> "Detection":
        raise NotImplementedError

    @property
    def columns(self) -> list[Any] | None:
        """The labels of the columns used; their positions for an array."""
        known = self._found._explanation
        return None if known is None else list(known.schema.labels)

    @property
    def contributions(self) -> Any:
        """Per row and column used, its share in why the row stands out. A row adds up to 1.

        It is a frame if the sample was a pandas frame.
        """
        known, index = self._found._explanation, getattr(self._found.scores, "index", None)
        if known is None or index is None:
            return None if known is None else read_only(known.contributions.view())
        import pandas as pd

        return pd.DataFrame(known.contributions, index, self.columns, copy=True)

    @property
    def column_importances(self) -> Any:
        """Per column used, its share in the flags, or in the top 5 % if there are none.

        It is a Series if the sample was a pandas frame.
        """
        found = self._found
        if found._explanation is None:
            return None
        shares = found._explanation.importances(*map(np.asarray, (found.is_outlier, found.scores)))
        return labelled(shares, self.columns if hasattr(found.scores, "index") else None, "share")

    @property
    def reasons(self) -> Any:
        """Per row, its odd cells in words; `None` for a row that is like the reference.

        It is a Series if the sample was a pandas frame.
        """
        found = self._found
        if found._explanation is None:
            return None
        rows, texts = np.flatnonzero(found.is_outlier), np.full(len(found.scores), None)
        texts[rows] = found._explanation.reasons(rows)
        return labelled(texts, getattr(found.scores, "index", None), "reason")

    @property
    def notes(self) -> list[str]:
        """What was left out and why, and what looks like a mistake in the data."""
        return list(self._found._notes)

    def report(self, path: PathLike) -> None:
        """Writes one HTML page that needs no network: the verdict, charts, rows and reasons."""
        text = page(findings_of(self), "otprofile report")
        with replacing(path) as file:
            file.write(text)

    def _repr_html_(self) -> str:
        return summary(findings_of(self))


@dataclass(frozen=True, eq=False, repr=False)
class Detection(_Explained):
    """The outliers of a sample. Per-row fields are pandas Series if the sample had an index.

    Attributes:
        is_outlier: One flag per row.
        scores: Per row; higher is more outlying. The calibrated ones are about `1 − p_values`,
            and above 2 for a gross outlier. The paper's rules give the slope that uses a row up.
        inlier_mass: The share of inliers, estimated or given.
        inlier_mass_interval: A 95 % interval for the estimate; `None` unless it is calibrated.
        p_values: Per row, against "this row is like the reference"; `None` unless calibrated.
        profile: From the scaled sample to the reference, with a total mass of 1. Of a sample
            above 20,000 rows, or in batches, it covers one random part.
        method: "calibrated", "knee" or "jump".
        drift: `None`, or what was seen if the rows are not the reference's kind plus outliers.
            Only the calibrated method looks for it.
    """

    is_outlier: Any
    scores: Any
    inlier_mass: float
    inlier_mass_interval: tuple[float, float] | None
    p_values: Any
    profile: Profile
    method: str
    drift: Drift | None = None
    _evidence: Evidence | None = field(default=None, kw_only=True)
    _explanation: Explanation | None = field(default=None, kw_only=True)
    _notes: tuple[str, ...] = field(default=(), kw_only=True)
    _allows_drift: bool = field(default=False, kw_only=True)

    @property
    def _found(self) -> "Detection":
        return self

    def with_inlier_mass(self, share: float) -> "Detection":
        """The same run, cut at another share of inliers. Nothing is solved again."""
        share = number(share, "inlier_mass", 0, 1)
        flags = self._evidence.beyond(share) if self._evidence else left_behind(self.profile, share)
        return replace(self._flagging(flags), inlier_mass=share, inlier_mass_interval=None)

    def with_fdr(self, fdr: float) -> "Detection":
        """The same calibrated run, cut to keep the expected share of false flags under `fdr`."""
        if self._evidence is None:
            raise ValueError("fdr needs p-values; use method='calibrated'")
        return self._flagging(self._evidence.discoveries(number(fdr, "fdr", 0, 1, strict=True)))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draws the slope with its cut."""
        return plot_cut(self.profile, self.inlier_mass, "inlier share", ax)

    def __repr__(self) -> str:
        return findings_of(self).line(self.method)

    def _flagging(self, flags: Bools) -> "Detection":
        index = getattr(self.scores, "index", None)
        return replace(self, is_outlier=labelled(flags, index, "is_outlier"))


@dataclass(frozen=True, eq=False, repr=False)
class PUResult(_Explained):
    """The positives among unlabelled rows. Per-row fields carry a pandas index over.

    Attributes:
        is_positive: One boolean per row.
        scores: Per row; higher is more positive.
        prior: The positive share of the unlabelled rows, estimated or given.
        prior_interval: A 95 % interval for the estimate; `None` unless it is calibrated.
        p_values: Per row, against "this row is positive"; `None` unless calibrated.
        profile: From the scaled unlabelled rows to the positives, with a total mass of 1.
        method: "calibrated", "knee" or "jump".
        drift: `None`, or what was seen if the rows are not the reference's kind plus outliers.
            Only the calibrated method looks for it.
    """

    is_positive: Any
    scores: Any
    prior: float
    prior_interval: tuple[float, float] | None
    p_values: Any
    profile: Profile
    method: str
    drift: Drift | None = None
    _detection: Detection = field(kw_only=True)

    @property
    def _found(self) -> Detection:
        return self._detection

    def with_prior(self, prior: float) -> "PUResult":
        """The same run, cut at another prior. Nothing is solved again."""
        return as_pu(self._detection.with_inlier_mass(number(prior, "prior", 0, 1)))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draws the slope with its cut."""
        return plot_cut(self.profile, self.prior, "prior", ax)

    def __repr__(self) -> str:
        return findings_of(self).line(self.method)


def findings_of(result: _Explained) -> Findings:
    found, is_pu = result._found, isinstance(result, PUResult)
    flags, index = np.asarray(found.is_outlier), getattr(found.scores, "index", None)
    known, scores, flagged = found._explanation, np.asarray(found.scores), np.flatnonzero(flags)

    def lookup(rows: Array) -> list[tuple[str, list[str]]]:
        labels = [str(it) for it in (rows if index is None else index[rows]).tolist()]
        name = getattr(index, "name", None)
        return [
            ("row" if name is None else str(name), labels),
            *(known.lookup(rows) if known else []),
        ]

    return Findings(
        rows=len(flags),
        unlike=len(flagged),
        is_pu=is_pu,
        share=found.inlier_mass,
        interval=found.inlier_mass_interval,
        flagged=flagged[np.argsort(-scores[flagged], kind="stable")],
        explanation=known,
        charted=(known, flags) if known else None,
        importances=known.importances(flags, scores) if known else np.zeros(0),
        drift=found.drift,
        allows_drift=found._allows_drift,
        notes=result.notes,
        lookup=lookup,
    )


def as_pu(found: Detection) -> PUResult:
    index = getattr(found.scores, "index", None)
    return PUResult(
        labelled(~np.asarray(found.is_outlier), index, "is_positive"),
        -found.scores,
        found.inlier_mass,
        found.inlier_mass_interval,
        found.p_values,
        found.profile,
        found.method,
        found.drift,
        _detection=found,
    )


def left_behind(profile: Profile, share: float) -> Bools:
    """The rows of which the plan for `share` leaves more than it moves."""
    masses = masses_of(profile)
    sent = profile.sent(min(share, profile.total_mass))
    return np.asarray(sent < masses.supply * (float(masses.unit) * (1 / 2 - len(sent) * NOISE)))


def labelled(values: Array | Floats, index: Any, name: str) -> Any:
    if index is None:
        return values.copy()
    import pandas as pd

    return pd.Series(values, index=index, name=name, copy=True)
