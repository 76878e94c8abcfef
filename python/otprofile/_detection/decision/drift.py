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
from ..._tables.notes import listed
from ..._tables.roles import LEAST_ROWS
from .share import HIGHEST
from .significance import DRAWS, LEVEL, random_counts, shares_below

# A part of the reference is lacking if its rate is below this share of the usual one. Outliers that
# resemble the reference raise the usual rate, so the share cannot be 1. Measured.
_THIN = 0.5
# The share of samples without drift, at the worst such rate, in which drift may be seen.
_DRIFT_LEVEL = 0.01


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


def lacking_share(p_values: Floats, weights: Floats, rows: float, hidden: float) -> float | None:
    """`None` if there is no drift. `rows` and `hidden` are counts of rows of equal weight."""
    if rows < LEAST_ROWS:
        return None
    # The reference from its most typical row on, and how much of the sample is as typical.
    usual = int(HIGHEST * hidden)
    ranks = np.unique(np.geomspace(1, usual, 2 * usual.bit_length()).round())
    parts = (ranks + 1 / 2) / (hidden + 1)
    counts = np.round(
        rows * shares_below(1 - p_values, weights / weights.sum(), parts - 1 / (hidden + 1))
    )
    is_half = parts <= 1 / 2
    empty = float(1 - max(p_values[weights > 0].max(), 0))
    if empty >= 1 / 2:
        return empty
    chances = [
        (
            1
            + np.sum(
                random_counts(int(counts[-1]), np.array([it, usual - it]), np.array([_THIN, 1]))[
                    :, 0
                ]
                <= count
            )
        )
        / DRAWS
        for it, count in zip(ranks[is_half], counts[is_half], strict=True)
    ]
    if min(chances) > _DRIFT_LEVEL:
        return None
    return float((parts - counts / counts[-1] * parts[-1]).max())


def changed_columns(changes: Changes, variance: float) -> list[int]:
    """Those that differ beyond chance, by the bound of Dvoretzky, Kiefer and Wolfowitz."""
    sizes = changes.sizes - changes.usual
    least = np.sqrt(variance * np.log(2 * len(sizes) / LEVEL) / 2)
    return [int(at) for at in np.argsort(-sizes, kind="stable") if sizes[at] > least]


def sentence_about(drift: Drift, names: tuple[str, str], is_allowed: bool) -> str:
    text = f"{names[0]} has drifted: it lacks rows like {drift.share:.0%} of {names[1]}."
    if drift.columns:
        text += f" The most changed first: {listed(drift.columns)}."
    if is_allowed:
        return f"{text} Only rows that also stand out from its own bulk are flagged."
    return (
        f"{text} Near copies in {names[1]}, or consecutive rows of a series, look the same. The flags "
        "show this change rather than bad rows; allow_drift=True finds those."
    )
