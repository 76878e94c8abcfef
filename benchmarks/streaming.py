"""Long tables: the command's time and memory, on a cluster too; accuracy by length; wild rows."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from data import load
from distributed import Client, LocalCluster
from measure import command, header, peak_of, row
from sklearn.ensemble import IsolationForest
from sklearn.metrics import f1_score

import otprofile

PART_ROWS = 250_000
KNOWN = 5000


def table(is_outlier: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Eight normal columns, a skewed one with missing cells, and a word."""
    numbers = rng.normal(size=(len(is_outlier), 9))
    numbers[is_outlier, :3] += 3.5
    numbers[:, 8] = np.where(rng.random(len(numbers)) < 0.03, np.nan, np.exp(numbers[:, 8]))
    sites = rng.choice(["north", "south", "east", "west"], len(numbers))
    return pd.DataFrame(numbers).add_prefix("x").assign(site=sites)


def forest_seconds(parts: list[Path], reference: pd.DataFrame) -> float:
    def encoded(rows: pd.DataFrame) -> np.ndarray:
        return np.c_[rows.iloc[:, :9].fillna(0), pd.factorize(rows.site, sort=True)[0]]

    start = time.perf_counter()
    forest = IsolationForest(random_state=0).fit(encoded(reference))
    for path in parts:
        forest.score_samples(encoded(pd.read_parquet(path)))
    return time.perf_counter() - start


def write(folder: Path, truth: np.ndarray, is_text: bool, rng: np.random.Generator) -> Path:
    (parts := folder / "parts").mkdir()
    for at in range(0, len(truth), PART_ROWS):
        part = table(truth[at : at + PART_ROWS], rng)
        part.to_parquet(parts / f"{at:012}.parquet")
        if is_text:
            part.round(4).to_csv(folder / "all.csv", index=False, header=not at, mode="a")
    table(np.zeros(KNOWN, bool), rng).to_parquet(folder / "clean.parquet")
    return folder / "all.csv" if is_text else parts


def speed(args: argparse.Namespace, folder: Path) -> None:
    rng = np.random.default_rng(args.seed)
    truth = rng.random(args.rows) < args.share
    sample, clean = write(folder, truth, args.csv, rng), folder / "clean.parquet"
    output, workers = folder / ("out" if args.workers else "out.parquet"), ""
    if args.workers:
        options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
        with (
            LocalCluster(n_workers=args.workers, threads_per_worker=1, **options) as cluster,
            Client(cluster) as client,
        ):
            address = cluster.scheduler_address
            seconds, peak = command("outliers", sample, clean, "-o", output, "--scheduler", address)
            statuses = client.run(Path("/proc/self/status").read_text).values()
            workers = f"{max(map(peak_of, statuses)):.2f}"
    else:
        seconds, peak = command("outliers", sample, clean, "-o", output)
    f1 = f1_score(truth, pd.read_parquet(output, columns=["is_outlier"]), zero_division=np.nan)
    theirs = forest_seconds(sorted((folder / "parts").iterdir()), pd.read_parquet(clean))
    header("Rows", "s", "× isolation forest", "GiB", "A worker's GiB", "F1")
    row(
        f"{args.rows:,}",
        f"{seconds:.0f}",
        f"{seconds / theirs:.1f}",
        f"{peak:.2f}",
        workers,
        f"{f1:.3f}",
    )


def lengths(args: argparse.Namespace, _: Path) -> None:
    """F1 on either side of the length from which the detector learns from a draw."""

    def generated(rows: int, rng: np.random.Generator) -> tuple:
        truth = rng.random(rows) < 0.01
        return table(truth, rng), table(np.zeros(KNOWN, bool), rng), truth

    def shuttle(rows: int, rng: np.random.Generator) -> tuple:
        points, labels = load(args.data, "shuttle")
        is_odd = labels != np.median(labels)
        good, bad = (rng.permutation(np.flatnonzero(it)) for it in (~is_odd, is_odd))
        strays = round(0.03 * rows)
        chosen = np.r_[good[KNOWN : KNOWN + rows - strays], bad[:strays]]
        return points[chosen], points[good[:KNOWN]], is_odd[chosen]

    sizes = 20_000, 20_001, 40_000
    header("Mean (least) F1", *(f"{it:,}" for it in sizes))
    for make in (generated, shuttle) if args.data else (generated,):
        cells = []
        for rows in sizes:
            cases = (make(rows, np.random.default_rng([args.seed, it])) for it in range(args.seeds))
            found = [f1_score(it[2], otprofile.detect_outliers(*it[:2]).is_outlier) for it in cases]
            cells.append(f"{np.mean(found):.3f} ({min(found):.3f})")
        row(make.__name__, *cells)


def wild(args: argparse.Namespace, folder: Path) -> None:
    """One row of the table at a time is made wild."""
    rng, output = np.random.default_rng(args.seed), folder / "out.parquet"
    sample = write(folder, np.append(rng.random(args.rows - 1) < args.share, False), False, rng)
    part = pd.read_parquet(path := max(sample.iterdir()))
    header("Cells", "Deviations", "Flags", "It is one", "Its rank", "s")
    for cells, size in ((1, 10), (1, 15), (1, 30), (8, 10)):
        changed = part.copy()
        # The other outliers are in the first columns.
        changed.iloc[-1, 8 - cells : 8] = size
        changed.to_parquet(path)
        seconds = command("outliers", sample, folder / "clean.parquet", "-o", output)[0]
        flags, scores = pd.read_parquet(output, columns=["is_outlier", "score"]).to_numpy().T
        rank = np.sum(scores >= scores[-1])
        row(cells, size, int(flags.sum()), bool(flags[-1]), rank, f"{seconds:.0f}")


def main() -> None:
    parts = {it.__name__: it for it in (speed, lengths, wild)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--share", type=float, default=0.01, help="of outliers")
    parser.add_argument("--csv", action="store_true", help="one CSV file in place of the folder")
    parser.add_argument("--workers", type=int, help="of a cluster on this machine")
    parser.add_argument("--data", type=Path, help="the folder of data sets, for lengths")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=10, help="for lengths")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        parts[args.part](args, Path(folder))


if __name__ == "__main__":
    main()
