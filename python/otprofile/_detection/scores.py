"""How outlying each row of a *mix* is, beside the *rest* of the reference.

The mix holds the sample and the calibration rows. Nothing here can tell them apart, so whatever is
learned or chosen, their scores stay exchangeable.

Four parts each give a surprise, −log of the share of the rest that scores higher: the distance to
the nearest rows, a forest, boosted trees, and the slope at which transport on the trees' cost uses
a row up. The score is their mean, weighted by how far each finds the mix to exceed the rest.
"""

from typing import NamedTuple

import numpy as np

from .._base.control import Control
from .._base.types import Array, Floats
from .._input.masses import read_masses
from .._input.metrics import Metric, nearest
from .embedding import Embedding
from .forests import learned_weights, votes
from .tails import surprise
from .transport import Transport

_NEAREST = 3
_NEIGHBOURS = 30
# A point's spacing is its mean distance to this many neighbours.
_SPACING_NEIGHBOURS = 10
_SPACING_POWER = 0.8
_SQUARED = ("sqeuclidean", "cosine")
# A part's weight is this power of its excess. Distance has a lead, which counts when none has any.
_POWER, _DISTANCE_LEAD = 1.5, 1.8
# Transport's share of the score beside the three other parts, and beside distance alone.
_TRANSPORT_SHARE, _PLAIN_TRANSPORT_SHARE = 0.4, 0.9


class Sides(NamedTuple):
    points: Floats  # the mix, then the rest
    mixed: int
    weights: Floats  # of the rest
    bins: Array | None  # of the points, if trees are to be grown
    embedding: Embedding
    columns: int


class Scored(NamedTuple):
    scores: Floats
    # Where trees were grown:
    crowd_share: float = 0.0  # their weight in the score, with the transport that they steer
    parts: Array | None = None  # (mix, columns): each column's part in their votes
    column_weights: Floats | None = None


def score(sides: Sides, transport: Transport, seed: int, control: Control) -> Scored:
    mix, rest = sides.points[: sides.mixed], sides.points[sides.mixed :]
    if sides.bins is None:
        far = _by_distance(mix, rest, transport.metric, control)
        steep = _by_transport(mix, rest, sides.weights, transport, control)
        return Scored(blend({"distance": far, "transport": steep})[0])
    is_mixed = np.arange(len(sides.points)) < sides.mixed
    weights = np.append(np.ones(len(mix)), sides.weights / sides.weights.mean())
    found = votes(sides.bins, is_mixed, weights, seed, control)
    surprises = {name: surprise(it.scores, it.scores[~is_mixed]) for name, it in found.items()}
    surprises = {name: it[is_mixed] - it[~is_mixed].mean() + 1 for name, it in surprises.items()}
    surprises["distance"] = _by_distance(mix, rest, transport.metric, control)
    column_weights = learned_weights(found, sides.embedding, sides.columns)
    lengths = column_weights[sides.embedding.owners]
    surprises["transport"] = _by_transport(
        mix * lengths, rest * lengths, sides.weights, transport, control
    )
    parts = np.asarray(sum(it.parts[: len(mix)] for it in found.values()))
    parts = sides.embedding.by_column(parts, sides.columns)
    return Scored(*blend(surprises), parts, column_weights)


def blend(surprises: dict[str, Floats]) -> tuple[Floats, float]:
    """The weighted mean, and the weight of all but the distance."""
    parts = dict(surprises)
    steep = parts.pop("transport", None)
    rows = len(next(iter(surprises.values())))
    # In standard errors. A clean row's mean surprise is 1.
    excess = {name: max(it.mean() - 1, 0) * rows**0.5 for name, it in parts.items()}
    weights = {name: it**_POWER + 0.1 for name, it in excess.items()}
    if "distance" in weights:
        weights["distance"] += _DISTANCE_LEAD
    total = sum(weights.values())
    scores = np.asarray(sum(weights[name] / total * it for name, it in parts.items()))
    crowd = 1 - weights.get("distance", 0) / total
    if steep is None:
        return scores, crowd
    # The rest has no slopes to compare with, so transport deals the others' scores in its order.
    dealt = np.interp(_ranks(steep), np.arange(rows), np.sort(scores))
    share = _TRANSPORT_SHARE if len(parts) > 1 else _PLAIN_TRANSPORT_SHARE
    return (1 - share) * scores + share * dealt, crowd


def as_distances(costs: Floats, metric: Metric) -> Floats:
    costs = np.clip(costs, 0, 1e280)
    return np.sqrt(costs) if metric in _SQUARED else costs


def _by_distance(mix: Floats, rest: Floats, metric: Metric, control: Control) -> Floats:
    own = as_distances(nearest(rest, rest, metric, _NEAREST + 1, control)[1][:, 1:], metric)
    far = as_distances(nearest(mix, rest, metric, _NEAREST, control)[1], metric)
    unit = own.max() or 1.0
    known = own.mean(axis=1) / unit
    with np.errstate(over="ignore"):
        found = surprise(far.mean(axis=1) / unit, known)
    return np.asarray(found - surprise(known, known).mean() + 1)


def _by_transport(
    mix: Floats, rest: Floats, weights: Floats, transport: Transport, control: Control
) -> Floats:
    """From the slope at which each point was used up.

    A slope is large wherever points are sparse, so it is set against the local spacing. Which of
    several close points is left till last is chance, so each takes its neighbours' mean.
    """
    # Small whole masses keep the solve fast. Rounding up leaves room for all of the mix.
    room = np.ceil(2 * len(mix) * weights / weights.sum() * (1 - 1e-12)).astype(np.int64)
    masses = read_masses(np.full(len(mix), 2), room, (len(mix), len(rest)))
    profile = transport.solve(mix, rest, masses, control)
    slopes = as_distances(profile.saturation_slopes, transport.metric)
    neighbours, distances = nearest(mix, mix, transport.metric, _NEIGHBOURS, control)
    distances = as_distances(distances, transport.metric)
    spacing = distances[:, 1 : 1 + _SPACING_NEIGHBOURS].mean(axis=1)
    # Copies have no spacing, and a lone point far away is not excused by its own.
    spacing = np.minimum(spacing, np.quantile(spacing, 0.98))
    spacing += 0.01 * spacing.mean() or 1.0
    relative = _among_themselves(slopes / spacing**_SPACING_POWER)

    closeness = spacing[neighbours] / np.maximum(distances, spacing[neighbours])
    shares = closeness**2 / np.sqrt(1 + np.arange(neighbours.shape[1]))
    shares[:, 0] = 1
    scores = (shares * relative[neighbours]).sum(axis=1) / shares.sum(axis=1)
    # The few steepest points stay near the top, whatever their neighbours say.
    return np.asarray(np.maximum(scores, _among_themselves(slopes) - 4))


def _ranks(values: Floats) -> Floats:
    """From 0. Ties get their middle rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts + 1) / 2)[inverse])


def _among_themselves(values: Floats) -> Floats:
    return np.asarray(-np.log1p(-(_ranks(values) + 1) / (len(values) + 1)))
