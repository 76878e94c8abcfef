"""Today's rows against earlier ones, on tables in the order of time: wrong cells, and drift."""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from measure import header, row
from scipy.stats import rankdata
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score, f1_score
from sklearn.neighbors import NearestNeighbors

import otprofile

KINDS = ["unit", "zero", "swap", "mismatch", "typo"]
ROWS, WRONG, FLOOD = 1000, 20, 0.1
TUNED_ON = "bikes", "flights", "taxis"

Answer = tuple[np.ndarray, np.ndarray]


def split(table: pd.DataFrame, is_later: bool, rng: np.random.Generator) -> list[pd.DataFrame]:
    """The sample and the reference: at random, or as two stretches that follow each other."""
    size = min(ROWS, len(table) // 2)
    if is_later:
        rows = rng.integers(len(table) - 2 * size + 1) + np.arange(2 * size)
    else:
        rows = rng.permutation(len(table))[: 2 * size]
    return [table.iloc[part].reset_index(drop=True) for part in (rows[size:], rows[:size])]


def measures(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes("number")
    is_counter = (numbers.nunique() == len(table)) & (numbers % 1 == 0).all()
    return numbers.loc[:, (numbers.nunique() > 12) & ~is_counter].astype(float)


def words(table: pd.DataFrame) -> list[str]:
    return [
        name
        for name, cells in table.select_dtypes(exclude="number").items()
        if cells.str.contains("[a-zA-Z]{2}", na=False).mean() > 0.5
        and (cells.value_counts() == 1).sum() < len(table) / 10
    ]


def plant(sample: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The spoilt sample, and each row's kind of fault. Only faults that a person could see."""
    numbers, names, kinds = measures(sample), words(sample), np.full(len(sample), "", object)
    sample = sample.astype(dict.fromkeys(numbers, float))
    ranks, ties = numbers.rank(pct=True), numbers.corr("spearman").abs() - np.eye(numbers.shape[1])
    low, high = numbers.quantile(0.02), numbers.quantile(0.98)
    for at in rng.permutation(len(sample)):
        kind, (one, other) = rng.choice(KINDS), rng.choice(numbers.columns, 2)
        value, before = numbers.at[at, one], sample.loc[at].copy()
        if kind == "unit" and abs(100 * value) > high[one]:
            sample.at[at, one] *= 100
        elif kind == "zero" and numbers[one].min() > 0 and value > 0:
            sample.at[at, one] = 0
        elif kind == "swap" and one != other and (value > high[other] or value < low[other]):
            sample.at[at, one], sample.at[at, other] = numbers.at[at, other], value
        elif kind == "mismatch" and ties[one].max() > 0.9 and np.isfinite(value):
            opposite = (ranks.at[at, one] + 0.5) % 1
            sample.at[at, one] = numbers[one].quantile(opposite, interpolation="nearest")
        elif kind == "typo" and names:
            word = sample.at[at, (name := rng.choice(names))]
            if isinstance(word, str):
                sample.at[at, name] = word[:1] + word[2:3] + word[1:2] + word[3:]
        kinds[at] = "" if sample.loc[at].equals(before) else kind
        if np.count_nonzero(kinds) == WRONG:
            break
    return sample, kinds


def moves_unlike_neighbours(sample: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """If the full plan is the drift, an outlier is a row that the plan moves in another way."""
    moves = otprofile.transport_sample(sample, reference).project(reference) - sample
    around = NearestNeighbors(n_neighbors=30).fit(sample).kneighbors()[1]
    return np.linalg.norm(moves - np.median(moves[around], axis=1), axis=1)


def answers(sample: pd.DataFrame, reference: pd.DataFrame, is_later: bool) -> dict[str, Answer]:
    """All but the first are told the columns and the number of wrong rows."""
    found = otprofile.detect_outliers(sample, reference, allow_drift=is_later)
    table = pd.concat([sample, reference], ignore_index=True)[
        [*measures(reference), *words(reference)]
    ]
    points = np.split(peers.encoded(table), [len(sample)])
    scores = {
        "isolation forest": -IsolationForest(random_state=0).fit(points[1]).score_samples(points[0])
    }
    if is_later:
        scores["the plan's moves"] = moves = moves_unlike_neighbours(*points)
        ours, theirs = (-np.log1p(-rankdata(it) / (len(it) + 1)) for it in (found.scores, moves))
        scores["otprofile, and a fifth of the moves"] = 0.8 * ours + 0.2 * theirs
        scores["otprofile, told the number"] = ours
    told = {name: (rankdata(-it) <= WRONG, it) for name, it in scores.items()}
    return {"otprofile": (found.is_outlier.to_numpy(), found.scores.to_numpy())} | told


def wrong_cells(tables: dict[str, pd.DataFrame], is_later: bool, seeds: int) -> None:
    marks, hits = defaultdict(list), defaultdict(list)
    for name, table in tables.items():
        for rng in map(np.random.default_rng, range(seeds)):
            sample, reference = split(table, is_later, rng)
            sample, kinds = plant(sample, rng)
            found, truth = answers(sample, reference, is_later), kinds != ""
            for method, (flags, scores) in found.items():
                mark = f1_score(truth, flags), average_precision_score(truth, scores)
                marks[method].append(mark)
            half = "tuned on" if name in TUNED_ON else "not tuned on"
            marks[f"otprofile, {half}"].append(marks["otprofile"][-1])
            for kind in KINDS:
                hits[kind] += list(found["otprofile"][0][kinds == kind])
    header("later rows" if is_later else "a random split", "F1", "average precision")
    for method, runs in marks.items():
        row(method, *(f"{mean:.3f}" for mean in np.mean(runs, axis=0)))
    row("flagged", ", ".join(f"{kind} {sum(it)}/{len(it)}" for kind, it in hits.items()), "")


def drift(tables: dict[str, pd.DataFrame], seeds: int) -> None:
    header("No wrong cell", "runs", "drift told", "over a tenth flagged", "of those, drift told")
    for name, is_later in (("a random split", False), ("later rows", True)):
        runs = [
            otprofile.detect_outliers(*split(table, is_later, np.random.default_rng(seed)))
            for table in tables.values()
            for seed in range(seeds)
        ]
        told, floods = np.array([(bool(it.drift), it.is_outlier.mean() > FLOOD) for it in runs]).T
        row(name, len(runs), told.sum(), floods.sum(), (told & floods).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    paths = sorted((args.data / "ordered").glob("*.csv.gz"))
    tables = {path.name.split(".")[0]: pd.read_csv(path) for path in paths}
    for is_later in (False, True):
        wrong_cells(tables, is_later, args.seeds)
    drift(tables, args.seeds)


if __name__ == "__main__":
    main()
