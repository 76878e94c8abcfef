"""Where results go. All targets are checked before the work, and written together or not at all."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from .._base.atomic import replacing
from .._base.extras import optional
from .files.writing import check_target

_INPUTS = ("first", "second", "cost", "first_weights", "second_weights")

Writer = Callable[[BinaryIO], object]


def check_targets(args: Namespace, suffixes: tuple[str, ...]) -> None:
    taken = [path for name in _INPUTS if (path := getattr(args, name, None))]
    if args.output:
        check_target(args.output, suffixes, taken)
        taken.append(args.output)
    if args.plot:
        optional("matplotlib").use("agg")
        check_target(args.plot, (".png", ".svg", ".pdf"), taken)
        taken.append(args.plot)
    if getattr(args, "report", None):
        check_target(args.report, (".html", ".htm"), taken)


def write_targets(args: Namespace, draw: Callable[[], Any], **writers: Writer) -> list[str]:
    """`writers` go by the options' names. Returns a line that says what was written."""

    def plot(file: BinaryIO) -> None:
        figure = draw()
        figure.savefig(file, format=args.plot.suffix[1:].lower(), dpi=150)
        optional("matplotlib.pyplot").close(figure)

    paths: list[Path] = []
    with ExitStack() as drafts:
        for name, write in (writers | {"plot": plot}).items():
            if path := getattr(args, name):
                write(file := drafts.enter_context(replacing(path)))
                file.flush()
                paths.append(path)
    return [f"wrote {', '.join(map(str, paths))}"] if paths else []
