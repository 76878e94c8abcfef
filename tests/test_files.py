"""Tables as people save them."""

import gzip
import io
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import error, facts, run
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from otprofile._cli.files import source
from otprofile._cli.files.pair import Selection, read_pair
from otprofile._cli.files.source import Options

VALUES = np.random.default_rng(0).normal(0, 40, (30, 3)).round(2)
FRAME = pd.DataFrame(VALUES, columns=["Größe", "débit", "pH value"])
CSV = FRAME.to_csv(index=False, lineterminator="\n")
TEXTS = {
    "semicolons": FRAME.to_csv(index=False, sep=";"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "tabs": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "a declared delimiter": "sep=|\n" + FRAME.to_csv(index=False, sep="|"),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "no last line end": CSV.strip(),
    "a title": "Measurements, spring 2024\n\n" + CSV,
    "a padded title": "Measurements,,\n" + CSV,
    "a footnote": CSV + "\nSource: our own laboratory\n",
    "no header": FRAME.to_csv(index=False, header=False),
    "empty rows": CSV.replace("\n", "\n,,\n\n"),
    "empty columns": CSV.replace(",", ",,").replace("\n", ",\n"),
    "another order": FRAME.iloc[:, ::-1].to_csv(index=False),
    "case and padding": CSV.replace(",", " , ").replace("pH value", " PH  VALUE").title(),
    "a row of units": CSV.replace("\n", "\ncm,l/s,\n", 1),
    "a header behind a mark": "# made by a script\n# " + CSV,
    "comments in between": CSV.replace("\n", "\n# paused, then resumed\n", 3),
    "the header again": CSV.replace(
        CSV.split("\n")[9], CSV.split("\n")[0] + "\n" + CSV.split("\n")[9]
    ),
    "a total": pd.concat([FRAME, FRAME.sum().to_frame("Total").T]).to_csv(),
    "a mean": pd.concat([FRAME, FRAME.mean().round(2).to_frame("Average").T]).to_csv(),
    "a total without a label": CSV + ",".join(map(str, VALUES.sum(axis=0).round(2))),
    "a firm named Total": FRAME.set_axis([*range(29), "Total"]).to_csv(),
    "names of rows, as R writes them": FRAME.to_csv(sep=" ", quoting=2, index_label=False),
    "accounting": FRAME.map(lambda it: f"(${-it:.2f})" if it < 0 else f"${it:.2f}").to_csv(),
    "a trailing minus": FRAME.map(lambda it: f"{abs(it):.2f}{'-' * (it < 0)}").to_csv(),
    "timestamps": FRAME.assign(at=1.7e9 + np.arange(30) ** 2.1).to_csv(index=False),
    "ARFF": "@relation r\n"
    + "".join(f"@attribute '{it}' real\n" for it in FRAME)
    + "@data\n% none missing\n"
    + FRAME.to_csv(index=False, header=False),
    "an index": FRAME.to_csv(),
    "a repeated index": FRAME.set_axis(np.arange(len(FRAME)) // 2).to_csv(),
    "text, dates and ids": FRAME.assign(
        note="a, b", day="2024-03-01", sample_id=range(500, 590, 3)
    ).to_csv(index=False),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac_roman"]


@pytest.fixture
def clean(tmp_path):
    (tmp_path / "clean.csv").write_text(CSV, "utf-8")
    return tmp_path / "clean.csv"


def written(folder, text, encoding="utf-8"):
    (folder / "other.csv").write_bytes(text.encode(encoding))
    return folder / "other.csv"


def assert_reads_as_clean(path, clean):
    for paths in ((clean, path), (path, clean)):
        first, second = read_pair(paths, [Options()] * 2, Selection([], [], False)).sides
        assert_array_equal(first.points, second.points)
        assert first.points.shape == VALUES.shape


@pytest.mark.parametrize("name", TEXTS)
def test_ways_to_write_a_table(tmp_path, clean, name):
    assert_reads_as_clean(written(tmp_path, TEXTS[name]), clean)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(tmp_path, clean, encoding):
    assert_reads_as_clean(written(tmp_path, CSV, encoding), clean)


def test_binary_formats(tmp_path, clean):
    FRAME.to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    FRAME.to_parquet(tmp_path / "a.parquet")
    np.save(tmp_path / "a.npy", np.asfortranarray(VALUES, ">f8"))
    for suffix in ("xlsx", "parquet", "npy"):
        assert_reads_as_clean(tmp_path / f"a.{suffix}", clean)


def test_columns_left_out_are_named_and_can_be_chosen(tmp_path):
    path = written(tmp_path, TEXTS["text, dates and ids"])
    left_out = facts("distance", path, path)["left_out"]
    assert left_out == {"note": "text", "day": "date", "sample_id": "id"}
    chosen = facts("distance", path, path, "--columns", "SAMPLE_ID,2")
    assert chosen["columns"] == ["débit", "sample_id"]
    assert facts("distance", path, path, "--ignore", "größe")["columns"] == ["débit", "pH value"]
    assert "no column 'size'" in error("distance", path, path, "--ignore", "size")


def with_cells(cells):
    frame = FRAME.astype(object)
    frame.iloc[2 : 2 + len(cells), 1] = cells
    return frame.to_csv(index=False)


def test_missing_cells_are_reported(tmp_path, clean):
    path = written(tmp_path, with_cells(["NA", "?", "***", "", -200]))
    found = facts("distance", path, clean, "--na=-200")
    assert (found["rows"], found["unscored"]) == (30, [2, 3, 4, 5, 6])
    assert "lines 4, 5, 6, 7, 8" in found["notes"][0]
    assert facts("distance", path, clean, "--impute")["unscored"] == []


def test_a_stray_word_is_reported_with_its_line(tmp_path, clean):
    found = facts("distance", written(tmp_path, with_cells(["broken"])), clean)
    assert len(found["columns"]) == 3
    assert "line 4: 'broken' in the column 'débit'" in found["notes"][0]
    assert "--na" in error("distance", written(tmp_path, with_cells(["low"] * 9)), clean)


@pytest.mark.parametrize(
    ("text", "cause", "settled"),
    [
        ("a;b\n1,234;5\n2,345;7\n", "--decimal", ["--decimal", ","]),
        ("a,b,c\nfirst,second,third\n1,2.5,3\n7,5.5,6\n", "--header", ["--skip-lines", "2"]),
        ("weight\n1,5\n2,25\n", "--delimiter", ["--delimiter", ";"]),
    ],
)
def test_what_is_ambiguous_names_the_option(tmp_path, text, cause, settled):
    path = written(tmp_path, text)
    assert cause in error("distance", path, path)
    assert facts("distance", path, path, *settled)["rows"] == 2


def test_several_sheets_need_a_choice(tmp_path, clean):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("later")):
        for row in [list(FRAME), *VALUES.tolist()]:
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert "--sheet" in error("distance", path, clean)
    assert facts("distance", path, clean, "--sheet", "later")["distance"] == 0


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"a,b,c\n", "no rows"),
        ("a.csv", b"a,b\n1,2\n", "lacks the column"),
        ("a.csv", CSV.encode() + b"1,2,3,4\n", "line 32: 4 cells"),
        ("a.csv", CSV.encode() + b'1,"2,3\n', "line 32"),
        ("a.csv", bytes(range(256)), "not text"),
        ("a.npy", pickle.dumps(VALUES), "pickle"),
        ("a.npy", b"\x93NUMPY\x01", "damaged"),
        ("a.xlsx", b"PK\x03\x04 cut short", "damaged"),
        ("a.parquet", b"PAR1 cut short", "damaged"),
    ],
    ids=range(10),
)
def test_broken_files_get_one_line(tmp_path, clean, name, data, cause):
    (tmp_path / name).write_bytes(data)
    assert cause in error("distance", tmp_path / name, clean)


