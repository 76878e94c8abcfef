"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
_PREFIX = ".otprofile-"


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends without an error."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is not a regular file")
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, draft, os.fspath(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def scratch_folder(beside: PathLike) -> Iterator[Path]:
    """A hidden folder that is removed when the block ends. Errors in it name `beside`."""
    folder = _draft(Path(beside).resolve())
    try:
        folder.mkdir()
        yield folder
    except OSError as error:
        if error.filename is None or not Path(error.filename).is_relative_to(folder):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(beside)) from None
    finally:
        # Under another name, a late writer on another machine cannot add to it.
        with suppress(OSError):
            folder = folder.rename(_draft(folder))
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def new_folder(path: PathLike) -> Iterator[Path]:
    """A folder that appears at `path`, where none or an empty one is, if the block ends well."""
    with scratch_folder(path) as folder:
        yield folder
        # A writer that was killed leaves its draft.
        for draft in folder.glob(f"{_PREFIX}*"):
            draft.unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            Path(path).resolve().rmdir()
        folder.rename(Path(path).resolve())


def _draft(target: Path) -> Path:
    return target.with_name(f"{_PREFIX}{secrets.token_hex(8)}.tmp")
