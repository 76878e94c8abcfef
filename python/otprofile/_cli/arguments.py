"""The commands' arguments."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._detection.denoise import MAX_CELLS
from .._detection.denoise import METHODS as DENOISING
from .._detection.detect import METHODS
from .files.source import Options


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="otprofile", description="Optimal partial transport at every mass.")
    top.add_argument("--version", action="version", version=f"otprofile {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, output: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument("-o", "--output", type=Path, metavar="FILE", help=output)
        sub.add_argument("--plot", type=Path, metavar="FILE", help="a .png, .svg or .pdf picture")
        sub.add_argument("--json", action="store_true", help="print JSON, not the summary")
        sub.add_argument("--delta", type=float, help="use the approximate solver, with this error")
        sub.add_argument("--n-threads", type=int, metavar="N", help="default: all cores")
        sub.add_argument(
            "--progress",
            action=argparse.BooleanOptionalAction,
            help="a bar on stderr; default: in a terminal, on long runs",
        )
        _add_reading(sub)
        return sub

    rows = "the rows with label, score and p-value: .csv, .tsv, .xlsx or .parquet"
    sub = command("outliers", "Find the rows that a clean reference does not account for.", rows)
    sub.add_argument("first", type=Path, metavar="SAMPLE")
    sub.add_argument("--reference", dest="second", type=Path, required=True, metavar="FILE")
    sub.add_argument("--inlier-mass", type=float, metavar="SHARE", help="if it is known")
    _add_detection(sub)

    sub = command("pu", "Find the positives among unlabelled rows, and their share.", rows)
    sub.add_argument("first", type=Path, metavar="UNLABELED")
    sub.add_argument("--positives", dest="second", type=Path, required=True, metavar="FILE")
    sub.add_argument("--prior", type=float, metavar="SHARE", help="if it is known")
    _add_detection(sub)

    curve = "the breakpoints as a table, or the whole profile as .npz for Profile.load"
    sub = command("profile", "The cost of moving every amount of mass from X to Y.", curve)
    sub.add_argument("first", type=Path, nargs="?", metavar="X")
    sub.add_argument("second", type=Path, nargs="?", metavar="Y")
    sub.add_argument("--cost", type=Path, metavar="FILE", help="a cost matrix, in place of X and Y")
    sub.add_argument("--max-mass", type=float, metavar="MASS", help="stop at this mass")
    sub.add_argument("--max-slope", type=float, metavar="SLOPE", help="stop at this slope")
    sub.add_argument("--max-memory", type=_size, metavar="SIZE", help="for matrices; default: 2G")
    _add_points(sub, "sqeuclidean", ("--supply", "--demand"))

    sub = command("distance", "The robust partial Wasserstein distance.", "a table of one row")
    sub.add_argument("first", type=Path, metavar="X")
    sub.add_argument("second", type=Path, metavar="Y")
    sub.add_argument("-p", "--p", type=float, default=2, help="the power; default: 2")
    sub.add_argument("-k", "--k", type=float, default=1, help="the scale of distance; default: 1")
    _add_points(sub, "euclidean", ("--supply", "--demand"))

    signal = "the signal: .png, .jpg, .npy or a table"
    sub = command("denoise", "Remove what a clean image or histogram does not explain.", signal)
    sub.add_argument("first", type=Path, metavar="NOISY")
    sub.add_argument("--clean", dest="second", type=Path, required=True, metavar="FILE")
    sub.add_argument("--method", choices=DENOISING, default="auto")
    sub.add_argument("--inlier-mass", type=float, metavar="SHARE", help="if it is known")
    sub.add_argument("--max-cells", type=int, default=MAX_CELLS, metavar="N")
    sub.add_argument("--invert", action="store_true", help="for a dark signal on a light ground")
    return top


def _add_detection(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--method", choices=METHODS, default="calibrated")
    sub.add_argument("--fdr", type=float, metavar="RATE", help="bound the share of false flags")
    sub.add_argument("--scale", choices=("auto", "standard", "minmax", "none"), default="auto")
    sub.add_argument("--random-state", "--seed", type=int, default=0, metavar="N")
    sub.add_argument("--batch-size", type=int, metavar="ROWS", help="default: by the sizes")
    sub.add_argument("--n-jobs", type=int, metavar="N", help="folds and batches at a time")
    sub.add_argument("--max-memory", type=_size, metavar="SIZE", help="for matrices; default: 2G")
    _add_points(sub, "euclidean", ("--weights", "--reference-weights"))


def _add_points(sub: argparse.ArgumentParser, metric: str, weights: tuple[str, str]) -> None:
    sub.add_argument("--metric", default=metric, help=f"a SciPy name; default: {metric}")
    for flag, which in zip(weights, ("first", "second"), strict=True):
        text = f"one weight per row of the {which} file"
        sub.add_argument(flag, dest=f"{which}_weights", type=Path, metavar="FILE", help=text)
    group = sub.add_argument_group("columns", "Names, or numbers from 1, with commas between.")
    for flag, text in (("--columns", "use just these"), ("--ignore", "leave these out")):
        group.add_argument(flag, action="append", default=[], metavar="NAMES", help=text)
    group.add_argument("--impute", action="store_true", help="fill missing cells with medians")


def _add_reading(sub: argparse.ArgumentParser) -> None:
    group = sub.add_argument_group(
        "reading files",
        "All are worked out by default. Given once, an option holds for both files; given twice, "
        "for the first and the second, and 'auto' leaves one open.",
    )
    for flag, name, text in (
        ("--encoding", "NAME", "such as cp1252"),
        ("--delimiter", "CHAR", "such as ';' or tab"),
        ("--decimal", "MARK", "'.' or ','"),
        ("--header", "LINE", "the header's line, or none"),
        ("--skip-lines", "LINES", "such as 2,150"),
        ("--sheet", "NAME", "of a workbook"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=name, help=text)
    text = "a word or number that means missing, in both files; may be repeated"
    group.add_argument("--na", action="append", default=[], metavar="TEXT", help=text)


def file_options(args: argparse.Namespace) -> list[Options]:
    """For the first file and the second."""
    readers: dict[str, Callable[[str], Any]] = {
        "encoding": _encoding,
        "delimiter": _delimiter,
        "decimal": {".": ".", ",": ","}.__getitem__,
        "header": lambda text: 0 if text == "none" else abs(int(text)),
        "skip_lines": lambda text: frozenset(map(int, text.split(","))),
        "sheet": str,
    }
    settled: list[dict[str, Any]] = [{}, {}]
    for name, read in readers.items():
        flag, given = f"--{name.replace('_', '-')}", getattr(args, name)
        if len(given) > 2:
            raise ValueError(f"{flag} is given {len(given)} times, for two files")
        for options, text in zip(settled, given * 2, strict=False):
            try:
                options.update({} if text == "auto" else {name: read(text)})
            except (LookupError, ValueError):
                raise ValueError(f"{flag} cannot be {text!r}; see --help") from None
    missing = frozenset(word.strip() for word in args.na)
    return [Options(missing=missing, **options) for options in settled]


def _encoding(name: str) -> str:
    "a".encode(name)
    return name


def _delimiter(text: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(text)
    return delimiter


def _size(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt]?)i?b?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 2G")
    return float(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))
