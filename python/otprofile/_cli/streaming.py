"""`outliers` and `pu` on a table that comes in batches, here or on a cluster."""

import tempfile
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._base.control import Control, thread_count
from .._base.types import Array
from .._detection.detect import profile_of_study
from .._detection.judging import LARGEST_DRAW
from .._detection.large import passes
from .._detection.large.cluster import OnDask
from .._detection.large.labels import Labels, added_names
from .._detection.large.screen import Screen
from .._detection.large.threads import OnThreads
from .._detection.study import Request
from .._tables.hashes import row_hashes
from .._tables.problem import Given
from .answer import Charted, Outcome
from .files.census import Census
from .files.kinds import keys_of
from .files.pair import Pair, Selection, candidates, pair_of
from .files.parts import Parts
from .files.source import SMALL_BYTES
from .files.table import Table
from .files.values import Recipe
from .files.writing import Format
from .inputs import read_weights
from .labelling import Job, label_all
from .targets import Drafts
from .wording import library_call

# The share of the time that passes before the rows are labelled. A rough guess.
_SETTLED = 0.25


class _Tables(NamedTuple):
    """The `Form` of a batch."""

    columns: int
    hashed: list[int]
    seed: int

    def hashes(self, batch: Table) -> Array:
        is_written = batch.origins.unit == "line"
        keys = ((batch.names[at], keys_of(batch.columns[at], is_written)) for at in self.hashed)
        return row_hashes(keys, batch.rows, self.seed)

    def take(self, batch: Table, rows: Array) -> Table:
        return batch.take(rows)

    def join(self, batches: Sequence[Table]) -> Table:
        return Table.joined(batches)


def stream(
    args: Namespace,
    sides: tuple[Parts, Parts],
    selection: Selection,
    request: Request,
    given: Given,
    drafts: Drafts,
    control: Control,
) -> Outcome:
    (first, second), is_pu = sides, request.options.is_pu
    runner, early = _runner(first, args), control.part(0, _SETTLED)
    hashed = candidates((first.head, second.head), selection)
    seed = int(args.random_state)
    forms = [
        _Tables(len(it.head.columns), own, seed) for it, own in zip(sides, hashed, strict=True)
    ]
    reference, known = _reference(second, forms[1], args, early.part(0, 0))
    drawn, rows = passes.draw(runner, forms[0], LARGEST_DRAW, early.part(0, passes.DRAWN))
    if not rows:
        raise ValueError(f"{first.path} has no rows of data")
    held = runner.call(_pair, (drawn, first.notes, reference, selection), early.part(0, 0))
    pair: Pair = runner.get(held)
    recipe, sample = pair.recipes[0], pair.sides[0].table

    form = args.output and Format.of(args.output, sample, added_names(is_pu))
    if form:
        form.check_size(rows)
    weights = args.second_weights and read_weights(args.second_weights, pair.sides[1].is_kept)
    given = given._replace(weights=(None, weights))
    with library_call(args):
        learning = early.part(passes.DRAWN, passes.LEARNED)
        held = runner.call(_learn, (held, given, request, rows), learning)
        runner.get(runner.call(_nothing, (held,), learning))
    if form and form.needs_types(sample):
        census = runner.fold(
            _census, Census.merged, (recipe,), early.part(passes.LEARNED, passes.LEARNED)
        )
        form = form._replace(types=runner.get(census).types())
    held = passes.with_cut(runner, held, recipe, early.part(passes.LEARNED, 1))
    job = Job(recipe, form, is_pu, args.json)
    tally = label_all(runner, len(first.parts), held, job, drafts, control.part(_SETTLED, 1))
    if tally.flaws.rows != rows:
        raise ValueError(f"{first.path} changed while it was read")

    screen: Screen = runner.get(held)
    study, scores = screen.study, screen.drawn_scores()
    share = study.decision.share
    share = share if screen.is_whole else study.decision.share_with(tally.flagged / tally.scored)
    asked, quiet = study.options.share, Control(control.threads)
    return Outcome(
        pair=replace(pair, sides=(replace(pair.sides[0], flaws=tally.flaws), pair.sides[1])),
        tally=tally,
        reference_rows=known,
        worst=Labels.of(recipe(tally.worst), screen, quiet).flagged,
        charted=Charted(study.explained(), screen.cut.flags(scores), scores),
        share=share.estimate if asked is None else float(asked),
        interval=(share.low, share.high) if asked is None else None,
        drift=study.drift,
        allows_drift=study.options.allow_drift,
        notes=study.notes.sentences,
        profile=lambda: profile_of_study(study, quiet),
    )


def _runner(parts: Parts, args: Namespace) -> OnThreads | OnDask:
    if not args.scheduler:
        return OnThreads(parts.parts, thread_count(args.n_jobs or args.n_threads), parts.batches)
    if any(isinstance(it.stored, tempfile.TemporaryDirectory) for it in parts.sources):
        raise ValueError(f"the workers cannot read {parts.path}; save it where they can")
    return OnDask(parts.parts, args.n_threads)


def _reference(parts: Parts, form: _Tables, args: Namespace, control: Control) -> tuple[Table, int]:
    """With the number of all its rows."""
    if parts.size <= SMALL_BYTES or args.second_weights:
        return (table := parts.whole()), table.rows
    drawn, rows = passes.draw(runner := _runner(parts, args), form, 2 * LARGEST_DRAW, control)
    if not rows:
        raise ValueError(f"{parts.path} has no rows of data")
    table = runner.get(drawn)
    notes = [f"{parts.path}: {table.rows:,} of its {rows:,} rows were drawn"] * (table.rows < rows)
    return replace(table, notes=[*parts.notes, *notes, *table.notes]), rows


def _pair(
    drawn: Table, notes: list[str], reference: Table, selection: Selection, _: Control
) -> Pair:
    return pair_of((replace(drawn, notes=notes + drawn.notes), reference), selection)


def _learn(pair: Pair, given: Given, request: Request, rows: int, control: Control) -> Screen:
    sample, reference = pair.sides
    given = given._replace(tables=(sample.used, reference.used))
    request = request._replace(choices=request.choices._replace(columns=range(len(pair.columns))))
    return passes.learn(given, request, rows, sample.table.rows == rows, control)


def _nothing(_: Any, control: Control) -> None:
    """To wait for a value without fetching it."""


def _census(batch: Table, recipe: Recipe, _: Control) -> Census:
    return Census.of(recipe.settled(batch))
