"""How a text separates its cells. Only its start is sniffed."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .numbers import is_number

# Stands for "no delimiter": no table has this character.
ONE_COLUMN = "\x1f"
# Of one row.
MAX_ROW_BYTES = 2**26
MAX_ROW_CELLS = 2**18
_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 1000
_COMMENT = re.compile(r"^(?:#|%|//).*", re.M)


class Dialect(NamedTuple):
    encoding: str = "utf-8"
    delimiter: str = ","
    is_guessed: bool = False  # the encoding
    quote: str = '"'
    # Spaces may pad a quoted cell, which would then count as text with quotes in it.
    is_padded: bool = False
    width: int = 1  # of most rows

    @property
    def separator(self) -> str:
        """The delimiter as one byte, in a block that is ready to be split."""
        return self.delimiter if self.delimiter.isascii() else ONE_COLUMN

    def sniffed(self, path: Path, start: str, delimiter: str | None) -> "Dialect":
        """With the `delimiter`, or else the likeliest one."""
        if (bare := _COMMENT.sub("", start)).strip():
            # A header that starts with a mark, as `#;a;b` does, goes too; the rows tell enough.
            start = bare
        tried = [delimiter] if delimiter else f"\t;,| {ONE_COLUMN}"
        fits = {it: _fit(start, self._with(start, it)) for it in tried}
        delimiter = delimiter or _delimiter(path, fits)
        return self._with(start, delimiter)._replace(width=max(fits[delimiter].width, 1))

    def _with(self, text: str, delimiter: str) -> "Dialect":
        is_padded = delimiter == " " or f"{delimiter} {self.quote}" in text
        return self._replace(delimiter=delimiter, is_padded=is_padded)

    def rows(self, text: str, **options: Any) -> Any:
        """By Python's parser, which is slow but can be strict."""
        csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_BYTES))
        return csv.reader(
            io.StringIO(text, newline=""),
            delimiter=self.delimiter,
            quotechar=self.quote,
            skipinitialspace=self.is_padded,
            **options,
        )


def _delimiter(path: Path, fits: dict[str, "_Fit"]) -> str:
    """The one under which most lines have the same width, and most of their cells are numbers."""
    spaced, single = fits[" "], fits[ONE_COLUMN]
    best = max("\t;,|", key=lambda delimiter: fits[delimiter])
    # Cutting at a decimal comma leaves a number too, and among few cells it is a larger share.
    others = (it for it in "\t;" if fits[it].cells >= fits[best].cells and fits[it].numbers)
    best = next(others, best) if best == "," else best
    if best == "," and single.numbers == fits[best].numbers > 0 and fits[best].has_lone_top:
        raise ValueError(
            f"{path} may have one column with decimal commas, or two columns under a title; "
            "set --delimiter ';' for the first, or --delimiter ',' for the second"
        )
    if single.numbers > fits[best].numbers:
        return ONE_COLUMN
    if not fits[best].numbers and spaced.numbers:
        return " "
    return best if fits[best].width else ONE_COLUMN


class _Fit(NamedTuple):
    numbers: float
    width: int
    has_lone_top: bool = False

    @property
    def cells(self) -> float:
        """That are numbers."""
        return round(self.numbers * self.width, 6)


def _fit(text: str, dialect: Dialect) -> _Fit:
    is_single = dialect.delimiter == ONE_COLUMN
    if not is_single and dialect.delimiter not in text:
        return _Fit(0, 0)
    filled = (cells for cells in dialect.rows(text) if any(map(str.strip, cells)))
    rows = list(islice(filled, _SAMPLE_ROWS))
    if not (widths := Counter(len(cells) for cells in rows if len(cells) > 1 or is_single)):
        return _Fit(0, 0)
    width = max(widths, key=lambda width: (widths[width], width))
    typical = [cells[:100] for cells in rows if len(cells) == width]
    some = typical[:: len(typical) * len(typical[0]) // _SAMPLE_CELLS + 1]
    shares = [sum(map(is_number, cells)) / len(cells) for cells in some]
    numbers = sum(shares) * (len(typical) / len(some))
    return _Fit(numbers, width, len(rows[0]) == 1 and shares[0] == 1)
