"""Rows that a table lists again, as after a join or a repeated export."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .conventions import LEAST_ROWS, MOST_COPIES, NEARLY_ALL, SIGMAS
from .notes import Notes
from .order import Order, content_order


class Repeats(NamedTuple):
    """Per row, the row that stands for it: itself, unless it is a needless copy."""

    sample: Array
    reference: Array


def find_repeats(keys: tuple[Array, Array], names: tuple[str, str], notes: Notes) -> Repeats:
    """Copies that a side has of its own rows, far beyond what the other side's make plausible.

    A calibration row with a copy left behind looks more normal than any fresh row could. A few
    large groups of copies are another matter: they are a crowd, and stay.
    """
    groups = np.split(np.unique(np.concatenate(keys), return_inverse=True)[1], [len(keys[0])])
    size = max(int(side.max(initial=0)) for side in groups) + 1
    counts = [np.bincount(side, minlength=size) for side in groups]
    found = []
    for at in (0, 1):
        kept = _copies_to_keep(counts[at], counts[1 - at])
        order = np.argsort(groups[at], kind="stable")
        group = groups[at][order]
        first = (np.cumsum(counts[at]) - counts[at])[group]
        stands_for = np.empty(len(order), np.intp)
        stands_for[order] = order[first + (np.arange(len(order)) - first) % kept[group]]
        found.append(stands_for)
        if copies := int((counts[at] - kept).sum()):
            notes.doubt(
                f"{names[at]} repeats its rows: {copies:,} of {len(order):,} are copies, as when "
                "a table is listed twice. They were counted once."
            )
    return Repeats(*found)


def distinct_rows(cells: Floats, notes: Notes) -> Array:
    """The rows of a lone table, in random order, without those that it lists again."""
    order = content_order(cells, cells[:0], False, np.random.default_rng(0))
    keys = order.keys[0][order.sample], order.keys[1]
    return np.asarray(order.sample[np.unique(find_repeats(keys, ("X", ""), notes).sample)])


def middle_copies(order: Order, scores: Floats) -> Array:
    """Per sample row, the row with the middle score among those that are equal to it.

    Equal rows get different scores by chance alone. If they kept them, a row's result would change
    when the table is sorted.
    """
    rows = order.sample[np.lexsort((scores[order.sample], order.keys[0][order.sample]))]
    _, starts, counts = np.unique(order.keys[0][rows], return_index=True, return_counts=True)
    middles = np.empty(len(rows), np.intp)
    middles[rows] = np.repeat(rows[starts + (counts - 1) // 2], counts)
    return middles


def _copies_to_keep(own: Array, other: Array) -> Array:
    """Per distinct row, from how often either side has it."""
    distinct = np.count_nonzero(own)
    if distinct < LEAST_ROWS:
        return own
    own = np.asarray(own // np.gcd.reduce(own))
    is_repeated, totals = (own > 1) & (other == 0), (own + other)[own + other > 1]
    repeated = is_repeated.sum()
    if repeated < max((1 - NEARLY_ALL) * distinct, LEAST_ROWS / 2):
        return own
    # Were the rows dealt to the sides at random, a group would fall wholly on this one so often.
    chances = (own.sum() / (own.sum() + other.sum())) ** totals
    margin = SIGMAS * (np.sqrt((chances * (1 - chances)).sum()) + 1)
    is_beyond_chance = repeated > chances.sum() + margin
    # Copies from a listing come in groups of like size. A far larger group is a crowd, and stays.
    largest = MOST_COPIES * (np.median(own[is_repeated]) + 1)
    # A few rows on the other side, or none, cannot vouch for the copies. Rows that meet by chance,
    # as in a few coarse columns, come in groups of very unequal size.
    is_lone = not other[own > 0].any() and own.sum() > MOST_COPIES * other.sum()
    if is_beyond_chance or (is_lone and own.max() <= largest and repeated > distinct / MOST_COPIES):
        return np.where(is_repeated & (own <= largest), 1, own)
    return own
