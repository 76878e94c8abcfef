"""Finds the data among a sheet's rows, past titles, notes, empty space and further tables."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Array
from ..._tables.roles import is_id_name
from .cells import Cells
from .header import COMMENT_MARKS, find_header, is_comment, is_note, numeric_columns
from .missing import is_blank, is_missing, matches
from .numbers import is_number
from .places import some_lines
from .sheet import Row, Sheet, trimmed
from .source import NoRowsError, Options

_TOP_ROWS = 300
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 2000
# A second table has at most this many lines of titles, and is looked for after so many gaps.
_TITLES = 3
_GAPS = 100
_RULER = re.compile(r"\s*([-=_~+:|]{3,}[-=_~+:| ]*|```\w*)\s*")
# How a comment or a ruler starts.
_REMARK = f"^({'|'.join(COMMENT_MARKS)}|[-=_~+:|]{{3}}|```)"


class Layout(NamedTuple):
    """What the top of a file says about all of it."""

    header: list[str] | None
    width: int
    start: int  # the first line of data
    numeric: list[int]
    notes: list[str]


class Data(NamedTuple):
    columns: list[Cells]
    lines: Array
    notes: list[str]


def find_layout(path: Path, sheet: Sheet, options: Options, *, is_whole: bool) -> Layout:
    if not len(rows := _unskipped(sheet, options)):
        raise NoRowsError(f"{path} is empty")
    count = int(np.clip(_SAMPLE_CELLS // sheet.widths.max(), 30, _SAMPLE_ROWS))
    others = rows[1:] if len(rows) > 1 else rows
    if options.header:
        others = _from_line(sheet, rows, options.header + 1) if len(rows) > 1 else rows
    body = _read(sheet, others[:: max(1, len(others) // count)])
    body = [row for row in body if not is_comment(row.cells)] or body
    numeric = numeric_columns(body)
    header, start = _header(path, sheet, rows, (body, numeric), count, options)
    names = ["" if cell is None else str(cell).strip() for cell in header.cells] if header else []
    if not len(data := rows[start:]):
        raise NoRowsError(f"{path} has no rows of data")
    above = [it for it in sheet.lines[rows[:start]].tolist() if not header or it != header.line]
    layout = Layout(None, 0, int(sheet.lines[data[0]]), numeric, _skipped(above))
    data = _first_table(path, sheet, data, layout._replace(header=names), is_whole)
    width = _width(len(names), _at(sheet.widths, data))
    if header is None:
        layout.notes.append("no header row was found; --header names one")
    elif len(sheet.rows(np.searchsorted(sheet.lines, [header.line]))[0]) == width - 1:
        # R leaves out the name of the row names.
        first = sheet.columns(data, [0])[0]
        if len(first.distinct()[0]) == len(data) and _are_row_names(names[0], first):
            names.insert(0, "")
        which = "first" if len(names) == width else "last"
        layout.notes.append(f"the header is one name short; the {which} column is taken to lack it")
    names += [""] * (width - len(names))
    return layout._replace(header=names if header else None, width=width)


def data_of(
    path: Path, sheet: Sheet, layout: Layout, options: Options, *, is_whole: bool, is_last: bool
) -> Data:
    """From the sheet in which the `layout` was found, or a later block of its file."""
    rows = _from_line(sheet, _unskipped(sheet, options), layout.start)
    own = _first_table(path, sheet, rows, layout, is_whole)
    data = _without_notes(sheet, own, layout.width, is_last)
    if (is_wide := _at(sheet.widths, data) > layout.width).any():
        row = data[np.argmax(is_wide)]
        raise ValueError(
            f"{path}, line {sheet.lines[row]}: {sheet.widths[row]} cells where the table has "
            f"{layout.width}; quote the cell that holds a delimiter, or set --delimiter or --header"
        )
    notes = []
    if len(data) < len(own):
        notes += _skipped(sheet.lines[own[~np.isin(own, data, kind="table")]].tolist())
    if len(own) < len(rows):
        lines = f"lines {sheet.lines[rows[len(own)]]} to {sheet.lines[rows[-1]]}"
        notes.append(f"skipped as a second table: {lines}; --header chooses a table")
    return Data(sheet.columns(data, range(layout.width)), _at(sheet.lines, data), notes)


def _skipped(lines: list[int]) -> list[str]:
    return [f"skipped as titles, units or notes: {some_lines(lines, most=50)}"] if lines else []


def _unskipped(sheet: Sheet, options: Options) -> Array:
    is_kept = np.ones(len(sheet.lines), bool)
    for lines in options.skip_lines:
        is_kept[slice(*np.searchsorted(sheet.lines, [lines.start, lines.stop]))] = False
    return np.flatnonzero(is_kept)


def _from_line(sheet: Sheet, rows: Array, line: int) -> Array:
    return rows[np.searchsorted(rows, np.searchsorted(sheet.lines, line)) :]


def _at(values: Array, rows: Array) -> Array:
    """`rows` rise. Mostly they are one run, which needs no copy."""
    return values[rows[0] : rows[-1] + 1] if _is_run(rows) else np.asarray(values[rows])


def _is_run(rising: Array) -> bool:
    return bool(len(rising) and rising[-1] - rising[0] == len(rising) - 1)


def _read(sheet: Sheet, rows: Array) -> list[Row]:
    return [*map(Row, sheet.lines[rows].tolist(), map(trimmed, sheet.rows(rows)))]


def _header(
    path: Path,
    sheet: Sheet,
    rows: Array,
    sample: tuple[list[Row], list[int]],
    count: int,
    options: Options,
) -> tuple[Row | None, int]:
    if options.header:
        for at in np.flatnonzero(_at(sheet.lines, rows) == options.header):
            return _read(sheet, rows[[at]])[0], int(at) + 1
        raise ValueError(f"{path} has nothing on line {options.header}, which --header names")
    if options.header == 0:
        return None, 0
    usual = sorted(len(row.cells) for row in sample[0])[len(sample[0]) // 2]
    first_full = int(np.argmax(_at(sheet.widths, rows) >= usual))
    top = _read(sheet, rows[: max(_TOP_ROWS * count // _SAMPLE_ROWS, first_full + 30)])
    return find_header(path, top, *sample, options)


def _width(named: int, widths: Array) -> int:
    """A column without a name counts if a good part of the rows reach it."""
    common = np.flatnonzero(np.bincount(widths) >= max(len(widths) / 20, 1))
    return int(max(common.max(initial=0), named) or widths.max(initial=0))


def _first_table(path: Path, sheet: Sheet, data: Array, layout: Layout, is_whole: bool) -> Array:
    """Up to an empty line that another header follows, with numbers under it."""
    lines = _at(sheet.lines, data)
    if not len(data) or _is_run(lines) or not layout.numeric:
        return data
    after_gaps = 1 + np.flatnonzero(np.diff(lines) > 1)
    columns = sheet.columns(data[after_gaps], layout.numeric)
    has_number = np.any([cells.readings.is_number for cells in columns], axis=0)
    for start in after_gaps[~has_number][:_GAPS]:
        rows = _read(sheet, data[start : start + _TITLES + 2])
        while len(rows) > 2 and len(rows[0].cells) == 1 and not is_number(rows[0].cells[0]):
            rows.pop(0)
        if len(rows) < 2 or not _is_other_header(rows[0].cells, rows[1].cells, layout):
            continue
        if is_whole and 2 * start >= len(data):
            return np.asarray(data[:start])
        raise ValueError(
            f"{path}: line {rows[0].line} looks like the header of a second table; read that one "
            f"with --header {rows[0].line}, or the first with --skip-lines "
            f"{sheet.lines[data[start]]}-"
        )
    return data


def _is_other_header(cells: list[Any], below: list[Any], layout: Layout) -> bool:
    names = [str(it).strip("\ufeff ") for it in cells if not is_blank(it)]
    are_names = not any(is_missing(it) for it in names) and len(set(names)) == len(names) > 1
    words = [at for at, it in enumerate(cells) if not (is_blank(it) or is_number(it))]
    return (
        are_names
        and not is_comment(cells)
        and names != [name for name in layout.header or [] if name]
        and len(words) == len(names)
        and any(is_number(below[at]) for at in words if at < len(below))
    )


def _without_notes(sheet: Sheet, data: Array, width: int, is_last: bool) -> Array:
    end = len(data)
    while is_last and end and width > 2 and is_note(sheet.rows(data[end - 1 : end])[0]):
        end -= 1
    data = data[:end]
    odd = data[(_at(sheet.widths, data) != width) | (width == 1)]
    firsts = sheet.columns(odd, [0])[0].texts()
    # Under the header and under the last row, a ruler can be as wide as a row.
    marked = np.array(sorted({*odd[matches(firsts, _REMARK)], *data[:1], *data[-2:]}), np.intp)

    def is_remark(cells: list[Any]) -> bool:
        if _is_ruler(cells) or not is_comment(cells):
            return _is_ruler(cells)
        is_short = len(trimmed(cells)) != width or width == 1
        return is_short and (is_note(cells) or str(cells[0]).partition(" ")[0] in ("#", "%", "//"))

    remarks = marked[np.array([*map(is_remark, sheet.rows(marked))], bool)]
    return data[~np.isin(data, remarks)] if len(remarks) else data


def _is_ruler(cells: list[Any]) -> bool:
    return all(is_blank(it) or _RULER.fullmatch(str(it)) for it in cells)


def _are_row_names(first_name: str, cells: Cells) -> bool:
    values = cells.readings.values
    return not is_id_name(first_name) and not (values[np.isfinite(values)] % 1).any()
