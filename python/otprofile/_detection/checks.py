"""What can be refused, or remarked on, before any long work."""

from dataclasses import replace

from .._base.control import Control
from .._base.types import Array
from .._input.metrics import nearest
from .._tables.conventions import LEAST_ROWS
from .._tables.notes import Notes
from .._tables.problem import Problem
from .calibration.hidden import effective_size
from .decision.significance import FEW_ROWS
from .options import Options
from .scores.geometry import Geometry
from .scores.protocol import BAND


def check_sizes(problem: Problem, rows: int, options: Options, notes: Notes) -> Options:
    """The options that can be met."""
    size = effective_size(problem.reference_weights[problem.known])
    if round(size) < LEAST_ROWS:
        worth = "" if size == len(problem.reference) else f", worth {size:.1f} by their weights"
        raise ValueError(
            f"{problem.names[1]} has {len(problem.reference)} rows{worth}, too few to calibrate: "
            f"give at least {LEAST_ROWS}, better 100 or more, or use method='knee'"
        )
    for name, count in zip(problem.names, (len(problem.sample), len(problem.known)), strict=True):
        if count < 2 * FEW_ROWS:
            notes.add(
                f"{name} has only {count} row{'s' * (count > 1)}, too few for much to show: only "
                "clear outliers can be told from chance."
            )
    if options.allow_drift and min(rows, options.batch_size or rows) < LEAST_ROWS:
        notes.doubt(
            f"{problem.names[0]} is judged against {problem.names[1]} alone: allow_drift needs "
            f"{LEAST_ROWS} rows at a time, to know their bulk."
        )
        return replace(options, allow_drift=False)
    return options


def check_metric(problem: Problem, rows: Array, geometry: Geometry, control: Control) -> None:
    """Names a row on which the user's metric fails. Later, the rows are mixed."""
    if not geometry.is_plain:
        return
    known = problem.reference_rows(problem.known)
    # The core's metrics can fail only on a point, and others on a pair.
    is_ours = geometry.needs_no_matrix
    partners, rows = (known[:1], rows) if is_ours else (known, rows[:BAND])
    with problem.naming(problem.known, problem.known, problem.names[1]):
        nearest(known if is_ours else known[:BAND], partners, geometry.metric, 1, control)
    with problem.naming(rows, problem.known):
        nearest(problem.sample_rows(rows), partners, geometry.metric, 1, control)
