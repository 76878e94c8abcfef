"""Small SVG charts. Their size does not grow with the data."""

from html import escape

import numpy as np

from ..._base.types import Array, Bools, Floats
from ..._profile.profile import Profile
from ..reasons import Explanation, shown

_WIDTH, _HEIGHT, _BASE = 420, 170, 145
_BINS, _LEVELS = 28, 6


def _svg(label: str, parts: list[str]) -> str:
    opening = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(label)}">'
    axis = f'<path class="axis" d="M0 {_BASE}H{_WIDTH}"/>'
    return "".join([opening, *parts, axis, "</svg>"])


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>'


def profile_chart(profile: Profile, share: float, label: str) -> str:
    masses = np.linspace(0, profile.total_mass, _WIDTH)
    slopes = np.asarray(profile.slope(masses), float)
    # One wild row would flatten the rest.
    low, high = min(slopes[0], 0), min(slopes[-1], 3 * slopes[int(0.97 * _WIDTH)] or np.inf)
    heights = _BASE - (_BASE - 15) * np.minimum((slopes - low) / (high - low or 1), 1)
    points = " ".join(f"{x},{y:.1f}" for x, y in enumerate(heights))
    cut = share * _WIDTH
    parts = [
        f'<polyline class="curve" points="{points}"/><path class="cut" d="M{cut:.0f} 0V{_BASE}"/>',
        _text(
            cut - 5 if share > 0.4 else cut + 5,
            30,
            f"{label} {share:.3f}",
            "end" if share > 0.4 else "start",
        ),
        _text(0, 12, f"slope {shown(float(high), 3)}", "start"),
        _text(0, _BASE + 17, "0", "start"),
        _text(_WIDTH / 2, _BASE + 17, "share of the sample moved"),
        _text(_WIDTH, _BASE + 17, "1", "end"),
    ]
    return _svg("The slope of the profile, and the cut", parts)


def column_chart(known: Explanation, column: int, flags: Bools) -> str:
    """Per bin, the reference's share beside the sample's, of which the flagged part is on top."""
    ours, theirs = known.sample[:, column], known.reference[:, column]
    values = np.unique(theirs[~np.isnan(theirs)])
    is_few = known.schema.levels[column] is not None or len(values) <= 2
    (first, second), slots, labels = (_by_level if is_few else _by_range)(known, column, flags)
    if np.isnan(ours).any() or np.isnan(theirs).any():
        slots += 1 if is_few else 7
        first, second = (
            np.where(np.isnan(cells), slots - 1, bins)
            for cells, bins in ((ours, first), (theirs, second))
        )
        labels[slots - 1] = "missing"
    counts = [np.bincount(it, minlength=slots) for it in (second, first, first[flags])]
    shares = np.array(counts) / [[len(theirs)], [len(ours)], [len(ours)]]
    heights = np.where(shares > 0, np.maximum(shares / shares.max() * (_BASE - 5), 3), 0)
    step, parts = _WIDTH / slots, []
    for at, (reference, sample, flagged) in enumerate(heights.T):
        bars = ("reference", 0.08, reference, reference), ("sample", 0.5, sample, sample)
        for kind, offset, top, height in (*bars, ("flagged", 0.5, sample, flagged)):
            box = f'x="{(at + offset) * step:.1f}" y="{_BASE - top:.1f}" width="{0.42 * step:.1f}"'
            parts.append(f'<rect class="{kind}" {box} height="{height:.1f}"/>' if height else "")
    for at, label in labels.items():
        edge = "middle" if is_few else {0: "start", slots - 1: "end"}.get(at, "middle")
        x = {"start": 0, "end": _WIDTH}.get(edge, (at + 0.5) * step)
        parts.append(_text(x, _BASE + 17, label[: int(step / 7) if is_few else 14], edge))
    return _svg(f"{known.schema.labels[column]} in the sample and the reference", parts)


Binned = tuple[list[Array], int, dict[int, str]]


def _by_level(known: Explanation, column: int, flags: Bools) -> Binned:
    sides = known.sample[:, column], known.reference[:, column]
    chosen: list[float] = []
    for cells, most in ((sides[0][flags], _LEVELS // 2), (sides[1], _LEVELS), (sides[0], _LEVELS)):
        values, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
        fresh = [it for it in values[np.argsort(-counts)[:most]].tolist() if it not in chosen]
        chosen = (chosen + fresh)[:_LEVELS]
    labels = {at: known.shown(column, value) for at, value in enumerate(chosen)}
    bins = [np.select([side == it for it in chosen], list(labels), len(chosen)) for side in sides]
    if any(
        ((it == len(chosen)) & ~np.isnan(side)).any() for it, side in zip(bins, sides, strict=True)
    ):
        labels[len(chosen)] = "others"
    return bins, len(labels), labels


def _by_range(known: Explanation, column: int, flags: Bools) -> Binned:
    sides: tuple[Floats, Floats] = known.sample[:, column], known.reference[:, column]
    low, high = np.nanquantile(sides[1], [0.005, 0.995])
    both, span = np.concatenate(sides), high - low or 1.0
    # What lies further out than this goes into the two outer bins.
    low, high = max(np.nanmin(both), low - span / 2), min(np.nanmax(both), high + span / 2)
    edges = np.linspace(low, high, _BINS - 1)
    edges[-1] = np.nextafter(high, np.inf)
    digits = 3 + int(np.log10(max(abs(low), abs(high), span) / span))
    labels = {_BINS // 2: shown(float(edges[_BINS // 2 - 1 : _BINS // 2 + 1].mean()), digits)}
    labels[0] = "< " * int(np.nanmin(both) < low) + shown(float(low), digits)
    labels[_BINS - 1] = "> " * int(np.nanmax(both) > high) + shown(float(high), digits)
    return [np.searchsorted(edges, side, "right") for side in sides], _BINS, labels
