"""The passes over a sample that comes in batches. Each adds up what the batches find by themselves.

1. Count the rows' hashes, and fetch the draw.
2. Learn from it.
3. Count the extreme rows or the scores, if the draw cannot settle the cut by itself.

The caller then labels each batch. Nothing that is kept between two passes grows with the rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..._base.control import Control
from ..._base.types import Array, Floats
from ..._input.columns import Table
from ..._tables.problem import Given, generator
from ..scores.trees import new_seed
from ..study import Request, study
from .cut import count_scores, count_surprises, least_beyond, least_gross, score_edges
from .draw import Counts, Spans, places_of
from .reach import highest
from .screen import Screen, unnumbered

Batch = TypeVar("Batch")
Found = TypeVar("Found")
# A value that may lie on another machine. A runner hands it to a function as the value itself.
Held = Any

# A matrix up to this size is built for a draw's solves, unless `max_memory` is given.
_DRAW_MEMORY = 2**28
# Where the passes end, as shares of the time until the cut is settled. Rough guesses.
DRAWN = 0.3
LEARNED = 0.6


class Runner(Protocol):
    """Goes through the batches of one table."""

    def fold(
        self,
        work: Callable[..., Found],
        merge: Callable[[Sequence[Found]], Found],
        shared: Sequence[Held],
        control: Control,
    ) -> Held:
        """Merges `work(batch, *shared, control)` over all batches in turn, if there are any."""

    def call(self, function: Callable[..., Any], shared: Sequence[Held], control: Control) -> Held:
        """`function(*shared, control)`"""

    def get(self, held: Held) -> Any: ...


class Form(Protocol[Batch]):
    """How the draw handles one kind of batch."""

    @property
    def columns(self) -> int: ...
    def hashes(self, batch: Batch) -> Array: ...
    def take(self, batch: Batch, rows: Array) -> Batch: ...
    def join(self, batches: Sequence[Batch]) -> Batch: ...


class Reader(Protocol):
    """Gives a batch the columns that the draw had when it was learned from."""

    def __call__(self, batch: Any) -> Table: ...


def settled(request: Request) -> Request:
    """With a seed that gives the same on any worker, as often as it is used."""
    seed = request.seed
    rng = generator(seed)
    return request._replace(seed=seed if isinstance(seed, int | np.integer) else new_seed(rng))


def obstacle(request: Request, given: Given) -> str | None:
    """The argument, if any, that needs all rows at once."""
    if not request.options.is_calibrated:
        return f"method={request.options.method!r}"
    if request.options.batch_size is not None:
        return "batch_size"
    return None if given.weights[0] is None else f"{given.names[0]}_weight"


def draw(runner: Runner, form: Form[Any], size: int, control: Control) -> tuple[Held, int]:
    """A batch of `size` rows, or of all; and the number of all. Without rows, there is none."""
    spans = Spans(size)
    while not spans.can_fetch(form.columns):
        counting = control.part(1 / 2 if spans.bits else 0, 1 / 2)
        counts = runner.fold(_count, Counts.merged, (form, spans), counting)
        spans = runner.get(runner.call(_narrow, (spans, counts), control.part(1 / 2, 1 / 2)))
        if not spans.rows:
            return None, 0
    fetched = runner.fold(_fetch, _Fetched.merged, (form, spans), control.part(1 / 2, 1))
    return runner.call(_chosen, (fetched, spans), control.part(1, 1)), spans.rows


def learn(given: Given, request: Request, rows: int, is_whole: bool, control: Control) -> Screen:
    """`given` has the draw of a sample of so many `rows`."""
    geometry = request.geometry
    if not is_whole and geometry.max_memory is None and geometry.needs_no_matrix:
        request = request._replace(geometry=replace(geometry, max_memory=_DRAW_MEMORY))
    with unnumbered(given.names[0]):
        found = study(given, request, control, is_whole=is_whole)
    return Screen.of(found, rows, control.part(1, 1))


def with_cut(runner: Runner, screen: Held, read: Held, control: Control) -> Held:
    """The screen with its cut for all rows. `read` is a `Reader`."""
    needs_count, is_asked = runner.get(runner.call(_needs, (screen,), control.part(0, 0)))
    middle = needs_count / (1 + 2 * is_asked)
    if needs_count:
        found = runner.fold(_extremes, _Extremes.merged, (screen, read), control.part(0, middle))
        screen = runner.call(_with_gross, (screen, found), control.part(middle, middle))
    if not is_asked:
        return screen
    edges = runner.call(_edges, (screen,), control.part(middle, middle))
    found = runner.fold(_scores, Counts.merged, (screen, read, edges), control.part(middle, 1))
    return runner.call(_with_share, (screen, found, edges), control.part(1, 1))


class _Fetched(NamedTuple, Generic[Batch]):
    """The different rows inside the spans, in the order of their hashes."""

    form: Form[Batch]
    rows: Batch
    found: Counts

    @staticmethod
    def merged(each: Sequence["_Fetched[Batch]"]) -> "_Fetched[Batch]":
        form, (hashes, counts) = each[0].form, zip(*(it.found for it in each), strict=True)
        keys, firsts, places = np.unique(np.concatenate(hashes), True, True)
        totals = np.zeros(len(keys), np.int64)
        np.add.at(totals, places, np.concatenate(counts))
        rows = form.take(form.join([it.rows for it in each]), firsts)
        return _Fetched(form, rows, Counts(keys, totals))


def _count(batch: Batch, form: Form[Batch], spans: Spans, _: Control) -> Counts:
    return spans.tally(form.hashes(batch))


def _narrow(spans: Spans, counts: Counts | None, _: Control) -> Spans:
    return spans if counts is None else spans.narrowed(counts)


def _fetch(batch: Batch, form: Form[Batch], spans: Spans, _: Control) -> _Fetched[Batch]:
    rows = spans.holds(hashes := form.hashes(batch))[0]
    keys, firsts, counts = np.unique(hashes[rows], return_index=True, return_counts=True)
    return _Fetched(form, form.take(batch, rows[firsts]), Counts(keys, counts))


def _chosen(fetched: _Fetched[Batch], spans: Spans, _: Control) -> Batch:
    assert spans.ranks is not None
    return fetched.form.take(fetched.rows, places_of(spans.ranks, fetched.found.counts))


def _needs(screen: Screen, _: Control) -> tuple[bool, bool]:
    return screen.needs_count, screen.study.options.share is not None and not screen.is_whole


class _Extremes(NamedTuple):
    surprises: Counts
    farthest: Floats

    @staticmethod
    def merged(each: Sequence["_Extremes"]) -> "_Extremes":
        surprises, farthest = zip(*each, strict=True)
        return _Extremes(Counts.merged(surprises), highest(farthest))


def _extremes(batch: Any, screen: Screen, read: Reader, control: Control) -> _Extremes:
    surprises = screen.surprises(cells := screen.read(read(batch)), control)
    return _Extremes(count_surprises(surprises), screen.cut.reach.farthest(cells.values))


def _with_gross(screen: Screen, found: _Extremes, _: Control) -> Screen:
    least = least_gross(found.surprises, screen.rows, screen.study.learned.hidden)
    return replace(screen, cut=screen.cut._replace(gross=least)).with_farthest(found.farthest)


def _edges(screen: Screen, _: Control) -> Floats:
    return score_edges(screen.study.judged.verdicts.scores)


def _scores(batch: Any, screen: Screen, read: Reader, edges: Floats, control: Control) -> Counts:
    verdicts = screen.judge(cells := screen.read(read(batch)), control).verdicts
    return count_scores(screen.cut.scores(verdicts, cells.values), edges)


def _with_share(screen: Screen, found: Counts, edges: Floats, _: Control) -> Screen:
    share = screen.study.options.share
    assert share is not None
    return replace(screen, cut=screen.cut._replace(least_score=least_beyond(found, edges, share)))
