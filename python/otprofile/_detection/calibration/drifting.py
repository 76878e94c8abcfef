"""Scores for a sample that may have drifted, which the hidden rows then no longer stand for.

Each side is judged by its own bulk, and the sample's scores are lowered until its bulk scores as
the hidden rows do. Only how far a row stands out from there is still taken from the reference.
"""

from dataclasses import replace

import numpy as np

from ..._base.control import Control
from ..._base.types import Bools
from ..scores import cells
from ..scores.blend import Blend, Blended, blend
from ..scores.bulk import BULK, Bulk
from ..scores.encoder import Encoder
from ..scores.protocol import Fitted, Scored, Sides

# A label or a sign that this share of the sample has is drift, however new it is. Measured.
_COMMON = 0.02


def fit_drifting(
    sides: Sides, is_sample: Bools, encoder: Encoder, control: Control
) -> tuple[Blend, Blended]:
    """The blend is for rows of the sample; the values are those of the mix."""
    rows, metric = sides.rows, sides.geometry.metric
    ours, theirs = (
        Bulk.fit(rows.points[side], sides.embedding, metric, control)
        for side in (is_sample, ~sides.is_mixed)
    )
    own = Scored(np.empty(len(is_sample)), np.empty(rows.cells.shape, np.float32))
    for side, score in ((is_sample, ours), (~is_sample, theirs)):
        assert own.parts is not None
        own.values[side], own.parts[side] = score(rows.take(side), control)
    fitted = {"distance": Fitted(ours, own)}
    if encoder.vocabulary is not None:
        least = max(_COMMON * is_sample.sum(), 2)
        counts = encoder.vocabulary.counts(rows.cells[is_sample])
        more = [np.where(it > least, it, 0) for it in counts]
        fitted["cells"] = cells.fit(sides, encoder.vocabulary, control, more)
    made, found = blend(fitted, sides.mixed)
    is_ours = is_sample[: sides.mixed]
    known = made.mean({name: it.own.values[sides.mixed :] for name, it in fitted.items()})
    offset = max(np.quantile(found.values[is_ours], BULK) - np.quantile(known, BULK), 0)
    found.values[is_ours] -= offset
    return replace(made, offset=offset), found
