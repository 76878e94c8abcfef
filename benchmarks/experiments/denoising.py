"""Figure 2: an eight of which 30 % of the mass is background noise, against another eight."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from data import load
from measure import header, row

import otprofile

_PAIRS = 20
_NOISE = 0.3


def figure(folder: Path, picture: Path) -> None:
    images, labels = load(folder, "mnist")
    rng = np.random.default_rng(0)
    eights = rng.permutation(images[labels == 8])[: 2 * _PAIRS].reshape(2, _PAIRS, 28, 28)
    digits, clean = eights / eights.sum(axis=(2, 3), keepdims=True)
    noise = rng.random(digits.shape) * (digits == 0)
    noisy = (1 - _NOISE) * digits + _NOISE * noise / noise.sum(axis=(1, 2), keepdims=True)

    columns = {"noisy": noisy, "clean example": clean}
    header("method", "digit kept", "noise removed")
    for name, method in (("knee", "knee"), ("default", "auto")):
        found = [otprofile.denoise(*pair, method=method) for pair in zip(noisy, clean, strict=True)]
        signal = np.array([each.signal for each in found])
        kept = signal[digits > 0].sum() / noisy[digits > 0].sum()
        row(name, f"{kept:.3f}", f"{1 - signal[digits == 0].sum() / noisy[digits == 0].sum():.3f}")
        columns |= {f"{name}: signal": signal, f"{name}: noise": noisy - signal}

    _, axes = plt.subplots(3, len(columns), figsize=(8, 4.2), layout="constrained")
    for column, (title, shown) in zip(axes.T, columns.items(), strict=True):
        column[0].set_title(title, fontsize=9)
        for ax, image, original in zip(column, shown, noisy, strict=False):
            ax.imshow(image, cmap="gray", vmin=0, vmax=original.max())
            ax.axis("off")
    picture.parent.mkdir(parents=True, exist_ok=True)
    plt.savefig(picture, dpi=90)
