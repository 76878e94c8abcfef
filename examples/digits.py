"""Plants the digits 5 to 9 among 0 to 4, finds them, and saves a picture.

Usage: python examples/digits.py [PICTURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits

import otprofile

picture = Path(sys.argv[1] if len(sys.argv) > 1 else "build/digits.png")
rng = np.random.default_rng(0)
images, digits = load_digits(return_X_y=True)
low, high = (rng.permutation(np.flatnonzero(rows)) for rows in (digits < 5, digits >= 5))
rows = rng.permutation(np.concatenate([low[:400], high[:100]]))

found = otprofile.detect_outliers(images[rows], reference=images[low[400:]])

is_planted = digits[rows] >= 5
print(found)
print(f"planted: {is_planted.sum()}; accuracy: {np.mean(found.is_outlier == is_planted):.1%}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
found.plot(left)
left.set_title("The price of moving more mass")
flagged = np.flatnonzero(found.is_outlier)
for at, row in enumerate(flagged[np.argsort(-found.scores[flagged])]):
    y, x = divmod(at, 12)
    image, colours = images[rows[row]].reshape(8, 8), "Greys" if is_planted[row] else "Reds"
    right.imshow(image, cmap=colours, extent=(x, x + 0.9, y + 0.9, y))
right.set(xlim=(0, 12), ylim=(len(flagged) // 12 + 1, 0), title="Flagged (red: wrongly)")
right.axis("off")
picture.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(picture, dpi=100)
print(f"saved {picture}")
