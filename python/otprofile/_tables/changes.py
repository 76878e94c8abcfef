"""How far each column, by itself, differs between two tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .conventions import LEAST_ROWS, NEARLY_ALL
from .schema import Schema


class Changes(NamedTuple):
    # Per column, from 0 to 1: the most by which a set of values is commoner on one side. The sets
    # are half-lines for numbers (Kolmogorov and Smirnov), and any for labels.
    sizes: Floats
    usual: Floats  # the size that chance alone gives, on average

    @classmethod
    def between(cls, sample: Floats, reference: Floats, schema: Schema) -> "Changes":
        sizes, usual = np.zeros((2, sample.shape[1]))
        variance = 1 / len(sample) + 1 / len(reference)
        for at, is_coded in enumerate(schema.is_coded):
            both = np.concatenate([sample[:, at], reference[:, at]])
            values, places = np.unique(both, return_inverse=True)
            ours, theirs = (
                np.bincount(it, minlength=len(values)) / len(it)
                for it in np.split(places, [len(sample)])
            )
            if is_coded:
                sizes[at] = np.abs(ours - theirs).sum() / 2
                shares = np.bincount(places) / len(both)
                usual[at] = np.sqrt(variance * shares * (1 - shares) / (2 * np.pi)).sum()
            else:
                sizes[at] = np.abs(np.cumsum(ours - theirs)).max()
        return cls(sizes, usual)


def shifts(sample: Floats, reference: Floats, schema: Schema) -> Iterator[str]:
    """Names the columns in which nearly the whole sample differs from the reference."""
    if min(len(sample), len(reference)) < LEAST_ROWS / 2:
        return
    changes = Changes.between(sample, reference, schema)
    for at in np.flatnonzero(changes.sizes - changes.usual / 2 >= NEARLY_ALL):
        sides = [side[~np.isnan(side[:, at]), at] for side in (sample, reference)]
        if min(len(sides[0]) / len(sample), len(sides[1]) / len(reference)) < 1 / 2:
            cause = "is nearly empty on one side only; was it exported?"
        elif schema.is_coded[at]:
            cause = "has other values than in the reference; are they spelt alike?"
        else:
            cause = "lies around {:.6g}, but around {:.6g} in the reference".format(
                *map(np.median, sides)
            )
            cause += "; another unit or offset?"
        yield f"Column {schema.labels[at]!r} {cause}"
