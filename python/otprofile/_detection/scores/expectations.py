"""What the rest of a row leads one to expect in each of its numeric cells.

A linear model on the raw numbers comes first, since totals and conversions are linear. Boosted
trees on all other columns then learn what it misses. The fitted rows are dealt into bags, and a row
is predicted by the models that left out its bag. So a fitted row is missed as far as a new one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.parallel import parallel_map
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import FOLDS, LEAST_ROWS, SIGMAS, TAIL, TINY
from .protocol import row_products
from .trees import DEPTH, LEAF, RATE, ROUNDS, Shape, Trees, new_seed

# This many columns are predicted, those with the most different values. Chosen for speed.
_MOST_COLUMNS = 50
# The linear model may reach this many times as far out as the fitted values, and no further, so
# that a wild cell does not make every other cell of its row look as wild. A convention.
_REACH = 4
# The fit is weighted anew this many times. Measured: a wrong total then no longer bends it.
_REWEIGHTINGS = 4


class Inputs(NamedTuple):
    ratios: Floats  # (rows, numbers): (x − median) / spread, with NaN for a missing cell
    bins: Array
    bags: Array


class Plane(NamedTuple):
    """Each column as a linear function of the others."""

    centre: Floats
    variances: Floats
    precision: Floats  # the inverse of the covariance

    @classmethod
    def fit(cls, ratios: Floats) -> "Plane":
        is_missing = np.isnan(ratios)
        filled = np.nan_to_num(ratios)
        sizes = np.abs(filled).max(axis=1, initial=0)
        # No single row may outweigh the others, and a missing cell says nothing of the relations.
        base = (1 / np.maximum(sizes / SIGMAS, 1) / (1 + is_missing.sum(axis=1))) ** 2 + TINY**2
        filled, weights = np.clip(filled, -1 / TINY, 1 / TINY), base
        for _ in range(_REWEIGHTINGS):
            weights = weights / weights.sum()
            centre = weights @ filled
            centred = filled - centre
            covariance = (centred.T * weights) @ centred
            precision = np.linalg.inv(covariance + TINY * np.eye(len(centre)))
            worst = ((centred @ precision) ** 2 / np.abs(np.diag(precision))).max(axis=1, initial=0)
            # Cauchy's weights.
            weights = base / (1 + worst / SIGMAS**2)
        return cls(centre, np.diag(covariance).copy(), precision)

    def apply(self, ratios: Floats) -> Floats:
        centred = np.clip(ratios, -1 / TINY, 1 / TINY) - self.centre
        # A missing cell gets the value that suits its row best, so that no other cell looks wrong.
        rows = np.flatnonzero(np.isnan(centred).any(axis=1))
        patterns, which = np.unique(np.isnan(centred[rows]), axis=0, return_inverse=True)
        centred = np.nan_to_num(centred)
        for at, pattern in enumerate(patterns):
            some = rows[which == at]
            pulls = row_products(centred[some], self.precision[:, pattern])
            inverse = np.linalg.inv(self.precision[np.ix_(pattern, pattern)])
            centred[np.ix_(some, pattern)] = -row_products(pulls, inverse)
        pulls = row_products(centred, self.precision)
        return np.asarray(self.centre + centred - pulls / np.diag(self.precision))

    def effects(self) -> Floats:
        """(from, to): the variance of each term of each prediction."""
        slopes = np.eye(len(self.centre)) - self.precision / np.diag(self.precision)
        return np.asarray(slopes**2 * self.variances[:, None])


class _Task(NamedTuple):
    bins: Array  # of the other columns
    remainders: Floats  # (bags, rows)
    bags: Array
    seed: int


@dataclass(frozen=True)
class Expectations:
    """Its columns are places among the numeric ones, and its values are `asinh` of ratios."""

    targets: Array
    linear: Array  # the targets come first
    planes: tuple[Plane, ...]  # per bag
    ranges: Floats  # (2, targets)
    trees: dict[int, tuple[Trees, ...]]  # per column and bag
    owners: Array  # per coordinate of the bins, its place among the numeric columns, or −1
    rows: int

    @classmethod
    def fit(
        cls,
        inputs: Inputs,
        owners: Array,
        n_jobs: int | None,
        rng: np.random.Generator,
        control: Control,
    ) -> "Expectations":
        ratios, bins, bags = inputs
        ordered = np.sort(ratios, axis=0)
        variety = np.count_nonzero(np.diff(ordered, axis=0) > 0, axis=0)
        variety *= np.count_nonzero(~np.isnan(ratios), axis=0) >= LEAST_ROWS
        linear = np.argsort(-variety, kind="stable")[: np.count_nonzero(variety)]
        linear = linear[: min(_MOST_COLUMNS, len(ratios) // LEAST_ROWS)]
        # Two values are labels rather than measurements: they help, but are not predicted.
        targets = linear[variety[linear] > 1]
        linear = linear if len(targets) else targets
        known = ratios[:, linear]
        planes = tuple(Plane.fit(known[bags != bag]) for bag in range(FOLDS) if len(linear))
        ranges = np.array([np.fmin.reduce(ratios[:, targets]), np.fmax.reduce(ratios[:, targets])])
        found = cls(targets, linear, planes, _REACH * ranges, {}, owners, len(ratios))
        chosen = [at for at, it in enumerate(targets) if (owners != it).any()]
        bases = [found._base(ratios, bag)[:, chosen] for bag in range(len(planes))]
        tasks = (
            _Task(
                bins[:, owners != column],
                np.array([np.arcsinh(ratios[:, column]) - base[:, at] for base in bases]),
                bags,
                new_seed(rng),
            )
            for at, column in enumerate(targets[chosen])
        )
        grown = parallel_map(_boosted, None, tasks, len(chosen), n_jobs=n_jobs, control=control)
        found.trees.update(
            {int(at): it for at, it in zip(targets[chosen], grown, strict=True) if it}
        )
        return found

    def _base(self, ratios: Floats, bag: int) -> Floats:
        found = self.planes[bag].apply(ratios[:, self.linear])[:, : len(self.targets)]
        return np.asarray(np.arcsinh(np.clip(found, *self.ranges)))

    def apply(self, inputs: Inputs, control: Control) -> Floats:
        """(rows, numbers), with NaN in the columns that have no model."""
        expected = np.full(inputs.ratios.shape, np.nan)
        for bag in range(len(self.planes)):
            if not len(rows := np.flatnonzero(inputs.bags == bag)):
                continue
            expected[np.ix_(rows, self.targets)] = self._base(inputs.ratios[rows], bag)
            bins, dealt = inputs.bins[rows], np.zeros(len(rows), np.uint8)
            for column, trees in self.trees.items():
                others = bins[:, self.owners != column]
                expected[rows, column] += trees[bag].predict(others, dealt, control)[0]
        return expected

    def sources(self, bin_columns: Array, numeric: Array, columns: int) -> dict[int, Floats]:
        """Per predicted column, each column's share in the prediction; by places in the table."""
        found, effects = {}, [it.effects() for it in self.planes[:1]]
        for at, target in enumerate(self.targets.tolist()):
            shares = np.zeros(columns + 1)
            shares[numeric[self.linear]] = effects[0][:, at]
            if target in self.trees:
                trees, known = self.trees[target][0], bin_columns[self.owners != target]
                np.add.at(shares, known, trees.gains * 2 * RATE / self.rows)
            found[int(numeric[target])] = shares[:columns]
        return found


