import csv
import subprocess
import sys
from functools import partial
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
from otprofile._cli import main

OUTLIERS = "outliers", "sample.csv", "--reference", "reference.csv"
READ_EXCEL = partial(pd.read_excel, engine="openpyxl")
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
    found = facts(*OUTLIERS, "--plot", "cut.png")
    expected = otprofile.detect_outliers(np.insert(points[0], 7, [1, np.nan, 1], axis=0), points[1])
    assert (found["rows"], found["columns"], found["unscored"]) == (121, list("abc"), [])
    assert found["outliers"] == np.flatnonzero(expected.is_outlier).tolist() != []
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
    readers = {"csv": pd.read_csv, "tsv": pd.read_table, "xlsx": READ_EXCEL}
    table = readers.get(suffix, pd.read_parquet)(name)
    assert list(table) == ["a", "b", "c", "note", "is_outlier", "score", "p_value", "reason"]
    assert_allclose(table[list("abc")], pd.read_csv("sample.csv")[list("abc")])
    assert table.index[table.is_outlier == 1].tolist() == found["outliers"]
    assert table.index[table.reason.notna()].tolist() == found["outliers"]
    assert table.p_value.notna().all()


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
        (("distance", "/dev/null", "reference.csv"), "not a regular file"),
        (("distance", ".", "reference.csv"), "same columns"),
        (("distance", "*.tsv", "reference.csv"), "matches no file"),
        ((*OUTLIERS, "--fdr", 5), "--fdr is 5"),
        ((*OUTLIERS, "--fdr", 0.1, "--inlier-mass", 0.9), "give --inlier-mass or --fdr"),
        ((*OUTLIERS, "--fdr", 0.1, "--method", "knee"), "--fdr needs --method calibrated"),
        ((*OUTLIERS, "--batch-size", 0), "--batch-size"),
        ((*OUTLIERS, "--fail-above", 7), "share"),
        ((*OUTLIERS, "--report", "out.csv"), ".html"),
        ((*OUTLIERS, "reference.csv"), "once"),
        ((*OUTLIERS, "--metric", "nonsense"), "nonsense"),
        ((*OUTLIERS, "--encoding", "nonsense"), "--encoding"),
        ((*OUTLIERS, "--output", "absent/out.csv"), "folder"),
        ((*OUTLIERS, "--output", "out.doc"), ".csv"),
        (("profile", "sample.csv"), "--cost"),
    ],
)
def test_mistakes_get_one_line(arguments, cause):
    assert cause in error(*arguments)


def test_the_second_file_needs_no_flag():
    expected = facts(*OUTLIERS)
    assert facts("outliers", "sample.csv", "reference.csv") == expected
    assert facts("outliers", "sample.csv", "--seed", 0, "reference.csv") == expected
    assert facts("pu", "sample.csv", "reference.csv")["prior"] == expected["inlier_mass"]


def test_a_pipeline_fails_above_a_share():
    assert [run(*OUTLIERS, "--fail-above", it)[0] for it in ("5%", 0.5)] == [1, 0]


def test_limits_and_weights_reach_the_library(points):
    files = "sample.csv", "reference.csv"
    assert facts("profile", *files, "--max-mass", 0.25)["total_mass"] == 0.25
    assert max(facts("profile", *files, "--max-slope", 2, "--n-threads", 1)["slopes"]) <= 2
    assert facts("distance", *files, "-k", 3)["distance"] == otprofile.rpw(*points, k=3)
    np.savetxt("weights.txt", np.isin(np.arange(121), facts(*OUTLIERS)["outliers"]) * 9 + 1)
    assert facts(*OUTLIERS, "--weights", "weights.txt")["inlier_mass"] < 0.45


@pytest.mark.parametrize("command", ["outliers", "pu", "profile", "distance", "denoise"])
def test_help_gives_every_default_and_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert f"example:\n  otprofile {command} " in text
    assert text.count("default:") >= text.count("\n  -") - 1


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install" in error(*OUTLIERS, "--output", "out.xlsx")


def test_python_dash_m():
    command = [sys.executable, "-m", "otprofile", "distance", "reference.csv", "reference.csv"]
    assert "robust distance 0 " in subprocess.check_output(command, text=True)
