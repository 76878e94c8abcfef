"""The most surprising cell of a row. It finds the rows that are right but for one value.

A cell's surprise is −log of the chance that a clean row has one as odd there. It can be odd by

- its *miss*: how far it is from what its row leads one to expect, or from its column's median. The
  reference's largest misses give each column a Pareto tail (Hill's estimate).
- its *state*: which label it is, or whether a number is missing, negative, zero or positive. The
  chance of a rare state is that of all states as rare, and that of a new one is Good and Turing's.
- its *spelling*: a new word that is one slip from a common one, where few words of the column are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._tables.conventions import LEAST_TAIL, NOISE, TAIL
from .embedding import medians
from .protocol import Fitted, Rows, Scored, Sides
from .spelling import Slip, near_known, near_words

# What is expected of a tail counts as this many values. Measured: 5 to 30 do alike.
PRIOR_COUNT = 20
# The Pareto index that is expected of misses and distances. Measured: 0.2 to 0.4 do alike.
USUAL_INDEX = 0.3
# Where no state occurs just once, a new one is as likely as this part of a row. Measured.
_NEW_STATE = 0.1
# The share of new words that are a slip from a common one by chance, before the column is seen.
# A convention.
_NEAR_BY_CHANCE = 0.01
# Negative, zero, positive and missing.
_SIGNS = 4

# Per column; `None` for numbers.
Categories = list[tuple[Any, ...] | None]


def tail_size(count: int) -> int:
    return min(max(int(TAIL * count), LEAST_TAIL), count - 1)


class Tails(NamedTuple):
    """P(miss ≥ x) = share × (x / start) ** (−1 / index), for each kind of miss in each column."""

    starts: Floats
    shares: Floats
    indices: Floats
    sizes: Array  # how many values each tail was fitted to

    @classmethod
    def fit(cls, misses: Floats) -> "Tails":
        """`misses` are positive, or NaN for a missing cell."""
        counts = np.count_nonzero(~np.isnan(misses), axis=0)
        sizes = np.clip(np.maximum(TAIL * counts, LEAST_TAIL).astype(int), 0, counts - 1)
        ordered = np.sort(misses, axis=0)
        starts = np.take_along_axis(ordered, np.maximum(counts - 1 - sizes, 0)[None], axis=0)[0]
        tops = np.nan_to_num(np.log(ordered) - np.log(starts))
        # Values that tie with the start, as in a column of nearly all zeros, tell nothing of the
        # tail. They count as for an index of 1, which is that of Cauchy's distribution.
        tied = np.maximum(sizes - np.count_nonzero(tops > NOISE, axis=0), 0)
        total = np.maximum(tops, 0).sum(axis=0) + tied + PRIOR_COUNT * USUAL_INDEX
        shares = (np.count_nonzero(misses >= starts, axis=0) + 1) / (counts + 1)
        sizes = np.maximum(sizes, 0)
        return cls(starts, shares, total / (sizes + PRIOR_COUNT), sizes)

    def surprises(self, misses: Floats, are_counted: bool = False) -> Floats:
        found = (np.log(misses) - np.log(self.starts)) / self.indices
        if are_counted:
            # A miss has widened its own tail, and moved its start by a rank. Over many columns,
            # that would make every new row look odder than the counted ones.
            count = self.sizes + PRIOR_COUNT
            alone = found * (count - 1) / (count - found) + 1 / np.maximum(self.sizes, 1)
            found = np.where(found > 0, alone, found)
        return np.asarray(np.fmax(found - np.log(self.shares), 0))


class States(NamedTuple):
    """Per state of one column, its surprise in a new row and in a row that was counted."""

    new: Floats
    counted: Floats
    meant: Array  # the word that a new one is likely a slip for, or −1

    @classmethod
    def fit(cls, counts: Array, near: Array | None) -> "States":
        ordered, rows = np.sort(counts), counts.sum()
        sums = np.append(0, np.cumsum(ordered))
        # With the row itself, its state would be this common.
        as_rare = [sums[np.searchsorted(ordered, counts + more, "right")] for more in (1, 0)]
        new = -np.log((as_rare[0] + _NEW_STATE) / (rows + _NEW_STATE))
        counted = -np.log((np.maximum(as_rare[1], 1) - 1 + _NEW_STATE) / (rows - 1 + _NEW_STATE))
        slips, meant = np.zeros(len(counts)), np.full(len(counts), -1)
        for slip in Slip if near is not None and len(near) else ():
            assert near is not None
            words, others, _ = near[near[:, 2] == slip].T
            # Each word's commonest neighbour is written last.
            order, best = np.argsort(counts[others], kind="stable"), np.full(len(counts), -1)
            best[words[order]] = others[order]
            pull = np.where(best < 0, 0, counts[best])
            known = np.sort(pull[counts > 0])
            # How often a right word has such a neighbour.
            chance = (len(known) - np.searchsorted(known, pull) + _NEAR_BY_CHANCE) / (
                len(known) + 1
            )
            is_better = (pull > 1) & (counts <= 1) & (-np.log(chance) > slips)
            slips[is_better], meant[is_better] = -np.log(chance[is_better]), best[is_better]
        is_new = counts == 0
        return cls(
            new + slips * is_new, counted + slips, np.where(is_new & (slips > np.log(2)), meant, -1)
        )


@dataclass(frozen=True)
class Vocabulary:
    """How the cells of each column are numbered as states."""

    sizes: Array  # per column; a missing cell is the last state
    near: Mapping[int, Array]  # per coded column, as from `near_words`
    # Per column, the log of the number of steps from zero to its least positive value.
    clearances: Floats

    def states(self, cells: Floats) -> Array:
        is_coded = np.isin(np.arange(cells.shape[1]), list(self.near))
        states = np.where(is_coded, cells, np.sign(cells) + 1)
        return np.asarray(np.where(np.isnan(cells), self.sizes - 1, states).astype(np.intp))

    def counts(self, cells: Floats) -> list[Array]:
        states = self.states(cells)
        return [np.bincount(states[:, at], minlength=it) for at, it in enumerate(self.sizes)]

    @classmethod
    def of(cls, cells: Floats, categories: Categories) -> "Vocabulary":
        # To the categories come "any other" and a missing cell.
        sizes = np.array([_SIGNS if it is None else len(it) + 2 for it in categories])
        near = {at: near_words(it) for at, it in enumerate(categories) if it is not None}
        positive = np.where(cells > 0, cells, np.nan)
        least, steps = np.fmin.reduce(positive), usual_steps(positive)
        clearances = np.log(least) - np.log(np.where(steps > 0, steps, least))
        return cls(sizes, near, np.fmax(clearances, 0))

    def widened(self, known: Categories, categories: Categories) -> "Vocabulary":
        sizes, near = self.sizes.copy(), dict(self.near)
        for at, (old, new) in enumerate(zip(known, categories, strict=True)):
            if old is not None and new is not None and len(new) > len(old):
                sizes[at] += len(new) - len(old)
                near[at] = np.concatenate([near[at], near_known(old, new[len(old) :])])
        return replace(self, sizes=sizes, near=near)


def usual_steps(values: Floats) -> Floats:
    """Per column, the median step between its different values; 0 if it has just one."""
    steps = np.diff(np.sort(values, axis=0), axis=0, prepend=np.nan)
    return medians(np.where(steps > 0, steps, np.nan))


@dataclass(frozen=True)
class Cells:
    vocabulary: Vocabulary
    numeric: Array
    tails: Tails
    counts: list[Array]  # per column, of its states
    states: States  # of all columns, one after another

    @classmethod
    def fit(
        cls, known: Rows, vocabulary: Vocabulary, numeric: Array, more: list[Array] | None = None
    ) -> "Cells":
        """`more` has further counts of states, per column."""
        counts = vocabulary.counts(known.cells)
        counts = counts if more is None else list(map(np.add, counts, more))
        return cls._counted(vocabulary, numeric, Tails.fit(known.misses), counts)

    def widened(self, vocabulary: Vocabulary) -> "Cells":
        """The further words have never been counted."""
        counts = [
            np.insert(own, -1, np.zeros(size - len(own)))
            for own, size in zip(self.counts, vocabulary.sizes, strict=True)
        ]
        return self._counted(vocabulary, self.numeric, self.tails, counts)

    @classmethod
    def _counted(
        cls, vocabulary: Vocabulary, numeric: Array, tails: Tails, counts: list[Array]
    ) -> "Cells":
        # Wide tables repeat a few patterns of counts.
        found: dict[bytes | int, States] = {}
        each = []
        for at, own in enumerate(counts):
            key = at if at in vocabulary.near else own.tobytes()
            if key not in found:
                found[key] = States.fit(own, vocabulary.near.get(at))
            each.append(found[key])
        states = States(*map(np.concatenate, zip(*each, strict=True)))
        # A 0 may follow a column's 1 and 2 by chance, but hardly its 3.17 and 3.18.
        sizes = vocabulary.sizes
        zeros = (np.cumsum(sizes) - sizes)[numeric] + 1
        low = np.array([counts[at][:2].sum() for at in numeric], int)
        for places in (zeros - 1, zeros):
            states.new[places] += vocabulary.clearances[numeric] * (low == 0)
            states.counted[places] += vocabulary.clearances[numeric] * (low == 1)
        return cls(vocabulary, numeric, tails, counts, states)

    def places(self, cells: Floats) -> Array:
        """Of the cells in `states`."""
        sizes = self.vocabulary.sizes
        return np.asarray(self.vocabulary.states(cells) + np.cumsum(sizes) - sizes)

    def surprises(self, rows: Rows, are_counted: bool = False) -> Floats:
        """(rows, columns)"""
        found = (self.states.counted if are_counted else self.states.new)[self.places(rows.cells)]
        by_miss = np.maximum(*self.tails.surprises(rows.misses, are_counted).swapaxes(0, 1))
        found[:, self.numeric] = np.maximum(found[:, self.numeric], by_miss)
        return np.asarray(found)

    def __call__(self, rows: Rows, control: Control) -> Scored:
        surprises = self.surprises(rows)
        worst = surprises.max(axis=1)
        # By Bayes' rule, the chance that a cell is the wrong one.
        return Scored(worst, np.exp(surprises - worst[:, None]).astype(np.float32))


def fit(
    sides: Sides, vocabulary: Vocabulary, control: Control, more: list[Array] | None = None
) -> Fitted:
    mix, rest = sides.rows.take(slice(sides.mixed)), sides.rows.take(slice(sides.mixed, None))
    score = Cells.fit(rest, vocabulary, sides.embedding.numeric, more)
    values, parts = score(mix, control)
    own = score.surprises(rest, are_counted=True).max(axis=1)
    return Fitted(score, Scored(np.append(values, own), parts))
