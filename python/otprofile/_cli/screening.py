"""The commands `outliers` and `pu`: from two tables to the rows that stand out, and why."""

import math
from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import numpy as np

from .._base.control import controlled
from .._detection.api import bound_request, classify_pu, detect_outliers
from .._detection.judging import LARGEST_DRAW
from .._detection.large.cluster import connected
from .._detection.large.labels import Labels, added_names
from .._detection.large.passes import obstacle, settled
from .._tables.conventions import LEAST_ROWS
from .answer import Charted, Outcome, answer
from .arguments import file_options
from .files.census import Census
from .files.pair import Pair, pair_of
from .files.parts import Parts, open_both
from .files.source import SMALL_BYTES
from .files.writing import TABLE_SUFFIXES, Format
from .inputs import Report, chosen, selection_of, weights_of
from .labelling import Job, write_results
from .streaming import stream
from .targets import FOLDER, Drafts, check_targets
from .wording import library_call


def screen(args: Namespace) -> Report:
    is_pu, options = args.command == "pu", _options(args)
    with library_call(args):
        request, given = bound_request(is_pu, options)
        request = settled(request)
        # These need all rows at once.
        whole = obstacle(request, given._replace(weights=(args.first_weights, None)))
        if whole and args.scheduler:
            raise ValueError(
                f"{whole} needs all rows on one machine; it cannot go with --scheduler"
            )
    selection = selection_of(args, is_mixed=not request.geometry.is_plain)
    paths, long = (args.first, args.second), math.inf if whole else SMALL_BYTES
    with connected(args.scheduler) if args.scheduler else nullcontext(), Drafts() as drafts:
        sides = open_both(paths, file_options(args), long, is_shared=bool(args.scheduler))
        is_short = (sides[0].rows or math.inf) <= LARGEST_DRAW and sides[1].size <= SMALL_BYTES
        if whole or (is_short and not args.scheduler):
            pair = pair_of((sides[0].whole(), sides[1].whole()), selection)
            found = _at_once(args, pair, options, given.names, drafts)
        else:
            with controlled(args.n_threads, args.progress) as control:
                found = stream(args, sides, selection, request, given, drafts, control)
        if _are_same(sides, found.pair):
            found.pair.remarks.insert(
                0,
                f"{sides[0].path} and {sides[1].path} hold the same rows, and none can stand out "
                "from itself; compare with other rows that are known to be clean",
            )
        return answer(args, found, drafts)


def _options(args: Namespace) -> dict[str, Any]:
    is_pu = args.command == "pu"
    flag = "--positives" if is_pu else "--reference"
    if args.second is None and args.named_second is None:
        what = "rows known to be positive" if is_pu else "clean rows, such as an earlier export"
        raise ValueError(
            f"{args.first} needs a reference to be compared with: a second file of {what}. Name it "
            f"after the first, or with {flag}"
        )
    if args.second and args.named_second:
        raise ValueError(f"name the second file once: after the first, or with {flag}")
    args.second = args.second or args.named_second
    check_targets(args, (*TABLE_SUFFIXES, FOLDER))
    options = chosen(args, "method", "fdr", "metric", "tolerance", "delta", "random_state")
    options |= chosen(args, "batch_size", "max_memory", "n_jobs", "n_threads", "progress")
    options |= chosen(args, "allow_drift", "prior" if is_pu else "inlier_mass")
    return options | {"scale": None if args.scale == "none" else args.scale}


def _at_once(
    args: Namespace, pair: Pair, options: dict[str, Any], names: tuple[str, str], drafts: Drafts
) -> Outcome:
    is_pu, side = args.command == "pu", pair.sides[0]
    form = args.output and Format.of(args.output, side.table, added_names(is_pu))
    if form:
        form.check_size(side.table.rows)
        types = Census.of(side.table).types() if form.needs_types(side.table) else None
        form = form._replace(types=types)
    weights = zip(names, weights_of(args, pair), strict=True)
    options = options | {f"{name}_weight": it for name, it in weights}
    # They were chosen from the files, by the library's own rules or by the user.
    options["columns"] = range(len(pair.columns))
    with library_call(args):
        tables = (it.used for it in pair.sides)
        found = (classify_pu if is_pu else detect_outliers)(*tables, **options)._found
    known, flags = found._explanation, found.is_outlier
    assert known is not None
    labels = Labels(
        flags, found.scores, found.p_values, known.take(flagged := np.flatnonzero(flags))
    )
    result = Job(pair.recipes[0], form, is_pu, args.json).finish(side, labels)
    tally = write_results(iter([(0, result)]), form, drafts, 1)
    return Outcome(
        pair=pair,
        tally=tally,
        reference_rows=pair.sides[1].table.rows,
        worst=known.take(flagged[np.argsort(-found.scores[flagged], kind="stable")]),
        charted=Charted(known, flags, found.scores),
        share=found.inlier_mass,
        interval=found.inlier_mass_interval,
        drift=found.drift,
        allows_drift=found._allows_drift,
        notes=found.notes,
        profile=lambda: found.profile,
    )


def _are_same(sides: tuple[Parts, Parts], pair: Pair) -> bool:
    if [it.stored for it in sides[0].sources] == [it.stored for it in sides[1].sources]:
        return True
    first, second = (it.used for it in pair.sides)
    return first.rows == second.rows > LEAST_ROWS and all(
        a.categories == b.categories and np.array_equal(a.values, b.values, equal_nan=True)
        for a, b in zip(first.columns, second.columns, strict=True)
    )
