"""Is the sample the reference plus outliers at all?

If it is, every part of the reference is there in the sample, at one and the same rate. So the
p-values are even towards 1, whatever the share of outliers. Under drift they thin out there: the
sample lacks the rows that are most like the reference. Near copies and consecutive rows of a series
look the same, since a hidden row then has a twin that no new row can have.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.pickles import Result
from ..._base.types import Floats
from ..._tables.changes import Changes
from ..._tables.conventions import BULK, LEAST_ROWS, NEARLY_ALL
from ..._tables.notes import listed
from .significance import RARE_SIGNIFICANCE, SIGNIFICANCE, random_counts, shares_below

# A part of the reference is lacking if its rate is below half of the usual one. Outliers that
# resemble the reference raise the usual rate, so where there may be many, no less is safe.
_THIN = 1 / 2


@dataclass(frozen=True)
class Drift(Result):
    """What was seen when a sample is not its reference plus outliers.

    Attributes:
        share: The share of the reference that the sample lacks.
        columns: The labels of the columns that changed, the most changed first. It is empty if no
            column did by itself, as when the reference's rows are near copies of each other.
    """

    share: float
    columns: list[Any]


def lacking_share(
    p_values: Floats, weights: Floats, rows: float, hidden: float, expects_most: bool
) -> float | None:
    """`None` if there is no drift. `rows` and `hidden` are counts of rows of equal weight.

    A caller who `expects_most` rows to be inliers gets a keener test where they are not.
    """
    if rows < LEAST_ROWS:
        return None
    if (empty := 1 - float(p_values[weights > 0].max())) >= 1 / 2:
        return empty
    weights = weights / weights.sum()
    rate = 2 * weights[p_values > 1 / 2].sum() if expects_most else 1
    if rate < SIGNIFICANCE:
        # Too few rows resemble the reference to call the others outliers, or to test them.
        return 1 - float(weights[p_values > 1 - NEARLY_ALL].sum())
    # Where many rows would have to be outliers, any unevenness counts: in the part of the reference
    # that few outliers resemble, or in nearly all of it if the inliers would be a minority.
    tests = [(NEARLY_ALL, 1 if rate < 1 / 2 else _THIN)] + [(BULK, 1)] * bool(rate < BULK)
    shares = (_lack(1 - p_values, weights, rows, hidden, *test) for test in tests)
    return next((it for it in shares if it >= SIGNIFICANCE), None)


def _lack(
    places: Floats, weights: Floats, rows: float, hidden: float, depth: float, thin: float
) -> float:
    """Tests each most typical part of the reference against all of it up to `depth`; 0 if even."""
    usual = int(depth * hidden)
    ranks = np.unique(np.geomspace(1, usual, 2 * usual.bit_length()).round())
    parts = ranks / (hidden + 1)
    counts = np.round(rows * shares_below(places, weights, parts - 1 / 2 / (hidden + 1)))
    is_low = counts < counts[-1] * thin * ranks / (usual - (1 - thin) * ranks)
    for at in np.flatnonzero(is_low & (parts <= 1 / 2)):
        spans = np.array([ranks[at], usual - ranks[at]])
        drawn = random_counts(int(counts[-1]), spans, np.array([thin, 1]))[:, 0]
        if np.mean(drawn <= counts[at]) <= RARE_SIGNIFICANCE:
            return float((parts - counts / counts[-1] * parts[-1]).max())
    return 0


def changed_columns(changes: Changes, variance: float) -> list[int]:
    """Those that differ beyond chance, by the bound of Dvoretzky, Kiefer and Wolfowitz."""
    sizes = changes.sizes - changes.usual
    least = np.sqrt(variance * np.log(2 * len(sizes) / SIGNIFICANCE) / 2)
    return [int(at) for at in np.argsort(-sizes, kind="stable") if sizes[at] > least]


def sentence_about(drift: Drift, names: tuple[str, str], is_allowed: bool) -> str:
    text = f"{names[0]} has drifted: it lacks rows like about {drift.share:.0%} of the {names[1]}."
    if drift.columns:
        text += f" What changed, the most first: {listed(drift.columns)}."
    if is_allowed:
        return f"{text} Only rows that also stand out from its own bulk are flagged."
    return (
        f"{text} Near copies, or consecutive rows of a series, look the same. Flags may show this "
        "change rather than bad rows; allow_drift=True finds those."
    )


def sentence_about_majority(names: tuple[str, str]) -> str:
    """Where the rest of the sample is a fair draw, nothing can tell many outliers from drift."""
    return (
        f"{names[0]} is mostly unlike the {names[1]}. If that is a surprise, it may have drifted, "
        "or hold consecutive rows of a series; allow_drift=True finds the bad rows all the same."
    )
