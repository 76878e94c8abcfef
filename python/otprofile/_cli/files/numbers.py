"""What a cell holds: a number in either decimal convention, a missing value, or text."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Bools, Floats

_MISSING = re.compile(
    r"|n/?a|n\.a\.|[-+]?nan|null|none|nil|missing|<na>|\\n|\?+|\*+|[-–—]+|\.+"
    r"|#(n/a|div/0!|value!|num!|null!|ref!)"
)
_CURRENCY = "$€£¥"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<group>[{other} '’])\d{{3}}(?:(?P=group)\d{{3}})*|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.A)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = re.compile(r"[-+.\deE\n]*", re.A)
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


def is_missing(cell: Any, extra: frozenset[str] = frozenset()) -> bool:
    if isinstance(cell, str):
        return cell.strip() in extra or bool(_MISSING.fullmatch(cell.strip().casefold()))
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


@lru_cache(2**16)
def _parsed(text: str, mark: str) -> float | None:
    text = " ".join(text.split()).replace("−", "-")
    text = re.sub(rf"^([-+]?)[{_CURRENCY}] ?| ?[{_CURRENCY}]$", r"\1", text)
    digits = text.removesuffix("%").rstrip()
    if len(digits) > 400 or not (match := _PATTERNS[mark].fullmatch(digits)):
        return None
    value = float(digits.replace(match["group"] or " ", "").replace(mark, "."))
    return value / 100 if text.endswith("%") else value


def as_number(cell: Any, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark."""
    if isinstance(cell, str):
        return _parsed(cell, mark)
    is_real = hasattr(cell, "__float__") and not isinstance(cell, bool)
    return float(cell) if is_real and not is_missing(cell) else None


def is_number(cell: Any) -> bool:
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


class Votes(NamedTuple):
    """A column's distinct cells that are numbers under one decimal mark only, or differ by it."""

    point: int = 0
    comma: int = 0
    unclear: str | None = None


def decimal_votes(cells: Sequence[Any]) -> Votes:
    if _plain(cells) is not None:
        dotted = [cell for cell in cells if "." in cell]
        is_clear = any(not _MAY_BE_THOUSANDS.fullmatch(cell) for cell in dotted)
        return Votes(point=1) if is_clear else Votes(unclear=next(iter(dotted), None))
    point = comma = words = numbers = 0
    unclear = None
    for cell in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        by_point, by_comma = as_number(cell, "."), as_number(cell, ",")
        if by_point is None and by_comma is None:
            words += not is_missing(cell)
            continue
        numbers += 1
        point, comma = point + (by_comma is None), comma + (by_point is None)
        if None not in (by_point, by_comma) and by_point != by_comma:
            unclear = unclear or cell
    return Votes(point, comma, unclear) if numbers >= words else Votes()


def read_numbers(cells: Sequence[Any], mark: str, missing: frozenset[str]) -> tuple[Floats, Bools]:
    """The values, NaN where there is none, and which cells hold something else than a number."""
    values = cells.astype(float) if isinstance(cells, np.ndarray) else None
    if values is None and mark == ".":
        values = _plain(cells)
    is_word = np.zeros(len(cells), bool)
    if values is None:
        values = np.array([as_number(cell, mark) for cell in cells], dtype=float)
        for at in np.flatnonzero(np.isnan(values)).tolist():
            is_word[at] = not is_missing(cells[at], missing)
    codes = [as_number(word, mark) for word in missing]
    values[np.isin(values, [code for code in codes if code is not None])] = math.nan
    return values, is_word


def _plain(cells: Sequence[Any]) -> Floats | None:
    """The quick way, for a column of nothing but plain numbers."""
    try:
        return np.array(cells, dtype=float) if _PLAIN.fullmatch("\n".join(cells)) else None
    except (TypeError, ValueError):
        return None
