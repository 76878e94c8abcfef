"""Settles how a column's numbers are written, from both files together."""

import numpy as np

from ..._base.types import Floats
from .table import Table


def agree(tables: tuple[Table, Table], places: list[int], notes: list[str]) -> None:
    """Where one file leaves a choice, it takes the reading that gives the other's size."""
    sides = list(zip(tables, places, strict=True))
    name = tables[0].names[places[0]]
    for (table, at), (other, there) in (sides, sides[::-1]):
        if table.is_unclear(at) and not other.is_unclear(there):
            readings, size = table.columns[at].readings, _size(other.numbers(there)[0])
            mismatches = {mark: abs(_size(readings.under(mark)) - size) for mark in ".,"}
            if min(mismatches.values()) < 1:
                table.marks[at] = mark = min(mismatches, key=lambda mark: mismatches[mark])
                if mark == "," or other.mark(there) == ",":
                    notes.append(
                        f"{table.path}: {name!r} is read with the decimal mark {mark!r}, to agree "
                        f"with {other.path}; --decimal sets another"
                    )
    for (table, at), (other, there) in (sides, sides[::-1]):
        has_signs = [
            it.columns[place].readings.is_percent.any()
            for it, place in ((table, at), (other, there))
        ]
        if has_signs == [True, False]:
            mismatch = _size(other.numbers(there)[0]) - _size(table.numbers(at)[0])
            if mismatch > 1:
                table.keeps_percent.add(at)
            notes.append(
                f"{name!r} has percent signs in {table.path} but not in {other.path}; 12% is read "
                f"as {12 if mismatch > 1 else 0.12} to agree"
            )


def _size(values: Floats) -> float:
    """The typical power of ten."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.log10(np.median(sizes))) if len(sizes) else np.inf
