"""Numbers as people write them: `1.234,5`, `$1,234.50`, `12 %`, `(11.29)` and `101,59-`.

Arrow converts the digits. What it cannot do is say which cells are numbers, and under which decimal
mark. That depends only on a cell's *shape*, such as `$1,111.11`, and a column has few shapes.
"""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Array, Bools, Floats

# Under which decimal marks a cell is a number. The last two are under both: `1.234` is a thousand
# times more under a comma, and `1,234` a thousand times less.
NEITHER, EITHER, POINT, COMMA, POINT_OR_MORE, POINT_OR_LESS = range(6)
_PERCENT = 8
_LONGEST = 400

_DECORATION = r"\s*(?:[$€£¥]\s*)?({})\s*(%?)\s*[$€£¥]?\s*"
_OUTSIDE = re.compile(_DECORATION.format(r"\(.*\)|[-−+].*?|.*[-−]|.*?"), re.S)
_INSIDE = re.compile(_DECORATION.format(".*?"), re.S)
_DIGITS = {
    mark: re.compile(
        rf"(?=\{mark}?\d)(\d*|[1-9]\d?\d?([{other} '’\xa0\u202f])\d{{3}}(\2\d{{3}})*)"
        rf"(\{mark}\d*)?([eE][-+]?\d+)?",
        re.A,
    )
    for mark, other in (".,", ",.")
}
# From the full-width forms of East Asian text.
_NARROW = {ord(letter) + 0xFEE0: ord(letter) for letter in "%()+,-.0123456789"}
_MAY_BE_NUMBER = "^[^A-DF-Za-df-z]*[0-9\uff10-\uff19][^A-DF-Za-df-z]*$"


class Readings(NamedTuple):
    values: Floats  # under a point, or else under a comma, or else NaN
    codes: Array

    @property
    def marks(self) -> Array:
        return self.codes & (_PERCENT - 1)

    @property
    def is_number(self) -> Bools:
        return np.asarray(self.codes != NEITHER)

    @property
    def is_percent(self) -> Bools:
        return self.codes >= _PERCENT

    def under(self, mark: str) -> Floats:
        """A copy."""
        values, marks = self.values.copy(), self.marks
        values[marks == (COMMA if mark == "." else POINT)] = np.nan
        if mark == ",":
            values[marks == POINT_OR_MORE] = np.round(1000 * values[marks == POINT_OR_MORE], 9)
            values[marks == POINT_OR_LESS] /= 1000
        return values

    def take(self, rows: Array | slice) -> "Readings":
        return Readings(self.values[rows], self.codes[rows])

    @classmethod
    def of_numbers(cls, values: Floats) -> "Readings":
        return cls(values, (~np.isnan(values)).view(np.uint8))


@lru_cache(2**14)
def _read(text: str) -> tuple[float, float, bool]:
    if len(text) > _LONGEST or not (outside := _OUTSIDE.fullmatch(text.translate(_NARROW))):
        return math.nan, math.nan, False
    text, sign = outside[1], -1
    if text[:1] + text[-1:] == "()":
        text = text[1:-1]
    elif text.startswith(("-", "−", "+")):
        text, sign = text[1:], 1 if text[0] == "+" else -1
    elif text.endswith(("-", "−")):
        text = text[:-1]
    else:
        sign = 1
    inside = _INSIDE.fullmatch(text)
    assert inside
    is_percent = bool(outside[2] or inside[2])

    def under(mark: str) -> float:
        if not _DIGITS[mark].fullmatch(inside[1]):
            return math.nan
        value = sign * float(re.sub(rf"[^-+\deE{mark}]", "", inside[1]).replace(",", "."))
        return value / 100 if is_percent else value

    return under("."), under(","), is_percent


def reading(cell: Any) -> tuple[float, float, bool]:
    """The value under a decimal point and under a comma, or NaN; and whether it is in per cent."""
    if isinstance(cell, str):
        return _read(cell)
    value = float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else math.nan
    return value, value, False


def is_number(cell: Any) -> bool:
    return not all(map(math.isnan, reading(cell)[:2]))


def packed(cell: Any) -> tuple[float, int]:
    """As in `Readings`."""
    point, comma, is_percent = reading(cell)
    if math.isnan(point):
        return comma, NEITHER if math.isnan(comma) else COMMA + _PERCENT * is_percent
    code = POINT_OR_MORE if abs(point) < abs(comma) else POINT_OR_LESS
    code = POINT if math.isnan(comma) else EITHER if point == comma else code
    return point, code + _PERCENT * is_percent


def read_numbers(texts: pa.Array) -> Readings:
    """As `packed` for each cell."""
    if (plain := _plain(texts)) is None:
        return _by_shape(texts)
    found, others = plain
    if len(others):
        found.values[others], found.codes[others] = _by_shape(texts.take(others))
    return found


