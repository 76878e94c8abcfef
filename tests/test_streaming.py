"""The commands on tables that come in parts, or are too long to be read at once."""

import gzip
import io
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import error, facts, run
from pandas.testing import assert_frame_equal
from problems import orders

from otprofile import detect_outliers
from otprofile._base import control
from otprofile._cli import labelling
from otprofile._cli.files.parts import Files
from otprofile._cli.files.source import Options

ADDED = ["is_outlier", "score", "p_value", "reason"]


@pytest.fixture(autouse=True)
def sample(tmp_path, monkeypatch, rng, small_draws):
    """It lies in 12 files of `parts`, beside `clean.parquet`."""
    monkeypatch.chdir(tmp_path)
    orders(rng, 600).to_parquet("clean.parquet")
    sample = orders(rng, 3600, 200)
    Path("parts").mkdir()
    for at in range(12):
        sample[300 * at : 300 * at + 300].to_parquet(f"parts/part.{at}.parquet", index=False)
    Path("parts/_SUCCESS").touch()
    return sample


def outliers(name="parts", *more):
    return facts("outliers", name, "clean.parquet", *more)


def drafts():
    return list(Path().rglob(".otprofile*"))


def test_a_folder_gets_what_the_library_gives(sample):
    found = outliers("parts", "-o", "out.parquet", "--report", "out.html", "--plot", "out.png")
    expected, written = (
        detect_outliers(sample, pd.read_parquet("clean.parquet")),
        pd.read_parquet("out.parquet"),
    )
    assert_frame_equal(written.drop(columns=ADDED), sample)
    assert found["outliers"] == np.flatnonzero(written.is_outlier).tolist()
    assert written.score.equals(expected.scores)
    assert written.reason.dropna().tolist() == expected.reasons.dropna().tolist()
    assert (found["rows"], found["inlier_mass"]) == (3600, expected.inlier_mass)
    assert found["column_importances"] == pytest.approx(expected.column_importances.to_dict())
    assert f"{sample.c.isna().sum()} of 3,600 rows have missing cells" in found["notes"][1]
    worst = int(written.score.argmax())
    place = f"{worst % 300 + 1} of parts/part.{worst // 300}.parquet"
    assert f"<td>1</td><td>{place}</td><td>{sample.order[worst]}" in Path("out.html").read_text()
    assert f"  row {place}, order" in run("outliers", "parts", "clean.parquet")[1]


def write_parts(sample):
    Path("texts").mkdir()
    for at in range(3):
        part = sample[1200 * at : 1200 * at + 1200]
        part.iloc[:, :: 1 if at != 1 else -1].to_csv(f"texts/{at}.csv", index=False)
    Path("texts/9.csv").write_text(",".join(sample) + "\n")


def pipe(sample, monkeypatch):
    data = io.BytesIO(sample.to_csv(index=False).encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(data))


FORMS = {
    "parts/part.*.parquet": lambda sample, _: None,
    "one.parquet": lambda sample, _: sample.to_parquet("one.parquet", row_group_size=1700),
    "one.csv": lambda sample, _: sample.to_csv("one.csv", index=False),
    "one.csv.gz": lambda sample, _: sample.to_csv("one.csv.gz", index=False, quoting=1),
    "one.tsv": lambda it, _: it.to_csv("one.tsv", index=False, sep="\t", encoding="utf-16"),
    "one.xlsx": lambda sample, _: sample.to_excel("one.xlsx", index=False),
    "texts": lambda sample, _: write_parts(sample),
    "-": pipe,
}


@pytest.mark.parametrize("name", FORMS)
def test_any_form_gives_the_same_rows(sample, monkeypatch, name):
    FORMS[name](sample, monkeypatch)
    outliers(name, "-o", "out.parquet")
    written = pd.read_parquet("out.parquet")
    assert_frame_equal(written.drop(columns=ADDED), sample)
    assert written.score.equals(detect_outliers(sample, pd.read_parquet("clean.parquet")).scores)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out"])
def test_other_outputs(sample, name):
    found = outliers("parts", "-o", name)
    read = {"out.csv": pd.read_csv, "out.xlsx": lambda it: pd.read_excel(it, engine="openpyxl")}
    written = read.get(name, pd.read_parquet)(name)
    assert_frame_equal(written.drop(columns=ADDED), sample)
    assert np.flatnonzero(written.is_outlier).tolist() == found["outliers"]


