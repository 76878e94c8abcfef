"""Where results go."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base.atomic import replacing
from .._base.extras import optional
from .files.writing import check_target

_INPUTS = ("first", "second", "cost", "first_weights", "second_weights")


def check_targets(args: Namespace, suffixes: tuple[str, ...]) -> None:
    taken = [path for name in _INPUTS if (path := getattr(args, name, None))]
    if args.output:
        check_target(args.output, suffixes, taken)
        taken.append(args.output)
    if args.plot:
        optional("matplotlib").use("agg")
        check_target(args.plot, (".png", ".svg", ".pdf"), taken)


def save_plot(path: Path | None, draw: Callable[[], Any]) -> None:
    if path is not None:
        figure = draw()
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
        optional("matplotlib.pyplot").close(figure)
