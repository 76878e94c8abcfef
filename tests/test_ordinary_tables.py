"""Ordinary tables that are easily misread."""

import re
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from test_ordinary_files import EXE, distance, facts, in_tmp_path, outliers, plain, run, write  # noqa: F401

from otprofile import detect_outliers
from otprofile.sklearn import OutlierDetector


def write_both(head, row):
    write("s.csv", head, row)
    write("r.csv", head, row, seed=2)


def from_pandas():
    return detect_outliers(pd.read_csv("s.csv"), pd.read_csv("r.csv"))


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def flags(sample, reference):
    return np.asarray(detect_outliers(sample, reference).is_outlier)


def is_warned(recwarn, cause):
    return any(re.search(cause, str(warning.message), re.I) for warning in recwarn)


def write_workbook():
    """The sheet "data" has 50 rows. "log" has 8 million cells, and states no size."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.title = "data"
    for row in [["a", "b"], *normal(50, 2).tolist()]:
        book.active.append(row)
    book.create_sheet("log")
    book.save("small.xlsx")
    log = "xl/worksheets/sheet2.xml"
    with (
        zipfile.ZipFile("small.xlsx") as small,
        zipfile.ZipFile("s.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in small.namelist():
            if name != log:
                large.writestr(name, small.read(name))
        with large.open(log, "w") as sheet:
            sheet.write(
                b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
            )
            sheet.writelines([b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>"] * 80_000)
            sheet.write(b"</sheetData></worksheet>")
    write("r.csv", "a,b", plain)


def test_rows_rated_average_are_data():
    ratings = "poor", "average", "good"
    write_both(
        "rating,visits,a,b",
        lambda i, a, b: f"{ratings[int(a * 100) % 3]},{int(b) % 3 + 1},{plain(i, a, b)}",
    )
    found = facts(outliers())
    assert (found["rows"], found["reference_rows"]) == (100, 100), found["notes"]


def test_postcodes_with_and_without_letters_are_no_error():
    def postcode(i, a):
        return (
            10_000 + int(a * 1e6) % 90_000 if i % 10 < 7 else f"SW{i % 9 + 1} {int(a * 1e3) % 9}AB"
        )

    write(
        "s.csv", "postcode,a,b", lambda i, a, b: f"{postcode(i, a)},{plain(i, a + 20 * (i < 5), b)}"
    )
    write("r.csv", "postcode,a,b", lambda i, a, b: f"{postcode(i, a)},{plain(i, a, b)}", seed=2)
    flagged = facts(outliers())["outliers"]
    assert flagged[:5] == [0, 1, 2, 3, 4]
    assert len(flagged) <= 10


def test_one_file_alone_is_told_that_it_needs_a_clean_reference():
    write("s.csv", "a,b", lambda i, a, b: plain(i, a + 100 * (i < 3), b))
    done = run("outliers", "s.csv", "--json")
    if done.returncode:
        assert re.search("clean|reference", done.stderr.replace("--reference", "")), done.stderr
    else:
        assert {0, 1, 2} <= set(facts(done)["outliers"])


def test_a_file_against_itself_says_so():
    write("s.csv", "a,b", lambda i, a, b: plain(i, a + 100 * (i < 3), b))
    done = run("outliers", "s.csv", "--reference", "s.csv")
    assert re.search("same|identical|itself", done.stdout + done.stderr), done.stdout


def test_small_sheet_is_read_without_its_oversized_neighbour():
    write_workbook()
    command = [EXE, "distance", "s.xlsx", "r.csv", "--json", "--sheet", "data"]
    assert facts(subprocess.run(command, capture_output=True, text=True, timeout=20))["rows"] == 50


def test_refusal_of_one_oversized_sheet_names_the_option():
    write_workbook()
    done = distance("s.xlsx")
    assert "--sheet" in done.stderr, done.stderr


def test_ten_digit_serial_numbers_are_not_called_dates():
    write("s.csv", "a,policy_number,b", lambda i, a, b: f"{a:.2f},{1_000_000_500 + i},{b:.2f}")
    write(
        "r.csv", "a,policy_number,b", lambda i, a, b: f"{a:.2f},{1_000_000_000 + i},{b:.2f}", seed=2
    )
    assert not re.search("date|time", facts(outliers())["left_out"]["policy_number"])


def test_quotes_escaped_by_a_backslash_are_read_or_named():
    items = r'"pipe 12\""', '"valve"', '"tap"'
    write_both("item,a,b", lambda i, a, b: f"{items[i % 3]},{plain(i, a, b)}")
    done = outliers()
    assert re.search("backslash|escape", done.stderr) or facts(done)["rows"] == 100


def test_second_table_below_the_first_is_left_out_or_named():
    write(
        "s.csv",
        "a,b",
        plain,
        foot="\nyear,visits\n" + "".join(f"{2015 + i},{300 + 7 * i}\n" for i in range(8)),
    )
    write("r.csv", "a,b", plain, seed=2)
    done = outliers()
    assert re.search("table|header", done.stderr) or facts(done)["rows"] == 100, done.stderr


def test_large_integers_in_npy_are_exact_or_refused():
    sides = np.random.default_rng(0).integers([[[0]], [[20]]], [[[100]], [[120]]], (2, 50, 1))
    for name, side in zip("sr", sides, strict=True):
        np.save(f"{name}.npy", side)
        np.save(f"large_{name}.npy", side + 2**60)
    expected = facts(distance("s.npy", "r.npy"))["distance"]
    done = distance("large_s.npy", "large_r.npy")
    assert re.search(r"2\*\*53|2⁵³|round", done.stderr) or facts(done)["distance"] == pytest.approx(
        expected
    )


def test_command_and_library_both_use_a_sorted_first_column_of_prices():
    write_both(
        "price,a,b", lambda i, a, b: f"{1000 + 40 * i + i * i + int(a * 100) % 30},{plain(i, a, b)}"
    )
    assert facts(outliers())["columns"] == list(from_pandas().columns) == ["price", "a", "b"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        pytest.param("store_id", lambda a: int(a * 100) % 4 + 1, id="four stores"),
        pytest.param("date", lambda a: 45_000 + int(a * 1000) % 30, id="spreadsheet days"),
    ],
)
def test_command_and_library_use_the_same_columns(name, cell):
    write_both(f"{name},a,b", lambda i, a, b: f"{cell(a)},{plain(i, a, b)}")
    assert facts(outliers())["columns"] == list(from_pandas().columns)


@pytest.mark.parametrize("name", ["invoice_number", "customerid"])
def test_identifiers_with_wide_gaps_are_left_out(name):
    write(
        "s.csv",
        f"a,b,{name}",
        lambda i, a, b: f"{plain(i, a, b)},{700_000 + 977 * i + int(a * 1e4) % 900}",
    )
    write(
        "r.csv",
        f"a,b,{name}",
        lambda i, a, b: f"{plain(i, a, b)},{500_000 + 977 * i + int(a * 1e4) % 900}",
        seed=2,
    )
    assert (facts(outliers())["columns"], list(from_pandas().columns)) == (["a", "b"], ["a", "b"])


def test_two_stretches_of_one_series_give_few_flags_or_a_warning(recwarn):
    series = normal(2, 500, 3)
    assert flags(*series).sum() <= 50
    for at in range(1, 500):
        series[:, at] = 0.95 * series[:, at - 1] + (1 - 0.95**2) ** 0.5 * series[:, at]
    flagged = flags(*series).sum()
    assert flagged <= 50 or is_warned(recwarn, "correlat|series|consecutive|neighbou?r|independent")


def test_reference_of_near_copies_gives_few_flags_or_a_warning(recwarn):
    sample, reference = np.split(normal(400, 3), [300])
    assert flags(sample, reference).sum() <= 15
    flagged = flags(sample, np.repeat(reference, 3, axis=0) + 1e-3 * normal(300, 3, seed=1)).sum()
    assert flagged <= 15 or is_warned(recwarn, "copies|repeat|duplicate")


def test_thirds_with_five_decimals_are_as_clean_as_in_full():
    rng = np.random.default_rng(0)
    sample, reference = (np.c_[rng.normal(size=300), rng.integers(3, 16, 300) / 3] for _ in "sr")
    assert flags(sample, reference).sum() <= 5
    assert flags(sample.round(5), reference).sum() <= 5


def test_a_level_as_number_and_as_text_is_one_level():
    rng = np.random.default_rng(0)
    sample, reference = (
        pd.DataFrame({"a": rng.normal(size=200), "size": rng.choice([*"SML7"], 200)}) for _ in "sr"
    )
    assert flags(sample, reference).sum() <= 5
    sample["size"] = pd.Series(
        [7 if size == "7" else size for size in sample["size"]], dtype=object
    )
    assert flags(sample, reference).sum() <= 5


def test_sizes_near_a_billion_are_no_timestamps():
    sample, reference = (
        pd.DataFrame({"a": a, "bytes": np.round(1e9 + 1e7 * b)}) for a, b in normal(2, 2, 200)
    )
    sample.loc[:9, "bytes"] *= 2
    assert flags(sample / 100, reference / 100)[:10].sum() == 10
    assert flags(sample, reference)[:10].sum() == 10


def test_measurements_on_a_regular_grid_are_no_counter():
    sample, reference = (
        pd.DataFrame({"a": a, "depth_m": 0.25 * np.arange(200)}) for a in normal(2, 200)
    )
    sample.loc[:9, "depth_m"] = 900 + 13.75 * np.arange(10)
    jitter = 0.01 * normal(2, 200, 2, seed=1)
    assert flags(sample + jitter[0], reference + jitter[1])[:10].sum() == 10
    assert flags(sample, reference)[:10].sum() == 10


def test_fit_predict_finds_a_minority_at_one_other_value():
    volts = np.c_[[230.0] * 180 + [0.0] * 20]
    detector = OutlierDetector(false_alarm_rate=0.15)
    assert np.flatnonzero(detector.fit_predict(volts[:188]) == -1).tolist() == list(range(180, 188))
    assert np.flatnonzero(detector.fit_predict(volts) == -1).tolist() == list(range(180, 200))


@pytest.mark.parametrize("rows", [1, 3])
def test_a_small_constant_that_grows_a_hundredfold_is_flagged_in_any_unit(rows):
    sample, reference = normal(2, 200, 3, seed=1)
    sample[:, 2] = reference[:, 2] = 0.002
    sample[:rows, 2] = 0.2
    assert flags(1000 * sample, 1000 * reference)[:rows].sum() == rows
    assert flags(sample, reference)[:rows].sum() == rows
