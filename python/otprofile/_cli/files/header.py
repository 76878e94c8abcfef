"""Finds the header among the first rows of a sheet."""

import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

from .missing import is_blank, is_missing
from .numbers import is_number, reading
from .places import some_lines
from .sheet import Row
from .source import Options

COMMENT_MARKS = "#", "%", "//"
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°²³^µ$€£].*|[-–1]|[kmcdnuMGhT]?(m|g|s|l|L|V|A|W|Wh|Hz|N|J|Pa|K|B|bar|mol)\d?"
    r"|(?i:min|h|hrs?|d|days?|years?|yrs?|sec|ppm|ppb|deg ?[cf]?|rad|rpm|dB|psi|mph|ft|in|lbs?|t"
    r"|usd|eur|gbp|pcs|units?|count|percent|kcal|mmHg|bpm|ohm|c|f)"
)


def is_comment(cells: list[Any]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first.startswith(COMMENT_MARKS) and not is_missing(first)


def is_note(cells: list[Any]) -> bool:
    """A lone remark: one cell, with several words or a comment mark."""
    filled = [cell for cell in cells if not is_blank(cell)]
    text = filled[0].strip() if isinstance(filled[0], str) else ""
    is_remark = len(filled) == 1 and (" " in text or text.startswith(COMMENT_MARKS))
    return is_remark and not (is_number(text) or is_missing(text) or text[0].isdigit())


def find_header(
    path: Path, top: list[Row], body: list[Row], numeric: list[int], options: Options
) -> tuple[Row | None, int]:
    """The header, and where in `top` the data start. `body` is a sample of all rows."""
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if not numeric:
        first = next((at for at, row in enumerate(top) if len(row.cells) >= width), 0)
        return top[first], first + 1

    def filled(row: Row) -> list[Any]:
        cells = (row.cells[at] for at in numeric if at < len(row.cells))
        return [cell for cell in cells if not is_missing(cell, options.missing)]

    def is_data(row: Row) -> bool:
        numbers = sum(map(is_number, filled(row)))
        is_remark = len(row.cells) < len(numeric) / 2 and numbers < len(row.cells)
        is_remark |= is_comment(row.cells) and (0 in numeric or len(row.cells) != width)
        return numbers > 0 and 2 * numbers >= len(filled(row)) and not is_remark

    first = next((at for at, row in enumerate(top) if is_data(row)), 0)
    if _numbers_the_columns(top[first], top[first + 1 :]):
        return top[first], first + 1
    above = {at: row for at, row in enumerate(top[:first]) if not _is_mere_comment(row, width)}
    if first and is_comment(top[first - 1].cells) and not any(map(filled, above.values())):
        names = _uncommented(top[first - 1].cells)
        is_header = len(names) == width and not (width == 1 and is_note(names))
        return top[first - 1]._replace(cells=names) if is_header else None, first
    words = {at: len(filled(row)) for at, row in above.items()}
    if max(words.values(), default=0) > len(numeric) / 2:
        return _best_of(path, above, words, width)
    # Rows of missing values at the top are data too.
    while words.get(first - 1) == 0 and not is_note(top[first - 1].cells):
        first -= 1
    return None, first


def _is_mere_comment(row: Row, width: int) -> bool:
    """`#,a,b` and `% fat,b` are plain headers, and `# a,b` is one behind a mark."""
    is_name = len(row.cells) == width and (row.cells[0] == "#" or str(row.cells[0])[:1] == "%")
    return is_comment(row.cells) and not is_name


def _uncommented(cells: list[Any]) -> list[Any]:
    first = cells[0].lstrip("#%/ ")
    return [first, *cells[1:]] if first else cells[1:]


def _best_of(
    path: Path, above: dict[int, Row], words: dict[int, int], width: int
) -> tuple[Row, int]:
    rows = [at for at in above if words[at]]
    start = None
    if len(rows) > 1 and _are_units(above[rows[-1]]) and 2 * words[rows[-2]] > words[rows[-1]]:
        start = rows.pop() + 1
    full = [at for at in rows if words[at] == max(words[it] for it in rows)]
    widest = [at for at in full if len(above[at].cells) >= len(above[full[-1]].cells)]
    if len(widest) > 1 and width > 2:
        raise ValueError(
            f"{path}: {some_lines([above[at].line for at in widest])} could each be the header; "
            "name it with --header LINE, and drop the other with --skip-lines"
        )
    return above[full[-1]], start or full[-1] + 1


def _are_units(row: Row) -> bool:
    cells = [str(cell).strip() for cell in row.cells if not is_blank(cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def numeric_columns(rows: list[Row]) -> list[int]:
    balance: Counter[int] = Counter()
    numbers = set()
    for row in rows:
        for at, cell in enumerate(row.cells):
            if is_number(cell):
                balance[at] += 1
                numbers.add(at)
            elif not is_missing(cell):
                balance[at] -= 1
    return sorted(at for at in numbers if balance[at] >= 0)


def _numbers_the_columns(row: Row, below: list[Row]) -> bool:
    """Whether a row such as 0, 1, 2 or 2000, 2005, 2010 stands over data of another kind."""
    places = [at for at, cell in enumerate(row.cells) if is_number(cell)]
    labels = [reading(row.cells[at])[0] for at in places]
    steps = {second - first for first, second in pairwise(labels)}
    if not steps or any(label % 1 for label in labels) or not below:
        return False
    are_years = min(labels) >= 1800 and max(labels) <= 2100 and (min(steps) > 0 or max(steps) < 0)
    if not are_years and steps != {1}:
        return False
    cells = (each.cells[at] for each in below[:200] for at in places if at < len(each.cells))
    values = [
        next(it for it in reading(cell) if not math.isnan(it)) for cell in cells if is_number(cell)
    ]
    if are_years:
        return sum(1700 <= value <= 2200 and not value % 1 for value in values) < len(values) / 5
    has_corner = is_blank(row.cells[0]) and any(not is_blank(each.cells[0]) for each in below)
    return has_corner or sum(it % 1 > 0 for it in values) > 0.6 * len(values)
