"""From bytes to cells, against Python's own parser; and the forms of tables that mislead."""

import csv
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from commands import error, facts
from hypothesis import given
from hypothesis import strategies as st

from otprofile._cli.files import dialect, source, splitting, text
from otprofile._cli.files.cells import ArrowCells, Cells
from otprofile._cli.files.dialect import Dialect
from otprofile._cli.files.missing import are_missing, is_missing
from otprofile._cli.files.sheet import TextSheet
from otprofile._cli.files.source import Source

ROWS = np.random.default_rng(0).normal(50, 10, (40, 2)).round(2)
BODY = "".join(f"{a},{b}\n" for a, b in ROWS)


@pytest.fixture(autouse=True)
def clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clean.csv").write_text("a,b\n" + BODY)


def read(content, *more, name="other.csv"):
    Path(name).write_text(content, "utf-8")
    return facts("distance", name, "clean.csv", *more)


def refused(content, *more):
    Path("other.csv").write_text(content, "utf-8")
    return error("distance", "other.csv", "clean.csv", *more)


@given(
    rows=st.lists(
        st.lists(st.text('ab ,"\n\r\\é', max_size=4), min_size=1, max_size=4), min_size=1
    ),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    size=st.integers(1, 40),
    width=st.integers(1, 3),
    has_inches=st.booleans(),
)
def test_blocks_of_any_size_give_the_rows_and_lines_of_pythons_parser(
    monkeypatch, rows, end, size, width, has_inches
):
    def cell(it):
        # A quote inside a bare cell is plain text.
        is_bare = re.fullmatch(r'([ab][ab"]*)?' if has_inches else "[ab]*", it)
        return it if is_bare else '"{}"'.format(it.replace('"', '""'))

    content = "".join(",".join(map(cell, row)) + end for row in rows)
    reader, expected, line = csv.reader(io.StringIO(content, newline="")), [], 1
    for row in reader:
        expected += [(line, row)] * any(map(str.strip, row))
        line = reader.line_num + 1
    monkeypatch.setattr(text, "_COLUMN_BYTES", 0)
    monkeypatch.setattr(text, "_has_escapes", lambda *_: False)
    whole = text.Text(Source(Path("a"), "text", content.encode()), Dialect(width=width), None, True)
    blocks = whole.blocks(size)
    sheet = TextSheet(
        it for block in blocks for it in splitting.split(whole.path, block, whole.dialect)
    )
    everything = np.arange(len(sheet.lines))
    assert list(zip(sheet.lines, sheet.rows(everything), strict=True)) == expected
    second = [row[1] if len(row) > 1 else "" for _, row in expected]
    assert sheet.columns(everything, [1])[0].objects() == second


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ([r'"pipe 12\""', r'"say \"hi\", then go"'], ['pipe 12"', 'say "hi", then go']),
        ([r'"C:\data\"', r'"{""a"": ""x\""y""}"'], ["C:\\data\\", r'{"a": "x\"y"}']),
    ],
)
def test_a_backslash_escapes_only_where_nothing_else_makes_sense(cells, meant):
    lines = (f"{cells[at % 2]},{a + 1},{b}\n" for at, (a, b) in enumerate(ROWS))
    Path("other.csv").write_text("item,a,b\n" + "".join(lines))
    facts("outliers", "other.csv", "clean.csv", "-o", "out.csv")
    assert pd.read_csv("out.csv").item.tolist() == meant * 20


@pytest.mark.parametrize(
    "second", ["year,visits\n2020,3\n", "By year\nyear,visits,sales\n2020,3,4\n"]
)
def test_a_second_table_is_named(second):
    found = read(f"a,b\n{BODY}\n{second}")
    assert found["distance"] == 0
    assert "second table: lines 43 to" in found["notes"][0]
    longer = f"key,value\n5,9\n\na,b\n{BODY}"
    assert "--header 4" in refused(longer)
    assert read(longer, "--header", 4, "--header", "auto")["distance"] == 0
    assert read(f"a,b\n{BODY}\nb,a\n{BODY}{BODY}", "--skip-lines", "43-")["distance"] == 0


def test_a_second_table_is_found_after_many_empty_lines():
    spaced = "".join(f"{a},\n\n" for a in range(150))
    found = read(f"a,b\n{BODY * 5}{spaced}{BODY}\nyear,visits\n2020,3\n")
    assert "second table" in found["notes"][0]


@given(
    cells=st.lists(
        st.lists(
            st.sampled_from([*"na/.-?x0 \t\n\xa0\x1c—", "NaN", "Null", "#N/A", "\\N"]), max_size=3
        ).map("".join)
        | st.sampled_from([None, float("nan"), 2.5])
    ),
    extra=st.frozensets(st.sampled_from(["x", "0"])),
)
def test_missing_cells_are_the_same_one_by_one_and_together(cells, extra):
    texts = [it for it in cells if isinstance(it, str)]
    for column in Cells(cells), ArrowCells(pa.array(texts, pa.string())):
        expected = [is_missing(it, extra) for it in column]
        assert are_missing(column.texts(), extra).tolist() == expected