def test_objects_are_never_unpickled(tmp_path, clean):
    np.save(tmp_path / "a.npy", np.array([{}, {}], dtype=object))
    assert "pickled objects are never loaded" in error("distance", tmp_path / "a.npy", clean)


def test_the_size_limit(tmp_path, clean):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(source.MAX_BYTES["text"] + 1)
    assert "the limit of 2.0 GiB" in error("distance", tmp_path / "huge.csv", clean)


def test_containers(tmp_path, clean, monkeypatch):
    (tmp_path / "a.gz").write_bytes(gzip.compress(CSV.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner/a.csv", CSV)
    (tmp_path / "parts").mkdir()
    for at in (0, 1):
        part = FRAME.set_axis(np.arange(30) ** 2 / 3).rename_axis("t").iloc[15 * at :].head(15)
        part.to_parquet(tmp_path / f"parts/{at}.parquet")
    for name in ("a.gz", "a.zip", "parts"):
        assert_reads_as_clean(tmp_path / name, clean)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CSV.encode())))
    assert facts("distance", "-", clean)["distance"] == 0
    monkeypatch.setitem(source.MAX_BYTES, "text", len(CSV) - 50)
    for name in ("a.gz", "a.zip"):
        assert "limit" in error("distance", tmp_path / name, tmp_path / name)