def test_the_folders_of_hive_are_columns(sample):
    pq.write_to_dataset(pa.table(sample.assign(year=2024)), "hive", ["year", "town"])
    clean = pd.read_parquet("clean.parquet").assign(year=2024)
    clean.to_parquet("clean.parquet")
    assert "town" in outliers("hive", "-o", "out.parquet")["columns"]
    written = pd.read_parquet("out.parquet").set_index("order").loc[sample.order]
    assert (written.town.tolist(), set(written.year)) == (sample.town.tolist(), {2024})
    assert (
        written.score.tolist() == detect_outliers(sample.assign(year=2024), clean).scores.tolist()
    )


def test_options_of_the_cut_and_of_the_columns(sample):
    assert len(outliers("parts", "--inlier-mass", 0.9)["outliers"]) == pytest.approx(360, abs=2)
    found = facts("pu", "parts", "clean.parquet", "--scale", "none", "-o", "out.csv")
    assert found["unscored"] == np.flatnonzero(sample.c.isna()).tolist()
    assert pd.read_csv("out.csv").is_positive.isna().equals(sample.c.isna())
    assert found["prior"] == pytest.approx(34 / 36, abs=0.02)
    assert outliers("parts", "--method", "knee", "--columns", "a,b")["rows"] == 3600


def test_a_long_reference_is_drawn(sample, rng):
    orders(rng, 2500).to_csv("long.csv", index=False)
    found = facts("outliers", "parts", "long.csv")
    assert found["reference_rows"] == 2500
    assert "long.csv: 2,000 of its 2,500 rows were drawn" in found["notes"]
    assert len(set(found["outliers"]) ^ set(range(3400, 3600))) < 20
    assert "same rows" in facts("outliers", "long.csv", "long.csv")["notes"][1]


def test_what_lies_deep_in_a_long_text_is_named_by_its_line(sample):
    lines = sample.assign(order=sample.order + '\n"x"').to_csv(index=False).splitlines(True)
    lines[5001:5001] = ["# paused\n", lines[0], "oops,0,0,Ulm,B-1\n", "900,0,0,Ulm,B-2\n"]
    Path("one.csv").write_text("A title\n" + "".join(lines) + "Made by us\n")
    code, out, err = run("outliers", "one.csv", "clean.parquet", "-o", "out.parquet")
    assert code == 0, err
    for note in ("notes: line 5003", "again: line 5004", "line 5005: 'oops'", "notes: line 7207"):
        assert note in err
    assert "line 5006, order B-2: a 900" in out
    assert pd.read_parquet("out.parquet").a[2500] == "oops"
    Path("one.csv").write_text("".join([*lines, '1,2,3,"Ulm,B-3\n']))
    assert "line 7206" in error("outliers", "one.csv", "clean.parquet")


@pytest.mark.parametrize("option", ["--header=3001", "--skip-lines=1-3000"])
def test_a_table_that_starts_deep_in_a_long_text(sample, option):
    sample.to_csv("alone.csv", index=False)
    Path("one.csv").write_text("0.123456,1.234567,2,Ry,B\n" * 3000 + Path("alone.csv").read_text())
    assert outliers("one.csv", option)["outliers"] == outliers("alone.csv")["outliers"]


def test_a_narrow_table_comes_in_batches_of_few_rows(rng, monkeypatch):
    monkeypatch.setattr("otprofile._cli.files.text._COLUMN_BYTES", 0)
    pd.DataFrame({"a": rng.integers(10, size=40_000)}).to_csv("one.csv", index=False)
    found = Files.at(Path("one.csv")).parts(Options(), [], 1000, is_shared=False)
    heights = [load().rows for part in found.parts for load in part.batches()]
    assert sum(heights) == 40_000
    assert max(heights) < 700


def change_part(change, path="parts/part.7.parquet"):
    change(pd.read_parquet(path)).to_parquet(path, index=False)


