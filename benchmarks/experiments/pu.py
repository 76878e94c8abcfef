"""Table 2: positive-unlabelled learning."""

from pathlib import Path

import numpy as np
import peers
from data import PAPER_DELTA, PU_SETS, Split, positive_unlabelled
from measure import header, row

import otprofile

DRAWS = 10


def table(folder: Path, has_peers: bool) -> None:
    results = {}
    for name in [*PU_SETS, "coloured mnist"]:
        tasks = (_task(folder, name, np.random.default_rng(seed)) for seed in range(DRAWS))
        results[name] = runs = [_scores(task, has_peers) for task in tasks]
    for part, title, form in ((0, "accuracy", ".1%"), (1, "prior", ".3f")):
        methods = list(runs[0][part])
        header(title, *methods)
        for name, runs in results.items():
            means = (np.mean([run[part][method] for run in runs]) for method in methods)
            row(name, *(format(mean, form).rstrip("%") for mean in means))


def _task(folder: Path, name: str, rng: np.random.Generator) -> Split:
    task = positive_unlabelled(folder, name.removeprefix("coloured "), rng)
    if not name.endswith("mnist"):
        return task

    def coloured(images: np.ndarray) -> np.ndarray:
        """Every second pixel, in one of two channels."""
        is_rare = rng.random((len(images), 1)) < (0.1 if name != "mnist" else 0)
        return np.hstack([images[:, ::2] * ~is_rare, images[:, ::2] * is_rare])

    return task._replace(sample=coloured(task.sample), reference=coloured(task.reference))


def _scores(task: Split, has_peers: bool) -> tuple[dict[str, float], dict[str, float]]:
    sides, prior = (task.sample, task.reference), 1 - task.is_outlier.mean()
    found = {
        "jump": otprofile.classify_pu(*sides, method="jump", scale=None),
        "jump, delta": otprofile.classify_pu(*sides, method="jump", scale=None, delta=PAPER_DELTA),
        "default": otprofile.classify_pu(*sides, scale=None),
    }
    priors = {"true": prior} | {name: it.prior for name, it in found.items()}
    found["prior given"] = found["jump"].with_prior(prior)
    found["prior given, delta"] = found["jump, delta"].with_prior(prior)
    negatives = {name: ~it.is_positive for name, it in found.items()}
    if has_peers:
        negatives["partial Wasserstein"] = peers.partial_wasserstein(*sides, prior)
        priors |= peers.pulearn_priors(*sides)
    return {name: np.mean(flags == task.is_outlier) for name, flags in negatives.items()}, priors
