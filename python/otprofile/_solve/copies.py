"""Merges the nodes that are copies of each other, which real tables and images are full of.

The merged problem has the same curve. A merged node's copies are used up one after another.
"""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.control import Control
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
_BAND = 2**15


class Merged(NamedTuple):
    costs: Costs
    masses: Masses
    groups: Array  # per node, its merged node

    def members(self) -> tuple[Array, Array]:
        """The nodes, group after group, and each group's size."""
        return np.argsort(self.groups, kind="stable"), np.bincount(self.groups)


def merged(
    costs: Costs, masses: Masses, control: Control, *, is_assignment: bool = False
) -> Merged | None:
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
    if not _are_enough(firsts, most):
        return None
    # A line that differs from its first after all stands for itself.
    if isinstance(source, Dense):
        firsts = _core.confirm_copies(source, firsts, control)
    else:
        are_equal = [(side == side[it]).all(axis=1) for side, it in zip(lines, firsts, strict=True)]
        firsts = [
            np.where(*it, np.arange(len(it[1]))) for it in zip(are_equal, firsts, strict=True)
        ]
    if not _are_enough(firsts, most):
        return None
    (x, of_rows), (y, of_columns) = (np.unique(it, return_inverse=True) for it in firsts)
    if isinstance(source, Points):
        source = Points(source.x[x], source.y[y], source.metric)
    else:
        source = Dense(_part(source.matrix, x, y))
    groups = np.concatenate([of_rows, len(x) + of_columns])
    sums = np.zeros(len(x) + len(y), np.uint64)
    np.add.at(sums, groups, np.concatenate(masses[:2]))
    fewer = masses._replace(supply=sums[: len(x)], demand=sums[len(x) :])
    return Merged(Costs(source, (len(x), len(y)), costs.unit), fewer, groups)


def _part(matrix: Array, rows: Array, columns: Array) -> Array:
    """`matrix[np.ix_(rows, columns)]` in half the time: a band at a time stays in the cache."""
    if not matrix.flags.c_contiguous and matrix.flags.f_contiguous:
        return _part(matrix.T, columns, rows).T
    part, height = np.empty((len(rows), len(columns)), matrix.dtype), 1 + _BAND // matrix.shape[1]
    for band in (slice(top, top + height) for top in range(0, len(rows), height)):
        # The default mode would go through a buffer.
        matrix[rows[band]].take(columns, axis=1, out=part[band], mode="wrap")
    return part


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
    if np.diff(np.sort(hashes)).all():
        return np.arange(len(hashes), dtype=np.uint32)
    _, first, which = np.unique(hashes, return_index=True, return_inverse=True)
    return np.asarray(first[which], np.uint32)
