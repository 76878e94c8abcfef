"""The files that a folder or a pattern stands for, and the columns in their folders' names."""

import glob
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from ..._tables.notes import listed

# The first kind that a folder has is its data. Hive gives its Parquet files no suffix.
_KINDS = (
    (r".*\.(parquet|parq|pq)", r"[^.]*"),
    (r".*\.[ct]sv(\.gz|\.zip)?", None),
    (r".*\.txt(\.gz|\.zip)?", None),
    (r"[^.]*", None),
)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class Listing(NamedTuple):
    paths: list[Path]
    constants: list[dict[str, pa.Scalar]]  # per file, from folders such as `year=2024`
    notes: list[str]


def list_files(path: Path) -> Listing | None:
    """`None` for a single file. Numbers in names count as numbers, so part 2 precedes part 10."""
    if path.is_dir():
        root, matches = path, [path]
    elif not path.exists() and glob.has_magic(str(path)):
        root = next(it for it in path.parents if not glob.has_magic(str(it)) or it.exists())
        found = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)
        matches = [root / it for it in found if not _is_hidden(Path(it))]
    else:
        return None
    paths, others = set(), set()
    for match in matches:
        own, rest = _data_in(match) if match.is_dir() else ([match], [])
        paths.update(own)
        others.update(rest)
    if not paths:
        what = "holds no Parquet or CSV file" if path.is_dir() else "matches no file"
        raise ValueError(f"{path} {what}")
    names = [str(it.relative_to(root)) for it in sorted(others - paths)]
    notes = [f"{path}: not read, as of another kind: {listed(names, 'file')}"] if names else []
    ordered = sorted(paths, key=_natural)
    return Listing(ordered, _constants([it.relative_to(root) for it in ordered]), notes)


def _data_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files of data, and the others."""
    found = map(Path, glob.glob("**", root_dir=folder, recursive=True))
    files = [folder / it for it in found if not _is_hidden(it) and not (folder / it).is_dir()]
    for kind, alike in _KINDS:
        if any(re.fullmatch(kind, it.name, re.I) for it in files):
            pattern = f"{kind}|{alike}" if alike else kind
            data = {it for it in files if re.fullmatch(pattern, it.name, re.I)}
            return list(data), [it for it in files if it not in data]
    return [], files


def _is_hidden(path: Path) -> bool:
    """Such as Spark's `_SUCCESS` and `_temporary/`."""
    return any(it.startswith(("_", ".")) and "=" not in it and it != ".." for it in path.parts)


def _natural(path: Path) -> tuple[list[list[str | int]], Path]:
    pieces = (re.split(r"([0-9]+)", name) for name in path.parts)
    return [[int(it) if at % 2 else it for at, it in enumerate(each)] for each in pieces], path


def _constants(paths: list[Path]) -> list[dict[str, pa.Scalar]]:
    pairs = ((it.split("=", 1) for it in path.parent.parts if "=" in it) for path in paths)
    texts = [{unquote(key): unquote(text) for key, text in each} for each in pairs]
    columns = {}
    for key in dict.fromkeys(key for each in texts for key in each):
        cells = pa.array(
            [it[key] if it.get(key, _NO_VALUE) != _NO_VALUE else None for it in texts], pa.string()
        )
        are_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,8}", it or "0") for it in cells.to_pylist())
        columns[key] = cells.cast(pa.int32()) if are_whole else cells
    return [{key: cells[at] for key, cells in columns.items()} for at in range(len(paths))]