def letters_of(texts: pa.Array) -> tuple[Array, Array]:
    """The bytes of all cells, and where each starts and the last one ends."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32, len(texts) + 1, texts.offset * np.int32().itemsize)
    return np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]], ends - ends[0]


def _texts(letters: Array, ends: Array, is_there: Bools | None = None) -> pa.Array:
    there = None if is_there is None else pa.py_buffer(np.packbits(is_there, bitorder="little"))
    buffers = [there, pa.py_buffer(ends), pa.py_buffer(letters)]
    return pa.Array.from_buffers(pa.string(), len(ends) - 1, buffers)


def _is_digit(letters: Array) -> Bools:
    return np.asarray(letters - np.uint8(ord("0")) < 10)


def _plain(texts: pa.Array) -> tuple[Readings, Array] | None:
    """If all cells that end in a digit are bare numbers with one mark. With the other rows."""
    letters, ends = letters_of(texts)
    if texts.null_count or not len(letters):
        return None
    starts, stops = ends[:-1], ends[1:]
    is_filled = stops > starts
    is_plain = _is_digit(letters.take(stops - 1, mode="clip")) & is_filled
    mark, is_mark = ".", letters == ord(".")
    if not is_mark.any() and (is_mark := letters == ord(",")).any():
        mark, letters = ",", letters + is_mark * np.uint8(ord(".") - ord(","))
    bare = _texts(letters, ends, is_plain)
    try:
        # A cast that fails is slow, so a few cells go first.
        bare[:16].cast(pa.float64())
        values = np.array(bare.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    others, marks = np.flatnonzero(is_filled & ~is_plain), np.count_nonzero(is_mark)
    has_mark = is_plain & (marks > 0)
    if marks and (len(others) or marks != np.count_nonzero(is_plain)):
        has_mark = np.asarray(pc.match_substring(bare, ".").fill_null(False))
    codes = is_plain + has_mark * np.uint8((POINT if mark == "." else COMMA) - EITHER)

    # Three decimals after at most three digits may be thousands.
    rows = np.flatnonzero(is_mark.take(stops - 4, mode="clip") & has_mark)
    firsts, places = starts[rows] + ~_is_digit(letters[starts[rows]]), stops[rows] - 4
    is_unclear = (places > firsts) & (places <= firsts + 3) & (letters[firsts] != ord("0"))
    is_unclear &= _is_digit(letters[places + 1]) & _is_digit(letters[places + 2])
    codes[rows := rows[is_unclear]] = POINT_OR_MORE if mark == "." else POINT_OR_LESS
    if mark == ",":
        values[rows] = np.round(1000 * values[rows])
    return Readings(values, codes), others


def _by_shape(texts: pa.Array) -> Readings:
    found = Readings(np.full(len(texts), np.nan), np.zeros(len(texts), np.uint8))
    rows = np.flatnonzero(pc.match_substring_regex(texts, _MAY_BE_NUMBER).fill_null(False))
    if not len(rows):
        return found
    texts = texts.take(rows)
    # All full-width letters start with this byte.
    for wide, narrow in _NARROW.items() if (letters_of(texts)[0] == 0xEF).any() else ():
        texts = pc.replace_substring(texts, chr(wide), chr(narrow))
    letters, ends = letters_of(texts)
    is_digit, before = _is_digit(letters), np.roll(letters, 1)
    before[ends[:-1]] = 0
    is_exponent = (letters | 32 == ord("e")) | (before | 32 == ord("e"))
    # Only a 0 that leads a number matters, since thousands do not start with one.
    is_led = _is_digit(before) | (before == ord(".")) | (before == ord(","))
    is_any = is_digit & ((letters != ord("0")) | is_led)
    shapes = _texts(np.where(is_any, np.uint8(ord("1")), letters), ends).dictionary_encode()
    each = np.array([packed(it) for it in shapes.dictionary.to_pylist()])
    places = np.asarray(shapes.indices)
    signs, codes = np.copysign(1, each[:, 0])[places], each[:, 1].astype(np.uint8)[places]

    marks = np.where(codes % _PERCENT == COMMA, ord(","), ord(".")).astype(np.uint8)
    is_mark = letters == np.repeat(marks, np.diff(ends))
    is_kept = is_digit | is_mark | is_exponent
    kept = np.append(np.int32(0), np.cumsum(is_kept, dtype=np.int32))[ends]
    bare = _texts(np.where(is_mark, np.uint8(ord(".")), letters)[is_kept], kept, codes != NEITHER)
    values = signs * np.asarray(bare.cast(pa.float64())) / np.where(codes >= _PERCENT, 100, 1)
    found.values[rows], found.codes[rows] = values, codes
    return found
