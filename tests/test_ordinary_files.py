"""Files as people save them, which are easily misread."""

import json
import random
import resource
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

EXE = str(Path(sys.executable).with_name("otprofile"))


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, head, row, seed=1, n=100, foot=""):
    """`row(i, a, b)` gives a line, with a ~ N(10, 1) and b ~ N(50, 5)."""
    rng = random.Random(seed)
    lines = [row(i, rng.gauss(10, 1), rng.gauss(50, 5)) for i in range(n)]
    Path(name).write_text("\n".join([head, *lines]) + "\n" + foot, encoding="utf-8")


def plain(i, a, b):
    return f"{a:.2f},{b:.2f}"


def run(*args, **options):
    return subprocess.run([EXE, *args], capture_output=True, text=True, timeout=90, **options)


def facts(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def outliers(*more):
    return run("outliers", "s.csv", "--reference", "r.csv", "--json", *more)


def distance(first="s.csv", second="r.csv", *more):
    """Reads files as `outliers` does, and starts sooner."""
    return run("distance", first, second, "--json", *more)


def test_row_number_with_gaps_is_no_feature():
    write("s.csv", "No,a,b", lambda i, a, b: f"{9000 + 3 * i + i % 2},{plain(i, a, b)}")
    write("r.csv", "No,a,b", lambda i, a, b: f"{1000 + 3 * i + i % 2},{plain(i, a, b)}", seed=2)
    found = facts(distance())
    assert "No" not in found["columns"] or any("No" in note for note in found["notes"])


def test_total_row_is_no_data():
    write("s.csv", "name,a,b", lambda i, a, b: f"p{i},{plain(i, a + 8 * (i < 10), b)}")
    write("r.csv", "name,a,b", lambda i, a, b: f"p{i},{plain(i, a, b)}", seed=2)
    rows = [line.split(",") for line in Path("r.csv").read_text().splitlines()[1:]]
    sums = [sum(float(row[at]) for row in rows) for at in (1, 2)]
    with open("r.csv", "a") as file:
        file.write(f"Total,{plain(0, *sums)}\n")
    found = facts(outliers())
    is_named = any("102" in note for note in found["notes"])
    assert len(found["outliers"]) >= 8 or is_named  # 9 are found without that row


def test_both_files_read_a_point_alike():
    def grouped(a):
        return f"{int(a * 1000):,}".replace(",", ".")

    write("s.csv", "a\tb", lambda i, a, b: f"{grouped(a)}\t{int(b)}")  # 11.288
    write("r.csv", "a\tb", lambda i, a, b: f"{grouped(a)},00\t{int(b)}")  # 11.288,00
    done = distance()
    assert "--decimal" in done.stderr or facts(done)["distance"] == 0


def test_header_one_short_names_the_right_columns():
    # R's write.table leaves out the name of the row names.
    write("s.csv", '"a" "b"', lambda i, a, b: f'"{i + 1}" {a:.2f} {b:.2f}')
    done = distance("s.csv", "s.csv")
    assert done.returncode == 2 or facts(done)["columns"] == ["a", "b"]


def test_header_of_years_after_text_names():
    write("s.csv", "Country,Code,2000,2005,2010", lambda i, a, b: f"c{i},X,{plain(i, a, b)},0.5")
    found = facts(distance("s.csv", "s.csv"))
    assert (found["rows"], found["columns"]) == (100, ["2000", "2005", "2010"])


def test_measurement_whose_name_ends_in_date():
    write("s.csv", "Sales to date,b", plain)
    assert facts(distance("s.csv", "s.csv"))["columns"] == ["Sales to date", "b"]


def test_arff_is_read_or_refused_by_name():
    head = (
        "% made up\n@relation r\n@attribute a real\n@attribute b real\n@attribute k {x,y,z}\n@data"
    )
    write("s.arff", head, lambda i, a, b: f"{plain(i, a, b)},x")
    done = distance("s.arff", "s.arff")
    if done.returncode:
        assert "arff" in done.stderr.replace("s.arff", "").lower()
    else:
        assert facts(done)["columns"] == ["a", "b"]


def test_comment_lines_above_a_table_with_spaces():
    head = "# made up for a test\n# values are not real\n#"
    write("s.txt", head, lambda i, a, b: f"{a:.2f}  {b:.2f}  {a + b:.2f}")
    assert facts(distance("s.txt", "s.txt"))["rows"] == 100


def test_units_row_under_the_header():
    write("s.csv", "t,a,b\ns,mm,kg", lambda i, a, b: f"{a * b:.2f},{plain(i, a, b)}")
    assert facts(distance("s.csv", "s.csv"))["columns"] == ["t", "a", "b"]


def test_accounting_negatives():
    write(
        "s.csv", "a,b", lambda i, a, b: (f"({a:.2f})" if i % 4 == 0 else f"{a:.2f}") + f",{b:.2f}"
    )
    write("r.csv", "a,b", lambda i, a, b: plain(i, -a if i % 4 == 0 else a, b))
    assert facts(distance())["distance"] == 0


def test_one_bad_line_gives_few_notes():
    head = ",".join(f"c{at}" for at in range(30))
    write("s.csv", head, lambda i, a, b: head if i == 50 else ",".join([f"{a:.2f}"] * 30))
    assert len(distance("s.csv", "s.csv").stderr.splitlines()) <= 6


def test_zipped_csv_is_not_called_damaged():
    write("s.csv", "a,b", plain)
    with zipfile.ZipFile("s.csv.zip", "w") as archive:
        archive.write("s.csv")
    done = distance("s.csv.zip", "s.csv")
    assert done.returncode == 0 or "unpack" in done.stderr, done.stderr


def test_ignored_numbers_stay_numbers_in_xlsx():
    openpyxl = pytest.importorskip("openpyxl")
    write("s.csv", "a,b,c", lambda i, a, b: f"{plain(i, a, b)},{a:.1f}")
    write("r.csv", "a,b", plain, seed=2)
    facts(outliers("--ignore", "c", "-o", "o.xlsx"))
    assert openpyxl.load_workbook("o.xlsx").active["C2"].data_type == "n"


def test_failed_xlsx_write_gives_one_line():
    write("s.csv", "a,b", plain)

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))

    done = run("outliers", "s.csv", "--reference", "s.csv", "-o", "o.xlsx", preexec_fn=small_files)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr


def test_bad_plot_target_leaves_the_old_output():
    write("s.csv", "a,b", plain)
    Path("o.csv").write_text("old")
    Path("d.png").mkdir()
    assert distance("s.csv", "s.csv", "-o", "o.csv", "--plot", "d.png").returncode == 2
    assert Path("o.csv").read_text() == "old"
