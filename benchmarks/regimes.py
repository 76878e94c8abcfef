"""The detector on 22 tables in six regimes: beside two peers, and with each part removed."""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import peers
from data import tables
from measure import header, row
from sklearn.metrics import average_precision_score, f1_score

import otprofile
from otprofile._detection import judging
from otprofile._detection.calibration import hidden

# The most sample rows and reference rows, and the share of outliers in each.
REGIMES = {
    "mixed": (800, 800, 0.2, 0),
    "rare": (1500, 1500, 0.01, 0),
    "small": (40, 100, 0.2, 0),
    "dirty": (800, 800, 0.2, 0.04),
    "clean": (400, 400, 0, 0),
    "small and clean": (40, 100, 0, 0),
}
TUNED_ON = (
    "adult anneal annthyroid credit hypothyroid magic.gamma mnist network PageBlocks sick SpamBase"
)

PARTS = {
    "trees": ("forest", "boosting"),
    "linear": ("linear",),
    "distance": ("distance",),
    "cells": ("cells",),
    "transport": ("transport",),
}

Case = tuple[str, pd.DataFrame, pd.DataFrame, np.ndarray]


def cases(folder: Path, regime: str, rng: np.random.Generator) -> Iterator[Case]:
    *sizes, share, dirt = REGIMES[regime]
    for name, table, truth in tables(folder, numeric=regime != "mixed"):
        good, bad = (rng.permutation(np.flatnonzero(side)) for side in (~truth, truth))
        enough = int(len(bad) / (share + dirt)) - 1 if share else len(good)
        n, m = (min(size, len(good) // 2, enough) for size in sizes)
        strays, dirty = round(share * n), round(dirt * m)
        sample = rng.permutation(np.r_[good[: n - strays], bad[:strays]])
        known = rng.permutation(np.r_[good[n : n + m - dirty], bad[strays : strays + dirty]])
        yield name, table.iloc[sample], table.iloc[known], truth[sample]


def answers(case: Case, parts: list[str]) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    _, sample, reference, _ = case
    fit_scores, known = hidden.fit_scores, {}

    def without(names: tuple[str, ...], sides: Any, *others: Any) -> Any:
        """The variants of one case share their fits. Transport keeps the trees' cost."""
        if (key := sides.rows.lots.tobytes()) not in known:
            known[key] = fit_scores(sides, *others)
        fitted, column_weights = known[key]
        return {name: it for name, it in fitted.items() if name not in names}, column_weights

    for part in ("", *parts):
        with (
            patch.object(hidden, "fit_scores", partial(without, PARTS.get(part, ()))),
            # Reasons need every score, and change no flag.
            patch.object(judging, "blame", lambda rows, parts, *_: (parts, rows.expected)),
        ):
            found = otprofile.detect_outliers(sample, reference)
        yield f"without {part}" if part else "default", found.is_outlier, found.scores
    points = peers.encoded(pd.concat([sample, reference]))
    votes = peers.forest_votes(points[: len(sample)], points[len(sample) :])
    distances = peers.neighbour_distances(points[: len(sample)], points[len(sample) :])
    for name, scores in (("random forest", votes), ("nearest neighbours", distances)):
        yield name, peers.cut_by_ranks(scores, len(sample))[0], scores[: len(sample)]


def marks(flags: np.ndarray, ranking: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    if not truth.any():
        return float(flags.any()), flags.mean()
    return f1_score(truth, flags, zero_division=0), average_precision_score(truth, ranking)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("regimes", nargs="*", default=list(REGIMES))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--ablate", action="store_true", help="also remove each part in turn")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    parts = list(PARTS) * args.ablate
    runs = []
    for regime in args.regimes:
        for seed in range(args.seeds):
            for case in cases(args.data, regime, np.random.default_rng(seed)):
                half = "tuned on" if case[0] in TUNED_ON.split() else "not tuned on"
                start = time.perf_counter()
                for method, *answer in answers(case, parts * ("clean" not in regime)):
                    seconds = time.perf_counter() - start
                    runs.append((method, half, regime, *marks(*answer, case[3]), seconds))
                    start = time.perf_counter()
    table = pd.DataFrame(runs, columns=["method", "half", "regime", "a", "b", "seconds"])
    header("F1 / average precision; if clean, any flag / the most flagged", *args.regimes, "s")
    groups = [
        *table.groupby("method", sort=False),
        *table[table.method == "default"].groupby("half"),
    ]
    for name, group in groups:
        cells = (group[group.regime == regime] for regime in args.regimes)
        shown = (
            f"{it.a.mean():.3f} / {it.b.max() if 'clean' in it.regime.iloc[0] else it.b.mean():.3f}"
            if len(it)
            else ""
            for it in cells
        )
        row(name, *shown, f"{group.seconds.sum():.0f}")


if __name__ == "__main__":
    main()
