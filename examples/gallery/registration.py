"""Registers two scans of a curve whose overlap is unknown, beside ICP."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree

import otprofile

rng = np.random.default_rng(0)


def scan(start: float, end: float) -> np.ndarray:
    angles = rng.uniform(start, end, 400)
    radii = 1 + 0.3 * np.sin(5 * angles) + 0.2 * np.cos(2 * angles) + rng.normal(0, 0.005, 400)
    return radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]


def by_profile(points: np.ndarray) -> np.ndarray:
    profile = otprofile.solve_sample(points, fixed)
    return profile.project(fixed, otprofile.find_knee(profile))


def by_nearest(points: np.ndarray) -> np.ndarray:
    return fixed[KDTree(fixed).query(points)[1]]


fixed, truth = scan(0, 4.5), scan(1.8, 6.3)
moved = truth @ [[np.cos(0.2), np.sin(0.2)], [-np.sin(0.2), np.cos(0.2)]] + 0.1
figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
errors = {}
for ax, (name, partners) in zip(
    axes, {"otprofile": by_profile, "ICP": by_nearest}.items(), strict=True
):
    points = moved
    for _ in range(40):
        targets = partners(points)
        has_partner = ~np.isnan(targets[:, 0])
        x, y = points[has_partner], targets[has_partner]
        rotation = orthogonal_procrustes(x - x.mean(axis=0), y - y.mean(axis=0))[0]
        points = (points - x.mean(axis=0)) @ rotation + y.mean(axis=0)
    errors[name] = np.linalg.norm(points - truth, axis=1).mean()
    ax.plot(*fixed.T, ".", *points.T, ".", markersize=3)
    ax.set(title=f"{name}: mean error {errors[name]:.3f}", aspect="equal", xticks=[], yticks=[])
    print(ax.get_title())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "registration.png", dpi=80)
