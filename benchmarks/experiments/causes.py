"""Why some entries of the paper's Table 2 differ from ours."""

from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from data import PAPER_DELTA, Split, positive_unlabelled
from measure import header, row
from scipy.spatial.distance import cdist

import otprofile
from otprofile._profile import rules

from .pu import DRAWS


def tables(folder: Path) -> None:
    header("prior given, ties to the earlier row", "positives first", "shuffled", "positives last")
    for name in ("connect-4", "spambase"):
        runs = [_by_order(task) for task in _tasks(folder, name)]
        row(name, *(f"{100 * mean:.1f}" for mean in np.mean(runs, axis=0)))
    header("the jump rule", "steps", "accuracy", "prior")
    for name in ("mushrooms", "connect-4"):
        tasks = _tasks(folder, name)
        for steps, smoothing in (("tall ones kept", rules._joined), ("all ramped", _ramped)):
            with patch.object(rules, "_joined", smoothing):
                accuracy, prior = np.mean([_by_jump(task) for task in tasks], axis=0)
            row(name, steps, f"{100 * accuracy:.1f}", f"{prior:.3f}")


def _tasks(folder: Path, name: str) -> list[Split]:
    return [positive_unlabelled(folder, name, np.random.default_rng(seed)) for seed in range(DRAWS)]


def _by_order(task: Split) -> list[float]:
    """The accuracy with costs rounded as the paper's solver rounds them."""
    rows, truth = np.arange(len(task.sample)), task.is_outlier
    rounded = np.floor(4 * cdist(task.sample, task.reference) / PAPER_DELTA).astype(np.int64)
    found = []
    for order in (np.argsort(truth, kind="stable"), rows, np.argsort(~truth, kind="stable")):
        profile = otprofile.solve(rounded[order] * len(rows) ** 2 + rows[:, None])
        is_left = profile.sent(1 - truth.mean()) < 0.5 / len(rows)
        found.append(float(np.mean(is_left == truth[order])))
    return found


def _by_jump(task: Split) -> tuple[float, float]:
    found = otprofile.classify_pu(task.sample, task.reference, method="jump", scale=None)
    return float(np.mean(found.is_positive != task.is_outlier)), found.prior


def _ramped(steps: Any, step: float) -> tuple[list[float], list[float]]:
    """The paper's smoothing: a straight line from the start of each step to that of the next."""
    starts = [0]
    for at, slope in enumerate(steps.slopes):
        starts += [at] * bool(slope > steps.slopes[starts[-1]] + step)
    return [*steps.edges[starts], 1.0], [*steps.slopes[starts], 1.0]
