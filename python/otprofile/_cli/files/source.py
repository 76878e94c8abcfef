"""A file out of its container: its kind, told by its content, and the limits on its size."""

import gzip
import io
import sys
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from ..._base.memory import size_text

MAX_BYTES = {"text": 2**28, "xlsx": 2**28, "image": 2**26, "parquet": 2**31, "npy": 2**31}
MAX_CELLS = {"text": 30_000_000, "xlsx": 5_000_000, "parquet": 2**28, "npy": 2**28}

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"PAR1": "parquet",
    b"\x93NUMPY": "npy",
    b"\x89PNG": "image",
    b"\xff\xd8\xff": "image",
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as plain xlsx or CSV",
    **dict.fromkeys(
        [b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"],
        "compressed other than by one gzip or zip; unpack it first",
    ),
    b"%PDF": "a PDF; save the table as CSV or xlsx",
    **{bytes([0x80, n]): "a pickle, which could run code; save it as .npy" for n in range(2, 6)},
}


@dataclass(frozen=True)
class Options:
    """What the user has settled about one file. `None` leaves a question to be worked out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # its line; 0 if there is none
    sheet: str | None = None
    skip_lines: frozenset[int] = frozenset()
    missing: frozenset[str] = frozenset()


class Source(NamedTuple):
    path: Path
    kind: str
    data: bytes | None = None  # if it was unpacked, or cannot be read twice

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.data is None else io.BytesIO(self.data)


def open_source(path: Path) -> Source:
    """`-` is standard input, and a folder holds Parquet files."""
    if path.is_dir() and next(path.rglob("*.parquet"), None):
        return Source(path, "parquet")
    if str(path) == "-":
        source = Source(Path("standard input"), "", _bounded(path, sys.stdin.buffer))
    elif path.parts[:2] == ("/", "dev") and path.is_fifo():
        with path.open("rb") as pipe:
            source = Source(path, "", _bounded(path, pipe))
    elif path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file, nor a folder of Parquet files")
    else:
        source = Source(path, "")
    source = _unpacked(source)
    with source.open() as file:
        start, size = file.read(8), file.seek(0, io.SEEK_END)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise ValueError(f"{source.path} is {what}")
    kind = _kind(start)
    if kind == "text" and path.suffix.lower() in (".npy", ".parquet", ".png", ".jpg", ".jpeg"):
        raise ValueError(f"{path} is damaged, or is not the {path.suffix} file that its name says")
    check_bytes(source.path, size, kind)
    return source._replace(kind=kind)


def _kind(start: bytes) -> str:
    return next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "text")


def _bounded(path: Path, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """Whatever it holds, a stream has the limit of text."""
    data = stream.read(MAX_BYTES["text"] + 1)
    if len(data) > MAX_BYTES["text"]:
        limit = size_text(MAX_BYTES["text"])
        raise ValueError(f"{path} holds more than the limit of {limit}; {_advice('text')}")
    return data


def _unpacked(source: Source) -> Source:
    with source.open() as file:
        start = file.read(4)
        file.seek(0)
        try:
            if start.startswith(b"\x1f\x8b"):
                return source._replace(data=_bounded(source.path, gzip.GzipFile(fileobj=file)))
            if start == b"PK\x03\x04":
                return _only_member(source, zipfile.ZipFile(file))
        # The last is zipfile's word for a password, or for a method that it lacks.
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise ValueError(f"{source.path} is damaged, or cannot be unpacked ({error})") from None
    return source


def _only_member(source: Source, archive: zipfile.ZipFile) -> Source:
    if "[Content_Types].xml" in archive.namelist():
        return source
    if "mimetype" in archive.namelist():
        raise ValueError(f"{source.path} is an OpenDocument file; save it as xlsx or CSV")
    files = [it for it in archive.infolist() if not it.is_dir()]
    files = [it for it in files if not Path(it.filename).name.startswith(".")]
    if len(files) != 1:
        names = [it.filename for it in files[:5]]
        raise ValueError(f"{source.path} holds {len(files)} files {names}; unpack the one you mean")
    check_bytes(source.path, files[0].file_size, "text")
    with archive.open(files[0]) as member:
        return source._replace(data=_bounded(source.path, member))


def check_bytes(path: Path, size: int, kind: str) -> None:
    if size > MAX_BYTES[kind]:
        limit = size_text(MAX_BYTES[kind])
        raise ValueError(f"{path} holds {size_text(size)}; the limit is {limit}; {_advice(kind)}")


def check_cells(path: Path, cells: int, kind: str) -> None:
    if cells > MAX_CELLS[kind]:
        raise ValueError(f"{path} is past the limit of {MAX_CELLS[kind]:,} cells; {_advice(kind)}")


def _advice(kind: str) -> str:
    return "split it, or save it as Parquet" if kind in ("text", "xlsx") else "make it smaller"
