"""The other detectors. Each returns its flags, and the inlier share if it estimates one."""

import warnings

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.neighbors import NearestNeighbors

import otprofile


def _matched_costs(cost: np.ndarray) -> np.ndarray:
    """Per row, the cost of its edge in a full transport. Any exact solver would do."""
    plan = otprofile.solve(cost).plan()
    return cost[plan.row, plan.col][np.argsort(plan.row)]


def robot_cap(reference: np.ndarray, rng: np.random.Generator) -> float:
    """The 99th percentile of matched costs between halves of the reference, over 30 draws."""
    cost, half = euclidean_distances(reference, squared=True), len(reference) // 2
    draws = (rng.permutation(2 * half).reshape(2, half) for _ in range(30))
    return float(np.mean([np.quantile(_matched_costs(cost[np.ix_(*d)]), 0.99) for d in draws]))


def robot(sample: np.ndarray, reference: np.ndarray, cap: float) -> np.ndarray:
    """ROBOT (Mukherjee et al., 2021): the rows that are sent over a capped edge."""
    cost = euclidean_distances(sample, reference, squared=True)
    return _matched_costs(np.minimum(cost, cap, out=cost)) >= cap


def partial_wasserstein(unlabeled: np.ndarray, positives: np.ndarray, prior: float) -> np.ndarray:
    """The negatives of Chapel, Alaya and Gasso (2020), without their group penalty."""
    import ot

    rows, columns = len(unlabeled), len(positives)
    masses = np.full(rows, 1 / rows), np.full(columns, prior / columns)
    cost, mass = euclidean_distances(unlabeled, positives), prior * (1 - 1e-12)
    plan = ot.partial.partial_wasserstein(*masses, cost, mass, numItermax=10**9)
    return plan.sum(axis=1) < 0.5 / rows


def pyod(sample: np.ndarray, reference: np.ndarray) -> dict[str, np.ndarray]:
    """Fitted on the reference, at the default contamination of 0.1."""
    from pyod.models.ecod import ECOD
    from pyod.models.knn import KNN

    with warnings.catch_warnings():
        # ECOD takes the skewness of constant columns.
        warnings.simplefilter("ignore")
        detectors = {"PyOD kNN": KNN(algorithm="brute"), "PyOD ECOD": ECOD()}
        return {name: each.fit(reference).predict(sample) == 1 for name, each in detectors.items()}


def pulearn_priors(unlabeled: np.ndarray, positives: np.ndarray) -> dict[str, float]:
    import pulearn

    points = np.concatenate([unlabeled, positives])
    is_labelled = (np.arange(len(points)) >= len(unlabeled)).astype(int)
    estimators = {
        "pulearn histogram": pulearn.HistogramMatchPriorEstimator(),
        "pulearn EM": pulearn.ScarEMPriorEstimator(),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {name: each.estimate(points, is_labelled).pi for name, each in estimators.items()}
    # pulearn gives the positive share of all rows, the labelled ones included.
    return {
        name: (pi * len(points) - len(positives)) / len(unlabeled) for name, pi in found.items()
    }


def encoded(table: pd.DataFrame) -> np.ndarray:
    """As a careful user prepares a table: standardised, one-hot, with missing cells marked."""
    numbers, words = table.select_dtypes("number"), table.select_dtypes(exclude="number")
    scaled = (numbers - numbers.mean()) / numbers.std().replace(0, 1)
    parts = [scaled.fillna(scaled.median()).fillna(0), numbers.isna().loc[:, numbers.isna().any()]]
    parts += [pd.get_dummies(words, dummy_na=True)] if words.shape[1] else []
    return np.column_stack([part.to_numpy(float) for part in parts])


def forest_votes(sample: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Out of bag, from a random forest that tells the two apart: for the sample, then the rest."""
    points = np.concatenate([sample, reference])
    model = RandomForestClassifier(150, min_samples_leaf=3, oob_score=True, random_state=0)
    return model.fit(points, np.arange(len(points)) < len(sample)).oob_decision_function_[:, 1]


def neighbour_distances(sample: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The mean distance to five other rows of the reference: for the sample, then the rest."""
    index = NearestNeighbors(n_neighbors=5).fit(reference)
    return np.concatenate([index.kneighbors(sample)[0], index.kneighbors()[0]]).mean(axis=1)


def forest(sample: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, float]:
    return cut_by_ranks(forest_votes(sample, reference), len(sample))


def cut_by_ranks(votes: np.ndarray, rows: int) -> tuple[np.ndarray, float]:
    """Where the ranks among the reference's own votes promise the fewest errors."""
    known, votes = len(votes) - rows, votes + np.random.default_rng(0).random(len(votes)) / 1e9
    p_values = 1 - np.searchsorted(np.sort(votes[rows:]), votes[:rows]) / (known + 1)
    thresholds = np.linspace(0, 0.9, 91)
    above = np.mean(p_values[:, None] > thresholds, axis=0)
    best = np.argmin((above + 0.7 * (rows**-0.5 + known**-0.5)) / (1 - thresholds))
    share = min(above[best] / (1 - thresholds[best]), 1.0)
    cuts = np.insert(np.sort(p_values), 0, 0)
    return p_values <= cuts[np.argmax(np.arange(rows + 1) / rows - 2 * share * cuts)], share
