import ast
import doctest
import importlib.util
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import pytest

import otprofile
import otprofile.pot

ROOT = Path(__file__).parent.parent
EXAMPLES = runpy.run_path(str(ROOT / "docs/run_examples.py"))
WITH_CODE = [page for page in EXAMPLES["PAGES"] if re.search("```py.", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_examples_of_a_page(page, tmp_path):
    assert EXAMPLES["run_page"](page, tmp_path) > 0


def test_the_examples_in_docstrings():
    found = pkgutil.walk_packages(otprofile.__path__, "otprofile.")
    modules = [
        importlib.import_module(each.name)
        for each in found
        if not re.search("main|torch|jax", each.name)
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"^   ([\w.]+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M))
    names = {*otprofile.__all__, "pot.utils.OTResult"} - {"__version__"}
    for module in ("dask", "pot", "sklearn", "torch", "jax"):
        # From the source, since the frameworks may not be installed.
        source = Path(importlib.util.find_spec(f"otprofile.{module}").origin).read_text("utf-8")
        public = ast.literal_eval(re.search(r"__all__ = (\[.*?\])", source, re.S)[1])
        names |= {f"{module}.{name}" for name in public}
    assert listed == names


def test_the_migration_guide_names_every_call_of_pot():
    guide = (ROOT / "docs/migrating.md").read_text("utf-8")
    assert [name for name in otprofile.pot.__all__ if f"`{name}`" not in guide] == []


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {otprofile.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {otprofile.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


def test_links_lead_to_files():
    for page in EXAMPLES["PAGES"]:
        for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["digits.py", str(tmp_path / "digits.png")])
    runpy.run_path(str(ROOT / "examples/digits.py"))
    assert float(re.search(r"accuracy: ([\d.]+)%", capsys.readouterr().out)[1]) > 88
    assert (tmp_path / "digits.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_from_files_to_a_report(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(sys, "argv", ["screening.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples/screening.py"))
    assert 33 <= int(re.search(r"(\d+) outliers in 500 rows", capfd.readouterr().out)[1]) <= 42
    assert "test rig" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["registration", "adaptation", "colours"])
def test_the_gallery_beats_the_usual_way(run_example, name):
    ours, usual = run_example(name)
    assert ours < usual / 2
