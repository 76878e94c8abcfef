"""Which cells stand for no value."""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Bools

# Python and Arrow both read this.
_MISSING = re.compile(
    r"(?i)^(|n/?a|n\.a\.|[-+]?nan|null|none|nil|missing|<na>|\\n|\?+|\*+|[-–—]+|\.+"
    r"|#(n/a|div/0!|value!|num!|null!|ref!))$"
)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: Any, extra: frozenset[str] = frozenset()) -> bool:
    if isinstance(cell, str):
        return cell.strip() in extra or bool(_MISSING.match(cell.strip()))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def are_missing(texts: pa.Array, extra: frozenset[str]) -> Bools:
    """`is_missing` for many cells, as `Cells.texts` gives them."""
    return np.asarray(matches(texts, _MISSING.pattern) | are_among(texts, extra) | texts.is_null())


def are_among(texts: pa.Array, words: frozenset[str]) -> Bools:
    known = pa.array([it.encode(errors="replace") for it in words], pa.string())
    return np.asarray(pc.is_in(texts, known)) if words else np.zeros(len(texts), bool)


def matches(texts: pa.Array, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(texts, pattern).fill_null(False))
