"""An order of rows and columns that depends on their contents and a seed, not on how they came."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .hashes import mixed


class Order(NamedTuple):
    sample: Array
    reference: Array
    columns: Array
    keys: tuple[Array, Array]  # per row of either side; equal for equal rows


def content_order(
    sample: Floats,
    reference: Floats,
    by_rank: bool,
    rng: np.random.Generator,
    weights: tuple[Floats, Floats] | None = None,
) -> Order:
    """Rows in random order. With `by_rank`, a column's unit does not matter either.

    A row's key adds up its cells' hashes, each salted by its column. A column's salt is the sum of
    its hashes, so no key depends on the place of a row or of a column.
    """

    def hashed(at: int) -> Array | None:
        # Adding zero turns −0.0 into 0.0.
        column = np.concatenate([sample[:, at], reference[:, at]]) + 0.0
        column[np.isnan(column)] = np.inf
        if column.min() == column.max():
            return None
        keys = np.searchsorted(np.sort(column), column) if by_rank else column.view(np.int64)
        return mixed(keys.astype(np.uint64) + np.uint64(1))

    rows = np.zeros(len(sample) + len(reference), np.uint64)
    salts: dict[int, np.uint64] = {}
    for at in range(sample.shape[1]):
        if (hashes := hashed(at)) is not None:
            salts[at] = hashes[: len(sample)].sum()
            rows += mixed(hashes ^ salts[at])
    # Two columns with the same values have one salt, and could swap their cells unseen. What stands
    # beside each value tells them apart; and if even that does not, their places do.
    counts, before, taken = Counter(salts.values()), rows.copy(), set(salts.values())
    for at in [at for at, salt in salts.items() if counts[salt] > 1]:
        hashes = np.asarray(hashed(at))
        salt = mixed(hashes ^ before).sum()
        while salt in taken:
            salt = mixed(np.array([salt]) + np.uint64(1))[0]
        rows += mixed(hashes ^ salt) - mixed(hashes ^ salts[at])
        salts[at] = salt
        taken.add(salt)
    sides = rows[: len(sample)], rows[len(sample) :]
    first, second = (
        rng.permutation(np.lexsort((side,) if weights is None else (weights[at], side)))
        for at, side in enumerate(sides)
    )
    columns = np.array([salts.get(at, 0) for at in range(sample.shape[1])], np.uint64)
    return Order(first, second, np.argsort(columns, kind="stable"), sides)
