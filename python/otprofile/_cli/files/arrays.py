"""Files that are one array: a cost matrix, weights, a histogram or an image."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base.extras import optional
from ..._base.types import Array, Floats
from .binary import decoding, read_npy
from .source import Options, Source, open_source
from .table import read_table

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
    return _array(open_source(path), options)


def _array(source: Source, options: Options) -> tuple[Array, list[str]]:
    if source.kind == "npy":
        return read_npy(source), []
    path, table = source.path, read_table(source, options)
    notes = [f"{path}: {note}" for note in table.notes if "no header" not in note]
    columns = []
    for at, cells in enumerate(table.columns):
        if at in table.index:
            continue
        values, is_word = table.numbers(at)
        for row in np.flatnonzero(is_word).tolist():
            if str(cells[row]).strip().casefold() in ("inf", "+inf", "infinity"):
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
            columns.append(values)
    return np.column_stack(columns), notes


def read_picture(path: Path, options: Options) -> Picture:
    if (source := open_source(path)).kind != "image":
        values, notes = _array(source, options)
        return Picture(values, None, notes)
    images, operations = optional("PIL.Image"), optional("PIL.ImageOps")
    with (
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
