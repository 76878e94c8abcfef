"""The last pass: labels each batch, writes it, and keeps a tally for the summary."""

import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._base.atomic import replacing, scratch_folder
from .._base.control import Control
from .._base.types import Array, Floats
from .._detection.explanation.report.table import LISTED_ROWS
from .._detection.large.cluster import OnDask
from .._detection.large.labels import Labels
from .._detection.large.passes import Held
from .._detection.large.screen import Screen
from .._detection.large.threads import OnThreads, Part, merged
from .files.table import Table
from .files.values import Flaws, Recipe, Side
from .files.writing import Format, Piece
from .targets import Drafts


@dataclass
class Tally:
    """Of some rows. Those of batches that follow each other add up."""

    flaws: Flaws
    scored: int
    flagged: int
    blame: Floats  # per column, the sum of its shares in the flags
    worst: Table
    scores: Floats  # of those, falling
    # For JSON alone, since they grow with the rows.
    labelled: list[Array]
    unscored: list[Array]

    @classmethod
    def of(cls, side: Side, labels: Labels, is_pu: bool, lists_rows: bool) -> "Tally":
        kept, flagged = np.flatnonzero(side.is_kept), np.flatnonzero(labels.flags)
        worst = flagged[_highest(labels.scores[flagged])]
        return cls(
            flaws=side.flaws,
            scored=len(kept),
            flagged=len(flagged),
            blame=labels.flagged.contributions.sum(axis=0),
            worst=side.table.take(kept[worst]),
            scores=labels.scores[worst],
            labelled=[kept[labels.flags != is_pu]] if lists_rows else [],
            unscored=[np.flatnonzero(~side.is_kept)] if lists_rows else [],
        )

    @classmethod
    def merged(cls, each: Sequence["Tally"]) -> "Tally":
        starts = np.cumsum([0, *(it.flaws.rows for it in each[:-1])])
        pairs = list(zip(each, starts, strict=True))
        worst = _highest(scores := np.concatenate([it.scores for it in each]))
        return cls(
            flaws=Flaws.merged([it.flaws for it in each]),
            scored=sum(it.scored for it in each),
            flagged=sum(it.flagged for it in each),
            blame=np.sum([it.blame for it in each], axis=0),
            worst=Table.joined([it.worst for it in each]).take(worst),
            scores=scores[worst],
            labelled=[rows + at if at else rows for it, at in pairs for rows in it.labelled],
            unscored=[rows + at if at else rows for it, at in pairs for rows in it.unscored],
        )


def _highest(scores: Floats) -> Array:
    return np.argsort(-scores, kind="stable")[:LISTED_ROWS]


class Job(NamedTuple):
    recipe: Recipe
    format: Format | None
    is_pu: bool
    lists_rows: bool

    def finish(self, side: Side, labels: Labels) -> tuple[Tally, Piece]:
        tally = Tally.of(side, labels, self.is_pu, self.lists_rows)
        if self.format is None:
            return tally, None
        flags, scores, p_values, reasons = labels.columns(self.is_pu)
        added = [
            pa.array(flags.astype(np.int64)),
            pa.array(scores),
            pa.nulls(len(scores), pa.float64()) if p_values is None else pa.array(p_values),
            pa.array(reasons, pa.string()),
        ]
        if not side.is_kept.all():
            places = pa.array(np.cumsum(side.is_kept) - 1, mask=~side.is_kept)
            added = [it.take(places) for it in added]
        return tally, self.format.piece(side.table, added)


Results = Iterator[tuple[int, tuple[Tally, Piece]]]


def write_results(results: Results, form: Format | None, drafts: Drafts, parts: int) -> Tally:
    """Each result comes with the number of its part."""

    def tallies() -> Generator[Tally, None, None]:
        if form is None:
            yield from (tally for _, (tally, _) in results)
        elif form.is_folder:
            folder = drafts.folder(form.path)
            for at, own in groupby(results, lambda it: it[0]):
                with replacing(folder / _name(at, parts)) as file, form.writing(file) as write:
                    yield from _written((it for _, it in own), write)
        else:
            with drafts.file(form.path) as file, form.writing(file) as write:
                yield from _written((it for _, it in results), write)

    with closing(tallies()) as each:
        total = merged(each, Tally.merged)
    assert total is not None
    return total


def label_all(
    runner: OnThreads | OnDask, parts: int, screen: Held, job: Job, drafts: Drafts, control: Control
) -> Tally:
    if isinstance(runner, OnThreads):
        with closing(runner.each(_label, (screen, job), control)) as results:
            return write_results(results, job.format, drafts, parts)

    def tallies(folder: Path | None) -> Iterator[tuple[int, Tally]]:
        found = runner.each_part(_label_part, (parts, folder, screen, job), control)
        return ((at, tally) for at, tally in enumerate(found) if tally is not None)

    if job.format is None or job.format.is_folder:
        folder = job.format and drafts.folder(job.format.path)
        return write_results(((at, (it, None)) for at, it in tallies(folder)), None, drafts, parts)
    # One file has one writer. The workers leave their pieces beside it, and they are copied in.
    with scratch_folder(job.format.path) as scratch:
        found: list[Tally] = []
        with drafts.file(job.format.path) as file, job.format.writing(file) as write:
            for at, tally in tallies(scratch):
                _copy(scratch / _name(at, parts), write)
                found = [Tally.merged([*found, tally])]
        return found[0]


def _name(part: int, parts: int) -> str:
    return f"part-{part:0{max(len(str(parts)), 5)}}.parquet"


def _written(
    results: Iterator[tuple[Tally, Piece]], write: Callable[[Piece], object]
) -> Iterator[Tally]:
    for tally, piece in results:
        write(piece)
        yield tally


def _label(batch: Table, screen: Screen, job: Job, control: Control) -> tuple[Tally, Piece]:
    side = job.recipe.side(batch)
    return job.finish(side, Labels.of(side.used, screen, control))


def _label_part(
    part: Part, at: int, parts: int, folder: Path | None, screen: Screen, job: Job
) -> Tally | None:
    """On a worker."""
    results = (_label(load(), screen, job, Control(1)) for load in part.batches())
    if folder is None or job.format is None:
        return merged((tally for tally, _ in results), Tally.merged)
    path = folder / _name(at, parts)
    with replacing(path) as file:
        if job.format.is_folder:
            with job.format.writing(file) as write:
                total = merged(_written(results, write), Tally.merged)
        else:
            total = merged(_written(results, lambda it: pickle.dump(it, file)), Tally.merged)
    if total is None:
        path.unlink()
    return total


def _copy(path: Path, write: Callable[[Piece], object]) -> None:
    with path.open("rb") as file:
        while file.peek(1):
            write(pickle.load(file))
    path.unlink()
