"""The page, and the short form for a notebook."""

import base64
import hashlib
from importlib.resources import files

from .charts import column_chart
from .findings import Findings
from .table import table
from .text import REASON_LETTERS, safe

# A row of charts on a wide screen.
_CHARTS = 3
# The rows that a notebook or a terminal shows.
WORST_ROWS = 5
_NOTES = 100


def page(findings: Findings, title: str) -> bytes:
    style, script = (
        files(__package__).joinpath(it).read_text("utf-8") for it in ("page.css", "sort.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    is_flood = findings.drift and not findings.allows_drift
    headline = "The rows have changed as a whole" if is_flood else findings.headline
    title = safe(title, REASON_LETTERS)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{title}</title><style>{style}</style>",
        f'<p class="aside">{title}</p><h1>{headline}</h1>',
        _drift(findings),
        f"<p>{_verdict(findings)}</p>",
        table(findings),
        _charts(findings),
        _notes(findings.notes[bool(findings.drift) :], "<h2>Notes</h2>"),
        f"<script>{script}</script></html>",
    ]
    return "\n".join(parts).encode("utf-8", "backslashreplace")


def summary(findings: Findings) -> str:
    """Without style or script, which a notebook would spread or strip."""
    first = int(bool(findings.drift))
    parts = [f"<p><b>{safe(it, REASON_LETTERS)}</b></p>" for it in findings.notes[:first]]
    parts.append(f"<p><b>{findings.headline}.</b> {_verdict(findings)}</p>")
    worst, known = findings.flagged[:WORST_ROWS], findings.explanation
    if known is not None and len(worst):
        rows = zip(findings.names(worst), known.reasons(worst), strict=True)
        cell = '<td style="text-align: left">'
        lines = (f"<tr><th>{safe(name)}{cell}{safe(why, REASON_LETTERS)}" for name, why in rows)
        parts.append(f"<table>{''.join(lines)}</table>")
    return f"<div>{''.join(parts)}{_notes(findings.notes[first:], '')}</div>"


def _drift(findings: Findings) -> str:
    if (drift := findings.drift) is None or (known := findings.explanation) is None:
        return ""
    text = (
        f"<b>Drift.</b> About {drift.share:.0%} of the reference is of a kind that is missing now. "
    )
    if drift.columns:
        names = ", ".join(f"<b>{safe(it)}</b>" for it in drift.columns[: 2 * _CHARTS])
        more = len(drift.columns) - 2 * _CHARTS
        text += f"What changed most: {names}{f' and {more:,} more' * (more > 0)}. "
    else:
        text += "No column changed by itself, so the reference may hold near copies. "
    if findings.allows_drift:
        text += (
            "That change was allowed for: a flagged row also stands out from the rows around it."
        )
        return f"<aside><p>{text}</p></aside>"
    text += (
        f"So the {findings.unlike:,} flags may show this change rather than bad rows. To find "
        f"those, run again with <code>{findings.drift_option}</code>, or use a newer reference."
    )
    columns = [known.schema.labels.index(it) for it in drift.columns[:_CHARTS]]
    return f"<aside><p>{text}</p>{_figures(findings, columns, False)}</aside>"


def _verdict(findings: Findings) -> str:
    if findings.drift and not findings.allows_drift:
        return ""
    # People count the positives, but the outliers.
    share, *ends = (
        it if findings.is_pu else 1 - it for it in (findings.share, *(findings.interval or ()))
    )
    kind = "stand out" if findings.allows_drift else "are unlike the reference"
    text = f"About {share:.1%} of the rows {'are positive' if findings.is_pu else kind}"
    if ends and not findings.allows_drift:
        text += " (95 % interval: {:.1%} to {:.1%})".format(*sorted(ends))
    if not findings.is_pu and not findings.unlike and findings.share == 1:
        text = "No row stands out from the reference by more than chance"
    if findings.explanation is None or not findings.unlike:
        return f"{text}."
    labels = findings.explanation.schema.labels
    drivers = (f"{safe(labels[at])} ({share:.0%})" for at, share in findings.leading()[:WORST_ROWS])
    return f"{text}. The odd cells are mostly in {', '.join(drivers)}."


def _charts(findings: Findings) -> str:
    if findings.explanation is None or (findings.drift and not findings.allows_drift):
        return ""
    columns = [at for at, _ in findings.leading()[: 2 * _CHARTS]]
    return f"<h2>How the columns compare</h2>{_figures(findings, columns, True)}"


def _figures(findings: Findings, columns: list[int], shows_flags: bool) -> str:
    if findings.charted is None or not columns:
        return ""
    known, flags = findings.charted
    names = {"reference": "the reference", "sample": "these rows"}
    names |= {"flagged": "flagged"} if shows_flags and findings.unlike else {}
    keys = "".join(f'<span class="key {kind}"></span>{name}' for kind, name in names.items())
    drawn = (
        f"<figure><figcaption>{safe(known.schema.labels[at])}</figcaption>"
        f"{column_chart(known, at, flags & shows_flags)}</figure>"
        for at in columns
    )
    return f'<p class="aside">Share of rows: {keys}</p><section>{"".join(drawn)}</section>'


def _notes(notes: list[str], heading: str) -> str:
    items = "".join(f"<li>{safe(note, REASON_LETTERS)}</li>" for note in notes[:_NOTES])
    return f"{heading}<ul>{items}</ul>" if items else ""
