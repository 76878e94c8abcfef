"""Turns cells into the forms that the scores read. It is fitted once, and takes any rows."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Bools, Floats
from ..._tables.conventions import BULK, FOLDS, LARGEST, NEARLY_ALL, TAIL
from ..._tables.hashes import mixed
from .cells import Categories, Vocabulary, usual_steps
from .embedding import Embedding, Robust, medians, units_of_constants
from .expectations import Expectations, Inputs
from .geometry import Geometry
from .protocol import Rows
from .trees import Bins


class Draw(NamedTuple):
    """The rows to learn from."""

    cells: Floats  # of the sample, then of the reference
    sampled: int
    weights: Floats  # of the reference
    categories: Categories
    is_whole: bool = True  # no other rows will be judged

    @property
    def is_sample(self) -> Bools:
        return np.arange(len(self.cells)) < self.sampled


@dataclass(frozen=True)
class Encoder:
    embedding: Embedding
    # Unless the columns are the user's own numbers:
    vocabulary: Vocabulary | None = None
    robust: Robust | None = None
    centres: Floats | None = None  # (2, numbers): of the reference and of the sample, as ratios
    floors: Floats | None = None  # (2, numbers): the least miss of either kind
    # If trees are grown:
    bins: Bins | None = None
    expectations: Expectations | None = None
    # If drift is allowed: how many times further than the reference the sample's bulk is missed.
    widening: Floats | None = None
    # Per column that its row tells something about: how much each column adds to that.
    sources: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def fit(
        cls,
        draw: Draw,
        geometry: Geometry,
        drifts: bool,
        n_jobs: int | None,
        rng: np.random.Generator,
        control: Control,
    ) -> tuple["Encoder", Rows]:
        """With the fitted rows."""
        is_coded = np.array([it is not None for it in draw.categories])
        is_open = not (draw.is_whole or geometry.is_plain)
        # Fitted to both sides as one, so it cannot favour either.
        found = cls(Embedding.fit(draw.cells, is_coded, geometry.scale, is_open=is_open))
        is_sample, lots = draw.is_sample, np.arange(len(draw.cells), dtype=np.uint64)
        if geometry.is_plain:
            return found, found.apply(draw.cells, control, is_sample, lots)
        numeric = found.embedding.numeric
        robust = Robust.fit(draw.cells[:, numeric])
        ratios = robust.ratios(draw.cells[:, numeric])
        known = ratios[~is_sample]
        found = replace(
            found,
            vocabulary=Vocabulary.of(draw.cells, draw.categories),
            robust=robust,
            centres=np.array([medians(known), medians(ratios[is_sample] if drifts else known)]),
            floors=_floors(ratios, robust),
            widening=np.ones(()) if drifts else None,
        )
        if geometry.scale == "auto":
            points = found.embedding.apply(draw.cells)
            found = replace(found, bins=Bins.fit(points))
            assert found.bins is not None
            inputs = found._inputs(ratios, found.bins.apply(points), is_sample, lots)
            # A sample that has drifted must teach the models too. They are told each row's side.
            taught = Inputs(*(it[~is_sample | drifts] for it in inputs))
            places = np.append(np.where(is_coded, -1, np.cumsum(~is_coded) - 1), len(numeric))
            models = Expectations.fit(
                taught, places[found._owners(len(is_coded))], n_jobs, rng, control
            )
            found = replace(found, expectations=models)
        rows = found.apply(draw.cells, control, is_sample, lots)
        found = replace(
            found, sources=found._sources(rows.misses[~is_sample], known, len(is_coded))
        )
        if drifts:
            ours, theirs = (_quantiles(rows.misses[it], BULK) for it in (is_sample, ~is_sample))
            widening = np.fmax(ours / theirs, 1)
            found = replace(found, widening=widening)
            rows.misses[is_sample] /= widening
        return found, rows

    def without_classifiers(self) -> "Encoder":
        """For rows that no forest will read, which may then need no bins."""
        return self if self.expectations and self.expectations.trees else replace(self, bins=None)

    def apply(
        self,
        cells: Floats,
        control: Control,
        is_sample: Bools | None = None,
        lots: Array | None = None,
    ) -> Rows:
        """By default, the rows are of the sample, and draw their lots by their contents."""
        points, count = self.embedding.apply(cells), len(cells)
        is_sample = np.ones(count, bool) if is_sample is None else is_sample
        lots = mixed(points.view(np.uint64)).sum(axis=1) if lots is None else lots
        bins = np.zeros((count, 0), np.uint8) if self.bins is None else self.bins.apply(points)
        if self.robust is None or self.centres is None or self.floors is None:
            return Rows(cells, points, lots, bins, np.zeros((count, 0)), np.zeros((count, 0)))
        numeric = self.embedding.numeric
        ratios = self.robust.ratios(cells[:, numeric])
        guesses, expected = np.full(ratios.shape, np.nan), np.full(cells.shape, np.nan)
        if self.expectations is not None:
            inputs = self._inputs(ratios, bins, is_sample, lots)
            guesses = self.expectations.apply(inputs, control)[:, : len(numeric)]
            with np.errstate(over="ignore"):
                expected[:, numeric] = self.robust.centres + self.robust.spreads * np.sinh(guesses)
        offsets = np.arcsinh(ratios) - guesses, ratios - self.centres[is_sample.astype(int)]
        misses = np.abs(np.stack(offsets, axis=1)) + self.floors
        if self.widening is not None:
            misses[is_sample] /= self.widening
        return Rows(cells, points, lots, bins, expected, misses)

    def _sources(self, misses: Floats, ratios: Floats, columns: int) -> dict[int, Floats]:
        if self.expectations is None or self.floors is None:
            return {}
        values = np.arcsinh(ratios)
        blind = np.nansum(np.abs(values - medians(values)) + self.floors[0], axis=0)
        is_told = np.nansum(misses[:, 0], axis=0) < NEARLY_ALL * blind
        numeric = np.append(self.embedding.numeric, columns)
        found = self.expectations.sources(self._owners(columns), numeric, columns)
        return {at: found[at] for at in self.embedding.numeric[is_told].tolist() if at in found}

    def _owners(self, columns: int) -> Array:
        """Of the models' coordinates. The side counts as one column more."""
        return np.append(self.embedding.owners, [columns] * (self.widening is not None)).astype(int)

    def _inputs(self, ratios: Floats, bins: Array, is_sample: Bools, lots: Array) -> Inputs:
        if self.widening is not None:
            ratios, bins = np.c_[ratios, is_sample], np.c_[bins, is_sample]
        return Inputs(ratios, bins, (lots % np.uint64(FOLDS)).astype(np.intp))


def _floors(ratios: Floats, robust: Robust) -> Floats:
    """Half the usual step between a column's values: a smaller miss is only rounding."""
    found = np.array([usual_steps(np.arcsinh(ratios)), usual_steps(ratios)])
    found[found == 0] = 1
    # The few other values in a constant column must not set the step by which they are judged.
    is_constant = np.mean(np.abs(ratios) > 0, axis=0) <= TAIL
    with np.errstate(over="ignore"):
        units = units_of_constants(robust.centres) / robust.spreads
    found[1] = np.where(is_constant, np.clip(units, 1 / LARGEST, found[1]), found[1])
    return np.asarray(found / 2)


def _quantiles(values: Floats, share: float) -> Floats:
    """Along the first axis, without the missing cells."""
    places = (share * np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), places[None], axis=0)[0])
