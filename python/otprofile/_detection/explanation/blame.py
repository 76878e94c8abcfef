"""Which cell of a row is the wrong one, and what it should have been."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._tables.conventions import SIGMAS
from ..scores.blend import shares_of
from ..scores.cells import Cells
from ..scores.encoder import Encoder
from ..scores.protocol import Rows, Score

# A reason names at most this many cells, which is as many as a line holds.
MOST_CELLS = 3
# The surprise from which a cell is odd.
_ODD = -math.log(math.erfc(SIGMAS / math.sqrt(2)))


class Blame(NamedTuple):
    parts: Array  # (rows, columns): shares
    expected: Floats  # (rows, columns): NaN unless the cell is far from what its row suggests


def blame(
    rows: Rows, parts: Array, encoder: Encoder, scores: Mapping[str, Score], control: Control
) -> Blame:
    """One wrong number spoils what is expected of the others, so several cells may look odd.

    Each suspect in turn is given its expected value. The one that leaves the row least odd takes
    the parts of the cells that it clears.
    """
    if not isinstance(score := scores.get("cells"), Cells):
        return Blame(parts, np.full(rows.cells.shape, np.nan))
    surprises, expected = score.surprises(rows), rows.expected.copy()
    odd = np.maximum(surprises - _ODD, 0)
    is_missed = np.zeros(odd.shape, bool)
    is_missed[:, score.numeric] = score.tails.surprises(rows.misses)[:, 0] > _ODD
    suspects = np.where(np.isfinite(expected) & (odd > 0), odd, 0)
    which = np.flatnonzero(np.count_nonzero(suspects, axis=1) > 1)
    left, culprits, least = odd[which], np.full(len(which), -1), odd[which].sum(axis=1)
    for columns in np.argsort(-suspects[which], axis=1).T[: 2 * MOST_CELLS]:
        if not len(tried := np.flatnonzero(suspects[which, columns] > 0)):
            break
        at, cells = (which[tried], columns[tried]), rows.cells[which[tried]]
        cells[np.arange(len(tried)), at[1]] = expected[at]
        mended = encoder.apply(cells, control, lots=rows.lots[at[0]])
        after = np.maximum(score.surprises(mended) - _ODD, 0)
        # Any term can mend a sum, but only the right one also makes the row look like others.
        costs = after.sum(axis=1) + scores["distance"](mended, control).values
        is_better = costs < least[tried]
        least[tried[is_better]] = costs[is_better]
        left[tried[is_better]], culprits[tried[is_better]] = after[is_better], at[1][is_better]
    which, left, culprits = (it[culprits >= 0] for it in (which, left, culprits))
    is_cleared = (odd[which] > 0) & (left == 0)
    is_missed[which] &= ~is_cleared
    is_missed[which, culprits] = True
    found = np.where(is_cleared, 0, parts[which])
    found[np.arange(len(which)), culprits] += (parts[which] * is_cleared).sum(axis=1)
    # The cells that stay odd are named too, as after a swap.
    found = np.maximum(found, (left > 1) * found.max(axis=1, keepdims=True, initial=0) / 2)
    parts = parts.copy()
    parts[which] = shares_of(found)
    expected[~(is_missed | (rows.cells == 0) & (odd > 0)) | np.isnan(rows.cells)] = np.nan
    meant = score.states.meant[score.places(rows.cells)]
    return Blame(parts, np.where(meant >= 0, meant, expected))
