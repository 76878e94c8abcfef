"""No detector's result changes when the rows of either table are put in another order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from otprofile import classify_pu, detect_outliers
from otprofile.sklearn import OutlierDetector, PUClassifier

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def both_ways(rng):
    pairs = rng.normal(size=(40, 2))
    return pd.DataFrame(np.vstack([pairs, pairs[:, ::-1]]))


def turned(rng):
    rows = rng.normal(size=(27, 3))
    return pd.DataFrame(np.vstack([np.roll(rows, steps, axis=1) for steps in range(3)]))


def lattice(rng):
    return pd.DataFrame(rng.integers(4, size=(80, 2)) / 2)


def words(rng):
    cells = np.array(["a", "b", 1, True, None], dtype=object)
    return pd.DataFrame({"word": rng.choice(cells, 80), "size": rng.normal(size=80).round(1)})


TABLES = pytest.mark.parametrize("make", [both_ways, turned, lattice, words])


def shuffled(table, rng):
    return table.iloc[rng.permutation(len(table))]


@TABLES
@pytest.mark.parametrize(
    "options", [{}, {"allow_drift": True}, {"method": "knee"}, {"method": "jump"}], ids=str
)
def test_each_row_keeps_its_result(make, options, rng):
    sample, reference = make(rng), make(rng)
    first = detect_outliers(sample, reference, **options)
    second = detect_outliers(shuffled(sample, rng), shuffled(reference, rng), **options)
    assert first.inlier_mass == second.inlier_mass
    for name in ("scores", "is_outlier", "reasons"):
        pd.testing.assert_series_equal(
            getattr(second, name).sort_index(), getattr(first, name), check_exact=True
        )


def test_weights_follow_their_rows(rng):
    sample, reference, weights = lattice(rng), lattice(rng), rng.integers(1, 4, 80)
    order = rng.permutation(80)
    first = classify_pu(sample, reference, unlabeled_weight=weights)
    second = classify_pu(sample.iloc[order], reference, unlabeled_weight=weights[order])
    assert_array_equal(second.scores.sort_index(), first.scores)


@TABLES
def test_the_estimators_learn_the_same(make, rng):
    table, new, y = make(rng), make(rng), rng.permutation(81) % 2
    order = rng.permutation(len(table))
    first, second = (OutlierDetector().fit(it) for it in (table, table.iloc[order]))
    assert_array_equal(first.decision_function(new), second.decision_function(new))
    first, second = (PUClassifier().fit(table.iloc[it], y[it]) for it in (np.sort(order), order))
    assert_array_equal(first.decision_function(new), second.decision_function(new))


@pytest.mark.parametrize("make", [both_ways, turned])
def test_rows_with_swapped_cells_are_no_copies(make, rng):
    assert detect_outliers(make(rng), make(rng)).notes == []
