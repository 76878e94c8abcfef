"""Labelled public data, from a folder that `docs/accuracy.md` describes."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

# The error of the approximate solver in the authors' scripts.
PAPER_DELTA = 0.1


class Split(NamedTuple):
    sample: np.ndarray
    reference: np.ndarray
    is_outlier: np.ndarray
    labels: np.ndarray  # of the sample


@cache
def load(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    with np.load(folder / f"{name}.npz") as file:
        return file["X"], file["y"]


def split(
    data: tuple[np.ndarray, np.ndarray],
    is_inlier: np.ndarray,
    size: int,
    inlier_share: float,
    rng: np.random.Generator,
    *,
    overlap: bool = False,
) -> Split:
    """A shuffled sample and a clean reference. They share no row, unless `overlap` is set."""
    points, labels = data
    inliers, outliers = (rng.permutation(np.flatnonzero(rows)) for rows in (is_inlier, ~is_inlier))
    pool = rng.permutation(inliers) if overlap else inliers[size:]
    kept = round(inlier_share * size)
    rows = rng.permutation(np.concatenate([pool[:kept], outliers[: size - kept]]))
    sample, reference = points[rows].astype(float), points[inliers[:size]].astype(float)
    return Split(sample, reference, ~is_inlier[rows], labels[rows])


def digits(
    folder: Path, size: int, inlier_share: float, rng: np.random.Generator, *, overlap: bool = False
) -> Split:
    """MNIST with 0 to 4 as inliers, and each image divided by its sum."""
    mnist = load(folder, "mnist")
    sample, reference, *rest = split(mnist, mnist[1] < 5, size, inlier_share, rng, overlap=overlap)
    return Split(*(side / side.sum(axis=1, keepdims=True) for side in (sample, reference)), *rest)


# Table 2 of the paper: the positive class, and its share of the unlabelled rows.
PU_SETS = {
    "mushrooms": (1, 0.518),
    "shuttle": (1, 0.786),
    "pageblocks": (1, 0.898),
    "usps": (0, 0.167),
    "connect-4": (1, 0.658),
    "spambase": (1, 0.394),
    "mnist": (1, 0.1),
}


def positive_unlabelled(
    folder: Path, name: str, rng: np.random.Generator, prior: float | None = None
) -> Split:
    """800 unlabelled rows and 800 positives, with each column scaled to [0, 1]."""
    (points, labels), (positive, usual) = load(folder, name), PU_SETS[name]
    low = points.min(axis=0).astype(float)
    span = np.where(points.max(axis=0) > low, points.max(axis=0) - low, 1)
    sample, reference, *rest = split((points, labels), labels == positive, 800, prior or usual, rng)
    return Split((sample - low) / span, (reference - low) / span, *rest)


def anomalies(folder: Path, name: str, rng: np.random.Generator, share: float | None) -> Split:
    """Raw columns, by default at the set's own share of anomalies, but at least 5 %."""
    points, labels = load(folder, f"anomaly/{name}")
    size = min(800, np.count_nonzero(labels == 0) // 2)
    return split((points, labels), labels == 0, size, share or 1 - max(labels.mean(), 0.05), rng)


def tables(folder: Path, *, numeric: bool) -> Iterator[tuple[str, pd.DataFrame, np.ndarray]]:
    """Each table's name, its rows, and which of them are outliers."""
    for path in sorted((folder / "anomaly").glob("*.npz")) if numeric else ():
        points, labels = load(folder, f"anomaly/{path.stem}")
        yield path.stem, pd.DataFrame(points.astype(float)), labels == 1
    for path in sorted((folder / "mixed").glob("*.csv.gz")):
        table = pd.read_csv(path)
        yield path.name.split(".")[0], table, table.pop("is_outlier").to_numpy(bool)