@pytest.mark.parametrize("unit", [1, 100])
def test_a_percent_sign_in_one_file_only(tmp_path, clean, unit):
    path = written(tmp_path, FRAME.map(lambda it: f"{it * unit:.2f}%").to_csv(index=False))
    found = facts("distance", path, clean)
    assert found["distance"] < 1e-9
    assert "percent" in found["notes"][0]


def test_text_and_truth_values_are_used_for_outliers(tmp_path, rng):
    for name, words in (("s.csv", ["yes", "no"]), ("r.csv", ["TRUE", "FALSE"])):
        table = pd.DataFrame(
            {"x": rng.normal(size=200), "paid": rng.choice(words, 200), "zip": "007"}
        )
        table.assign(town=["Bonn" if name == "s.csv" else "Ry"] * 20 + ["Ry"] * 180).to_csv(
            tmp_path / name, index=False
        )
    files = tmp_path / "s.csv", tmp_path / "r.csv"
    assert set(range(20)) <= set(
        facts("outliers", *files, "-o", tmp_path / "o.parquet")["outliers"]
    )
    table = pd.read_parquet(tmp_path / "o.parquet")
    assert table.reason[0].startswith("town Bonn (never in the reference, usually Ry)")
    assert (table.zip[0], table.x.dtype) == ("007", float)
    assert facts("distance", *files, "--columns", "paid")["columns"] == ["paid"]


@given(
    values=st.lists(st.tuples(*[st.integers(-(10**8), 10**8)] * 3), min_size=2, max_size=5),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", "]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from(["", "A title\n\n", "# one, two\n# three\n"]),
)
def test_any_dialect_gives_the_numbers(tmp_path, values, delimiter, marks, end, above):
    def cell(value):
        text = f"{value / 100:,.2f}".translate({46: marks[0], 44: marks[1:]})
        return f'"{text}"' if delimiter in text else text

    rows = [["a", "b", "c"], *(map(cell, row) for row in values)]
    path = written(tmp_path, (above + "\n".join(map(delimiter.join, rows))).replace("\n", end))
    pair = read_pair((path, path), [Options()] * 2, Selection([], [], False))
    assert pair.columns == ["a", "b", "c"]
    assert_array_equal(pair.sides[0].points, np.array(values) / 100)


PIECES = [
    *"\n\n\n\r,,,;\t \"'#%.-(é",
    "1",
    "2.5",
    "1,234",
    "2001",
    "a",
    "kg",
    "NA",
    "Total",
    "1e999",
]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_is_read_or_refused_in_our_own_words(tmp_path, text):
    code, _, message = run("distance", path := written(tmp_path, text), path)
    assert code == 0 or "other.csv" in message, message
