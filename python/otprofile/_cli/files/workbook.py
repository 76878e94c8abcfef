"""The rows of one sheet of an xlsx, xls or ods workbook, through calamine."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

from ..._base.extras import optional
from .cells import WIDE
from .sheet import Row
from .source import Source, check_bytes, check_cells, decoding

# Empty cells between the filled ones count as this part of a cell.
_EMPTY = 1 / 4


def read_workbook(source: Source, sheet: str | None) -> list[Row]:
    path, calamine = source.path, optional("python_calamine")
    source.check_size()
    with source.open() as file, decoding(path, "a workbook"):
        pages = _pages(path, file)
        file.seek(0)
        try:
            book = calamine.CalamineWorkbook.from_filelike(file)
        except calamine.PasswordError:
            raise ValueError(f"{path} has a password; save it without one") from None
        known = [it for it in book.sheets_metadata if it.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [it.name for it in known if it.visible == calamine.SheetVisibleEnum.Visible]
        if sheet is not None and sheet not in (all_names := [it.name for it in known]):
            raise ValueError(f"{path} has no sheet {sheet!r}, only {all_names}")
        found = {}
        for name in names if sheet is None else [sheet]:
            try:
                if name in pages:
                    _check_page(path, zipfile.ZipFile(file), pages[name])
                found[name] = _rows(path, book.get_sheet_by_name(name, load_merged_cells=False))
            except ValueError as error:
                if sheet is None and len(names) > 1:
                    more = f"That is its sheet {name!r}; choose another of {names} with --sheet"
                    raise ValueError(f"{error}. {more}") from None
                raise
    tables = {name: rows for name, rows in found.items() if len(rows) > 1}
    if len(tables) > 1:
        raise ValueError(f"{path} has data in the sheets {list(tables)}; set --sheet")
    return next(iter(tables.values()), max(found.values(), key=len, default=[]))


def _pages(path: Path, file: IO[bytes]) -> dict[str, str]:
    """The member that holds each sheet of an xlsx. What is read whatever the sheet is checked."""
    if file.read(2) != b"PK":
        return {}
    archive = zipfile.ZipFile(file)
    shared = r"content\.xml|xl/(_rels/)?(workbook|styles|sharedStrings)\..*"
    members = [it for it in archive.infolist() if re.fullmatch(shared, it.filename, re.I)]
    check_bytes(path, sum(it.file_size for it in members), "workbook")
    for member in members:
        _tags(archive, member)
    if "xl/workbook.xml" not in archive.namelist():
        if "content.xml" not in archive.namelist():
            raise ValueError(
                f"{path} is not an xlsx, xls or ods workbook; save it as one, or as CSV"
            )
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {it.get("Id"): re.sub("^/?(xl/)?", "xl/", it.get("Target", "")) for it in links}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _check_page(path: Path, archive: zipfile.ZipFile, name: str) -> None:
    member = next(it for it in archive.infolist() if it.filename.casefold() == name.casefold())
    check_bytes(path, member.file_size, "workbook")
    check_cells(path, _tags(archive, member), "workbook")


def _tags(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """Counting cells is far quicker than parsing them. It also finds a size that was misstated."""
    cells = 0
    with archive.open(member) as file:
        while piece := file.read(2**22):
            cells += piece.count(b"</c>") + piece.count(b":c>")
    return cells


def _rows(path: Path, sheet: Any) -> list[Row]:
    check_cells(path, int(_EMPTY * sheet.height * sheet.width), "workbook")
    first, cells = (sheet.start or [0])[0] + 1, 0
    rows = []
    for line, values in enumerate(sheet.to_python(preserve_errors=True, empty_as_none=True), first):
        if filled := len(values) - values.count(None):
            check_cells(path, cells := cells + filled, "workbook")
            rows.append(Row(line, [*map(_cell, values)]))
    return rows


def _cell(value: Any) -> Any:
    """A workbook has one type for all numbers, and one for days and moments."""
    if type(value) is float:
        return int(value) if value.is_integer() and abs(value) < WIDE else value
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    return getattr(value, "value", value)
