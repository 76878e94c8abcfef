"""A sample and its reference, checked and put in an order that carries no information."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.control import Control
from .._base.errors import count
from .._base.types import Array, Bools, Floats, Weights
from .._input.masses import read_masses, read_weights
from .._input.metrics import naming_rows
from .._input.numbers import as_floats
from .._input.points import matched, read_table
from .._profile.profile import Profile, renumbered
from .embedding import Embedding
from .mistakes import align_rounding, find_repeats, note_shifts
from .notes import Notes
from .order import Order, content_order
from .schema import Choices, Schema, read_schema
from .transport import Transport

Seed = int | np.random.Generator | np.random.RandomState | None

# A row of weight zero gets this much of the largest, so that the plan still places it.
_TRACE = 1e-12


@dataclass(frozen=True)
class Problem:
    names: tuple[str, str]
    schema: Schema
    sample: Floats  # cells
    reference: Floats
    sample_weights: Floats
    reference_weights: Floats
    order: Order
    stands_for: Array  # per sample row: itself, or the row of which it is a needless copy
    known: Array  # the reference rows that count, in random order
    index: Any  # of a pandas sample

    @property
    def is_coded(self) -> Bools:
        return self.schema.is_coded[self.order.columns]

    def naming(
        self, sample: Array, reference: Array, first: str = ""
    ) -> AbstractContextManager[None]:
        """For errors about points that are these rows of either side."""
        first, second = first or self.names[0], self.names[1]
        return naming_rows(
            lambda row: f"{first}[{sample[row]}]", lambda row: f"{second}[{reference[row]}]"
        )

    def sample_rows(self, rows: Array) -> Floats:
        return np.ascontiguousarray(self.sample[np.ix_(rows, self.order.columns)])

    def reference_rows(self, rows: Array) -> Floats:
        return np.ascontiguousarray(self.reference[np.ix_(rows, self.order.columns)])

    def profile(
        self,
        rows: Array,
        transport: Transport,
        control: Control,
        column_weights: Floats | None = None,
    ) -> Profile:
        """From the sample's `rows` to the whole reference: solved shuffled, returned in order."""
        columns = self.order.reference
        x, y = self.sample_rows(rows), self.reference_rows(columns)
        supply, demand = self.sample_weights[rows], self.reference_weights[columns]
        if transport.scale is not None:
            cells = np.concatenate([x, y[demand > 0]])
            embedding = Embedding.fit(cells, self.is_coded, transport.scale)
            x, y = map(embedding.weighted(column_weights).apply, (x, y))
        supply = np.where(supply > 0, supply, _TRACE)
        masses = read_masses(supply, demand, (len(x), len(y)), normalise=True)
        with self.naming(rows, columns):
            solved = transport.solve(x, y, masses, control)
        return renumbered(solved, np.argsort(np.argsort(rows)), columns)


def read_problem(
    given: tuple[Any, Any],
    weights: tuple[Weights, Weights],
    names: tuple[str, str],
    choices: Choices,
    scale: str | None,
    is_calibrated: bool,
    rng: np.random.Generator,
    notes: Notes,
) -> Problem:
    tables = matched(read_table(given[0], names[0]), read_table(given[1], names[1]), names)
    first, second = (
        _weights(value, table.rows, name)
        for value, table, name in zip(weights, tables, names, strict=True)
    )
    schema = read_schema(tables, names, choices, notes)
    # Plain cells may still be the caller's own array.
    sample, reference = (
        np.array(schema.cells(table, name), copy=schema.is_plain or None)
        for table, name in zip(tables, names, strict=True)
    )
    if is_calibrated:
        align_rounding(sample, reference, schema, notes)
    note_shifts(sample, reference, schema, notes)
    order = content_order(sample, reference, scale is not None, rng)
    if scale != "auto":
        order = order._replace(columns=np.arange(sample.shape[1]))
    stands_for, known = np.arange(len(sample)), order.reference[second[order.reference] > 0]
    if is_calibrated:
        keys = order.keys[0][order.sample], order.keys[1][known]
        repeats = find_repeats(keys, names, notes)
        stands_for[order.sample] = order.sample[repeats.sample]
        known = known[np.unique(repeats.reference)]
    index = tables[0].index
    return Problem(names, schema, sample, reference, first, second, order, stands_for, known, index)


def _weights(value: Weights, rows: int, of: str) -> Floats:
    if not rows:
        raise ValueError(f"{of} has no rows")
    if value is None:
        return np.ones(rows)
    name = f"{of}_weight"
    weights = as_floats(read_weights(value, name, rows, f"rows in {of}"), name)
    if not weights.any():
        raise ValueError(f"{name} is all zeros")
    return np.asarray(weights / weights.max())


def generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1))
    if not isinstance(random_state, np.random.Generator | None):
        count(random_state, "random_state", 0)
    return np.random.default_rng(random_state)
