"""A sample and its reference, checked and put in an order that carries no information."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import count
from .._base.types import Array, Bools, Floats, Weights
from .._input.columns import Table
from .._input.masses import read_weights
from .._input.metrics import naming_rows
from .._input.numbers import as_floats
from .._input.points import matched, read_table
from .copies import find_repeats
from .notes import Notes
from .order import Order, content_order
from .precision import Alignment, align_precision
from .roles import KEYS
from .schema import Choices, Schema, read_schema

Seed = int | np.random.Generator | np.random.RandomState | None


class Given(NamedTuple):
    """The caller's sample and reference, in that order."""

    tables: tuple[Any, Any]
    weights: tuple[Weights, Weights]
    names: tuple[str, str]

    def read(self) -> "Given":
        """With two `Table`s that have the same columns."""
        first, second = map(read_table, self.tables, self.names)
        return self._replace(tables=matched(first, second, self.names))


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
    keys: list[int]  # the columns of identifiers and dates
    alignments: dict[int, Alignment]  # per used column that has one

    @property
    def is_coded(self) -> Bools:
        return self.schema.is_coded[self.order.columns]

    @property
    def categories(self) -> list[tuple[Any, ...] | None]:
        return [self.schema.categories[at] for at in self.order.columns]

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


def read_problem(
    given: Given,
    choices: Choices,
    scale: str | None,
    is_calibrated: bool,
    rng: np.random.Generator,
    notes: Notes,
) -> Problem:
    names, tables = given.names, given.read().tables
    first, second = map(weights_of, given.weights, tables, names)
    schema, unfit = read_schema(tables, names, choices, notes)
    # Plain cells may still be the caller's own array.
    sample, reference = (
        np.array(schema.cells(table, name), copy=schema.is_plain or None)
        for table, name in zip(tables, names, strict=True)
    )
    alignments = align_precision(sample, reference, schema, notes) if is_calibrated else {}
    order = content_order(sample, reference, scale is not None, rng, (first, second))
    if scale != "auto":
        order = order._replace(columns=np.arange(sample.shape[1]))
    stands_for, known = np.arange(len(sample)), order.reference[second[order.reference] > 0]
    if is_calibrated:
        repeats = find_repeats((order.keys[0][order.sample], order.keys[1][known]), names, notes)
        stands_for[order.sample] = order.sample[repeats.sample]
        known = known[np.unique(repeats.reference)]
    return Problem(
        names=names,
        schema=schema,
        sample=sample,
        reference=reference,
        sample_weights=first,
        reference_weights=second,
        order=order,
        stands_for=stands_for,
        known=known,
        keys=[at for at, role in unfit.items() if role in KEYS],
        alignments=alignments,
    )


def weights_of(value: Weights, table: Table, of: str) -> Floats:
    if not table.rows:
        raise ValueError(f"{of} has no rows")
    if value is None:
        return np.ones(table.rows)
    name = f"{of}_weight"
    weights = as_floats(read_weights(value, name, table.rows, f"rows in {of}"), name)
    if not weights.any():
        raise ValueError(f"{name} is all zeros")
    return np.asarray(weights / weights.max())


def generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(np.iinfo(np.int32).max))
    if not isinstance(random_state, np.random.Generator | None):
        count(random_state, "random_state", 0)
    return np.random.default_rng(random_state)
