"""Delimited text as *blocks*: runs of whole rows, each of which can be split by itself."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.memory import size_text
from .arff import as_csv, is_arff
from .dialect import MAX_ROW_BYTES, Dialect
from .encoding import as_utf8, encoding_of
from .source import Options, Source

# A block has at least this many bytes per column, as each column of it costs a few calls.
_COLUMN_BYTES = 2**13
_SNIFFED_BYTES = 2**20
_SNIFFED_LINES = 1000


class Block(NamedTuple):
    data: bytes | bytearray  # UTF-8
    line: int  # its first
    lines: int  # that end in it
    start: int  # in the text
    has_escapes: bool  # a backslash escapes a quote
    is_last: bool


class Text(NamedTuple):
    source: Source
    dialect: Dialect
    header: int | None  # its line, if the format or the user says
    is_raw: bool  # the bytes are UTF-8 as they are
    skipped: int = 0  # bytes at the start
    line_bytes: float = 0  # the mean of the first lines

    @classmethod
    def open(cls, source: Source, options: Options, names: list[str], *, is_hasty: bool) -> "Text":
        """`names` are column names to expect, which can settle a code page.

        If it `is_hasty`, a text that starts as UTF-8 is taken for that, and may fail to be split.
        """
        encoding, is_guessed = encoding_of(source, options.encoding, names, is_hasty)
        dialect = Dialect(encoding, is_guessed=is_guessed)
        text = cls(source, dialect, options.header, encoding == "utf-8" and not options.encoding)
        start, delimiter = text._start(), options.delimiter
        if is_arff(start):
            source.check_size()
            converted, quote, header = as_csv(source.path, b"".join(text._pieces()).decode())
            source = Source(source.path, "text", converted.encode())
            text = cls(source, dialect._replace(quote=quote), header, True)
            start, delimiter = text._start(), delimiter or ","
        # Excel's own way to name the delimiter.
        if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', start, re.I):
            text = text._replace(skipped=len(declared[0].encode()))
            start, delimiter = start[len(declared[0]) :], delimiter or declared[1]
        return text._replace(
            dialect=text.dialect.sniffed(source.path, start, delimiter),
            line_bytes=(len(start) + 1) / (line_ends(start.encode()) + 1),
        )

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def can_seek(self) -> bool:
        """Whether a block can be found again by its start."""
        return self.is_raw and not self.source.packing

    def blocks(self, size: int) -> Iterator[Block]:
        """Of about `size` bytes, or more if the rows are wide."""
        pieces = self._pieces(
            max(size, min(_COLUMN_BYTES * self.dialect.width, MAX_ROW_BYTES // 2))
        )
        data, line, start = bytearray(next(pieces, b"")[self.skipped :]), 1, self.skipped
        has_escapes = False
        while True:
            following = next(pieces, b"")
            has_escapes = has_escapes or _has_escapes(data, self.dialect)
            if not following:
                data = data.rstrip(b"\x1a")
                yield Block(data, line, line_ends(data), start, has_escapes, True)
                return
            if end := _last_row_end(data, self.dialect, has_escapes):
                # In place, since a copy would take a tenth of the time to split it.
                rest = data[end:]
                del data[end:]
                yield Block(data, line, lines := line_ends(data), start, has_escapes, False)
                data, line, start = rest, line + lines, start + end
            elif len(data) > MAX_ROW_BYTES:
                raise ValueError(
                    f"{self.path}, line {line}: the row is past the limit of "
                    f"{size_text(MAX_ROW_BYTES)}; is a quote left open?"
                )
            data += following

    def _pieces(self, size: int = _SNIFFED_BYTES) -> Iterator[bytes]:
        if self.is_raw:
            return self.source.pieces(size)
        return filter(None, as_utf8(self.source, self.dialect.encoding, size))

    def _start(self) -> str:
        lines = next(self._pieces(_SNIFFED_BYTES), b"").split(b"\n", _SNIFFED_LINES)
        return b"\n".join(lines[:_SNIFFED_LINES]).decode(errors="ignore")


def line_ends(data: bytes | bytearray) -> int:
    return _core.line_ends(np.frombuffer(data, np.uint8))


def _last_row_end(data: bytes | bytearray, dialect: Dialect, has_escapes: bool) -> int:
    """The last line end that is not inside quotes; 0 if there is none.

    An even run of quotes changes nothing. An odd one opens or closes a cell if it follows a
    delimiter. Anywhere else it either closes one or is plain text, so it settles the question.
    """
    quote = dialect.quote.encode()
    if has_escapes:
        data = re.sub(rb"\\[\\%s]" % quote, b"__", data)
    opening = dialect.delimiter.encode(), b"\n", b"\r"
    end = len(data)
    # A last \r may be half of a line end.
    while end := max(data.rfind(b"\n", 0, end), data.rfind(b"\r", 0, min(end, len(data) - 1))) + 1:
        at, toggles = end, []
        while (last := data.rfind(quote, 0, at)) >= 0:
            at = _without(data, last, quote)
            if (last - at) % 2 == 0:
                before = _without(data, at, b" ") if dialect.is_padded else at
                if before and not any(data.endswith(opening, 0, it) for it in (at, before)):
                    break
                toggles.append(at)
        if len(toggles) % 2 == 0:
            return end
        end = toggles[0]
    return 0


def _without(data: bytes | bytearray, end: int, letter: bytes) -> int:
    while end and data[end - 1] == letter[0]:
        end -= 1
    return end


def _has_escapes(data: bytes | bytearray, dialect: Dialect) -> bool:
    """Whether a line is sound only if a backslash escapes its quotes."""

    def is_sound(line: str, escape: str | None) -> bool:
        try:
            return bool(list(dialect.rows(line, strict=True, escapechar=escape)))
        except csv.Error:
            return False

    escaped = b"\\" + dialect.quote.encode()
    if b"\\" not in data or escaped not in data:
        return False
    lines = (it.decode(errors="ignore") for it in data.splitlines() if escaped in it)
    return any(
        is_sound(it, "\\") and not is_sound(it, None) for it in islice(lines, _SNIFFED_LINES)
    )
