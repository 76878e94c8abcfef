"""The commands' arguments."""

import argparse
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._base.control import thread_count
from .._denoise.denoise import MAX_CELLS
from .._denoise.denoise import METHODS as DENOISING
from .._detection.options import METHODS
from .files.numbers import reading
from .files.source import Options

# The most threads that read a file, by default.
_READERS = 8


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        found, rest = self.parse_known_args(args, namespace)
        # An optional second file is settled as absent when an option stands before it.
        is_open = (
            found.command in ("outliers", "pu", "profile") and found.first and not found.second
        )
        if is_open and rest and (rest[0] == "-" or not rest[0].startswith("-")):
            found.second = Path(rest.pop(0))
        if rest:
            advice = "; a pattern such as '*.csv' needs quotes" * all(map(os.path.exists, rest))
            self.error(f"unrecognized arguments: {' '.join(rest[:10])}{advice}")
        return found

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="otprofile", description="Optimal partial transport at every mass.")
    top.add_argument("--version", action="version", version=f"otprofile {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, output: str, example: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  otprofile {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        _option(sub, "-o --output", Path, "FILE", output)
        _option(sub, "--plot", Path, "FILE", "a .png, .svg or .pdf picture")
        _switch(sub, "--json", "print JSON, not the summary")
        exact = "0.01 for large images" if name == "denoise" else "exact"
        _option(sub, "--tolerance", float, "SHARE", "the relative error allowed, as 0.01", exact)
        _option(
            sub, "--delta", float, "ERROR", "use the paper's solver, with this error in the cost"
        )
        _option(sub, "--n-threads", int, "N", "the most threads to use", "all cores")
        sub.add_argument(
            "--progress",
            action=argparse.BooleanOptionalAction,
            help="a bar on stderr; default: in a terminal, on long runs",
        )
        _add_reading(sub)
        return sub

    rows = "the rows with label, score, p-value and reason: .csv, .tsv, .xlsx, .parquet, "
    rows += "or a new folder of Parquet files"
    summary = "Find the rows that a clean reference does not account for."
    sub = command("outliers", summary, rows, "today.csv clean.csv -o out.csv --report report.html")
    _add_detection(sub, "SAMPLE", "--reference", "clean rows", "outliers")
    _option(sub, "--inlier-mass", float, "SHARE", "the share of inliers", "estimated")

    summary = "Find the positives among unlabelled rows, and their share."
    sub = command("pu", summary, rows, "unlabelled.csv positives.csv -o labelled.csv")
    _add_detection(sub, "UNLABELED", "--positives", "rows known to be positive", "not positive")
    _option(sub, "--prior", float, "SHARE", "the share of positives", "estimated")

    curve = "the breakpoints as a table, or the whole profile as .npz for Profile.load"
    summary = "The cost of moving every amount of mass from X to Y."
    sub = command("profile", summary, curve, "x.csv y.csv -o curve.csv --plot curve.png")
    _add_sides(sub, "?")
    _option(sub, "--cost", Path, "FILE", "a cost matrix, in place of X and Y")
    _option(sub, "--max-mass", float, "MASS", "stop at this mass", "all")
    _option(sub, "--max-slope", float, "SLOPE", "stop at this slope")
    _option(sub, "--max-memory", _size, "SIZE", "for cost matrices", "2G")
    _add_points(sub, "sqeuclidean", ("--supply", "--demand"))

    summary = "The robust partial Wasserstein distance."
    sub = command("distance", summary, "a table of one row", "x.csv y.csv -p 1")
    _add_sides(sub, None)
    _option(sub, "-p --p", float, "P", "the power", default=2)
    _option(sub, "-k --k", float, "K", "the scale of distance", default=1)
    _add_points(sub, "euclidean", ("--supply", "--demand"))

    summary = "Remove what a clean image or histogram does not explain."
    signal = "the signal: .png, .jpg, .npy or a table"
    sub = command("denoise", summary, signal, "noisy.png --clean example.png -o signal.png")
    sub.add_argument("first", type=Path, metavar="NOISY", help="an image or a histogram")
    clean = "an example without noise"
    _option(
        sub, "--clean", Path, "FILE", clean, "none, it is required", dest="second", required=True
    )
    _option(sub, "--method", str, None, "how to cut", choices=DENOISING, default="auto")
    _option(sub, "--inlier-mass", float, "SHARE", "the share of signal", "estimated")
    _option(sub, "--max-cells", int, "N", "the most non-zero cells", default=MAX_CELLS)
    _switch(sub, "--invert", "for a dark signal on a light ground")
    return top


def _option(
    to: Any, flags: str, kind: Any, value: str | None, text: str, unset: str = "none", **more: Any
) -> None:
    default = unset if more.get("default") in (None, []) else more["default"]
    to.add_argument(
        *flags.split(), type=kind, metavar=value, help=f"{text}; default: {default}", **more
    )


def _switch(to: Any, flag: str, text: str) -> None:
    to.add_argument(flag, action="store_true", help=f"{text}; default: off")


def _add_sides(sub: argparse.ArgumentParser, count: str | None) -> None:
    for name, shown, text in (("first", "X", "supply"), ("second", "Y", "demand")):
        sub.add_argument(
            name, type=Path, nargs=count, metavar=shown, help=f"points with the {text}"
        )


def _add_detection(
    sub: argparse.ArgumentParser, first: str, flag: str, known: str, flagged: str
) -> None:
    sub.add_argument(
        "first",
        type=Path,
        metavar=first,
        help="the rows to judge: a file, a folder or a quoted pattern; - is standard input",
    )
    sub.add_argument("second", type=Path, nargs="?", metavar=flag[2:].upper(), help=known)
    _option(sub, flag, Path, "FILE", known, "the second file", dest="named_second")
    _option(sub, "--report", Path, "FILE", "one .html page with the verdict and the reasons")
    failing = f"exit with 1 if more than this share of the rows is {flagged}"
    _option(sub, "--fail-above", _share, "SHARE", failing, "never")
    _option(sub, "--method", str, None, "how to cut", choices=METHODS, default="calibrated")
    _option(
        sub, "--fdr", float, "RATE", "bound the share of false flags", "weigh them against misses"
    )
    _switch(sub, "--allow-drift", "take a change of the whole for no outlier")
    scales = "auto", "standard", "minmax", "none"
    _option(sub, "--scale", str, None, "how to scale the columns", choices=scales, default="auto")
    _option(sub, "--random-state --seed", int, "N", "the seed of all shuffles", default=0)
    _option(sub, "--batch-size", int, "ROWS", "the most rows at a time", "by the sizes")
    _option(sub, "--n-jobs", int, "N", "folds and batches at a time", "as many as threads")
    _option(sub, "--max-memory", _size, "SIZE", "for cost matrices", "2G, or 256M for long tables")
    _option(sub, "--scheduler", str, "ADDRESS", "of a Dask cluster to run on", "this machine")
    group = _add_points(sub, "euclidean", ("--weights", "--reference-weights"))
    _option(
        group, "--categorical", str, "NAMES", "numbers that are codes", action="append", default=[]
    )


def _add_points(sub: argparse.ArgumentParser, metric: str, weights: tuple[str, str]) -> Any:
    """Returns the group of options about columns."""
    _option(sub, "--metric", str, "NAME", "a SciPy name", default=metric)
    for flag, which in zip(weights, ("first", "second"), strict=True):
        text = f"one weight per row of the {which} file"
        _option(sub, flag, Path, "FILE", text, "equal", dest=f"{which}_weights")
    group = sub.add_argument_group("columns", "Names, or numbers from 1, with commas between.")
    many: dict[str, Any] = {"action": "append", "default": []}
    _option(group, "--columns", str, "NAMES", "use just these", "all that measure", **many)
    _option(group, "--ignore", str, "NAMES", "leave these out", **many)
    _switch(group, "--impute", "fill missing numbers with the second file's medians")
    return group


def _add_reading(sub: argparse.ArgumentParser) -> None:
    group = sub.add_argument_group(
        "reading files",
        "Given once, an option holds for both files; given twice, for the first\n"
        "and the second, and 'auto' leaves one open.",
    )
    for flag, name, text in (
        ("--encoding", "NAME", "such as cp1252"),
        ("--delimiter", "CHAR", "such as ';' or tab"),
        ("--decimal", "MARK", "'.' or ','"),
        ("--header", "LINE", "the header's line, or none"),
        ("--skip-lines", "LINES", "such as 2,7-9,150-"),
        ("--sheet", "NAME", "of a workbook"),
    ):
        _option(group, flag, str, name, text, "auto", action="append", default=[])
    text = "a word or number that means missing, in both files; may be repeated"
    _option(group, "--na", str, "TEXT", text, "NA, ? and the like", action="append", default=[])


def file_options(args: argparse.Namespace) -> list[Options]:
    """For the first file and the second."""
    readers: dict[str, Callable[[str], Any]] = {
        "encoding": _encoding,
        "delimiter": _delimiter,
        "decimal": {".": ".", ",": ","}.__getitem__,
        "header": lambda text: 0 if text == "none" else abs(int(text)),
        "skip_lines": lambda text: tuple(map(_lines, text.split(","))),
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
    # To count the cores with care takes longer than to read most files.
    guess = min(os.cpu_count() or 1, _READERS) if args.n_threads is None else args.n_threads
    threads = thread_count(guess, "--n-threads")
    return [Options(missing=missing, threads=threads, **options) for options in settled]


def _lines(text: str) -> range:
    first, is_run, last = text.partition("-")
    return range(int(first), int(last or 2**62 if is_run else first) + 1)


def _encoding(name: str) -> str:
    "a".encode(name)
    return name


def _delimiter(text: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(text)
    return delimiter


def _share(text: str) -> float:
    share = reading(text)[0]
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share such as 0.05 or 5%")
    return share


def _size(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt]?)i?b?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 2G")
    return float(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))
