"""One score from several.

Each score becomes a *surprise*: −log of the share of the rest that scores higher. The blend is a
mean of the surprises, in which each counts as far as it finds the mix to exceed the rest. Transport
has no values for the rest, so it deals that mean out again, in its own order.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._tables.conventions import LARGEST, LEAST_TAIL, TAIL
from . import cells, linear, neighbours, transport, trees
from .cells import tail_size
from .encoder import Encoder
from .protocol import Fitted, Rows, Score, Scored, Sides

# A score's weight is this power of its excess. Measured: 1 to 2 do alike.
_POWER = 1.5
# Transport's share of the blend, and its share where no classifier helps is the rest. Measured.
_TRANSPORT_SHARE = 1 / 3
# Distance has this weight besides, so that it leads when no score finds an excess. Measured.
_LEAD = 2
# These judge a row without the sample.
ALONE = "distance", "cells"


class Surprise(NamedTuple):
    """By rank among the known values, with an exponential tail beyond the highest few."""

    known: Floats  # in rising order
    start: float
    scale: float
    offset: float  # makes the known values' mean surprise 1

    @classmethod
    def fit(cls, known: Floats) -> "Surprise":
        known, top = np.sort(known), tail_size(len(known))
        unit = np.abs(known).max() or 1
        excesses = known[len(known) - top :] - known[-top - 1]
        # Ties at the top would leave no scale at all.
        least = unit * (known / unit).std() / LEAST_TAIL
        found = cls(
            known, known[-top - 1], max(excesses.sum() / max(top, 1), least, 1 / LARGEST), 0
        )
        return found._replace(offset=1 - found(known).mean())

    def __call__(self, values: Floats) -> Floats:
        known, top = self.known, tail_size(len(self.known))
        above = len(known) - (known.searchsorted(values) + known.searchsorted(values, "right")) / 2
        with np.errstate(over="ignore"):
            beyond = np.clip((values - self.start) / self.scale, 0, LARGEST)
        # Far out, one score must not outvote all others.
        beyond = LEAST_TAIL * np.log1p(beyond / LEAST_TAIL)
        by_rank = np.log((len(known) + 1) / (np.maximum(above, top) + 1 / 2))
        return np.asarray(by_rank + beyond + self.offset)


class Blended(NamedTuple):
    values: Floats
    parts: Array  # (rows, columns): shares
    alone: Floats  # (rows, 2): the values of the scores in `ALONE`, or NaN

    def take(self, rows: Array | slice) -> "Blended":
        return Blended(*(field[rows] for field in self))


@dataclass(frozen=True)
class Blend:
    scores: dict[str, Score]
    surprises: dict[str, Surprise]
    weights: dict[str, float]  # they add up to 1
    transport_share: float = 0
    dealing: Floats | None = (
        None  # (2, mix): transport's values and the mean surprises, each in rising order
    )
    column_weights: Floats | None = None  # of the cost that transport had

    def __call__(self, rows: Rows, control: Control) -> Blended:
        return self.of({name: score(rows, control) for name, score in self.scores.items()})

    def combined(self, values: dict[str, Floats]) -> Floats:
        """Without transport."""
        return np.asarray(
            sum(self.weights[name] * it(values[name]) for name, it in self.surprises.items())
        )

    def of(self, scored: dict[str, Scored]) -> Blended:
        values = self.combined({name: it.values for name, it in scored.items()})
        if "transport" in scored and self.dealing is not None:
            dealt = np.interp(scored["transport"].values, *self.dealing)
            # A wrong cell has no neighbours that share its fate.
            share = self.transport_share * (1 - self.weights.get("cells", 0))
            values = (1 - share) * values + share * dealt
        # Each score explains a row as far as it finds the row unlikely.
        odds = {name: it(scored[name].values) for name, it in self.surprises.items()}
        most = np.max(list(odds.values()), axis=0)
        parts = sum(
            (self.weights[name] * np.exp(it - most))[:, None].astype(np.float32) * shares_of(own)
            for name, it in odds.items()
            if (own := scored[name].parts) is not None
        )
        return Blended(values, shares_of(np.asarray(parts)), _alone(scored))

    def alone(self, rows: Rows, control: Control) -> Floats:
        """As in `Blended`, without the other scores."""
        return _alone({it: self.scores[it](rows, control) for it in ALONE if it in self.scores})


def _alone(scored: dict[str, Scored]) -> Floats:
    missing = Scored(np.full(len(next(iter(scored.values())).values), np.nan))
    return np.column_stack([scored.get(name, missing).values for name in ALONE])


def shares_of(parts: Array) -> Array:
    return np.asarray(parts / np.maximum(parts.sum(axis=1, keepdims=True), np.finfo("f4").tiny))


def fit_scores(
    sides: Sides, encoder: Encoder, ridge: linear.Ridge | None, control: Control
) -> tuple[dict[str, Fitted], Floats | None]:
    """All that the geometry allows, and the columns' lengths in transport's cost."""
    fitted, column_weights = {"distance": neighbours.fit(sides, control)}, None
    lengths = np.ones(sides.rows.points.shape[1])
    if encoder.vocabulary is not None:
        fitted["cells"] = cells.fit(sides, encoder.vocabulary, control)
    if ridge is not None:
        fitted["linear"] = linear.fit(sides, ridge, control)
    if encoder.bins is not None:
        classifiers, column_weights = trees.fit(sides, control)
        fitted, lengths = fitted | classifiers, column_weights[sides.embedding.owners]
    return fitted | {"transport": transport.fit(sides, lengths, control)}, column_weights


def blend(
    fitted: dict[str, Fitted], mixed: int, column_weights: Floats | None = None
) -> tuple[Blend, Blended]:
    """With the values of the mix, which are the first `mixed` rows."""
    own = {name: it.own.head(mixed) for name, it in fitted.items()}
    compared = [name for name in fitted if name != "transport"]
    surprises = {name: Surprise.fit(fitted[name].own.values[mixed:]) for name in compared}
    found = {name: surprises[name](fitted[name].own.values) for name in compared}
    weights = {name: _excess(it, mixed) ** _POWER for name, it in found.items()}
    weights["distance" if "distance" in weights else compared[0]] += _LEAD
    weights = {name: it / sum(weights.values()) for name, it in weights.items()}
    mean = sum(weights[name] * it[:mixed] for name, it in found.items())
    dealing = np.sort([own["transport"].values if "transport" in own else mean, mean])
    share = 1 - _TRANSPORT_SHARE if set(compared) <= set(ALONE) else _TRANSPORT_SHARE
    scores = {name: it.score for name, it in fitted.items()}
    made = Blend(scores, surprises, weights, share, dealing, column_weights)
    return made, made.of(own)


def _excess(surprises: Floats, mixed: int) -> float:
    """Of the mix over the rest, in standard errors. A clean row's surprise is exponential."""
    # A few clear outliers hardly move the mean, so the tail is also taken by itself.
    head = np.maximum(surprises + np.log(TAIL), 0) / np.sqrt(2 * TAIL)
    differences = (it[:mixed].mean() - it[mixed:].mean() for it in (surprises, head))
    return float(max(*differences, 0) * np.sqrt(mixed))
