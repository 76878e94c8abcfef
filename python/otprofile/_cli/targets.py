"""Where results go. All targets are checked before the work, and written together or not at all."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._base.atomic import new_folder, replacing
from .._base.extras import optional
from .files.arrays import IMAGE_SUFFIXES
from .files.folders import list_files

_INPUTS = ("first", "second", "cost", "first_weights", "second_weights")
_NEEDS = {".xlsx": "openpyxl"} | dict.fromkeys(IMAGE_SUFFIXES, "PIL")
# Among suffixes, it allows a folder.
FOLDER = ""

Writer = Callable[[BinaryIO], object]


def check_targets(args: Namespace, suffixes: tuple[str, ...]) -> None:
    taken = [path for name in _INPUTS if (path := getattr(args, name, None))]
    taken += [it for path in taken if (found := list_files(path)) for it in found.paths]
    if args.output:
        _check(args.output, suffixes, taken)
        taken.append(args.output)
    if args.plot:
        optional("matplotlib").use("agg")
        _check(args.plot, (".png", ".svg", ".pdf"), taken)
        taken.append(args.plot)
    if getattr(args, "report", None):
        _check(args.report, (".html", ".htm"), taken)


def _check(path: Path, suffixes: tuple[str, ...], others: Sequence[Path]) -> None:
    """Finds out before the work starts whether its result can be written."""
    target, suffix = path.resolve(), path.suffix.lower()
    for other in others:
        if target == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise ValueError(f"{path} is also an input or another output; choose a new name")
        if (
            not other.suffix
            and other.is_dir()
            and target.parent == other.resolve()
            and _is_empty(other)
        ):
            raise ValueError(f"cannot write {path}: it would lie in the output {other}")
    if suffix not in suffixes:
        endings = ", ".join(it or "or nothing, for a folder" for it in suffixes)
        raise ValueError(f"cannot write {path}: its name must end in {endings}")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if suffix == FOLDER and path.exists() and not _is_empty(path):
        raise ValueError(f"cannot write the folder {path}: it is there already; choose a new name")
    if suffix != FOLDER and path.exists() and not path.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is not writable")
    if suffix in _NEEDS:
        optional(_NEEDS[suffix])


def _is_empty(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


class Drafts(ExitStack):
    """Outputs that take their places when the block ends without an error."""

    def __init__(self) -> None:
        super().__init__()
        self._paths: list[Path] = []

    @contextmanager
    def file(self, path: Path) -> Iterator[BinaryIO]:
        yield (file := self.enter_context(replacing(path)))
        # A full disk must show before any output is replaced.
        file.flush()
        os.fsync(file.fileno())
        self._paths.append(path)

    def folder(self, path: Path) -> Path:
        self._paths.append(path)
        return self.enter_context(new_folder(path))

    def write(self, args: Namespace, draw: Callable[[], Any], **writers: Writer) -> list[str]:
        """`writers` go by the options' names. Returns a line that says what was written."""

        def plot(file: BinaryIO) -> None:
            figure = draw()
            figure.savefig(file, format=args.plot.suffix[1:].lower(), dpi=150)
            optional("matplotlib.pyplot").close(figure)

        for name, write in (writers | {"plot": plot}).items():
            if path := getattr(args, name):
                with self.file(path) as file:
                    write(file)
        return [f"wrote {', '.join(map(str, self._paths))}"] if self._paths else []


def write_targets(args: Namespace, draw: Callable[[], Any], **writers: Writer) -> list[str]:
    with Drafts() as drafts:
        return drafts.write(args, draw, **writers)
