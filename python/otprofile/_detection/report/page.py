"""The page, and the short form for a notebook. Every text of the user's is escaped here."""

import base64
import hashlib
import html
from importlib.resources import files
from typing import Any

import numpy as np

from ..reasons import Explanation
from .charts import column_chart, profile_chart
from .findings import Findings

# With these bounds, a page stays under 5 MB whatever its cells hold.
_ROWS, _COLUMNS, _CHARTS, _LETTERS, _TABLE_BYTES = 1000, 24, 5, 60, 4_000_000


def _safe(value: Any, most: int = _LETTERS) -> str:
    text = str(value)
    return html.escape(text if len(text) <= most else text[: most - 1] + "…")


def page(findings: Findings, title: str) -> bytes:
    style, script = (
        files(__package__).joinpath(it).read_text("utf-8") for it in ("page.css", "sort.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{_safe(title, 200)}</title><style>{style}</style>",
        f"<header><p>{_safe(title, 200)}</p><h1>{findings.headline}</h1>",
        f"<p>{_verdict(findings)}</p></header>",
        _charts(findings),
        _table(findings),
        _notes(findings, "<h2>Notes</h2>"),
        f"<script>{script}</script></html>",
    ]
    return "\n".join(parts).encode("utf-8", "backslashreplace")


def summary(findings: Findings) -> str:
    """Without style or script, which a notebook would spread or strip."""
    parts = [f"<p><b>{findings.headline}.</b> {_verdict(findings)}</p>"]
    worst, known = findings.flagged()[:5], findings.explanation
    if known is not None and len(worst):
        cell = '<td style="text-align: left">'
        rows = zip(worst.tolist(), known.reasons(worst), strict=True)
        lines = (
            f"<tr><th>{_safe(findings.name_of(at))}{cell}{_safe(why, 400)}" for at, why in rows
        )
        parts.append(f"<table>{''.join(lines)}</table>")
    return f"<div>{''.join(parts)}{_notes(findings, '')}</div>"


def _verdict(findings: Findings) -> str:
    text = f"The {findings.share_name} is {findings.share:.1%}"
    if findings.interval:
        text += ", with a 95 % interval from {:.1%} to {:.1%}".format(*findings.interval)
    if findings.explanation is None or not findings.flags.any():
        return f"{text}."
    labels = findings.explanation.schema.labels
    drivers = (f"{_safe(labels[at])} ({share:.0%})" for at, share in findings.leading()[:_CHARTS])
    return f"{text}. The flags are driven by {', '.join(drivers)}."


def _charts(findings: Findings) -> str:
    chart = profile_chart(findings.profile, findings.share, findings.share_name)
    figures = [("The profile, and its cut", chart)]
    if (known := findings.explanation) is not None:
        figures += [
            (_safe(known.schema.labels[at]), column_chart(known, at, findings.flags))
            for at, _ in findings.leading()[:_CHARTS]
        ]
    keys = "".join(
        f'<span class="key {it}"></span>{it}' for it in ("reference", "sample", "flagged")
    )
    drawn = (
        f"<figure><figcaption>{caption}</figcaption>{svg}</figure>" for caption, svg in figures
    )
    return f'<p class="keys">{keys}</p><section>{"".join(drawn)}</section>'


def _notes(findings: Findings, heading: str) -> str:
    items = "".join(f"<li>{_safe(note, 1000)}</li>" for note in findings.notes[:100])
    return f"{heading}<ul>{items}</ul>" if items else ""


def _table(findings: Findings) -> str:
    flagged, known = findings.flagged(), findings.explanation
    if known is None or not len(flagged):
        return ""
    columns = np.argsort(-findings.importances(), kind="stable")[:_COLUMNS].tolist()
    names = ["Rank", "Row", "p-value", "Reason", *(known.schema.labels[at] for at in columns)]
    head = "".join(f"<th><button>{_safe(name)}</button></th>" for name in names)
    rows: list[str] = []
    size, shown = 0, flagged[:_ROWS]
    for row, reason in zip(shown.tolist(), known.reasons(shown), strict=True):
        p_value = "" if findings.p_values is None else f"{findings.p_values[row]:.2g}"
        cells = [str(len(rows) + 1), _safe(findings.name_of(row)), p_value, _safe(reason, 400)]
        text = "".join(f"<td>{it}</td>" for it in cells) + _cells(known, row, columns)
        if (size := size + len(text.encode("utf-8", "backslashreplace"))) > _TABLE_BYTES:
            break
        rows.append(f"<tr>{text}</tr>")
    which = f"The worst {len(rows):,} of {len(flagged):,} rows. " * (len(rows) < len(flagged))
    return (
        f"<h2>Flagged rows</h2><p>{which}Under each value stands that of the nearest reference "
        'row. Click a heading to sort.</p><div class="wide">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )


def _cells(known: Explanation, row: int, columns: list[int]) -> str:
    guilty, nearest, cells = known.guilty(row), known.reference[known.nearest[row]], []
    for at in columns:
        ours, theirs = (_safe(known.shown(at, side[at])) for side in (known.sample[row], nearest))
        ours = f"<mark>{ours}</mark>" if at in guilty else ours
        cells.append(f"<td>{ours}<small>{theirs}</small></td>")
    return "".join(cells)
