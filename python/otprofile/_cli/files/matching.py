"""Which column of one file is which of the other."""

import unicodedata
from collections import Counter, defaultdict
from typing import NamedTuple

from .table import Table


class Match(NamedTuple):
    name: str
    places: list[int | None]  # in each table


def name_key(name: str) -> str:
    visible = (letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", "".join(visible)).casefold().split())


def matches_of(tables: tuple[Table, Table]) -> list[Match]:
    first, second = tables
    if first.header is None or second.header is None:
        own = [[at for at in range(len(it.columns)) if at not in it.index] for it in tables]
        if len(own[0]) != len(own[1]):
            raise ValueError(
                f"{first.path} has {len(own[0])} columns and {second.path} has "
                f"{len(own[1])}; without a header in both, they must be the same"
            )
        side = 0 if first.header else 1
        return [Match(tables[side].names[it[side]], list(it)) for it in zip(*own, strict=True)]
    found: dict[tuple[str, int], Match] = {}
    for side, table in enumerate(tables):
        seen: Counter[str] = Counter()
        for at, key in enumerate(map(name_key, table.header or [])):
            seen[key] += 1
            found.setdefault((key, seen[key]), Match(table.names[at], [None, None]))
            found[key, seen[key]].places[side] = at
    return list(found.values())


def named(matches: list[Match], names: list[str]) -> set[int]:
    """Each name is a column's, a number from 1, or a list of those with commas."""
    by_name = defaultdict(set)
    for at, match in enumerate(matches):
        by_name[name_key(match.name)].add(at)
    found: set[int] = set()
    for given in names:
        for name in [given] if name_key(given) in by_name else given.split(","):
            if name_key(name) in by_name:
                found |= by_name[name_key(name)]
            elif name.strip().isdecimal() and 1 <= int(name) <= len(matches):
                found.add(int(name) - 1)
            else:
                known = ", ".join(repr(match.name) for match in matches[:20])
                raise ValueError(f"there is no column {name!r}; the columns are {known}")
    return found


def place_of(tables: tuple[Table, Table], side: int, match: Match) -> int:
    place = match.places[side]
    if place is None:
        raise ValueError(
            f"{tables[side].path} lacks the column {match.name!r} of {tables[1 - side].path}; "
            "rename it, or leave it out with --ignore"
        )
    return place
