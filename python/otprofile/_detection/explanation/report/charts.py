"""A column in the sample beside the reference, as a small SVG. It does not grow with the data."""

from typing import NamedTuple

import numpy as np

from ...._base.types import Array, Bools, Floats
from ...._tables.conventions import TAIL
from ..reasons import Explanation, digits_for, shown
from .text import safe

# In pixels: the chart, the line of text below it, a letter's width, and the least bar.
_WIDTH = 400
_HEIGHT = 140
_LINE = 20
_LETTER = 8
_LEAST_BAR = 3
_BINS = 24
_CATEGORIES = 6


class _Binned(NamedTuple):
    sides: list[Array]  # each cell's bin, in the sample and in the reference
    size: int
    labels: dict[int, str]


def column_chart(known: Explanation, column: int, flags: Bools) -> str:
    """Per bin, the reference's share beside the sample's, of which the flagged part is on top."""
    sides = known.sample[:, column], known.reference[:, column]
    values = np.unique(sides[1][~np.isnan(sides[1])])
    if known.schema.categories[column] is None and len(values) > 2:
        binned = _by_range(sides)
        return _svg(known, column, _columns(binned, _shares(binned, flags)))
    binned = _by_category(known, column, flags)
    return _svg(known, column, _rows(binned, _shares(binned, flags)))


def _svg(known: Explanation, column: int, parts: list[str]) -> str:
    label = safe(f"{known.schema.labels[column]} in these rows and in the reference", _WIDTH)
    opening = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT + _LINE}" role="img" aria-label="{label}">'
    return f"{opening}{''.join(parts)}</svg>"


def _shares(binned: _Binned, flags: Bools) -> Floats:
    """(bins, 3): of the reference, of the sample, and of the sample that is flagged."""
    ours, theirs = binned.sides
    counts = [np.bincount(it, minlength=binned.size) for it in (theirs, ours, ours[flags])]
    return np.asarray(np.transpose(counts) / [len(theirs), len(ours), len(ours)])


def _lengths(shares: Floats, longest: float) -> Floats:
    return np.where(shares > 0, np.maximum(shares / shares.max() * longest, _LEAST_BAR), 0)


def _box(kind: str, x: float, y: float, width: float, height: float) -> str:
    box = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect class="{kind}" {box}/>' if width and height else ""


def _text(x: float, y: float, text: str, anchor: str, room: float) -> str:
    fitting = safe(text, int(room / _LETTER))
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{fitting}</text>'


def _columns(binned: _Binned, shares: Floats) -> list[str]:
    step, parts = _WIDTH / binned.size, [f'<path class="axis" d="M0 {_HEIGHT}H{_WIDTH}"/>']
    width = step / 2 - 1
    for at, (reference, sample, flagged) in enumerate(_lengths(shares, _HEIGHT)):
        parts.append(_box("reference", at * step, _HEIGHT - reference, width, reference))
        for kind, height in (("sample", sample), ("flagged", flagged)):
            parts.append(_box(kind, at * step + width, _HEIGHT - sample, width, height))
    # Each label has a room of its own, so none can collide.
    room = _WIDTH / (len(binned.labels) + 1 / 2)
    for at, label in binned.labels.items():
        edge = {0: "start", binned.size - 1: "end"}.get(at, "middle")
        x = {"start": 0, "end": _WIDTH}.get(edge, (at + 1 / 2) * step)
        parts.append(_text(x, _HEIGHT + _LINE - _LEAST_BAR, label, edge, room))
    return parts


def _rows(binned: _Binned, shares: Floats) -> list[str]:
    """Words need the width, so their bars lie down."""
    step, left, parts = (_HEIGHT + _LINE) / max(binned.size, _CATEGORIES), _WIDTH / 2 - _LINE, []
    height = step / 2 - 2
    for at, (reference, sample, flagged) in enumerate(_lengths(shares, _WIDTH - left)):
        parts.append(
            _text(left - _LETTER, at * step + step * 2 / 3, binned.labels[at], "end", left)
        )
        parts.append(_box("reference", left, at * step, reference, height))
        for kind, width in (("sample", sample), ("flagged", flagged)):
            parts.append(_box(kind, left + sample - width, at * step + height, width, height))
    return parts


def _by_category(known: Explanation, column: int, flags: Bools) -> _Binned:
    # A missing cell is a category like any other.
    sides = [np.nan_to_num(it[:, column], nan=np.inf) for it in (known.sample, known.reference)]
    chosen: list[float] = []
    for cells, most in (
        (sides[1], _CATEGORIES // 2),
        (sides[0][flags], _CATEGORIES // 2),
        *zip(sides, [_CATEGORIES] * 2, strict=True),
    ):
        values, counts = np.unique(cells, return_counts=True)
        fresh = [it for it in values[np.argsort(-counts)].tolist() if it not in chosen]
        chosen = (chosen + fresh[:most])[:_CATEGORIES]
    labels = [known.shown(column, np.nan if it == np.inf else it) for it in chosen]
    bins = [
        np.select([side == it for it in chosen], range(len(chosen)), len(chosen)) for side in sides
    ]
    labels += ["all others"] * any((it == len(chosen)).any() for it in bins)
    return _Binned(bins, len(labels), dict(enumerate(labels)))


def _by_range(sides: tuple[Floats, Floats]) -> _Binned:
    # The range holds the bulk of either side. What lies far beyond goes into the two outer bins.
    ends = [np.nanquantile(it, [TAIL, 1 - TAIL]) for it in sides if not np.isnan(it).all()]
    both, low, high = np.concatenate(sides), np.min(ends), np.max(ends)
    span = high - low or np.ptp(both[~np.isnan(both)])
    low, high = max(np.nanmin(both), low - span / 2), min(np.nanmax(both), high + span / 2)
    edges = np.linspace(low, high, _BINS - 1)
    edges[-1] = np.nextafter(high, np.inf)
    digits = digits_for(max(abs(low), abs(high)), span)
    labels = {0: "< " * int(np.nanmin(both) < low) + shown(float(low), digits)}
    labels[_BINS - 1] = "> " * int(np.nanmax(both) > high) + shown(float(high), digits)
    bins = [np.searchsorted(edges, side, "right") for side in sides]
    if not np.isnan(both).any():
        middle = edges[_BINS // 2 - 1 : _BINS // 2 + 1].mean()
        return _Binned(bins, _BINS, labels | {_BINS // 2: shown(float(middle), digits)})
    count = _BINS + _BINS // 2
    bins = [np.where(np.isnan(cells), count - 1, it) for cells, it in zip(sides, bins, strict=True)]
    return _Binned(bins, count, labels | {count - 1: "missing"})
