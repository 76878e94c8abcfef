"""Files that are one array: a cost matrix, weights, a histogram or an image."""

import math
import warnings
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._base.extras import optional
from ..._base.types import Array, Floats
from .parts import Files
from .reading import read_npy, read_table
from .source import Options, decoding
from .values import check_rounding
from .writing import TABLE_SUFFIXES, write_columns

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
MAX_PIXELS = 4096 * 4096


class Picture(NamedTuple):
    values: Array
    white: float | None  # the value of full brightness, if it came from an image
    notes: list[str]
    opacity: Floats | float = 1.0

    def masses(self, white: float, invert: bool) -> Floats:
        """What is transparent has no mass, inverted or not."""
        return np.asarray((white - self.values if invert else self.values) * self.opacity)


def read_array(path: Path, options: Options) -> tuple[Array, list[str]]:
    """Every column counts, but for a first one of row labels. Also returns notes."""
    return _array(Files.at(path), options)


def _array(files: Files, options: Options) -> tuple[Array, list[str]]:
    path, source = files.path, files.sources[0]
    if source.kind == "npy":
        return read_npy(source), []
    if files.listing or source.kind == "parquet":
        table = files.parts(options, [], np.inf, is_shared=False).whole()
    else:
        # A row of a matrix may well be the sum of the others.
        table = read_table(source, options)
    notes = [note for note in table.notes if "no header" not in note]
    columns = []
    for at, cells in enumerate(table.columns):
        if at in table.index:
            continue
        values, is_word = table.numbers(at)
        for row in np.flatnonzero(is_word).tolist():
            if str(cells[int(row)]).strip().casefold() in ("inf", "+inf", "infinity"):
                values[row], is_word[row] = math.inf, False
        has_corner = table.header is not None and not table.header[0]
        if at == 0 and len(table.columns) > 1 and (has_corner or is_word.all()):
            notes.append(f"{path}: the first column is taken as row labels")
        elif np.isnan(values).any():
            row = int(np.argmax(np.isnan(values)))
            raise ValueError(
                f"{table.place(row)}: {str(cells[row])[:60]!r} in the column {table.names[at]!r} "
                "is not a number; a cost of inf forbids a pair"
            )
        else:
            notes += check_rounding(table, at)
            columns.append(values)
    return np.column_stack(columns), notes


def read_picture(path: Path, options: Options) -> Picture:
    if (source := (files := Files.at(path)).sources[0]).kind != "image":
        values, notes = _array(files, options)
        return Picture(values, None, notes)
    source.check_size()
    images, operations = optional("PIL.Image"), optional("PIL.ImageOps")
    with (
        warnings.catch_warnings(action="ignore"),
        decoding(path, "a PNG or JPEG image"),
        source.open() as stream,
        images.open(stream, formats=["PNG", "JPEG"]) as file,
    ):
        if file.width * file.height > MAX_PIXELS:
            raise ValueError(
                f"{path} is too large: {file.width} × {file.height} pixels; downsample or crop it"
            )
        image = operations.exif_transpose(file)
        if image.mode.startswith("I"):
            return Picture(np.asarray(image, dtype=float), 65535, [])
        colours = np.asarray(image.convert("RGBA"))
        grey: Floats = np.asarray(image.convert("L"), dtype=float)
    is_grey = np.all(colours[..., :3] == colours[..., :1])
    notes = [] if is_grey else [f"{path}: its colours are read as grey"]
    return Picture(grey, 255, notes, colours[..., 3] / 255)


def write_picture(file: BinaryIO, path: Path, values: Array, white: float | None) -> None:
    suffix = path.suffix.lower()
    if values.ndim > 2 and suffix != ".npy":
        raise ValueError(f"cannot write {path}: an array of shape {values.shape} needs .npy")
    if suffix in TABLE_SUFFIXES:
        columns = {f"column_{at}": cells for at, cells in enumerate(np.atleast_2d(values.T), 1)}
        write_columns(file, path, columns, has_header=False)
    elif suffix == ".npy":
        np.save(file, values)
    else:
        kind = np.uint16 if white == 65535 and suffix == ".png" else np.uint8
        greys = np.atleast_2d(values) * (np.iinfo(kind).max / (white or values.max() or 1))
        image = optional("PIL.Image").fromarray(np.rint(greys).astype(kind))
        image.save(file, "PNG" if suffix == ".png" else "JPEG")
