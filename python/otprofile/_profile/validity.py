"""Whether a record from a file is one that a solver could have left."""

import math

import numpy as np

from .. import _core
from .._base.units import scaled
from .._input.masses import MASS_RANGE, total_of
from .curve import curve_of
from .pieces import pieces_of
from .record import Record

# Far above the rounding of an approximate run's sums.
_ROUNDING = 1e-9
_COPIES = (), ("members", "sizes")
_PIECES = (), ("bases", "joints")


def check(record: Record) -> None:
    """Raises a ValueError unless the curve is convex and finite, and every plan is feasible."""
    ends, masses = [0, *record.ends[-2:].tolist()], record.masses
    segments, rows = len(record.ends), len(masses.supply)
    need(masses.unit > 0 and record.cost_unit > 0, "a unit is not positive")
    need(0 <= record.delta < math.inf and 0 <= masses.rounding < 1, "an error is out of range")
    need(len(record.slopes) == segments and len(record.used_up_at) == rows, "lengths differ")
    need(len(record.phases) == (segments if record.delta else 0), "the phases do not match")
    need(np.all(record.ends > np.insert(record.ends, 0, 0)[:-1]), "the masses do not rise")
    need(ends[-2] < record.limit <= ends[-1] if segments else not record.limit, "bad limit")
    need(0 <= record.logged_mass <= ends[-1], "the log is past the end")
    with np.errstate(all="ignore"):
        _check_tangents(record)
        _check_curve(record)
        if record.delta:
            _check_phases(record)
    _check_log(record)


def _check_curve(record: Record) -> None:
    slopes, masses = record.slopes, record.masses
    need(np.isfinite(scaled(slopes, record.cost_unit)).all(), "a slope is not finite")
    need(np.all(slopes[1:] >= slopes[:-1]), "the slopes fall")
    need(not record.is_whole or np.all(slopes % 1 == 0), "an exact slope is not whole")
    for counts in (masses.supply, masses.demand, record.ends):
        need(np.isfinite(scaled(counts, masses.unit)).all(), "a mass is not finite")
    curve_of(record)


def _check_tangents(record: Record) -> None:
    tangents, segments = record.tangents, len(record.slopes)
    need(0 <= record.tolerance <= (0 if record.delta else 1), "the tolerance is out of range")
    need(not len(tangents) or (record.tolerance and len(tangents) < segments), "a chord is extra")
    slopes = record.slopes[segments - len(tangents) :].astype(float)
    noise = _ROUNDING * np.abs(slopes)
    encloses = (tangents[:, 0] <= slopes + noise) & (slopes - noise <= tangents[:, 1])
    need(np.isfinite(tangents).all() and encloses.all(), "a tangent is above its chord")


def _check_phases(record: Record) -> None:
    """Each phase's line has its slope, less delta / 4, and lies just under the cost."""
    ends, slopes = np.insert(record.ends, 0, 0).astype(float), record.slopes.astype(float)
    costs, lower = np.insert(record.phases[:, 0], 0, 0), record.phases[:, 1:]
    noise = _ROUNDING * (np.abs(slopes).max(initial=0) + record.delta) * ends[1:]
    rises = (slopes - record.delta / 4) * np.diff(ends)
    need(record.cost_unit == 1, "an approximate profile has a unit of cost")
    need(np.all(np.abs(lower[:, 1] - lower[:, 0] - rises) <= noise), "a bound has another slope")
    for side, part in enumerate((slice(-1), slice(1, None))):
        gaps = costs[part] - lower[:, side]
        fits = (gaps >= -noise) & (gaps <= record.delta * ends[part] + noise)
        need(fits.all(), "a cost is outside its bounds")


def _check_log(record: Record) -> None:
    log = record.log
    pieced = [{"pivots", *copies, *pieces} for copies in _COPIES for pieces in _PIECES]
    exact = [*pieced, {"line"}, {"order", "pairs", "changes"}]
    kinds = [{"pairs", "changes", "ends"}] if record.delta else exact
    need(set(log) in kinds, "the log is missing")
    nodes = next(log[name] for name in ("pivots", "line", "pairs") if name in log)
    need(len(nodes) == 2 * len(log.get("changes", nodes[::2])), "the log is cut short")
    if "members" in log:
        _check_members(record)
    logged_mass = _checked_joints(record) if "joints" in log else record.logged_mass
    _core.audit(log, *record.solved_masses(), record.ends, logged_mass)


def _checked_joints(record: Record) -> int:
    """Replays each piece, and returns the last mass of the first."""
    joints = record.log["joints"].reshape(-1, 3)
    starts = [*joints[:, 0].tolist(), len(record.log["pivots"]) // 2]
    masses = [*joints[:, 1:].ravel().tolist(), record.logged_mass]
    need(len(joints) and starts == sorted(starts), "the pieces are out of order")
    need(masses == sorted(masses), "the pieces overlap")
    need(record.tolerance or np.all(joints[:, 1] == joints[:, 2]), "the pieces do not meet")
    pieces = pieces_of(record)
    for piece in pieces:
        replay = piece.replay(record)
        for mass in (piece.first, piece.last):
            replay.plan(piece.pivots, mass)
    return pieces[0].last


def _check_members(record: Record) -> None:
    members, sizes, (supply, demand) = record.log["members"], record.log["sizes"], record.masses[:2]
    rows, ends = len(supply), np.cumsum(sizes, dtype=np.int64)
    need(np.array_equal(np.sort(members), np.arange(rows + len(demand))), "a node is in no group")
    need(sizes.all() and rows in ends and ends[-1] == len(members), "the groups have wrong sizes")
    need(members[:rows].max() < rows, "a group has both rows and columns")
    need(max(total_of(supply), total_of(demand)) < MASS_RANGE, "the groups' masses overflow")


def need(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
