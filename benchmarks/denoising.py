"""`denoise` on a photograph: its time, and what it keeps and removes.

The picture is scikit-learn's `flower.jpg`, by vultilion (CC BY 2.0).
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from measure import header, pass_seconds, row
from scipy.ndimage import zoom
from sklearn.datasets import load_sample_image

import otprofile

NOISE = 0.3  # of the mass
DARK = 90  # of 255: the red channel is below this off the flower


def pictures(side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The flower, the same with noise around it, and as its example the flower upside down."""
    red = load_sample_image("flower.jpg")[10:410, 110:510, 0].astype(float)
    flower = zoom(red, side / len(red), order=1)
    flower[flower < DARK] = 0
    noise = np.random.default_rng(0).random(flower.shape) * (flower == 0)
    noise *= flower.sum() * NOISE / (1 - NOISE) / noise.sum()
    return flower, flower + noise, flower[::-1, ::-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[128, 256, 512])
    parser.add_argument("--tolerance", type=float)
    parser.add_argument("--picture", type=Path, help="draws the last size")
    args = parser.parse_args()
    header("Pixels", "Tolerance", "s (passes)", "Flower kept", "Noise removed")
    for side in args.sides:
        flower, noisy, example = pictures(side)
        start = time.perf_counter()
        found = otprofile.denoise(noisy, example, tolerance=args.tolerance)
        seconds, pixels = time.perf_counter() - start, np.argwhere(noisy).astype(float)
        kept = found.signal[flower > 0].sum() / flower.sum()
        removed = found.noise[flower == 0].sum() / noisy[flower == 0].sum()
        taken = f"{seconds:.1f} ({seconds / pass_seconds(pixels, pixels, 'sqeuclidean'):.1f})"
        row(f"{side} × {side}", found.profile.tolerance, taken, f"{kept:.1%}", f"{removed:.1%}")
    if args.picture:
        figure, axes = plt.subplots(1, 4, figsize=(8, 2.3), layout="constrained")
        shown = {"noisy": noisy, "example": example, "signal": found.signal, "noise": found.noise}
        for ax, (title, image) in zip(axes, shown.items(), strict=True):
            ax.imshow(image, cmap="gray", vmin=0, vmax=255)
            ax.set(title=title, xticks=[], yticks=[])
        figure.savefig(args.picture)


if __name__ == "__main__":
    main()
