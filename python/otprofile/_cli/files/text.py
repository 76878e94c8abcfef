"""Delimited text: its encoding and its delimiter. Only the start of the text is sniffed."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ... import _core
from ..._base.extras import optional
from .arff import as_csv, is_arff
from .cells import is_number
from .sheet import TextSheet
from .source import MAX_CELLS, Options, Source, check_cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk")
# Stands for "no delimiter": no table has this character.
ONE_COLUMN = "\x1f"
_SAMPLE_ROWS = 300
_COMMENT = re.compile(r"^(?:#|%|//).*", re.M)


class Dialect(NamedTuple):
    encoding: str = "utf-8"
    delimiter: str = ","
    is_guessed: bool = False  # the encoding


class Text(NamedTuple):
    sheet: TextSheet
    dialect: Dialect
    header: int | None  # its line, if the format or the user says


def read_text(source: Source, options: Options, names: list[str]) -> Text:
    """`names` are column names to expect, which can settle a code page."""
    with source.open() as file:
        path, data = source.path, file.read()
    encoding, is_guessed = _encoding(data, options.encoding, names)
    # The bulk stays in bytes: as a string it would be copied twice, at up to four times the size.
    if encoding != "utf-8" or options.encoding:
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode(errors="replace")
        except UnicodeError as error:
            raise ValueError(f"{path} is not valid {encoding} ({error}); set --encoding") from None
    data = data.rstrip(b"\x1a")
    if b"\0" in data:
        raise ValueError(
            f"{path} is not text, xlsx, Parquet or .npy; if it is text, set --encoding"
        )
    delimiter, quote, header = options.delimiter, '"', options.header
    if is_arff(_start(data)):
        text, quote, header = as_csv(path, data.decode())
        data, delimiter = text.encode(), delimiter or ","
    # Excel's own way to name the delimiter.
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', _start(data), re.I):
        delimiter, data = delimiter or declared[1], data[len(declared[0].encode()) :]
    delimiter = delimiter or _delimiter(path, _start(data))
    grid = _grid(data, delimiter, quote)
    check_cells(path, grid.cells(), "text")
    _check_quotes(path, grid, delimiter, quote)
    return Text(TextSheet(grid), Dialect(encoding, delimiter, is_guessed), header)


def _start(data: bytes) -> str:
    return b"\n".join(data[: 2**20].split(b"\n", 1000)[:1000]).decode(errors="ignore")


def _encoding(data: bytes, given: str | None, names: list[str]) -> tuple[str, bool]:
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked, False
    if given:
        return given, False
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", False
    if _core.is_utf8(data):
        return "utf-8", False
    if expected := [name.casefold() for name in names if not name.isascii()]:
        for encoding in _LEGACY:
            head = data[: 2**16].decode(encoding, "replace").casefold()
            if all(name in head for name in expected) and _decodes(data, encoding):
                return encoding, True
    # A detector needs whole words. Accents here and there are most often Western European.
    if re.search(rb"[\x80-\xff]{4}", data) and 0 not in start:
        lines = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 500))
        best = optional("charset_normalizer").from_bytes(lines).best()
        if best and _decodes(data, best.encoding) and "utf" not in best.encoding:
            return best.encoding, True
    return "cp1252" if _decodes(data, "cp1252") else "latin-1", True


def _decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        data.decode(encoding)
        return True
    return False


def _grid(data: bytes, delimiter: str, quote: str = '"') -> _core.Grid:
    if not delimiter.isascii():
        data, delimiter = data.replace(delimiter.encode(), ONE_COLUMN.encode()), ONE_COLUMN
    # Spaces may pad a quoted cell, which would then count as text with quotes in it.
    is_padded = delimiter == " " or data.find(f"{delimiter} {quote}".encode(), 0, 2**20) >= 0
    return _core.Grid(data, ord(delimiter), ord(quote), is_padded, MAX_CELLS["text"])


def _check_quotes(path: Path, grid: _core.Grid, delimiter: str, quote: str) -> None:
    """The parser forgives a stray quote, and would swallow lines without a word."""
    csv.field_size_limit(max(csv.field_size_limit(), 2**28))
    delimiter = delimiter if delimiter.isascii() else ONE_COLUMN
    for line, text in grid.spanning():
        stream = io.StringIO(text, newline="")
        try:
            list(csv.reader(stream, delimiter=delimiter, quotechar=quote, strict=True))
        except csv.Error as error:
            message = f"{path}, line {line}: {error}; check its quotes, or set --delimiter"
            raise ValueError(message) from None


def _delimiter(path: Path, text: str) -> str:
    """The one under which most lines have the same width, and most of their cells are numbers."""
    if (bare := _COMMENT.sub("", text)).strip():
        # A header that starts with a mark, as `#;a;b` does, goes too; the rows tell enough.
        text = bare
    fits = {delimiter: _fit(text, delimiter) for delimiter in ("\t", ";", ",", "|")}
    best = max(fits, key=lambda delimiter: fits[delimiter])
    single = _fit(text, ONE_COLUMN)
    if best == "," and single.numbers == fits[best].numbers > 0 and fits[best].has_lone_top:
        raise ValueError(
            f"{path} may have one column with decimal commas, or two columns under a title; "
            "set --delimiter ';' for the first, or --delimiter ',' for the second"
        )
    if single.numbers > fits[best].numbers:
        return ONE_COLUMN
    if not fits[best].numbers and _fit(text, " ").numbers:
        return " "
    return best if fits[best].width else ONE_COLUMN


class _Fit(NamedTuple):
    numbers: float
    width: int
    has_lone_top: bool = False


def _fit(text: str, delimiter: str) -> _Fit:
    grid = _grid(text.encode(), delimiter)
    rows = [grid.row(at) for at in range(min(len(grid.lines()), _SAMPLE_ROWS))]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1 or delimiter == ONE_COLUMN)
    if not widths:
        return _Fit(0, 0)
    width = max(widths, key=lambda width: (widths[width], width))
    typical = [cells[:100] for cells in rows if len(cells) == width]
    shares = [sum(map(is_number, cells)) / len(cells) for cells in typical]
    return _Fit(sum(shares), width, len(rows[0]) == 1 and shares[0] == 1)
