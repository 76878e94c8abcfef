"""The commands `outliers` and `pu`: from two files to the rows that stand out, and why."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from .._base.types import Array, Bools
from .._detection.api import classify_pu, detect_outliers
from .._detection.explanation.reasons import key_text
from .._detection.explanation.report.page import WORST_ROWS, page
from .._detection.results import Detection, PUResult, findings_of
from .._detection.scores.geometry import Geometry
from .._solve.engine import Settings
from .files.pair import Pair, Side
from .files.writing import TABLE_SUFFIXES, write_table
from .inputs import Report, about, chosen, read_files
from .targets import check_targets, write_targets
from .wording import library_call, with_files, with_flags


def outliers(args: Namespace) -> Report:
    pair, (first, second), options = _prepared(args, "--reference")
    options |= {"inlier_mass": args.inlier_mass, "sample_weight": first, "reference_weight": second}
    with library_call(args):
        found = detect_outliers(*(side.used for side in pair.sides), **options)
    share = {"inlier_mass": found.inlier_mass, "inlier_mass_interval": found.inlier_mass_interval}
    return _answer(args, pair, found, found.is_outlier, "outlier", share)


def pu(args: Namespace) -> Report:
    pair, (first, second), options = _prepared(args, "--positives")
    options |= {"prior": args.prior, "unlabeled_weight": first, "positives_weight": second}
    with library_call(args):
        found = classify_pu(*(side.used for side in pair.sides), **options)
    share = {"prior": found.prior, "prior_interval": found.prior_interval}
    return _answer(args, pair, found, found.is_positive, "positive", share)


def _prepared(args: Namespace, flag: str) -> tuple[Pair, tuple[Any, Any], dict[str, Any]]:
    if (args.second is None) == (args.named_second is None):
        raise ValueError(f"name the second file once: after the first, or with {flag}")
    args.second = args.second or args.named_second
    check_targets(args, TABLE_SUFFIXES)
    options = chosen(
        args, "method", "fdr", "metric", "tolerance", "delta", "random_state", "batch_size"
    )
    options |= chosen(args, "max_memory", "n_jobs", "n_threads", "progress", "allow_drift")
    options["scale"] = None if args.scale == "none" else args.scale
    with library_call(args):
        geometry = Geometry.read(args.method, args.metric, options["scale"], Settings(), None)
    pair, weights = read_files(args, is_mixed=not geometry.is_plain)
    # They were chosen from the files, by the library's own rules or by the user.
    return pair, weights, options | {"columns": range(len(pair.columns))}


def _answer(
    args: Namespace,
    pair: Pair,
    found: Detection | PUResult,
    labels: Bools,
    kind: str,
    share: dict[str, Any],
) -> Report:
    side, report, findings = pair.sides[0], about(pair), findings_of(found)
    kept = np.flatnonzero(side.is_kept)
    own = [with_files(with_flags(note), args) for note in found.notes]
    # The sentence about drift is the first note, and leads the summary too.
    drift, own = (own[:1], own[1:]) if found.drift else ([], own)
    findings = findings._replace(
        notes=drift + report.notes + own,
        lookup=lambda rows: _lookup(side, pair.keys, kept[rows]),
        drift_option="--allow-drift",
    )
    flagged, known = findings.flagged(), findings.explanation
    assert known is not None

    def table(file: BinaryIO) -> None:
        reasons = np.full(len(labels), None)
        reasons[flagged] = known.reasons(flagged)
        added = {f"is_{kind}": labels.astype(int), "score": found.scores, "p_value": found.p_values}
        padded = {
            name: _per_row(it, side.is_kept) for name, it in (added | {"reason": reasons}).items()
        }
        write_table(file, args.output, side.table, padded)

    def html(file: BinaryIO) -> None:
        file.write(page(findings, f"{side.table.path} against {pair.sides[1].table.path}"))

    written = write_targets(args, found.plot, output=table, report=html)
    lines, worst = [*drift, repr(found)], flagged[:WORST_ROWS]
    if len(flagged):
        drivers = (f"{known.schema.labels[at]} {part:.0%}" for at, part in findings.leading()[:5])
        lines += [f"driven by: {', '.join(drivers)}", "furthest from the second file:"]
        reasons = zip(findings.names(worst), known.reasons(worst), strict=True)
        lines += [f"  {name}: {reason}" for name, reason in reasons]
    is_failed = args.fail_above is not None and len(flagged) / len(labels) > args.fail_above
    if is_failed:
        written.append(f"failed: {len(flagged) / len(labels):.2%} of the rows are flagged")
    facts = report.facts | share | {"method": found.method, f"{kind}s": kept[labels].tolist()}
    facts["column_importances"] = dict(
        zip(found.columns or [], found.column_importances.tolist(), strict=True)
    )
    facts["drift"] = found.drift and asdict(found.drift)
    notes = drift * args.json + report.notes + own
    return Report(lines + report.lines + written, facts, notes, int(is_failed))


def _lookup(side: Side, keys: list[int], rows: Array) -> list[tuple[str, list[str]]]:
    table, places = side.table, rows.tolist()
    found = [
        ("row" if table.lines is None else "line", [str(table.number_of(it)) for it in places])
    ]
    for at in keys:
        cells = (table.columns[at][row] for row in places)
        found.append((table.names[at], [*map(key_text, cells)]))
    return found


def _per_row(values: Array | None, is_kept: Bools) -> list[Any]:
    cells = np.full(len(is_kept), None)
    cells[is_kept] = values
    return list(cells)
