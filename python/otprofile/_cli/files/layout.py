"""Finds the header and the data among a sheet's rows, past titles, notes and empty space."""

from collections import Counter
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from .numbers import as_number, is_missing, is_number
from .source import Options, check_cells
from .text import Row

_SAMPLE_ROWS = 200


class Layout(NamedTuple):
    header: list[str] | None
    columns: list[Any]
    lines: list[int]
    notes: list[str]


def lay_out(path: Path, rows: list[Row], options: Options) -> Layout:
    rows = [row for row in rows if row.line not in options.skip_lines and _trim(row.cells)]
    if not rows:
        raise ValueError(f"{path} is empty")
    header, start = _header(path, rows, options)
    data = rows[start:]
    width = _width(header, data)
    while data and width > 2 and _is_note(data[-1]):
        data.pop()
    data = [row for row in data if not (_is_note(row) and str(row.cells[0]).startswith("#"))]
    if not data:
        raise ValueError(f"{path} has no rows of data")
    for row in data:
        if len(row.cells) > width:
            raise ValueError(
                f"{path}, line {row.line}: {len(row.cells)} cells where the table has {width}; "
                "quote the cell that holds a delimiter, or set --delimiter or --header"
            )
    check_cells(path, width * len(data), "text")
    used = {row.line for row in data} | {header.line if header else 0}
    skipped = [row.line for row in rows if row.line not in used]
    notes = [f"skipped as titles or notes: {some_lines(skipped)}"] if skipped else []
    if header is None:
        notes.append("no header row was found; --header names one")

    names = [_name(cell) for cell in header.cells] if header else []
    columns = list(zip_longest(*(row.cells for row in data), fillvalue=""))
    pairs = zip_longest(names, columns)
    kept = [(name or "", cells or ("",) * len(data)) for name, cells in pairs]
    kept = [(name, cells) for name, cells in kept if name or not all(map(_is_blank, cells))]
    titles = [name for name, _ in kept] if header else None
    return Layout(titles, [cells for _, cells in kept], [row.line for row in data], notes)


def some_lines(lines: list[int], word: str = "line") -> str:
    shown = ", ".join(map(str, lines[:5])) + (", ..." if len(lines) > 5 else "")
    return f"{word}{'s' * (len(lines) > 1)} {shown}"


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _trim(cells: list[Any]) -> list[Any]:
    while cells and _is_blank(cells[-1]):
        cells.pop()
    return cells


def _name(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _is_note(row: Row) -> bool:
    """A lone remark: one cell, with several words or a comment mark."""
    filled = [cell for cell in row.cells if not _is_blank(cell)]
    text = filled[0].strip() if isinstance(filled[0], str) else ""
    is_remark = len(filled) == 1 and (" " in text or text.startswith("#"))
    return is_remark and not (is_number(text) or is_missing(text) or text[0].isdigit())


def _width(header: Row | None, data: list[Row]) -> int:
    """A column without a name counts if a good part of the rows reach it."""
    widths = Counter(len(row.cells) for row in data)
    common = max((width for width, rows in widths.items() if rows >= len(data) / 20), default=0)
    return max(common, len(header.cells) if header else 0) or max(widths, default=0)


def _header(path: Path, rows: list[Row], options: Options) -> tuple[Row | None, int]:
    """The header, and where the data start."""
    if options.header:
        for at, row in enumerate(rows):
            if row.line == options.header:
                return row, at + 1
        raise ValueError(f"{path} has nothing on line {options.header}, which --header names")
    if options.header == 0:
        return None, 0
    numeric = _numeric_columns(rows)
    if not numeric:
        return rows[0], 1

    def cells_of(row: Row) -> list[Any]:
        return [row.cells[at] for at in numeric if at < len(row.cells)]

    def is_data(row: Row) -> bool:
        cells = [cell for cell in cells_of(row) if not is_missing(cell, options.missing)]
        numbers = sum(map(is_number, cells))
        is_remark = len(row.cells) < len(numeric) / 2 and numbers < len(row.cells)
        return numbers > 0 and 2 * numbers >= len(cells) and not is_remark

    first = next((at for at, row in enumerate(rows) if is_data(row)), 0)
    words = [
        sum(not is_missing(cell, options.missing) for cell in cells_of(row)) for row in rows[:first]
    ]
    if max(words, default=0) > len(numeric) / 2:
        full = [at for at, count in enumerate(words) if count == max(words)]
        widest = [at for at in full if len(rows[at].cells) >= len(rows[full[-1]].cells)]
        if len(widest) > 1 and len(rows[first].cells) > 2:
            lines = some_lines([rows[at].line for at in widest])
            raise ValueError(
                f"{path}: {lines} could each be the header; name it with --header LINE, and "
                "drop a row of units with --skip-lines"
            )
        return rows[full[-1]], full[-1] + 1
    if _numbers_the_columns(rows[first], rows[first + 1 : first + _SAMPLE_ROWS]):
        return rows[first], first + 1
    # Rows of missing values at the top are data too.
    while first and not words[first - 1] and not _is_note(rows[first - 1]):
        first -= 1
    return None, first


def _numeric_columns(rows: list[Row]) -> list[int]:
    body = rows[1:] or rows
    balance: Counter[int] = Counter()
    numbers = set()
    for row in body[:: max(1, len(body) // _SAMPLE_ROWS)]:
        for at, cell in enumerate(row.cells):
            if is_number(cell):
                balance[at] += 1
                numbers.add(at)
            elif not is_missing(cell):
                balance[at] -= 1
    return sorted(at for at in numbers if balance[at] >= 0)


def _numbers_the_columns(row: Row, below: list[Row]) -> bool:
    """Whether a row such as 0, 1, 2 or 2019, 2020, 2021 stands over data of another kind."""
    labels = [value for cell in row.cells if (value := as_number(cell, ".")) is not None]
    if len(labels) < 2 or labels[0] % 1 or any(b - a != 1 for a, b in pairwise(labels)):
        return False
    values = [as_number(cell, ".") or as_number(cell, ",") or 0 for r in below for cell in r.cells]
    has_corner = _is_blank(row.cells[0]) and any(not _is_blank(r.cells[0]) for r in below)
    return has_corner or sum(value % 1 > 0 for value in values) > 0.6 * len(values)
