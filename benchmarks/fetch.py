"""Downloads the benchmarks' public data into a folder, and checks it.

A set is kept only if its values are those that the figures in the docs were measured on.
"""

import argparse
import hashlib
import json
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pooch
from sources import PUBLISHED, SOURCES, archive

CHECKSUMS: dict[str, str] = json.loads(Path(__file__).with_name("checksums.json").read_text())


def checksum(path: Path) -> str:
    """SHA-256 of a file's values, since its bytes vary with zlib, NumPy and pandas.

    Numbers count to single precision, because parsers differ in a double's last digit.
    """
    digest = hashlib.sha256()
    if path.suffix == ".npz":
        parts = list(archive(path))
    else:
        table = pd.read_csv(path)
        parts = [table.columns.to_numpy(), *(table[name].to_numpy() for name in table)]
    for part in parts:
        digest.update(repr(part.shape).encode())
        if part.dtype.kind in "biuf":
            # Adding zero turns −0.0 into 0.0.
            digest.update((np.where(np.isnan(part), np.inf, part) + 0.0).astype("<f4").tobytes())
        else:
            digest.update("\0".join(np.where(pd.isna(part), "", part)).encode())
    return digest.hexdigest()


def _download(address: str, mirror: str | None, folder: Path) -> Path:
    parts = urlsplit(address)
    url = address if mirror is None else f"{mirror.rstrip('/')}/{parts.netloc}{parts.path}"
    return Path(pooch.retrieve(url, PUBLISHED.get(address), Path(parts.path).name, folder))


def fetch(name: str, folder: Path, mirror: str | None = None) -> str:
    """Makes one set's file, unless it is there. Returns which of the two it was."""
    target, source = folder / name, SOURCES[name]
    if target.exists():
        if checksum(target) != CHECKSUMS[name]:
            raise ValueError("the file that is there has other values; move it away, and run again")
        return "already there"
    target.parent.mkdir(parents=True, exist_ok=True)
    # Beside the target, so that the last step is a rename.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        downloads, draft = Path(scratch, "downloads"), Path(scratch, target.name)
        data = source.prepare(*(_download(it, mirror, downloads) for it in source.addresses))
        if isinstance(data, pd.DataFrame):
            data.to_csv(draft, index=False)
        else:
            np.savez_compressed(draft, X=data[0], y=data[1])
        if (found := checksum(draft)) != CHECKSUMS[name]:
            raise ValueError(f"its values have the checksum {found}, not {CHECKSUMS[name]}")
        draft.replace(target)
    return "fetched"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder to fill")
    parser.add_argument("names", nargs="*", help="only the files whose paths start like this")
    parser.add_argument("--mirror", metavar="URL", help="fetch URL/host/path for https://host/path")
    args = parser.parse_args(arguments)
    for start in args.names:
        if not any(name.startswith(start) for name in SOURCES):
            parser.error(f"no file starts with {start!r}; there are {', '.join(SOURCES)}")
    pooch.get_logger().setLevel("WARNING")
    failures = 0
    for name in SOURCES:
        if name.startswith(tuple(args.names or [""])):
            try:
                print(f"{name}: {fetch(name, args.data, args.mirror)}")
            except Exception as error:  # a changed source can fail in any parser; go on to the next
                failures += 1
                addresses = " and ".join(SOURCES[name].addresses)
                print(f"{name}: failed: {error} (its source is {addresses})", file=sys.stderr)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
