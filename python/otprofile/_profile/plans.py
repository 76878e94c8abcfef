"""Rebuilds the plan at any mass from a run's log.

Columns are numbered after the rows in every log. There are three kinds:

- `pivots`: the row and column of each pivot of the exact solver, which the core replays.
- `pairs`, `changes`, `ends`: changes of flow, and how many lead to each phase's last plan.
- `line`: nodes, each with the step at which it is matched; matched ones pair off in order.
"""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.types import Array
from .._base.units import scaled
from .record import Record

if TYPE_CHECKING:
    from scipy.sparse import coo_array

Flows = tuple[Array, Array, Array]


class Plans:
    def __init__(self, record: Record) -> None:
        self._record = record
        # A caller takes one out while it works. A lock would stay locked in a forked child.
        self._idle: list[_core.Replay] = []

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
        if "ends" in log:
            phases = np.searchsorted(record.ends, np.uint64(mass), "right")
            return _net_flows(log, int(log["ends"][phases - 1]) if phases else 0)
        try:
            replay = self._idle.pop()
        except IndexError:
            replay = _core.Replay(record.masses.supply, record.masses.demand)
        flows = replay.plan(log["pivots"], mass)
        self._idle[:] = [replay]
        return flows


def _net_flows(log: dict[str, Array], length: int) -> Flows:
    pairs = log["pairs"][: 2 * length]
    _, first, pair = np.unique(pairs.view(np.uint64), return_index=True, return_inverse=True)
    flows = np.zeros(len(first), np.int64)
    np.add.at(flows, pair, log["changes"][:length])
    rows, columns = pairs.reshape(-1, 2)[first[flows > 0]].T
    return rows, columns, flows[flows > 0]
