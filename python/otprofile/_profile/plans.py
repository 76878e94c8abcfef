"""Rebuilds the plan at any mass from a run's log.

Columns are numbered after the rows in every log. There are four kinds:

- `pivots`: the row and column of each pivot of the exact solver, which the core replays. With
  `bases` and `joints` they are in `pieces`. With `members` and `sizes` they are merged nodes, whose
  mass is shared out among the members in turn.
- `pairs`, `changes`, `ends`: changes of flow, and how many lead to each phase's last plan.
- `line`: nodes, each with the step at which it is matched; matched ones pair off in order.
- `order`, `pairs`, `changes`: mass added to a row and a column; the sums are matched in order.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.errors import refuse
from .._base.types import Array, Floats
from .._base.units import scaled
from .._input.arrays import real_array
from .._input.masses import Masses
from .._input.numbers import coordinates
from .pieces import pieces_of
from .record import Record

if TYPE_CHECKING:
    from scipy.sparse import coo_array

Flows = tuple[Array, Array, Array]


class Plans:
    def __init__(self, record: Record) -> None:
        self._record = record
        # A caller takes one out while it works. A lock would stay locked in a forked child.
        self._idle: list[dict[int, _core.Replay]] = []

    def at(self, mass: Fraction) -> "coo_array":
        """The plan of `mass` units: a mix of the logged plans on either side of it."""
        from scipy.sparse import coo_array

        record = self._record
        if mass > record.logged_mass:
            kept = float(record.logged_mass * record.masses.unit)
            raise ValueError(f"plans were kept up to mass {kept:g} only; raise max_plan_memory")
        below, above = math.floor(mass), math.ceil(mass)
        if "ends" in record.log:
            ends = np.insert(record.ends, 0, 0)
            below = int(ends[np.searchsorted(ends, np.uint64(below), "right") - 1])
            above = int(ends[np.searchsorted(ends, np.uint64(above))])
        elif "joints" in record.log:
            for last, first in record.log["joints"].reshape(-1, 3)[:, 1:].tolist():
                below, above = (last, first) if last < mass < first else (below, above)
        share = (mass - below) / (above - below) if above > below else Fraction(0)
        weights = [(below, 1 - share), (above, share)]
        parts = [(self._flows(end), weight) for end, weight in weights if weight]
        shape = len(record.masses.supply), len(record.masses.demand)
        rows = np.concatenate([flows[0] for flows, _ in parts]).astype(np.int32)
        columns = np.concatenate([flows[1] for flows, _ in parts]).astype(np.int32) - shape[0]
        amounts = [scaled(flows[2], weight * record.masses.unit) for flows, weight in parts]
        plan = coo_array((np.concatenate(amounts), (rows, columns)), shape=shape)
        plan.sum_duplicates()
        return plan

    def _flows(self, mass: int) -> Flows:
        record, log = self._record, self._record.log
        if "line" in log:
            nodes, steps = log["line"].reshape(-1, 2).T
            pairs = nodes[steps <= mass].reshape(-1, 2)
            return pairs.min(axis=1), pairs.max(axis=1), np.ones(len(pairs))
        if "order" in log:
            return _in_order(log, len(record.masses.supply), len(record.masses.demand), mass)
        if "ends" in log:
            phases = np.searchsorted(record.ends, np.uint64(mass), "right")
            return _net_flows(log, int(log["ends"][phases - 1]) if phases else 0)
        with self._replay(mass) as (replay, pivots):
            flows = replay.plan(pivots, mass)
        if "members" in log:
            return shared_out(flows, log["members"], log["sizes"].astype(np.intp), record.masses)
        return flows

    def basis(self, mass: int) -> Array:
        """Each node's parent while the last of `mass` moves. A root is its own parent."""
        log = self._record.log
        with self._replay(mass) as (replay, pivots):
            parents: Array = replay.basis(pivots, mass)[:-1]
        # The two spare nodes, on which the roots hang, come last.
        parents = np.where(parents < len(parents), parents, np.arange(len(parents)))
        if "members" in log:
            # Every copy hangs on the first copy of its parent.
            members, sizes = log["members"], log["sizes"].astype(np.intp)
            is_root = np.repeat(parents == np.arange(len(sizes)), sizes)
            firsts = np.repeat(members[np.cumsum(sizes) - sizes][parents], sizes)
            parents = np.where(is_root, members, firsts)[np.argsort(members)]
        return parents

    @contextmanager
    def _replay(self, mass: int) -> Iterator[tuple[_core.Replay, Array]]:
        """That of the piece which has `mass`, and its pivots."""
        at, piece = next(it for it in enumerate(pieces_of(self._record)) if mass <= it[1].last)
        try:
            replays = self._idle.pop()
        except IndexError:
            replays = {}
        replay = replays.pop(at, None) or piece.replay(self._record)
        yield replay, piece.pivots
        # A plan can mix two pieces. Keeping more would take memory for each.
        self._idle[:] = [dict([*list(replays.items())[-1:], (at, replay)])]


