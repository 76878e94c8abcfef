"""The default detector on 22 real tasks: accuracy, the share of inliers, false discoveries."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import peers
from data import PU_SETS, Split, anomalies, digits, positive_unlabelled
from measure import header, row
from sklearn.preprocessing import StandardScaler

import otprofile

Task = tuple[str, Split, dict[str, Any]]


def tasks(folder: Path, rng: np.random.Generator) -> Iterator[Task]:
    for outliers in (0.2, 0.25, 0.3):
        task = digits(folder, 1000, 1 - outliers, rng)
        yield f"digits/{outliers}", task, {"metric": "cityblock", "scale": None}
    for name in PU_SETS:
        yield f"pu/{name}", positive_unlabelled(folder, name, rng), {"scale": None}
    for path in sorted((folder / "anomaly").glob("*.npz")):
        yield f"table/{path.stem}", anomalies(folder, path.stem, rng, None), {}


def of_peers(task: Split, options: dict[str, Any]) -> dict[str, tuple[np.ndarray, float]]:
    sides = task.sample, task.reference
    answers = {"forest": peers.forest(*sides)}
    for method in ("knee", "jump"):
        by_rule = otprofile.detect_outliers(*sides, method=method, **options)
        answers[method] = by_rule.is_outlier, by_rule.inlier_mass
    if "scale" not in options:
        sides = map(StandardScaler().fit(np.concatenate(sides)).transform, sides)
    flagged = peers.pyod(*sides) | {"flag none": np.zeros_like(task.is_outlier)}
    return answers | {name: (flags, 1 - flags.mean()) for name, flags in flagged.items()}


def contaminated(task: Split, options: dict[str, Any], has_peers: bool) -> dict[str, float]:
    sides, truth = (task.sample, task.reference), task.is_outlier
    found = otprofile.detect_outliers(*sides, **options)
    answers = {"default": (found.is_outlier, found.inlier_mass)}
    answers |= of_peers(task, options) if has_peers else {}
    share, (low, high) = 1 - truth.mean(), found.inlier_mass_interval
    discoveries = found.with_fdr(0.1).is_outlier
    return {
        **{name: np.mean(flags == truth) for name, (flags, _) in answers.items()},
        **{f"{name}: share error": abs(guess - share) for name, (_, guess) in answers.items()},
        "interval covers": low <= share <= high,
        "FDR at 0.1": np.sum(discoveries & ~truth) / max(discoveries.sum(), 1),
        "power at 0.1": discoveries[truth].mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peers", action="store_true", help="add the other methods")
    args = parser.parse_args()
    runs = defaultdict(list)
    for seed in range(args.seeds):
        for name, task, options in tasks(args.data, np.random.default_rng(seed)):
            scores = contaminated(task, options, args.peers)
            runs[name].append(list(scores.values()))
    means = {name: np.mean(each, axis=0) for name, each in runs.items()}
    header("Task", *scores)
    for name, values in [*means.items(), ("mean", np.mean(list(means.values()), axis=0))]:
        row(name, *(f"{value:.3f}" for value in values))


if __name__ == "__main__":
    main()