def spoil_pages(path=Path("parts/part.7.parquet")):
    path.write_bytes(b"PAR1" + bytes(3000) + path.read_bytes()[3004:])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: Path("parts/part.7.parquet").write_bytes(b""), "is empty"),
        (lambda: os.truncate("parts/part.7.parquet", 900), "damaged"),
        (spoil_pages, "damaged"),
        (lambda: change_part(lambda it: it.drop(columns="b")), "lacks the column 'b'"),
        (lambda: change_part(lambda it: it.assign(more=1)), "lacks the column 'more'"),
        (lambda: change_part(lambda it: it.astype({"a": str})), "in the column 'a'"),
        (lambda: change_part(lambda it: it.assign(a=2**60 + 1)), "'a' does not fit"),
    ],
    ids=range(7),
)
def test_a_faulty_part_is_named_and_the_old_output_stays(spoil, cause):
    spoil()
    Path("out.csv").write_text("old")
    message = error("outliers", "parts", "clean.parquet", "-o", "out.csv")
    assert cause in message
    assert "part.7.parquet" in message
    assert (Path("out.csv").read_text(), drafts()) == ("old", [])


def test_parts_may_differ_where_nothing_is_lost(sample):
    change_part(lambda it: it.iloc[:, ::-1].astype({"town": "category"}))
    change_part(
        lambda it: it.assign(a=it.a.round().astype("int8"), town=np.nan), "parts/part.0.parquet"
    )
    sample[:0].astype(object).to_parquet("parts/part.99.parquet")
    Path("parts/README.md").touch()
    assert any("README.md" in note for note in outliers("parts", "-o", "out.parquet")["notes"])
    sample.loc[:299, "a"], sample.loc[:299, "town"] = sample.a[:300].round(), None
    assert_frame_equal(pd.read_parquet("out.parquet").drop(columns=ADDED), sample)


def test_faulty_texts_are_named(sample):
    write_parts(sample)
    sample[:100].assign(b="low").to_csv("texts/5.csv", index=False)
    assert "5.csv, line 2: 'low'" in error("outliers", "texts", "clean.parquet")
    Path("texts/5.csv").unlink()
    Path("texts/5.csv.gz").write_bytes(gzip.compress(Path("texts/0.csv").read_bytes())[:-99])
    assert "5.csv.gz is damaged" in error("outliers", "texts", "clean.parquet")


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "out.xlsx", "out"])
def test_an_interrupt_leaves_nothing(monkeypatch, name):
    calls, label = iter(range(8)), labelling._label

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return label(*arguments)

    monkeypatch.setattr(labelling, "_label", interrupted)
    code, _, message = run("outliers", "parts", "clean.parquet", "-o", name, "--report", "r.html")
    assert (code, message) == (130, "otprofile: interrupted\n")
    assert sorted(os.listdir()) == ["clean.parquet", "parts"]


def command(*more):
    return [sys.executable, "-m", "otprofile", "outliers", "texts", "clean.parquet", *more]


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "out"])
def test_a_full_disk_is_named(sample, name):
    write_parts(sample)
    Path("out.parquet").write_text("old")

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = subprocess.run(
        command("-o", name), capture_output=True, text=True, preexec_fn=small_files
    )
    assert (done.returncode, done.stderr) == (2, f"otprofile: error: {name}: File too large\n")
    assert (Path("out.parquet").read_text(), drafts(), Path("out").exists()) == ("old", [], False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_rows_are_written(sample, number):
    write_parts(sample)
    with subprocess.Popen(command("-o", "out.xlsx"), stderr=subprocess.PIPE, text=True) as process:
        while not drafts() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, drafts(), Path("out.xlsx").exists()) == (128 + number, [], False)


def test_progress_rises_in_small_steps(monkeypatch):
    shares = []
    monkeypatch.setattr(control._Bar, "report", lambda _, share: shares.append(share))
    outliers("parts", "--progress")
    assert 0 < np.diff(np.maximum.accumulate(shares)).max() < 0.2
    assert (shares[0], shares[-1]) == (0, 1)


def test_a_wild_cell_beside_a_heavy_tail(rng):
    sample, reference = (
        pd.DataFrame({"a": rng.normal(size=rows), "b": rng.lognormal(0, 2, rows)})
        for rows in (30_000, 1500)
    )
    sample.loc[2222, "a"] = 9
    sample.to_csv("one.csv", index=False)
    reference.to_parquet("clean.parquet")
    assert outliers("one.csv", "-o", "out.csv")["outliers"] == [2222]
    assert pd.read_csv("out.csv").reason[2222].startswith("a 9 (usually")


def test_a_lone_wild_row_in_a_clean_table(sample):
    sample = sample[:3400].copy()
    sample.loc[2222, "b"] = 60
    sample.to_csv("one.csv", index=False)
    assert outliers("one.csv")["outliers"] == [2222]
