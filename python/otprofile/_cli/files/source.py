"""A file out of its container: its kind, told by its content, and the limits on its size."""

import gzip
import io
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..._base.memory import size_text

# Of a file that is read whole.
MAX_BYTES = {"text": 2**31, "workbook": 2**28, "image": 2**26, "parquet": 2**31, "npy": 2**31}
MAX_CELLS = {"text": 2**28, "workbook": 5_000_000, "parquet": 2**28, "npy": 2**28}
# A file up to this size is read at once, and a longer one a block at a time where that is possible.
SMALL_BYTES = 2**25

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"\x93NUMPY": "npy",
    b"\x89PNG": "image",
    b"\xff\xd8\xff": "image",
}
_UNSUPPORTED = {
    **dict.fromkeys(
        [b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"],
        "compressed other than by one gzip or zip; unpack it first",
    ),
    b"%PDF": "a PDF; save the table as CSV or xlsx",
    **{bytes([0x80, n]): "a pickle, which could run code; save it as .npy" for n in range(2, 6)},
}


class NoRowsError(ValueError):
    """Among several files, such a one is passed over."""


@dataclass(frozen=True)
class Options:
    """What the user has settled about one file. `None` leaves a question to be worked out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # its line; 0 if there is none
    sheet: str | None = None
    skip_lines: tuple[range, ...] = ()
    missing: frozenset[str] = frozenset()
    threads: int = 1


class Source(NamedTuple):
    path: Path  # as messages name it
    kind: str = ""
    # The bytes; a file; or, for what was piped in, a temporary folder with the file `_SPOOL`.
    stored: bytes | Path | tempfile.TemporaryDirectory[str] = b""
    packing: str | None = None  # "gzip", or "/" and the name of the member of a zip

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            file: Any = self.stored
            if isinstance(file, tempfile.TemporaryDirectory):
                file = Path(file.name, _SPOOL)
            file = stack.enter_context(io.BytesIO(file) if type(file) is bytes else file.open("rb"))
            if self.packing == "gzip":
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            elif self.packing:
                with decoding(self.path, "a file that can be unpacked"):
                    file = stack.enter_context(zipfile.ZipFile(file).open(self.packing[1:]))
            yield file

    def pieces(self, size: int) -> Iterator[bytes]:
        with self.open() as file:
            while True:
                with decoding(self.path, "a file that can be unpacked" if self.packing else ""):
                    piece = file.read(size)
                if not piece:
                    return
                yield piece

    def size(self, most: float) -> int:
        """Unpacked. Past `most`, it may stop counting."""
        if not self.packing:
            with self.open() as file:
                return file.seek(0, io.SEEK_END)
        size = 0
        for piece in self.pieces(2**22):
            if (size := size + len(piece)) > most:
                break
        return size

    def check_size(self) -> None:
        check_bytes(self.path, self.size(MAX_BYTES[self.kind]), self.kind)


_SPOOL = "piped"


def open_source(path: Path, *, is_streamed: bool = False) -> Source:
    """`-` is standard input. Unless it `is_streamed`, a pipe may hold no more than a file."""
    if str(path) == "-":
        source = _piped(Path("standard input"), sys.stdin.buffer, is_streamed)
    elif path.parts[:2] == ("/", "dev") and path.is_fifo():
        with path.open("rb") as pipe:
            source = _piped(path, pipe, is_streamed)
    elif path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file, nor a folder of Parquet or CSV files")
    else:
        path.open("rb").close()
        # A worker of a cluster has another working folder.
        source = Source(path, "", path.resolve())
    source = source._replace(packing=_packing(source))
    start = next(source.pieces(8), b"")
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise ValueError(f"{source.path} is {what}")
    kind = next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "text")
    if kind == "text" and path.suffix.lower() in (".npy", ".parquet", ".png", ".jpg", ".jpeg"):
        what = f"damaged, or is not the {path.suffix} file that its name says" if start else "empty"
        raise ValueError(f"{path} is {what}")
    source = source._replace(kind=kind)
    if source.packing and kind != "text":
        # These formats are not read from start to end.
        source.check_size()
        return Source(source.path, kind, b"".join(source.pieces(SMALL_BYTES)))
    return source


def _piped(path: Path, pipe: IO[bytes], is_streamed: bool) -> Source:
    if len(piece := pipe.read(SMALL_BYTES)) < SMALL_BYTES:
        return Source(path, "", piece)
    folder = tempfile.TemporaryDirectory(prefix="otprofile-")
    try:
        with Path(folder.name, _SPOOL).open("wb") as file:
            while piece:
                file.write(piece)
                check_bytes(path, 0 if is_streamed else file.tell(), "text")
                piece = pipe.read(SMALL_BYTES)
    except OSError as error:
        raise ValueError(f"cannot keep {path} in {folder.name}: {error.strerror}") from None
    return Source(path, "", folder)


def _packing(source: Source) -> str | None:
    start = next(source.pieces(4), b"")
    if start != b"PK\x03\x04":
        return "gzip" if start.startswith(b"\x1f\x8b") else None
    with source.open() as file, decoding(source.path, "a file that can be unpacked"):
        members = zipfile.ZipFile(file).infolist()
    if {"[Content_Types].xml", "mimetype"} & {it.filename for it in members}:
        return None
    names = [it.filename for it in members if not it.is_dir()]
    names = [name for name in names if not Path(name).name.startswith(".")]
    if len(names) != 1:
        raise ValueError(
            f"{source.path} holds {len(names)} files {names[:5]}; unpack the one you mean"
        )
    return f"/{names[0]}"


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[None]:
    """Libraries raise nearly any type on a damaged file. Rust's panics are not even exceptions."""
    try:
        yield
    except BaseException as error:
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        is_ours = isinstance(error, ImportError | MemoryError) or str(error).startswith(str(path))
        if is_ours or not is_damage:
            raise
        what = f"is damaged, or is not {kind}" if kind else "cannot be read"
        raise ValueError(f"{path} {what} ({str(error).strip()})") from error


def check_bytes(path: Path | str, size: int, kind: str) -> None:
    if size > MAX_BYTES[kind]:
        limit = size_text(MAX_BYTES[kind])
        raise ValueError(f"{path} holds more than the limit of {limit}; {_advice(kind)}")


def check_cells(path: Path | str, cells: int, kind: str) -> None:
    if cells > MAX_CELLS[kind]:
        raise ValueError(f"{path} is past the limit of {MAX_CELLS[kind]:,} cells; {_advice(kind)}")


def _advice(kind: str) -> str:
    if kind in ("text", "parquet"):
        return "only outliers and pu read more, without --method, --batch-size or weights"
    return "save it as CSV or Parquet" if kind == "workbook" else "make it smaller"
