"""The transport problems that are timed. `docs/benchmarks.md` describes them."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from data import load, split
from scipy.spatial.distance import cdist
from sklearn.datasets import load_sample_images

CLASSIC = (
    *("random", "ties", "gauss32", "mnist", "unequal32", "weighted32", "spambase", "uniform2"),
    *("outliers2", "euclid2", "shifted2", "unequal2", "weighted2", "grid"),
)
TABLES = "mammography", "annthyroid", "mushrooms", "shuttle", "words"
AWKWARD = "copies", "cityblock2", "cauchy", "additive", "narrow10", "narrow50", "line"
SMALL = tuple(f"{kind}{size}" for kind in ("equal", "masses") for size in (8, 32, 128))
GROUPS = {
    "classic": CLASSIC,
    "real": ("colours", "photos", *TABLES),
    "awkward": AWKWARD,
    "small": SMALL,
}
FROM_DATA = "mnist", "spambase", *TABLES


class Problem(NamedTuple):
    cost: np.ndarray
    supply: np.ndarray | None = None
    demand: np.ndarray | None = None
    points: tuple[np.ndarray, np.ndarray] | None = None  # if given, otprofile starts from these

    def masses(self) -> tuple[np.ndarray, np.ndarray]:
        if self.supply is None or self.demand is None:
            rows, columns = self.cost.shape
            return np.full(rows, 1 / rows), np.full(columns, 1 / columns)
        return self.supply, self.demand


def points(family: str, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    if family == "uniform2":
        return rng.random((size, 2)), rng.random((size, 2))
    if family == "ties":
        x, y = rng.integers(0, 2, (2, size, 24))
        return x, y
    dimension = 32 if family.endswith("32") else 2
    x = rng.normal(size=(size, dimension))
    columns = _fewer(size) if family.startswith("unequal") else size
    y = rng.normal(size=(columns, dimension))
    if family == "shifted2":
        return x + 3, y
    x[: size // 5] += 1 if dimension == 32 else 2
    return rng.permutation(x), y


def _fewer(size: int) -> int:
    """The columns of a problem with unequal sizes."""
    return int(0.73 * size) + 1


def problem(family: str, size: int, rng: np.random.Generator, folder: Path | None) -> Problem:
    if family == "random":
        return Problem(rng.random((size, size)))
    if family == "grid":
        return _images(math.isqrt(size), rng)
    if family in AWKWARD:
        return _awkward(family, size, rng)
    if family in ("colours", "photos"):
        return _photographs(family, size, rng)
    if family in SMALL:
        size = int(family.removeprefix("equal").removeprefix("masses"))
        masses = rng.dirichlet(np.ones(size), 2) if family.startswith("masses") else ()
        return Problem(cdist(*rng.normal(size=(2, size, 4)), "sqeuclidean"), *masses)
    if family in FROM_DATA:
        if folder is None:
            raise SystemExit(f"{family} needs --data")
        if family in TABLES:
            return _table(family, size, rng, folder)
        data = load(folder, family)
        is_inlier = data[1] < (5 if family == "mnist" else 1)
        drawn = split(data, is_inlier, min(size, is_inlier.sum() // 2), 0.8, rng)
        unit = 255.0 if family == "mnist" else data[0].std(axis=0)
        return Problem(cdist(drawn.sample / unit, drawn.reference / unit))
    metric = {"ties": "cityblock", "euclid2": "euclidean"}.get(family, "sqeuclidean")
    cost = cdist(*points(family, size, rng), metric)
    if family.startswith("weighted"):
        return Problem(cost, *(side / side.sum() for side in rng.random((2, size))))
    return Problem(cost)


def _table(family: str, size: int, rng: np.random.Generator, folder: Path) -> Problem:
    if family == "words":
        x, y = rng.choice(load(folder, "spambase")[0][:, :48], (2, size))
        return Problem(cdist(x, y[: _fewer(size)], "cityblock"))
    rows = load(folder, f"anomaly/{family}" if family in TABLES[:2] else family)[0].astype(float)
    x, y = rng.choice(rows / (rows.std(axis=0) + 1e-9), (2, size), replace=2 * size > len(rows))
    return Problem(cdist(x, y[: _fewer(size)]))


def _photographs(family: str, size: int, rng: np.random.Generator) -> Problem:
    images = [image.astype(float) for image in load_sample_images().images]
    if family == "colours":
        x, y = (rng.choice(image.reshape(-1, 3), size) for image in images)
        return Problem(cdist(x, y[: _fewer(size)], "sqeuclidean"))
    side = math.isqrt(size)
    step, pixels = 400 // side, np.argwhere(np.ones((side, side)))
    blocks = (it[: side * step, : side * step].reshape(side, step, side, step, 3) for it in images)
    masses = (it.sum(axis=(1, 3, 4)).ravel() + 1 for it in blocks)
    return Problem(cdist(pixels, pixels), *(each / each.sum() for each in masses))


def _awkward(family: str, size: int, rng: np.random.Generator) -> Problem:
    fewer = _fewer(size)
    if family == "additive":
        return Problem(rng.random((size, 1)) + rng.random(size) + rng.random((size, size)) / 1000)
    if family == "cauchy":
        x, y = rng.standard_cauchy((2, size, 10))
        return Problem(cdist(x, y[:fewer], "sqeuclidean"))
    if family.startswith("narrow"):
        centres = rng.normal(size=(int(family.removeprefix("narrow")), 10))
        return Problem(cdist(rng.normal(size=(10 * size, 10)), centres))
    x, y = rng.normal(size=(2, size, 10))
    if family == "copies":
        x[: size // 8] = y[: size // 8] = 0
        return Problem(cdist(rng.permutation(x), rng.permutation(y[:fewer])))
    if family == "cityblock2":
        return Problem(cdist(x[:, :2] + 0.5, y[:fewer, :2], "cityblock"))
    masses = (side / side.sum() for side in rng.random((2, size)))
    line = x[:, :1] + 0.5, y[:, :1]
    return Problem(cdist(*line, "sqeuclidean"), *masses, line)


def _images(side: int, rng: np.random.Generator) -> Problem:
    """Two images of four blobs each, on a faint ground."""
    pixels = np.argwhere(np.ones((side, side)))
    blobs = np.exp(-cdist(side * rng.random((8, 2)), pixels, "sqeuclidean") * 30 / side**2)
    images = blobs.reshape(2, 4, -1).sum(axis=1) + 1e-4
    return Problem(cdist(pixels, pixels, "sqeuclidean"), *(each / each.sum() for each in images))
