"""Scores for a sample that may have drifted, which the hidden rows then no longer stand for.

Each side is judged by its own bulk, and the sample's scores are lowered until its bulk scores as
the hidden rows do. Only how far a row stands out from there is still taken from the reference.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.control import Control
from ..._base.types import Bools, Floats
from ..._tables.conventions import BULK
from ..scores import cells
from ..scores.blend import Blend, Blended, Surprise
from ..scores.bulk import Bulk
from ..scores.encoder import Encoder
from ..scores.protocol import Fitted, Scored, Sides

# A label or a sign that this share of the sample has is drift, however new it is. Measured.
_COMMON = 0.02
# Drift brings small groups of new rows, which lie apart but are right. So where the cells can be
# judged, distance has this weight beside theirs. Measured.
_DISTANCE_WEIGHT = 0.05


@dataclass(frozen=True)
class Highest(Blend):
    """The highest of the weighted surprises. An excess would only show the drift."""

    offset: float = 0

    def combined(self, values: dict[str, Floats]) -> Floats:
        each = [
            it(values[name]) + np.log(self.weights[name]) for name, it in self.surprises.items()
        ]
        return np.asarray(np.max(each, axis=0) - self.offset)


def fit_drifting(
    sides: Sides, is_sample: Bools, encoder: Encoder, control: Control
) -> tuple[Blend, Blended]:
    """The blend is for rows of the sample; the values are those of the mix."""
    fitted, mixed = {"distance": _by_bulk(sides, is_sample, control)}, sides.mixed
    weights = {"distance": 1.0}
    if encoder.vocabulary is not None:
        least = max(_COMMON * is_sample.sum(), 2)
        counts = encoder.vocabulary.counts(sides.rows.cells[is_sample])
        more = [np.where(it > least, it, 0) for it in counts]
        fitted["cells"] = cells.fit(sides, encoder.vocabulary, control, more)
        weights = {"distance": _DISTANCE_WEIGHT, "cells": 1 - _DISTANCE_WEIGHT}
    known = {name: it.own.values[mixed:] for name, it in fitted.items()}
    made = Highest(
        scores={name: it.score for name, it in fitted.items()},
        surprises={name: Surprise.fit(it) for name, it in known.items()},
        weights=weights,
    )
    found = made.of({name: it.own.head(mixed) for name, it in fitted.items()})
    ours = found.values[is_sample[:mixed]]
    offset = max(np.quantile(ours, BULK) - np.quantile(made.combined(known), BULK), 0)
    found.values[is_sample[:mixed]] -= offset
    return replace(made, offset=offset), found


def _by_bulk(sides: Sides, is_sample: Bools, control: Control) -> Fitted:
    rows = sides.rows
    ours, theirs = (
        Bulk.fit(rows.points[side], sides.embedding, sides.geometry.metric, control)
        for side in (is_sample, ~sides.is_mixed)
    )
    values, parts = np.empty(len(is_sample)), np.empty(rows.cells.shape, np.float32)
    for side, score in ((is_sample, ours), (~is_sample, theirs)):
        values[side], parts[side] = score(rows.take(side), control)
    return Fitted(ours, Scored(values, parts))