def test_a_header_in_another_order_is_no_row():
    assert "line 42" in refused(f"a,b\n{BODY}b,a\n{BODY}")


@pytest.mark.parametrize(
    "content",
    [
        f"```csv\na,b\n{BODY}```\n",
        f"a,b\n---,---\n{BODY}",
        f"a,b\n-----------\n{BODY}===========\n",
        "a,b\n" + BODY.translate({ord(it): ord(it) + 0xFEE0 for it in "0123456789."}),
    ],
    ids=["fence", "dashes", "rulers", "full-width digits"],
)
def test_decorations(content):
    found = read(content)
    assert (found["rows"], found["distance"]) == (40, 0)


def test_one_nul_spoils_one_cell():
    assert "line 2" in read("a,b\n1\0002,3\n" + BODY)["notes"][0]


def test_a_code_page_shows_only_far_down():
    Path("other.csv").write_bytes(("a,b,c\n" + BODY * 200 + "1,2,é\n").encode("cp1252"))
    assert "cp1252" in str(facts("distance", "other.csv", "clean.csv", "--columns", "a")["notes"])


def test_days_as_numbers_in_one_file_and_as_text_in_the_other():
    table = pd.DataFrame(ROWS, columns=["a", "b"])
    table.assign(day=45_000 + np.arange(40) // 4).to_csv("clean.csv", index=False)
    assert read(table.assign(day="2024-03-01").to_csv(index=False))["left_out"] == {"day": "date"}


def test_codes_are_words_but_units_are_not():
    table = pd.DataFrame({"a": ROWS[:, 0], "b": np.arange(40) * 7 % 23})
    table.to_csv("clean.csv", index=False)
    houses = [f"{it}{'abcde'[at % 5] * (at < 10)}" for at, it in enumerate(table.b)]
    assert read(table.assign(b=houses).to_csv(index=False))["left_out"] == {"b": "text"}
    weights = [f"{it}{' kg' * (at < 10)}" for at, it in enumerate(table.b)]
    assert "'0 kg'" in refused(table.assign(b=weights).to_csv(index=False))


def test_wide_integers():
    table = pd.DataFrame(ROWS, columns=["a", "b"])
    table.assign(order=2**60 + np.arange(40)).to_csv("clean.csv", index=False)
    assert facts("distance", "clean.csv", "clean.csv")["left_out"] == {"order": "id"}
    assert "2**53" in error("distance", "clean.csv", "clean.csv", "--columns", "order")
    wild = table.assign(b=[10**20 + 1, *range(39)]).to_csv(index=False)
    assert read(wild, "--columns", "b")["rows"] == 40


def test_a_rating_is_no_mean_but_a_last_row_is():
    table = pd.DataFrame(ROWS.round() % 3 + 1, columns=["a", "b"])
    table.insert(0, "rating", ["all", "good", "poor", "average"] * 10)
    table.loc[40] = "Mean", *table[["a", "b"]].mean()
    found = read(table.to_csv(index=False))
    assert (found["rows"], found["notes"][-1][-7:]) == (40, "line 42")


def test_old_and_open_workbooks():
    pd.DataFrame(ROWS, columns=["a", "b"]).to_excel("a.ods", index=False, startrow=2)
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for (row, column), cell in np.ndenumerate(np.array([["a", "b"], *ROWS.tolist()], object)):
        sheet.write(row, column, cell)
    book.save("a.xls")
    for name in ("a.ods", "a.xls"):
        assert facts("distance", name, "clean.csv")["distance"] == 0
        Path(name).write_bytes(Path(name).read_bytes()[:700])
        assert "damaged" in error("distance", name, "clean.csv")


def test_the_limits_of_a_workbook(monkeypatch):
    pd.DataFrame(np.tile(ROWS, (20, 1))).to_excel("a.xlsx")
    assert max(it.file_size for it in zipfile.ZipFile("a.xlsx").infolist()) > 50_000
    monkeypatch.setitem(source.MAX_BYTES, "workbook", 50_000)
    assert "the limit of 48.8 KiB" in error("distance", "a.xlsx", "clean.csv")


def test_the_limits_of_a_row(monkeypatch):
    assert "262,144 cells" in refused("a,b\n" + BODY + "1," * dialect.MAX_ROW_CELLS + "1\n")
    monkeypatch.setattr(text, "MAX_ROW_BYTES", 2**20)
    assert "line 42: the row is past the limit" in refused("a,b\n" + BODY + '1,"' + "x\n" * 2**22)


def test_one_decimal_comma_among_words_is_no_delimiter():
    table = pd.DataFrame({"a": ROWS[:, 0], "town": "Ulm", "size": "M"})
    assert read(table.to_csv(sep=";", decimal=",", index=False), "--columns", "a")["distance"] == 0
