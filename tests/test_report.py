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
FRAME = """<iframe src="report.html" onload="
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
    assert (page["foreign"], page["charts"]) == (0, 3)
    assert page["marks"] >= len(sizes)
    assert f"{MARKUP} {MARKUP} (never in the reference" in page["text"]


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