def projected(plan: "coo_array", y: Any) -> Floats:
    """Per row, the mean of the `y` that it is sent to. It changes `plan`."""
    values = coordinates(real_array(y, "y"), "y")
    if values.ndim not in (1, 2) or len(values) != plan.shape[1]:
        raise ValueError(f"y has shape {values.shape}, but there are {plan.shape[1]} demand points")
    refuse(~np.isfinite(values), values, "y", "it must be finite")
    sent = np.bincount(plan.row, plan.data, plan.shape[0])
    plan.data /= sent[plan.row]
    means: Floats = plan.tocsr() @ values
    means[sent == 0] = np.nan
    return means


def _overlaps(first: Array, second: Array) -> Flows:
    """Of two rising lists of ends, the pieces that they cut: its place in each, and its length."""
    cuts = np.union1d(first, second)
    cuts = cuts[(cuts > 0) & (cuts <= min(first.max(initial=0), second.max(initial=0)))]
    lengths = np.diff(cuts, prepend=np.uint64(0))
    return np.searchsorted(first, cuts), np.searchsorted(second, cuts), lengths


def _in_order(log: dict[str, Array], rows: int, columns: int, mass: int) -> Flows:
    moved = np.minimum(np.cumsum(log["changes"]), mass).astype(np.uint64)
    steps, used = np.diff(moved, prepend=np.uint64(0)), np.zeros(rows + columns, np.uint64)
    np.add.at(used, log["pairs"], np.repeat(steps, 2))
    x, y = log["order"][log["order"] < rows], log["order"][log["order"] >= rows]
    at_x, at_y, amounts = _overlaps(np.cumsum(used[x]), np.cumsum(used[y]))
    return x[at_x], y[at_y], amounts


def shared_out(flows: Flows, members: Array, sizes: Array, given: Masses) -> Flows:
    """Flows between merged nodes, as flows between their members, which are filled in turn."""
    masses, groups = np.concatenate(given[:2])[members], np.repeat(np.arange(len(sizes)), sizes)
    # Sums wrap round, but their differences within a group are right.
    before = np.cumsum(masses) - masses
    before -= before[np.cumsum(sizes) - sizes][groups]
    *ends, amounts = flows
    for side in (0, 1):
        order, totals = np.argsort(ends[side], kind="stable"), np.zeros(len(sizes), np.uint64)
        np.add.at(totals, ends[side], amounts)
        used = np.minimum(np.maximum(totals[groups], before) - before, masses)
        flow, member, amounts = _overlaps(np.cumsum(amounts[order]), np.cumsum(used))
        ends = [members[member] if at == side else it[order][flow] for at, it in enumerate(ends)]
    return ends[0], ends[1], amounts


def _net_flows(log: dict[str, Array], length: int) -> Flows:
    pairs = log["pairs"][: 2 * length]
    _, first, pair = np.unique(pairs.view(np.uint64), return_index=True, return_inverse=True)
    flows = np.zeros(len(first), np.int64)
    np.add.at(flows, pair, log["changes"][:length])
    rows, columns = pairs.reshape(-1, 2)[first[flows > 0]].T
    return rows, columns, flows[flows > 0]
