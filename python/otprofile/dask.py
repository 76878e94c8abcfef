"""The detector on Dask DataFrames of any length. It needs the extra `dask`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ._base.control import Control, controlled
from ._base.extras import optional
from ._base.types import Array
from ._detection.api import bound_request
from ._detection.judging import LARGEST_DRAW
from ._detection.large import passes
from ._detection.large.cluster import Box, OnDask
from ._detection.large.held import hashes_of
from ._detection.large.labels import Labels, added_names
from ._detection.large.screen import Screen
from ._detection.study import Request
from ._input.columns import Table
from ._input.frames import unused_names
from ._input.points import read_table
from ._tables.conventions import batch_rows
from ._tables.notes import Notes
from ._tables.problem import Given
from ._tables.schema import Choices

__all__ = ["classify_pu", "detect_outliers"]

_pd, _dd = optional("pandas"), optional("dask.dataframe")


def detect_outliers(sample: Any, reference: Any, **options: Any) -> Any:
    """Labels the rows of a Dask DataFrame that `reference` does not account for.

    The call reads `sample` twice or more, on the default scheduler: to draw 20,000 rows, from which
    a worker learns, and to settle the cut. Warnings come then. The result is lazy, and labels each
    partition by itself. However the rows are partitioned or ordered, it is the same, and with the
    default cut it is that of `otprofile.detect_outliers`.

    Args:
        sample: A Dask DataFrame. It must give the same rows each time that it is computed.
        reference: Clean rows: anything that `otprofile.detect_outliers` takes. Of a Dask
            DataFrame, 40,000 rows are drawn.
        **options: Those of `otprofile.detect_outliers`, but for `sample_weight`, `batch_size` and
            the paper's methods, which need all rows at once.

    Returns:
        `sample` with the columns `is_outlier`, `score`, `p_value` and `reason`. If it has one of
        these names already, the new column gets the prefix `otprofile_`.

    Example:
        >>> import dask.dataframe as dd, numpy as np, pandas as pd
        >>> rows = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 3)), columns=[*"abc"])
        >>> rows[:30] += 6
        >>> labelled = detect_outliers(dd.from_pandas(rows[:300], npartitions=3), rows[300:])
        >>> bool(labelled.is_outlier.head(30).all())
        True
    """
    return _labelled(sample, reference, False, options)


def classify_pu(unlabeled: Any, positives: Any, **options: Any) -> Any:
    """Labels the positives among the rows of a Dask DataFrame, as `detect_outliers` does outliers.

    Args:
        unlabeled: A Dask DataFrame with rows of both classes.
        positives: Rows known to be positive.
        **options: Those of `otprofile.classify_pu`, with the same exceptions.

    Returns:
        `unlabeled` with the columns `is_positive`, `score`, `p_value` and `reason`.
    """
    return _labelled(unlabeled, positives, True, options)


class _Partition(NamedTuple):
    frame: Any

    def batches(self) -> Iterator[Callable[[], Any]]:
        step = batch_rows(self.frame.shape[1])
        for start in range(0, len(self.frame), step):
            yield partial(self.frame.iloc.__getitem__, slice(start, start + step))


class _Frames(NamedTuple):
    """The `Form` of a batch, and its `Reader`."""

    name: str
    labels: list[Any]
    request: Request

    def __call__(self, batch: Any) -> Table:
        if list(batch.columns) != self.labels:
            raise ValueError(
                f"a partition of {self.name} has the columns {list(batch.columns)[:20]}, but the "
                f"whole has {self.labels[:20]}"
            )
        return read_table(batch, self.name)

    @property
    def columns(self) -> int:
        return len(self.labels)

    def hashes(self, batch: Any) -> Array:
        return hashes_of(self(batch), self.request)

    def take(self, batch: Any, rows: Array) -> Any:
        return batch.take(rows).reset_index(drop=True)

    def join(self, batches: Sequence[Any]) -> Any:
        joined = _pd.concat([it for it in batches if len(it)] or batches[:1], ignore_index=True)
        # pandas forgets that a column holds categories if the partitions have different ones.
        for at in np.flatnonzero(batches[0].dtypes == "category"):
            joined.isetitem(at, joined.iloc[:, at].astype("category"))
        return joined


def _labelled(sample: Any, reference: Any, is_pu: bool, options: dict[str, Any]) -> Any:
    (request, given), threads = bound_request(is_pu, options), options.get("n_threads")
    request, (name, other) = passes.settled(request), given.names
    if not isinstance(sample, _dd.DataFrame):
        raise TypeError(f"{name} is a {type(sample).__name__}; it must be a Dask DataFrame")
    is_drawn = isinstance(reference, _dd.DataFrame)
    weighted = f"{other}_weight" if is_drawn and given.weights[1] is not None else None
    if what := passes.obstacle(request, given) or weighted:
        raise ValueError(f"{what} needs all rows at once, so it cannot go with a Dask DataFrame")
    with controlled(threads, options.get("progress")) as control:
        if is_drawn:
            # Its columns may be in another order, so the choices would mean others.
            blind = request._replace(choices=Choices())
            reference = _draw(
                reference, other, blind, 2 * LARGEST_DRAW, threads, control.part(0, 0)
            )[2]
        else:
            reference = read_table(reference, other)
        runner, form, drawn, rows = _draw(
            sample, name, request, LARGEST_DRAW, threads, control.part(0, passes.DRAWN)
        )
        screen = runner.call(_learn, (drawn, reference, given, request, rows), control)
        notes = runner.get(runner.call(_notes, (screen,), control))
        screen = passes.with_cut(runner, screen, form, control.part(passes.LEARNED, 1))
    notes.warn()
    names = unused_names(added_names(is_pu), list(sample.columns))
    meta = _with_columns(sample._meta, names, [[]] * len(names))
    return sample.map_partitions(_label, screen, Box(form), names, meta=meta)


def _draw(
    frame: Any, name: str, request: Request, size: int, threads: int | None, control: Control
) -> tuple[OnDask, _Frames, passes.Held, int]:
    if not len(frame.columns):
        raise ValueError(f"{name} has no columns")
    parts = [optional("dask").delayed(_boxed)(it) for it in frame.to_delayed()]
    runner, form = OnDask(parts, threads), _Frames(name, list(frame.columns), request)
    drawn, rows = passes.draw(runner, form, size, control)
    if not rows:
        raise ValueError(f"{name} has no rows")
    return runner, form, drawn, rows


def _boxed(frame: Any) -> Box:
    return Box(_Partition(frame))


def _learn(
    drawn: Any, reference: Any, given: Given, request: Request, rows: int, control: Control
) -> Screen:
    given = given._replace(tables=(drawn, reference))
    return passes.learn(given, request, rows, len(drawn) == rows, control)


def _notes(screen: Screen, _: Control) -> Notes:
    return screen.study.notes


def _label(frame: Any, screen: Box, form: Box, names: list[str]) -> Any:
    is_pu, batches = screen.value.study.options.is_pu, _Partition(frame).batches()
    each = [
        Labels.of(form.value(load()), screen.value, Control(1)).columns(is_pu) for load in batches
    ]
    columns = [*map(np.concatenate, zip(*each, strict=True))] or [np.zeros(0)] * len(names)
    return _with_columns(frame, names, columns)


def _with_columns(frame: Any, names: list[str], columns: list[Any]) -> Any:
    added = zip(names, columns, (bool, float, float, "string"), strict=True)
    return frame.assign(**{name: _pd.Series(it, dtype=kind).array for name, it, kind in added})
