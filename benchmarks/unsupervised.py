"""`OutlierDetector` without a reference, beside scikit-learn's detectors: average precision."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import peers
from data import tables
from measure import header, row
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score
from sklearn.neighbors import LocalOutlierFactor

from otprofile.sklearn import OutlierDetector

ROWS, SHARE = 1000, 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rng, runs = np.random.default_rng(0), []
    header("Table", "OutlierDetector", "LocalOutlierFactor", "IsolationForest", "share flagged")
    for name, table, truth in tables(args.data, numeric=True):
        good = rng.permutation(np.flatnonzero(~truth))[: round(ROWS * (1 - SHARE))]
        bad = rng.permutation(np.flatnonzero(truth))[: round(len(good) * SHARE / (1 - SHARE))]
        rows = rng.permutation(np.r_[good, bad])
        points, detector = peers.encoded(table.iloc[rows]), OutlierDetector()
        flagged = np.mean(detector.fit_predict(table.iloc[rows]) == -1)
        normality = (
            detector.score_samples(table.iloc[rows]),
            LocalOutlierFactor().fit(points).negative_outlier_factor_,
            IsolationForest(random_state=0).fit(points).score_samples(points),
        )
        runs.append([*(average_precision_score(truth[rows], -it) for it in normality), flagged])
        row(name, *(f"{value:.3f}" for value in runs[-1]))
    row("mean", *(f"{value:.3f}" for value in np.mean(runs, axis=0)))


if __name__ == "__main__":
    main()
