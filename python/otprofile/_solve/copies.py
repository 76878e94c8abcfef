"""Merges the nodes that are copies of each other, which real tables and images are full of.

The merged problem has the same curve. A merged node's copies are used up one after another.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._input.costs import Costs
from .._input.masses import MASS_RANGE, Masses, total_of
from .._input.sources import Dense, Points

# Fewer pairs, or a smaller share of copies, are not worth the look.
_LEAST_PAIRS, _LEAST_COPIES = 2**17, 0.04
# Merging must leave at most this share of an assignment's pairs, since it ends the assignment.
_MOST_OF_ASSIGNMENT = 0.5
# From this share of equal costs, as under a cap, an assignment is quicker than a look for copies.
_CAPPED = 0.65
_PROBES = 24
_BAND = 2**18


class Merged(NamedTuple):
    costs: Costs
    masses: Masses
    groups: Array  # per node, its merged node

    def members(self) -> tuple[Array, Array]:
        """The nodes, group after group, and each group's size."""
        return np.argsort(self.groups, kind="stable"), np.bincount(self.groups)


def merged(costs: Costs, masses: Masses, *, is_assignment: bool = False) -> Merged | None:
    """`is_assignment` says that the core will match rows to columns, which takes equal masses."""
    source, (rows, columns) = costs.source, costs.shape
    if rows * columns < _LEAST_PAIRS or max(map(total_of, masses[:2])) >= MASS_RANGE:
        return None
    if isinstance(source, Points):
        lines = source.x, source.y
    elif isinstance(source, Dense):
        lines = source.matrix, source.matrix.T
    else:
        return None
    if is_assignment and _is_capped(lines[0]):
        return None
    firsts = [_first_alike(side) for side in lines]
    most = _MOST_OF_ASSIGNMENT if is_assignment else 1
    if not _are_enough(firsts, most) or not _are_enough(list(map(_confirm, lines, firsts)), most):
        return None
    (x, of_rows), (y, of_columns) = (np.unique(it, return_inverse=True) for it in firsts)
    if isinstance(source, Points):
        source = Points(source.x[x], source.y[y], source.metric)
    else:
        source = Dense(source.matrix[np.ix_(x, y)])
    groups = np.concatenate([of_rows, len(x) + of_columns])
    sums = np.zeros(len(x) + len(y), np.uint64)
    np.add.at(sums, groups, np.concatenate(masses[:2]))
    fewer = masses._replace(supply=sums[: len(x)], demand=sums[len(x) :])
    return Merged(Costs(source, (len(x), len(y)), costs.unit), fewer, groups)


def _are_enough(firsts: list[Array], most_pairs: float) -> bool:
    rows, columns = (np.count_nonzero(it == np.arange(len(it))) / len(it) for it in firsts)
    return bool(min(rows, columns) <= 1 - _LEAST_COPIES and rows * columns <= most_pairs)


def _is_capped(matrix: Array) -> bool:
    step = -(-len(matrix) // _PROBES)
    sample = np.sort(matrix[::step, ::step], axis=None)
    return bool(np.count_nonzero(sample == sample[len(sample) // 2]) >= _CAPPED * len(sample))


def _first_alike(lines: Array) -> Array:
    """Per line, the first that has the same hash of a few entries."""
    probes = np.unique(np.linspace(0, lines.shape[1] - 1, _PROBES).astype(int))
    bits = np.ascontiguousarray(lines[:, probes] + 0).view(np.uint64)
    factors = np.uint64(0x9E3779B97F4A7C15) ** np.arange(1, len(probes) + 1, dtype=np.uint64)
    hashes = (bits ^ (bits >> np.uint64(29))) @ factors
    _, first, which = np.unique(hashes, return_index=True, return_inverse=True)
    return np.asarray(first[which])


def _confirm(lines: Array, firsts: Array) -> Array:
    """A line that differs from its first after all stands for itself."""
    copies = np.flatnonzero(firsts != np.arange(len(firsts)))
    step = max(_BAND // max(len(copies), 1), 8)
    for start in range(0, lines.shape[1], step):
        band = lines[:, start : start + step]
        differs = (band[copies] != band[firsts[copies]]).any(axis=1)
        firsts[copies[differs]], copies = copies[differs], copies[~differs]
    return firsts


def used_up_at(supply: Array, groups: Array, draws: tuple[Array, Array] | None) -> Array:
    """Per row, the mass moved when it ran out, from which merged row gave how much in turn."""
    found = np.where(supply > 0, np.uint64(2**64 - 1), np.uint64(0))
    if draws is None:
        return found
    rows, amounts = draws
    # Lay the rows, and the draws, end to end by their groups.
    members, order = np.argsort(groups, kind="stable"), np.argsort(rows, kind="stable")
    ends, drawn = np.cumsum(supply[members]), np.cumsum(amounts[order])
    starts = np.append(np.uint64(0), ends)[np.searchsorted(groups[members], rows[order])]
    drawn += starts - np.append(np.uint64(0), drawn)[np.searchsorted(rows[order], rows[order])]
    at = np.minimum(np.searchsorted(drawn, ends), len(drawn) - 1)
    is_reached = (drawn[at] >= ends) & (rows[order][at] == groups[members]) & (supply[members] > 0)
    found[members[is_reached]] = (np.cumsum(amounts)[order][at] - (drawn[at] - ends))[is_reached]
    return found
