import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import error, facts, run
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from problems import contaminated

import otprofile

OUTLIERS = "outliers", "sample.csv", "--reference", "reference.csv"
FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", " =1"]


@pytest.fixture(autouse=True)
def points(tmp_path, monkeypatch, rng):
    """A sample with a column of text and one incomplete row, and its reference."""
    monkeypatch.chdir(tmp_path)
    sample, reference = (part.round(4) for part in contaminated(rng, 120, 120, 20, 3)[:2])
    frame = pd.DataFrame(np.insert(sample, 7, [1, np.nan, 1], axis=0), columns=list("abc"))
    frame.assign(note=FORMULAS + ["fine"] * 116).to_csv("sample.csv", index=False)
    pd.DataFrame(reference, columns=list("abc")).to_csv("reference.csv", index=False)
    return sample, reference


def file_rows(flags):
    return np.flatnonzero(np.insert(flags, 7, False)).tolist()


def test_outliers_and_pu_match_the_library(points):
    found, expected = facts(*OUTLIERS, "--plot", "cut.png"), otprofile.detect_outliers(*points)
    assert (found["rows"], found["columns"], found["unscored"]) == (121, list("abc"), [7])
    assert found["outliers"] == file_rows(expected.is_outlier) != []
    assert found["inlier_mass"] == expected.inlier_mass
    assert Image.open("cut.png").format == "PNG"
    assert repr(expected) in run(*OUTLIERS)[1]
    options = "--method", "knee", "--prior", 0.5, "--scale", "none"
    found = facts("pu", "sample.csv", "--positives", "reference.csv", *options)
    expected = otprofile.classify_pu(*points, method="knee", prior=0.5, scale=None)
    assert found["positives"] == file_rows(expected.is_positive)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_the_output_has_every_row_in_order(suffix):
    found = facts(*OUTLIERS, "--output", name := f"out.{suffix}")
    readers = {"csv": pd.read_csv, "tsv": pd.read_table, "xlsx": pd.read_excel}
    table = readers.get(suffix, pd.read_parquet)(name)
    assert list(table) == ["a", "b", "c", "note", "is_outlier", "score", "p_value"]
    assert_allclose(table[list("abc")], pd.read_csv("sample.csv")[list("abc")])
    assert table.index[table.is_outlier == 1].tolist() == found["outliers"]
    assert table.index[table.p_value.isna()].tolist() == [7]


def test_formulas_stay_text():
    for name in ("out.csv", "out.xlsx"):
        facts(*OUTLIERS, "--output", name)
    rows = list(csv.reader(Path("out.csv").read_text().splitlines()))
    assert [row[3] for row in rows[1:6]] == [f"'{text}" for text in FORMULAS]
    cells = openpyxl.load_workbook("out.xlsx").active["D"][1:6]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in FORMULAS]


def test_an_input_is_never_overwritten():
    before = Path("sample.csv").read_bytes()
    Path("link.csv").hardlink_to("sample.csv")
    for name in ("sample.csv", "./reference.csv", "link.csv"):
        assert "also an input" in error(*OUTLIERS, "--output", name)
    assert Path("sample.csv").read_bytes() == before


def test_profile_and_distance(points):
    files = "sample.csv", "reference.csv"
    found = facts("profile", *files, "--output", "saved.npz", "--plot", "curve.svg")
    assert_array_equal(found["costs"], otprofile.solve_sample(*points).costs)
    assert_array_equal(found["costs"], otprofile.Profile.load("saved.npz").costs)
    found = facts("distance", *files, "-p", 1, "--output", "out.csv", "--plot", "cut.pdf")
    assert found["distance"] == otprofile.rpw(*points, p=1)
    assert_allclose(pd.read_csv("out.csv").distance, [found["distance"]])


def test_a_cost_file_with_weights():
    Path("cost.csv").write_text("1,2\n2,inf\n")
    Path("ones.csv").write_text("1\n1\n")
    facts("profile", "--cost", "cost.csv", "--supply", "ones.csv", "--output", "out.csv")
    assert_array_equal(pd.read_csv("out.csv"), [[0, 0, 1], [1, 1, 1], [2, 4, 3]])


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_denoise(suffix):
    clean = np.zeros((32, 32), np.uint8)
    clean[8:16, 8:16] = 200
    noisy = clean.copy()
    noisy[24:, 24:] = 60
    for name, image in (("clean", clean), ("noisy", noisy)):
        Image.fromarray(image).save(f"{name}.{suffix}", quality=100)
    facts("denoise", f"noisy.{suffix}", "--clean", f"clean.{suffix}", "--output", "out.png")
    assert_allclose(Image.open("out.png"), clean, atol=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "required"),
        (("outliers", "sample.csv"), "--reference"),
        (("outliers", "absent.csv", "--reference", "reference.csv"), "absent.csv"),
        (("distance", ".", "reference.csv"), "not a regular file"),
        ((*OUTLIERS, "--fdr", 5), "fdr"),
        ((*OUTLIERS, "--metric", "nonsense"), "nonsense"),
        ((*OUTLIERS, "--encoding", "nonsense"), "--encoding"),
        ((*OUTLIERS, "--output", "absent/out.csv"), "folder"),
        ((*OUTLIERS, "--output", "out.doc"), ".csv"),
        (("profile", "sample.csv"), "--cost"),
    ],
)
def test_mistakes_get_one_line(arguments, cause):
    assert cause in error(*arguments)


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install" in error(*OUTLIERS, "--output", "out.xlsx")


def test_python_dash_m():
    command = [sys.executable, "-m", "otprofile", "distance", "reference.csv", "reference.csv"]
    assert "robust distance 0 " in subprocess.check_output(command, text=True)
