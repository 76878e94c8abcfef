"""One transport between large clouds and images: its time, its memory, and how the time grows."""

import argparse
import math
from functools import partial

import numpy as np
from measure import Measured, header, measure, pass_seconds, row
from scipy.ndimage import zoom
from sklearn.datasets import load_sample_images

import otprofile

METRICS = {
    "weighted2": "sqeuclidean",
    "shifted2": "sqeuclidean",
    "cityblock2": "cityblock",
    "blobs3": "sqeuclidean",
    "colours": "sqeuclidean",
    "images": "sqeuclidean",
    "photos": "euclidean",
}


def arguments(family: str, size: int, rng: np.random.Generator) -> list[np.ndarray | None]:
    """The points of both sides, and their masses."""
    photos = np.array(load_sample_images().images, float)
    if family in ("images", "photos"):
        side = round(size**0.5)
        masses = [
            1 + zoom(it[:, -len(it) :].mean(axis=2), side / len(it), order=1) for it in photos
        ]
        pixels = np.argwhere(np.ones((side, side))).astype(float)
        return [pixels, pixels, *(it.ravel() / it.sum() for it in masses)]
    if family == "colours":
        return [rng.choice(it.reshape(-1, 3), size) + rng.random((size, 3)) for it in photos]
    if family == "blobs3":
        centres = rng.normal(0, 4, (10, 3))
        picks = (rng.choice(centres, size, p=it) for it in rng.dirichlet([2] * 10, 2))
        return [rng.normal(it) for it in picks]
    x, y = rng.normal(size=(2, size, 2))
    if family == "weighted2":
        x[::5] += 3
        return [x, y, *(it / it.sum() for it in rng.random((2, size)))]
    return [x + {"shifted2": 3, "cityblock2": 0.5}[family], y]


def timed(family: str, size: int, args: argparse.Namespace) -> tuple[int, Measured, float]:
    """The true size, the run, and its time in passes of `cdist` over all pairs."""
    given, metric = arguments(family, size, np.random.default_rng(args.seed)), METRICS[family]
    x, y = given[:2]
    if args.tolerance:
        call = partial(otprofile.solve_sample, *given, metric=metric, tolerance=args.tolerance)
        run = measure(lambda: call().costs[-1])
    else:
        call = partial(otprofile.transport_sample, *given, metric=metric, mass=args.mass)
        run = measure(lambda: call().cost)
    return len(x), run, run.seconds / pass_seconds(x, y, metric)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(METRICS), help=", ".join(METRICS))
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 128**2, 256**2])
    parser.add_argument("--mass", type=float)
    parser.add_argument("--tolerance", type=float, help="time the whole profile, within this")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    header("Family", *(f"{size:,}: s (passes)" for size in args.sizes), "MiB", "Exponent")
    for family in args.families:
        runs = [timed(family, size, args) for size in args.sizes]
        (small, first, _), (large, last, _) = runs[0], runs[-1]
        growth = math.log(last.seconds / first.seconds, large / small) if large > small else None
        cells = (f"{run.time()} ({passes:.2f})" for _, run, passes in runs)
        row(family, *cells, last.memory(), "" if growth is None else f"{growth:.2f}")


if __name__ == "__main__":
    main()
