"""Tables 1 and 7: the digits 5 to 9 as outliers among 0 to 4."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import peers
from data import PAPER_DELTA, Split, digits
from measure import header, row

import otprofile

_SHARES = (0.3, 0.25, 0.2)


def accuracies(folder: Path, has_peers: bool) -> None:
    for size, draws in ((1000, 5), (10_000, 1)):
        found = defaultdict(list)
        for seed in range(draws):
            # A seed gives the same reference at every share.
            reference = digits(folder, size, 1, np.random.default_rng(seed)).reference
            cap = peers.robot_cap(reference, np.random.default_rng(seed)) if has_peers else None
            for share in _SHARES:
                for overlap in (True, False):
                    rng = np.random.default_rng(seed)
                    task = digits(folder, size, 1 - share, rng, overlap=overlap)
                    for name, flags in _flags(task, cap, with_others=not overlap).items():
                        rows = "overlapping" if overlap else "disjoint"
                        found[name, rows].append(np.mean(flags == task.is_outlier))
        header(f"n = {size:,}", "draws", *map(str, _SHARES))
        for names, runs in found.items():
            row(*names, *(f"{mean:.3f}" for mean in np.reshape(runs, (draws, -1)).mean(axis=0)))


def errors_by_digit(folder: Path, has_peers: bool) -> None:
    rng = np.random.default_rng(0)
    task = digits(folder, 2000, 0.8, rng)
    header("errors", *map(str, range(10)), "all")
    cap = peers.robot_cap(task.reference, rng) if has_peers else None
    for name, flags in _flags(task, cap, with_others=True).items():
        wrong = task.labels[flags != task.is_outlier]
        row(name, *np.bincount(wrong, minlength=10), len(wrong))


def _flags(task: Split, cap: float | None, *, with_others: bool) -> dict[str, np.ndarray]:
    """Without a `cap`, no peer runs."""

    def ours(method: str, delta: float | None = None) -> np.ndarray:
        options = {"method": method, "delta": delta, "metric": "cityblock", "scale": None}
        return otprofile.detect_outliers(task.sample, task.reference, **options).is_outlier

    flags = {"knee": ours("knee"), "knee, delta": ours("knee", PAPER_DELTA)}
    flags |= {"default": ours("calibrated")} if with_others else {}
    if cap is not None:
        flags["ROBOT"] = peers.robot(task.sample, task.reference, cap)
        flags |= peers.pyod(task.sample, task.reference) if with_others else {}
    return flags