def _boosted(_: None, task: _Task, control: Control) -> tuple[Trees, ...]:
    """Trees per bag; or none, if the first bag's hardly improve on the linear model."""
    width, grown = task.bins.shape[1], []
    tries = math.ceil(DEPTH * math.sqrt(width) / 2 + 1)
    for bag, remainders in enumerate(task.remainders):
        is_known: Bools = ~np.isnan(remainders)
        is_held = (task.bags == bag)[is_known]
        if is_held.all():
            return ()
        # Fewer and larger steps than for telling the sides apart, as there are many columns.
        shape = Shape(
            1, ROUNDS // 2, 2 * RATE, DEPTH + 1, 2 * LEAF, tries, LEAF, TAIL, task.seed + bag
        )
        bins, targets = task.bins[is_known], remainders[is_known]
        # The one fold that the core leaves out is number 0.
        dealt = (~is_held).astype(np.uint8)
        grown.append(Trees.grow(bins, dealt, (targets, np.ones(len(targets))), shape, control))
        if not bag and is_held.any():
            found = grown[0].predict(bins[is_held], dealt[is_held], control)[0]
            if (
                np.abs(targets[is_held] - found).sum()
                >= (1 - TAIL) * np.abs(targets[is_held]).sum()
            ):
                return ()
    return tuple(grown)
