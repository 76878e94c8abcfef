"""The report, in Debian's Chromium."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from otprofile import classify_pu, detect_outliers

MARKUP = "<img src=x onerror=alert(1)></td>&amp;"
# The page's policy allows its own script alone, so the test looks in from a frame around it.
FRAME = """<iframe src="report.html" width="1200" onload="
const page = this.contentDocument, column = (at) =>
  [...page.querySelectorAll('tbody tr')].map((row) => row.cells[at].firstChild.textContent);
const headings = [...page.querySelectorAll('th')];
const size = headings.findIndex((it) => it.textContent === 'size');
headings[size].click();
const rising = column(size);
headings[size].click();
document.body.textContent = 'FOUND' + encodeURIComponent(JSON.stringify({
  rising, falling: column(size), text: page.body.textContent,
  foreign: page.querySelectorAll('[src], [href]').length,
  collisions: [...page.querySelectorAll('svg')].flatMap((svg) => {
    const boxes = [...svg.querySelectorAll('text')].map((it) => it.getBoundingClientRect());
    return boxes.filter((a) => boxes.some((b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
  }).length,
  hidden: page.querySelector('.wide').scrollHeight - page.querySelector('.wide').clientHeight,
  charts: page.querySelectorAll('svg').length, marks: page.querySelectorAll('mark').length,
})) + ' ';
"></iframe>"""


@pytest.fixture
def tables(rng):
    sample, reference = (pd.DataFrame({"size": rng.normal(size=200), MARKUP: "a"}) for _ in "sr")
    sample.loc[:9, "size"] = rng.permutation([-300, -20, 9, 12, 80, 100, 1000, 31, 45, 2e4])
    sample.loc[10:24, MARKUP] = MARKUP
    return sample.set_axis([f"{MARKUP}{at}" for at in range(200)]), reference


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_page_sorts_and_keeps_text_as_text(tables, tmp_path):
    found = detect_outliers(*tables)
    found.report(tmp_path / "report.html")
    (tmp_path / "frame.html").write_text(FRAME)
    flags = "--headless --no-sandbox --allow-file-access-from-files --disable-background-networking"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}/profile", "--dump-dom"]
    shown = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    page = json.loads(unquote(re.search(r"FOUND(\S+)", shown.stdout)[1]))
    sizes = np.sort(tables[0]["size"][found.is_outlier])
    assert list(map(float, page["rising"])) == pytest.approx(sizes, rel=1e-6)
    assert page["falling"] == page["rising"][::-1]
    assert (page["foreign"], page["charts"]) == (0, 2)
    assert (page["collisions"], page["hidden"]) == (0, 0)
    assert page["marks"] >= len(sizes)
    assert f"{MARKUP} {MARKUP} never in the reference" in page["text"]


@pytest.mark.parametrize("method", ["calibrated", "knee"])
def test_a_notebook_gets_escaped_text(tables, method):
    text = classify_pu(*tables, method=method)._repr_html_()
    assert "positives in 200 rows" in text
    assert "&lt;img" in text
    assert "<img" not in text


def test_the_page_of_many_long_flags_is_small(rng, tmp_path):
    words = np.array(["<" * 500 + letter for letter in "abc"])
    sample, reference = (pd.DataFrame(rng.choice(words, (rows, 30))) for rows in (1200, 30))
    detect_outliers(sample, reference, inlier_mass=0).report(tmp_path / "report.html")
    assert 1e6 < (tmp_path / "report.html").stat().st_size < 5e6


def text_of(found, tmp_path):
    found.report(tmp_path / "report.html")
    return (tmp_path / "report.html").read_text().partition("</style>")[2]


def test_flagged_rows_come_first_with_their_keys(rng, tmp_path):
    times = pd.date_range("2026-03-01 08:30", periods=400, freq="h", tz="Asia/Tokyo")
    table = pd.DataFrame({"order_id": 10**15 + 7 * np.arange(400), "at": times})
    table["size"] = np.where(table.index == 205, 1e6, rng.normal(size=400))
    page = text_of(detect_outliers(table[200:], table[:200]), tmp_path)
    cells = "<td>1</td><td>205</td><td>1000000000001435</td><td>2026-03-09 21:30</td>"
    assert page.index(cells) < page.index("<mark>size 1000000</mark>") < page.index("<svg")


def test_drift_comes_before_the_rows(rng, tmp_path):
    sample, reference = (
        pd.DataFrame(it, columns=["a", "<b>"]) for it in rng.normal(size=(2, 200, 2))
    )
    sample["<b>"] += 3
    with pytest.warns(UserWarning, match="drifted"):
        found = detect_outliers(sample, reference)
    page = text_of(found, tmp_path)
    assert page.index("changed as a whole") < page.index("<b>&lt;b&gt;</b>") < page.index("<table>")
    assert found._repr_html_().startswith("<div><p><b>sample has drifted")
    assert "was allowed for" in text_of(
        detect_outliers(sample, reference, allow_drift=True), tmp_path
    )
