"""Transfers colours and leaves those without a match alone, beside full transport.

The picture is scikit-learn's `china.jpg`, by danielbuechele (CC BY 2.0).
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_sample_image

import otprofile

photo = load_sample_image("china.jpg")[::6, ::6] / 255
# The palette is the scene in warmer light. The picture has a balloon that the palette lacks.
palette = (photo * [1, 0.9, 0.75]).reshape(-1, 3)
rows, columns = np.indices(photo.shape[:2])
is_balloon = np.hypot(rows - 17, columns - 82) < 14
picture = np.where(is_balloon[..., None], [0.1, 0.2, 1.0], photo)
wanted = np.where(is_balloon[..., None], picture, palette.reshape(photo.shape))

# With few distinct colours, the solver merges the copies.
pixels, palette = (np.round(it * 24) / 24 for it in (picture.reshape(-1, 3), palette))
profile = otprofile.solve_sample(pixels, palette)
figure, axes = plt.subplots(1, 3, figsize=(9, 2.4), layout="constrained")
axes[0].imshow(picture)
axes[0].set(title="before", xticks=[], yticks=[])
errors = {}
masses = {"at the knee": otprofile.find_knee(profile), "full transport": None}
for ax, (name, mass) in zip(axes[1:], masses.items(), strict=True):
    moves = np.nan_to_num(profile.project(palette, mass) - pixels)
    result = np.clip(picture + moves.reshape(picture.shape), 0, 1)
    errors[name] = np.mean((result - wanted) ** 2)
    ax.imshow(result)
    ax.set(title=f"{name}: squared error {errors[name]:.4f}", xticks=[], yticks=[])
    print(ax.get_title())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "colours.png", dpi=80)
