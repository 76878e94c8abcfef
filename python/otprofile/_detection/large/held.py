"""A long sample that is held in memory. It gets the flags that it would get in batches."""

import math

import numpy as np

from ..._base.control import Control
from ..._base.parallel import parallel_map
from ..._base.types import Array, Floats
from ..._input.columns import Table
from ..._tables.conventions import batch_rows
from ..._tables.hashes import cell_keys, row_hashes
from ..._tables.problem import Given, weights_of
from ..._tables.schema import candidates
from ..checks import check_metric
from ..decision.evidence import Evidence
from ..judging import LARGEST_DRAW, Judged
from ..study import Request, Screened, pose
from .cut import count_surprises, least_gross
from .draw import drawn_rows
from .passes import learn, settled
from .reach import highest
from .screen import Cells, Screen


def hashes_of(table: Table, request: Request) -> Array:
    """From all columns that may be used. Which of them are is known only from the draw."""
    assert isinstance(request.seed, int | np.integer)
    places = candidates(table, request.choices)
    columns = ((table.label(at), cell_keys(table.columns[at])) for at in places)
    return row_hashes(columns, table.rows, int(request.seed))


def screen_held(given: Given, request: Request, control: Control) -> Screened:
    try:
        return _screened(given, request, control)
    except ValueError:
        # With all rows in view, the error names the row at fault.
        problem = pose(given, request).problem
        check_metric(problem, problem.order.sample, request.geometry, control.part(0, 0))
        raise


def _screened(given: Given, request: Request, control: Control) -> Screened:
    request, (sample, reference) = settled(request), given.tables
    weights = weights_of(given.weights[0], sample, given.names[0])
    hashes = hashes_of(sample, request)
    rows, counts = drawn_rows(hashes, LARGEST_DRAW, weights if np.ptp(weights) else None)
    drawn = Given((sample.take(rows), reference), (counts, given.weights[1]), given.names)
    middle = LARGEST_DRAW / (LARGEST_DRAW + sample.rows / 10)
    screen = learn(drawn, request, sample.rows, False, control.part(0, middle))

    cells = screen.read(sample)
    count = max(math.ceil(sample.rows / batch_rows(cells.values.shape[1])), control.threads)
    batches = np.array_split(cells.values, count)
    if screen.needs_count:
        screen = screen.with_farthest(highest([*map(screen.cut.reach.farthest, batches)]))
    each = parallel_map(
        _judge,
        (screen, cells._replace(values=cells.values[:0])),
        batches,
        count,
        n_jobs=request.options.n_jobs,
        control=control.part(middle, 1),
    )
    judged, found = Judged.joined(each), screen.study
    verdicts, cut = judged.verdicts, screen.cut
    if screen.needs_count:
        least = least_gross(count_surprises(verdicts.surprises), sample.rows, found.learned.hidden)
        cut = cut._replace(gross=least)
    evidence = Evidence(
        p_values=verdicts.p_values,
        scores=cut.scores(verdicts, cells.values),
        is_gross=cut.is_gross(verdicts, cells.values),
        weights=weights / weights.sum(),
        null_share=found.decision.evidence.null_share,
        gross_is_discovered=True,
        shuffled=np.argsort(hashes, kind="stable"),
    )
    flags = cut.flags(evidence.scores)
    share = found.decision.share_with(float(evidence.weights[flags].sum()))
    return Screened(found, evidence, flags, share, screen.explanation(cells, judged, slice(None)))


def _judge(shared: tuple[Screen, Cells], values: Floats, control: Control) -> Judged:
    screen, cells = shared
    return screen.judge(cells._replace(values=values), control, explains_all=True)
