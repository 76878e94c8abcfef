"""Detection from end to end: its time beside two peers, and a million rows."""

import argparse
import resource
from pathlib import Path

import numpy as np
import peers
from data import digits
from measure import header, measure, row
from scipy.spatial.distance import cdist

import otprofile


def planted(rows: int, known: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gaussian rows, of which a tenth is shifted by a distance of 4."""
    rng = np.random.default_rng(0)
    sample, is_outlier = rng.normal(size=(rows, columns)), rng.random(rows) < 0.1
    sample[is_outlier] += 4 / columns**0.5
    return sample, rng.normal(size=(known, columns)), is_outlier


def table() -> None:
    sample, reference, _ = planted(1000, 1000, 30)
    # Imports and first calls are not what is compared.
    otprofile.detect_outliers(sample[:100], reference[:100])
    header("1,000 against 1,000 rows of 30 columns", "s")
    row("default", measure(lambda: otprofile.detect_outliers(sample, reference).method).time())
    row("random forest", measure(lambda: peers.forest(sample, reference)).time())


def images(folder: Path) -> None:
    sides = digits(folder, 10_000, 0.8, np.random.default_rng(0))[:2]
    options = {"metric": "cityblock", "scale": None, "method": "knee"}
    header("MNIST with L1, 10,000 a side", "s")
    row("knee", measure(lambda: otprofile.detect_outliers(*sides, **options).method).time())
    row("SciPy's cdist alone", measure(lambda: cdist(*sides, "cityblock").shape).time())


def million() -> None:
    sample, reference, is_outlier = planted(10**6, 5000, 10)
    is_right = otprofile.detect_outliers(sample, reference).is_outlier == is_outlier
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    some = slice(10_000)
    whole = otprofile.detect_outliers(sample[some], reference).is_outlier == is_outlier[some]
    header("process peak, MiB", "accuracy", "on the first 10,000", "those alone")
    row(f"{peak:,.0f}", *(f"{each.mean():.4f}" for each in (is_right, is_right[some], whole)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of data sets, for MNIST")
    parser.add_argument("--million", action="store_true", help="run the million rows alone")
    args = parser.parse_args()
    if args.million:
        million()
        return
    table()
    if args.data:
        images(args.data)


if __name__ == "__main__":
    main()
