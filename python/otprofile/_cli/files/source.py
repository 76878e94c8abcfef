"""A file's kind, told by its content, and the limits on its size."""

from dataclasses import dataclass
from pathlib import Path

from ..._base.memory import size_text

# Cells of text or of a workbook are Python objects; those of Parquet and .npy are not.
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
    b"\x1f\x8b": "compressed; unpack it first",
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


def kind_of(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file")
    with path.open("rb") as file:
        start = file.read(8)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise ValueError(f"{path} is {what}")
    kind = next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "text")
    if kind == "text" and path.suffix.lower() in (".npy", ".parquet", ".png", ".jpg", ".jpeg"):
        raise ValueError(f"{path} is damaged, or is not the {path.suffix} file that its name says")
    check_bytes(path, path.stat().st_size, kind)
    return kind


def check_bytes(path: Path, size: int, kind: str) -> None:
    if size > MAX_BYTES[kind]:
        limit = size_text(MAX_BYTES[kind])
        raise ValueError(f"{path} holds {size_text(size)}; the limit is {limit}; {_advice(kind)}")


def check_cells(path: Path, cells: int, kind: str) -> None:
    if cells > MAX_CELLS[kind]:
        raise ValueError(f"{path} is past the limit of {MAX_CELLS[kind]:,} cells; {_advice(kind)}")


def _advice(kind: str) -> str:
    return "split it, or save it as Parquet" if kind in ("text", "xlsx") else "make it smaller"
