"""What was learned from a draw, as a function of any other row of the same sample."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.blas import one_blas_thread
from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._input.columns import Table
from ..._input.metrics import naming_rows
from ..._tables.hashes import number_keys, row_hashes
from ..._tables.schema import Schema
from ..decision.evidence import GROSS
from ..explanation.reasons import Explanation
from ..judging import Judge, Judged
from ..scores.blend import ALONE
from ..scores.protocol import BAND
from ..study import Study
from .cut import Cut
from .sieve import CHEAP, Glance, Sieve
from .votes import Votes

# The cheap scores take this many cells at a time, so that their arrays stay in the cache.
_BAND_CELLS = 2**17


class Cells(NamedTuple):
    """Some rows of the sample. Their schema has the words that the draw lacked, too."""

    schema: Schema
    values: Floats


@dataclass(frozen=True)
class Screen:
    study: Study
    rows: int  # of the whole sample
    # The draw's different rows in rising order of their keys, with their places in the study.
    keys: Array
    places: Array
    cut: Cut
    # These are not needed if all rows were drawn.
    sieve: Sieve | None = None
    votes: Votes | None = None

    @classmethod
    def of(cls, study: Study, rows: int, control: Control) -> "Screen":
        """The cut is the draw's. See `needs_count`."""
        problem = study.problem
        keys, firsts = np.unique(_keys(problem.sample), return_index=True)
        screen = cls(study, rows, keys, study.places[firsts], Cut.of(study))
        if study.is_whole:
            return screen
        model, values = screen._judge(problem.schema).model, study.judged.verdicts.values
        with one_blas_thread():
            drawn = model.encoder.apply(problem.sample_rows(study.rows), control)
            glance = Glance.at(drawn, model.blends[0], CHEAP, control)
        has_cut = not screen.needs_count or study.options.share is not None
        flags, is_mild = study.flags(), ~study.decision.evidence.is_gross
        return replace(
            screen,
            sieve=Sieve.fit(glance, model.blends[0], values, flags, has_cut, control),
            votes=Votes.fit(model.singles, flags & is_mild, ~flags),
        )

    @property
    def needs_count(self) -> bool:
        """Whether all rows must be counted, to settle which are gross.

        What is gross in a draw is reached by a few clean rows in ten million. Beside the false
        flags of a cut, that is nothing. But where only gross rows are flagged, it matters.
        """
        return not self.is_whole and self.cut.least_score >= GROSS

    @property
    def is_whole(self) -> bool:
        return self.study.is_whole

    def read(self, table: Table) -> Cells:
        """`table` has the columns that the draw had."""
        problem = self.study.problem
        schema = problem.schema.widened(table)
        with unnumbered(problem.names[0]):
            values = np.array(schema.cells(table, problem.names[0]), copy=schema.is_plain or None)
        for at, alignment in problem.alignments.items():
            alignment.apply(values[:, at])
        return Cells(schema, values)

    def judge(self, cells: Cells, control: Control, *, explains_all: bool = False) -> Judged:
        """Rows that stay in the sieve are explained only on request, and roughly."""
        judge, found = self._judge(cells.schema), Judged.blank(*cells.values.shape)
        drawn, places, others = self._divide(cells)
        found.put(drawn, self.study.judged.take(places))
        model, passing, is_wild = judge.model, [others[:0]], self.cut.reach.has_wild(cells.values)
        with one_blas_thread(), unnumbered(self.study.problem.names[0]):
            for rows, glance in self._glances(judge, cells, others, CHEAP, control):
                assert self.sieve is not None
                values = self.sieve(glance, control)
                values[is_wild[rows]] = np.nan
                passing.append(rows[np.isnan(values)])
                found.verdicts.values[rows] = values
                if explains_all:
                    found.verdicts.parts[rows], found.nearest[rows] = judge.roughly(
                        glance.rows, control
                    )
            found.verdicts.p_values[others], found.verdicts.scores[others] = model.ranks.both(
                found.verdicts.values[others]
            )
            for rows in _bands(np.concatenate(passing), BAND):
                control.tell(0)
                assert self.votes is not None
                encoded = model.encoder.apply(self._ordered(cells, rows), control)
                verdicts = self.votes(model, encoded, control)
                found.put(rows, judge.explained(encoded, verdicts, control))
        return found

    def surprises(self, cells: Cells, control: Control) -> Floats:
        """Those of the rows that may be gross, in no order. It takes far less than `judge`."""
        judge, (_, places, others) = self._judge(cells.schema), self._divide(cells)
        found, passing = [self.study.judged.verdicts.surprises[places]], [others[:0]]
        with one_blas_thread(), unnumbered(self.study.problem.names[0]):
            for rows, glance in self._glances(judge, cells, others, ALONE, control):
                assert self.sieve is not None
                passing.append(rows[self.sieve.is_extreme(glance)])
            for rows in _bands(np.concatenate(passing), BAND):
                encoded = judge.model.encoder.apply(self._ordered(cells, rows), control)
                found.append(judge.model.surprises(encoded, control))
        return np.concatenate(found)

    def explanation(self, cells: Cells, judged: Judged, rows: Array | slice) -> Explanation:
        return self.study.explanation(cells.schema, cells.values[rows], judged.take(rows))

    def drawn_scores(self) -> Floats:
        """In the order of the study's problem."""
        verdicts = self.study.judged.take(self.study.places).verdicts
        return self.cut.scores(verdicts, self.study.problem.sample)

    def with_farthest(self, farthest: Floats) -> "Screen":
        return replace(self, cut=self.cut._replace(reach=self.cut.reach.with_limits(farthest)))

    def _judge(self, schema: Schema) -> Judge:
        judge, problem = self.study.judge, self.study.problem
        assert judge is not None
        if schema is problem.schema:
            return judge
        categories = [schema.categories[at] for at in problem.order.columns]
        return judge._replace(model=judge.model.widened(problem.categories, categories))

    def _divide(self, cells: Cells) -> tuple[Array, Array, Array]:
        """The rows that equal a drawn one, the places of those, and the other rows.

        The model has seen the drawn rows, so they keep the verdicts that left them out.
        """
        keys = _keys(cells.values)
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        is_drawn = self.keys[at] == keys
        if self.is_whole and not is_drawn.all():
            raise ValueError("the rows changed while they were read")
        return np.flatnonzero(is_drawn), self.places[at[is_drawn]], np.flatnonzero(~is_drawn)

    def _glances(
        self, judge: Judge, cells: Cells, rows: Array, names: tuple[str, ...], control: Control
    ) -> Iterator[tuple[Array, Glance]]:
        size = max(_BAND_CELLS // cells.values.shape[1], BAND // 2)
        encoder = judge.model.encoder.without_classifiers()
        for band in _bands(rows, size):
            control.tell(0)
            encoded = encoder.apply(self._ordered(cells, band), control)
            yield band, Glance.at(encoded, judge.model.blends[0], names, control)

    def _ordered(self, cells: Cells, rows: Array) -> Floats:
        return np.ascontiguousarray(cells.values[rows][:, self.study.problem.order.columns])


@contextmanager
def unnumbered(name: str) -> Iterator[None]:
    """A row's number in a draw or a batch would mislead, so an error is left without it."""
    try:
        with naming_rows(lambda _: f"a row of {name}", lambda _: "another"):
            yield
    except ValueError as error:
        text = re.sub(rf"\b{name}\[\d+(, \d+)?\]", f"a row of {name}", str(error))
        raise ValueError(re.sub(r" in row \d+", " in a row", text)) from None


def _keys(cells: Floats) -> Array:
    return row_hashes(enumerate(map(number_keys, cells.T)), len(cells), 0)


def _bands(rows: Array, size: int) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))
