"""What `outliers` and `pu` say: the summary, the JSON, the report and the plot."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import BinaryIO, NamedTuple

import numpy as np

from .._base.types import Array, Bools, Floats
from .._detection.decision.drift import Drift
from .._detection.explanation.reasons import Explanation, key_text
from .._detection.explanation.report.findings import Findings
from .._detection.explanation.report.page import WORST_ROWS, page
from .._profile.plots import plot_cut
from .._profile.profile import Profile
from .files.pair import Pair
from .files.table import Table
from .inputs import Report, about
from .labelling import Tally
from .targets import Drafts
from .wording import with_files, with_flags


class Charted(NamedTuple):
    """All rows, or a draw."""

    explanation: Explanation
    flags: Bools
    scores: Floats


class Outcome(NamedTuple):
    pair: Pair
    tally: Tally
    reference_rows: int
    worst: Explanation  # of the tally's worst rows
    charted: Charted
    share: float
    interval: tuple[float, float] | None
    drift: Drift | None
    allows_drift: bool
    notes: list[str]
    profile: Callable[[], Profile]


def answer(args: Namespace, found: Outcome, drafts: Drafts) -> Report:
    pair, tally, is_pu = found.pair, found.tally, args.command == "pu"
    report, known, charted = about(pair), found.worst, found.charted
    own = [with_files(with_flags(note), args) for note in found.notes]
    # The sentence about drift is the first note, and leads the summary too.
    drift, own = (own[:1], own[1:]) if found.drift else ([], own)
    findings = Findings(
        rows=tally.scored,
        unlike=tally.flagged,
        is_pu=is_pu,
        share=found.share,
        interval=found.interval,
        flagged=np.arange(tally.worst.rows),
        explanation=known,
        charted=(charted.explanation, charted.flags),
        importances=(
            tally.blame / tally.flagged
            if tally.flagged
            else charted.explanation.importances(charted.flags, charted.scores)
        ),
        drift=found.drift,
        allows_drift=found.allows_drift,
        notes=drift + report.notes + own,
        lookup=lambda rows: _lookup(tally.worst, pair.keys, rows),
        drift_option="--allow-drift",
    )

    def html(file: BinaryIO) -> None:
        file.write(page(findings, " against ".join(str(it.table.path) for it in pair.sides)))

    name = "prior" if is_pu else "inlier share"
    written = drafts.write(
        args, lambda: plot_cut(found.profile(), found.share, name, None), report=html
    )
    lines, worst = [*drift, findings.line(args.method)], findings.flagged[:WORST_ROWS]
    if len(worst):
        drivers = (f"{pair.columns[at]} {part:.0%}" for at, part in findings.leading()[:5])
        lines += [f"driven by: {', '.join(drivers)}", "furthest from the second file:"]
        reasons = zip(findings.names(worst), known.reasons(worst), strict=True)
        lines += [f"  {name}: {reason}" for name, reason in reasons]
    is_failed = args.fail_above is not None and tally.flagged / tally.scored > args.fail_above
    if is_failed:
        written.append(f"failed: {tally.flagged / tally.scored:.2%} of the rows are flagged")
    key = "prior" if is_pu else "inlier_mass"
    facts = report.facts | {
        "rows": tally.flaws.rows,
        "unscored": [row for rows in tally.unscored for row in rows.tolist()],
        "reference_rows": found.reference_rows,
        key: found.share,
        f"{key}_interval": found.interval,
        "method": args.method,
        "positives" if is_pu else "outliers": [row for it in tally.labelled for row in it.tolist()],
        "column_importances": dict(zip(pair.columns, findings.importances.tolist(), strict=True)),
        "drift": found.drift and asdict(found.drift),
    }
    notes = drift * args.json + report.notes + own
    return Report(lines + report.lines + written, facts, notes, int(is_failed))


def _lookup(table: Table, keys: list[int], rows: Array) -> list[tuple[str, list[str]]]:
    places = [*map(table.place, rows.tolist())]
    numbers = [f"{it.number}{f' of {it.path}' * (it.path != table.path)}" for it in places]
    found = [(table.origins.unit, numbers)]
    for at in keys:
        found.append((table.names[at], [*map(key_text, table.columns[at].take(rows).objects())]))
    return found
