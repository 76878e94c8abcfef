"""The flagged rows, each with its identifiers, its reason and its cells."""

import numpy as np

from ...._base.types import Array
from ..reasons import Explanation
from .findings import Findings
from .text import LETTERS, safe

# With these bounds, a page stays under 5 MB whatever its cells hold.
LISTED_ROWS = 1000
_COLUMNS = 24
_KEYS = 4
_BYTES = 4_000_000


def table(findings: Findings) -> str:
    flagged, known = findings.flagged, findings.explanation
    if known is None or not len(flagged):
        return ""
    shown = flagged[:LISTED_ROWS]
    keys, columns = findings.lookup(shown)[:_KEYS], _columns(known, shown)
    first, *others = (name for name, _ in keys)
    names = ["Rank", first[:1].upper() + first[1:], *others, "What is odd"]
    names += [known.schema.labels[at] for at in columns]
    head = "".join(f"<th><button>{safe(name)}</button></th>" for name in names)
    rows: list[str] = []
    size = 0
    for at, (row, clauses) in enumerate(zip(shown.tolist(), known.clauses(shown), strict=True)):
        text = f"<td>{at + 1}</td>" + "".join(f"<td>{safe(cells[at])}</td>" for _, cells in keys)
        each = (
            f"<mark>{safe(cell, 2 * LETTERS)}</mark> {safe(why, 2 * LETTERS)}"
            for cell, why in clauses
        )
        text += f'<td class="reason">{"<br>".join(each)}</td>'
        text += _cells(known, row, columns)
        if (size := size + len(text.encode("utf-8", "backslashreplace"))) > _BYTES:
            break
        rows.append(f"<tr>{text}</tr>")
    which = f"These are {len(rows):,} of {findings.unlike:,}. " * (len(rows) < findings.unlike)
    title = "Rows that are not positive" if findings.is_pu else "Flagged rows"
    return (
        f'<h2>{title}</h2><p class="aside">The oddest come first, with the odd cells marked. '
        f'{which}Click a heading to sort.</p><div class="wide">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )


def _columns(known: Explanation, rows: Array) -> list[int]:
    """Those with the most marks first, so that the marks are in view."""
    marks = np.bincount(known.guilty(rows)[1], None, known.sample.shape[1])
    return [int(at) for at in np.argsort(-marks, kind="stable")[:_COLUMNS]]


def _cells(known: Explanation, row: int, columns: list[int]) -> str:
    guilty, cells = known.guilty(np.array([row]))[1], []
    for at in columns:
        text = safe(known.shown(at, known.sample[row, at]))
        if at in guilty:
            text = f"<mark>{text}</mark>"
            if (instead := known.instead(row, at)) is not None:
                text += f"<small>expected {safe(instead, LETTERS)}</small>"
        cells.append(f"<td>{text}</td>")
    return "".join(cells)
