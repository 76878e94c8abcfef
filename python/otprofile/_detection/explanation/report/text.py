"""Every text of the user's goes onto a page through here."""

import html
from typing import Any

# The most letters of a cell, and of a reason or a note.
LETTERS = 60
REASON_LETTERS = 600


def safe(value: Any, most: int = LETTERS) -> str:
    text = str(value)
    return html.escape(text if len(text) <= most else text[: most - 1] + "…")
