"""The commands `outliers` and `pu`: from two files to the rows that stand out, and why."""

from argparse import Namespace
from typing import Any, BinaryIO

import numpy as np

from .._base.types import Array, Bools
from .._detection.detect import classify_pu, detect_outliers, read_transport
from .._detection.report.page import page
from .._detection.results import Detection, PUResult, findings_of
from .._solve.engine import Settings
from .files.pair import Pair, Side
from .files.writing import TABLE_SUFFIXES, write_table
from .inputs import Report, about, chosen, read_files
from .targets import check_targets, write_targets
from .wording import library_call, with_files

_WORST_ROWS = 5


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
    options |= chosen(args, "max_memory", "n_jobs", "n_threads", "progress")
    options["scale"] = None if args.scale == "none" else args.scale
    with library_call(args):
        transport = read_transport(args.method, args.metric, options["scale"], Settings(), None)
    return *read_files(args, is_mixed=not transport.choices(None, None).is_plain), options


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
    notes = report.notes + [with_files(note, args) for note in found.notes]
    findings = findings._replace(notes=notes, name_of=lambda row: _row_name(side, kept[row]))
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
    lines, worst = [repr(found)], flagged[:_WORST_ROWS]
    if len(flagged):
        drivers = (f"{known.schema.labels[at]} {part:.0%}" for at, part in findings.leading()[:5])
        lines += [f"driven by: {', '.join(drivers)}", "furthest from the second file:"]
        reasons = zip(worst.tolist(), known.reasons(worst), strict=True)
        lines += [f"  {findings.name_of(row)}: {reason}" for row, reason in reasons]
    is_failed = args.fail_above is not None and len(flagged) / len(labels) > args.fail_above
    if is_failed:
        written.append(f"failed: {len(flagged) / len(labels):.2%} of the rows are flagged")
    facts = report.facts | share | {"method": found.method, f"{kind}s": kept[labels].tolist()}
    facts["column_importances"] = dict(
        zip(found.columns or [], found.column_importances.tolist(), strict=True)
    )
    return Report(lines + report.lines + written, facts, notes, int(is_failed))


def _row_name(side: Side, row: int) -> str:
    key = "" if side.key is None else f" ({str(side.table.columns[side.key][row])[:40]})"
    return side.table.places([row]) + key


def _per_row(values: Array | None, is_kept: Bools) -> list[Any]:
    cells = np.full(len(is_kept), None)
    cells[is_kept] = values
    return list(cells)
