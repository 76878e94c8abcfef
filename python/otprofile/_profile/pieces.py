"""A log of pivots as a row of pieces, each of which can be replayed by itself."""

from typing import NamedTuple

from .. import _core
from .._base.types import Array
from .record import Record


class Piece(NamedTuple):
    basis: Array | None  # per node, its parent at the start; `None` where nothing has moved
    pivots: Array
    first: int  # the masses for which it gives the plan
    last: int

    def replay(self, record: Record) -> _core.Replay:
        return _core.Replay(*record.solved_masses(), self.basis)


def pieces_of(record: Record) -> list[Piece]:
    """Between one's last mass and the next one's first, the plan is a mixture of those two."""
    log, pivots = record.log, record.log["pivots"]
    if "joints" not in log:
        return [Piece(None, pivots, 0, record.logged_mass)]
    starts, lasts, firsts = log["joints"].reshape(-1, 3).T.tolist()
    bases = [None, *log["bases"].reshape(len(starts), -1)]
    bounds = zip([0, *starts], [*starts, len(pivots) // 2], strict=True)
    parts = [pivots[2 * start : 2 * end] for start, end in bounds]
    return list(map(Piece, bases, parts, [0, *firsts], [*lasts, record.logged_mass]))
