"""The default detector on 22 real tasks: accuracy, false discoveries and clean samples."""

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


def tasks(folder: Path, rng: np.random.Generator, *, clean: bool) -> Iterator[Task]:
    share = 1 if clean else None
    for outliers in (0,) if clean else (0.2, 0.25, 0.3):
        task = digits(folder, 1000, 1 - outliers, rng)
        yield f"digits/{outliers}", task, {"metric": "cityblock", "scale": None}
    for name in PU_SETS:
        yield f"pu/{name}", positive_unlabelled(folder, name, rng, share), {"scale": None}
    for path in sorted((folder / "anomaly").glob("*.npz")):
        yield f"table/{path.stem}", anomalies(folder, path.stem, rng, share), {}


def contaminated(task: Split, options: dict[str, Any]) -> dict[str, float]:
    sides, truth = (task.sample, task.reference), task.is_outlier
    found = otprofile.detect_outliers(*sides, **options)
    answers = {"default": (found.is_outlier, found.inlier_mass), "forest": peers.forest(*sides)}
    for method in ("knee", "jump"):
        by_rule = otprofile.detect_outliers(*sides, method=method, **options)
        answers[method] = by_rule.is_outlier, by_rule.inlier_mass
    if "scale" not in options:
        sides = map(StandardScaler().fit(np.concatenate(sides)).transform, sides)
    for name, flags in (peers.pyod(*sides) | {"flag none": np.zeros_like(truth)}).items():
        answers[name] = flags, 1 - flags.mean()

    share, (low, high) = 1 - truth.mean(), found.inlier_mass_interval
    discoveries = found.with_fdr(0.1).is_outlier
    return {
        **{name: np.mean(flags == truth) for name, (flags, _) in answers.items()},
        **{f"{name}: share error": abs(guess - share) for name, (_, guess) in answers.items()},
        "interval covers": low <= share <= high,
        "FDR at 0.1": np.sum(discoveries & ~truth) / max(discoveries.sum(), 1),
        "power at 0.1": discoveries[truth].mean(),
    }


def clean(task: Split, options: dict[str, Any]) -> dict[str, float]:
    found = otprofile.detect_outliers(task.sample, task.reference, **options)
    knee = otprofile.detect_outliers(task.sample, task.reference, method="knee", **options)
    return {
        "flagged": found.is_outlier.mean(),
        "inlier share": found.inlier_mass,
        "any flag at FDR 0.1": found.with_fdr(0.1).is_outlier.any(),
        "knee: flagged": knee.is_outlier.mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    for judge in (contaminated, clean):
        runs = defaultdict(list)
        for seed in range(args.seeds):
            rng = np.random.default_rng(seed)
            for name, task, options in tasks(args.data, rng, clean=judge is clean):
                scores = judge(task, options)
                runs[name].append(list(scores.values()))
        means = {name: np.mean(each, axis=0) for name, each in runs.items()}
        header(judge.__name__, *scores)
        for name, values in [*means.items(), ("mean", np.mean(list(means.values()), axis=0))]:
            row(name, *(f"{value:.3f}" for value in values))


if __name__ == "__main__":
    main()
