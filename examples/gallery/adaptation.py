"""Adapts a classifier to a domain that also holds an unseen class, beside full transport."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.neighbors import KNeighborsClassifier

import otprofile

rng = np.random.default_rng(0)
centres = np.array([[0, 0], [3, 0], [6, 0], [13, 5]])
labels, truth = np.repeat([0, 1, 2], 100), np.repeat([0, 1, 2, 3], 100)
source = centres[labels] + rng.normal(0, 0.5, (300, 2))
target = centres[truth] + rng.normal(0, 0.5, (400, 2)) + [1.5, 2]

profile = otprofile.solve_sample(target, source)
classifier = KNeighborsClassifier().fit(source, labels)
figure, axes = plt.subplots(1, 2, figsize=(8, 2.6), layout="constrained")
errors = {}
masses = {"at the jump": otprofile.find_jump(profile), "full transport": None}
for ax, (name, mass) in zip(axes, masses.items(), strict=True):
    mapped = profile.project(source, mass)
    is_known = ~np.isnan(mapped[:, 0])
    # The points that are matched tell the shift. The others are of no known class.
    shift = np.mean(mapped[is_known] - target[is_known], axis=0)
    predicted = np.where(is_known, classifier.predict(target + shift), 3)
    errors[name] = np.mean(predicted != truth)
    ax.scatter(*source.T, c="lightgrey", s=4)
    ax.scatter(*target.T, c=predicted, s=4, cmap="tab10", vmin=0, vmax=9)
    ax.set(title=f"{name}: {errors[name]:.0%} wrong", xticks=[], yticks=[])
    print(ax.get_title())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "adaptation.png", dpi=80)
