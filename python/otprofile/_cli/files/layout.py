"""Finds the data among a sheet's rows, past titles, notes and empty space."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Array
from ..._tables.roles import is_id_name
from .cells import Cells, is_blank
from .header import find_header, is_comment, is_note, some_lines
from .sheet import Row, Sheet, trimmed
from .source import Options, check_cells

_TOP_ROWS, _SAMPLE_ROWS, _SAMPLE_CELLS = 300, 200, 4000


class Layout(NamedTuple):
    header: list[str] | None
    columns: list[Cells]
    lines: Array
    notes: list[str]


def lay_out(path: Path, sheet: Sheet, options: Options) -> Layout:
    rows = np.flatnonzero(~np.isin(sheet.lines, list(options.skip_lines)))
    if not len(rows):
        raise ValueError(f"{path} is empty")
    header, start = _header(path, sheet, rows, options)
    names = ["" if cell is None else str(cell).strip() for cell in header.cells] if header else []
    data = rows[start:]
    width = _width(len(names), sheet.widths[data])
    check_cells(path, width * len(data), "text")
    data = _without_notes(sheet, data, width)
    if not len(data):
        raise ValueError(f"{path} has no rows of data")
    if (is_wide := sheet.widths[data] > width).any():
        row = data[np.argmax(is_wide)]
        raise ValueError(
            f"{path}, line {sheet.lines[row]}: {sheet.widths[row]} cells where the table has "
            f"{width}; quote the cell that holds a delimiter, or set --delimiter or --header"
        )
    skipped = rows[~np.isin(rows, data, kind="table")]
    lines = [line for line in sheet.lines[skipped].tolist() if not header or line != header.line]
    notes = [f"skipped as titles, units or notes: {some_lines(lines)}"] if lines else []
    columns = [sheet.column(data, at) for at in reversed(range(width))][::-1]
    if header is None:
        notes.append("no header row was found; --header names one")
    elif len(sheet.row(int(np.searchsorted(sheet.lines, header.line)))) == width - 1:
        # R leaves out the name of the row names.
        if len(columns[0].distinct()[0]) == len(data) and _are_row_names(names[0], columns[0]):
            names.insert(0, "")
        which = "first" if len(names) == width else "last"
        notes.append(f"the header is one name short; the {which} column is taken to lack it")
    names += [""] * (width - len(names))
    kept = [at for at, name in enumerate(names) if name or not _is_empty(columns[at])]
    titles = [names[at] for at in kept] if header else None
    return Layout(titles, [columns[at] for at in kept], sheet.lines[data], notes)


def _header(path: Path, sheet: Sheet, rows: Array, options: Options) -> tuple[Row | None, int]:
    def read(some: Array) -> list[Row]:
        return [Row(int(sheet.lines[at]), trimmed(sheet.row(at))) for at in some.tolist()]

    if options.header:
        for at in np.flatnonzero(sheet.lines[rows] == options.header):
            return read(rows[[at]])[0], int(at) + 1
        raise ValueError(f"{path} has nothing on line {options.header}, which --header names")
    if options.header == 0:
        return None, 0
    count = int(np.clip(_SAMPLE_CELLS // sheet.widths.max(), 30, _SAMPLE_ROWS))
    others = rows[1:] if len(rows) > 1 else rows
    body = read(others[:: max(1, len(others) // count)])
    body = [row for row in body if not is_comment(row.cells)] or body
    return find_header(
        path,
        read(
            rows[
                : max(
                    _TOP_ROWS * count // _SAMPLE_ROWS,
                    np.argmax(sheet.widths[rows] >= np.median(sheet.widths)) + 30,
                )
            ]
        ),
        body,
        options,
    )


def _width(named: int, widths: Array) -> int:
    """A column without a name counts if a good part of the rows reach it."""
    common = np.flatnonzero(np.bincount(widths) >= max(len(widths) / 20, 1))
    return int(max(common.max(initial=0), named) or widths.max(initial=0))


def _without_notes(sheet: Sheet, data: Array, width: int) -> Array:
    end = len(data)
    while end and width > 2 and is_note(sheet.row(int(data[end - 1]))):
        end -= 1
    data = data[:end]
    odd = data if width == 1 else data[sheet.widths[data] != width]
    firsts, codes = sheet.column(odd, 0).distinct()
    marked = odd[np.array([is_comment([cell]) for cell in firsts], bool)[codes]].tolist()

    def is_remark(cells: list[Any]) -> bool:
        return is_note(cells) or str(cells[0]).partition(" ")[0] in ("#", "%", "//")

    return data[~np.isin(data, [row for row in marked if is_remark(sheet.row(row))])]


def _are_row_names(first_name: str, cells: Cells) -> bool:
    values = cells.readings.values
    return not is_id_name(first_name) and not (values[np.isfinite(values)] % 1).any()


def _is_empty(cells: Cells) -> bool:
    return not cells.readings.is_number.any() and all(map(is_blank, cells.distinct()[0]))
