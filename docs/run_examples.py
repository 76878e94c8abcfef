"""Runs the examples of every page, and copies the pictures that they save to a folder.

Usage: python docs/run_examples.py FOLDER
"""

import contextlib
import doctest
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from otprofile._cli import main as command_line

ROOT = Path(__file__).resolve().parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def run_page(page: Path, folder: Path) -> int:
    """Runs the `pycon` and `python` blocks, and the `otprofile` commands. Returns how many."""
    names: dict[str, object] = {}
    count = 0
    with contextlib.chdir(folder):
        for kind, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S):
            commands = re.findall(r"^otprofile (.*)", code, re.M) if kind == "sh" else []
            count += len(commands) + (kind in ("python", "pycon"))
            if kind == "python":
                exec(code, names)
            elif kind == "pycon":
                test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
                doctest.DebugRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
                names = test.globs
            for command in commands:
                if command_line(shlex.split(command, comments=True)):
                    raise RuntimeError(f"{page.name}: otprofile {command} failed")
    plt.close("all")
    return count


if __name__ == "__main__":
    for each in PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                run_page(each, Path(scratch))
            except doctest.DocTestFailure as failure:
                sys.exit(f"{each.name}: {failure.example.source}gave {failure.got}")
            except doctest.UnexpectedException as failure:
                raise failure.exc_info[1] from None
            for name in re.findall(r"\(images/(.*?)\)", each.read_text("utf-8")):
                if Path(scratch, name).exists():
                    shutil.copy(Path(scratch, name), sys.argv[1])
