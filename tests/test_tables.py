"""The detector and the estimators on tables as they come."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from otprofile import classify_pu, detect_outliers
from otprofile.sklearn import OutlierDetector, PUClassifier

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def orders(rng, rows=300):
    return pd.DataFrame(
        {
            "price": rng.lognormal(3, 0.4, rows).round(2),
            "weight": np.where(rng.random(rows) < 0.05, np.nan, rng.normal(50, 5, rows)),
            "depth": rng.normal(size=rows),
            "town": rng.choice(["Ry", "Aš", "Ulm"], rows),
            "paid": rng.random(rows) < 0.7,
        }
    )


SPOILT = [("price", 9000.0), ("town", "Bonn"), ("depth", np.nan), ("town", None)]


@pytest.mark.parametrize(("column", "value"), SPOILT)
def test_a_spoilt_column_is_found_and_named(rng, column, value):
    sample, reference = orders(rng), orders(rng)
    sample.loc[:19, column] = value
    found = detect_outliers(sample, reference)
    assert found.is_outlier[:20].sum() >= 18
    assert found.is_outlier[20:].sum() <= 6
    assert (found.contributions[:20].idxmax(axis=1) == column).sum() >= 18
    assert found.column_importances.idxmax() == column
    assert_allclose(found.contributions.sum(axis=1), 1)
    assert found.column_importances.sum() == pytest.approx(1)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_every_library_gives_the_same(rng, convert):
    sample, reference = orders(rng, 100), orders(rng, 100)
    found = classify_pu(convert(sample), convert(reference.astype({"town": "category"})))
    expected = classify_pu(sample, reference)
    assert found.columns == list(sample)
    assert_array_equal(found.scores, expected.scores)
    assert_array_equal(pickle.loads(pickle.dumps(found)).contributions, expected.contributions)


def test_what_measures_nothing_is_left_out_and_named(rng):
    table = orders(rng, 400).assign(
        n=np.cumsum(rng.integers(1, 4, 400)),
        code=[f"A-{at}" for at in range(400)],
        remark=[f"called back about case {at} today" for at in range(400)],
        day=pd.date_range("2024-01-01", periods=400),
        written=pd.date_range("2024-01-01", periods=400, freq="h").strftime("%d.%m.%Y"),
        at=1.7e9 + np.cumsum(rng.exponential(60, 400)),
    )
    found = detect_outliers(table[200:], table[:200], ignore="depth")
    assert found.columns == ["price", "weight", "town", "paid"]
    for part in ("'n': a counter", "'code': ident", "'remark': free", "'day', 'written': dates"):
        assert part in " ".join(found.notes)


def test_codes_and_thousands_of_categories(rng):
    sample, reference = (np.c_[rng.normal(size=500), 2 * rng.integers(5, size=500)] for _ in "sr")
    sample[:25, 1] = 3
    assert detect_outliers(sample, reference, categorical=[1]).is_outlier[:25].sum() >= 23
    table = pd.DataFrame({"x": rng.normal(size=3000), "shop": rng.zipf(1.1, 3000) % 2000})
    detector = OutlierDetector(categorical="shop").fit(table)
    assert len(pickle.dumps(detector)) < 2e6


def test_text_against_numbers_names_the_column(rng):
    with pytest.raises(TypeError, match=r"sample\['price'\] holds text"):
        detect_outliers(orders(rng).astype({"price": str}), orders(rng))
    with pytest.raises(TypeError, match="'town'"):
        detect_outliers(orders(rng), orders(rng), scale=None)


@pytest.mark.parametrize(("rows", "known"), [(1, 10), (3, 12), (40, 30), (1000, 200)])
@pytest.mark.parametrize("wild", [1e6, -1e250])
def test_a_wild_cell_at_any_size(rng, rows, known, wild):
    sample, reference = rng.normal(size=(rows, 4)), rng.normal(size=(known, 4))
    sample[0, 2] = wild
    found = detect_outliers(sample, reference)
    assert found.is_outlier[0]
    assert found.scores.argmax() == 0
    assert found.contributions[0].argmax() == 2


@pytest.mark.parametrize("side", [0, 1])
def test_repeated_rows_are_counted_once(rng, side):
    sides = [orders(rng), orders(rng)]
    sides[side] = sides[side].sample(700, replace=True, random_state=0)
    with pytest.warns(UserWarning, match="repeats its rows"):
        assert detect_outliers(*sides).is_outlier.mean() <= 0.05


def test_fewer_decimals_are_no_anomaly(rng):
    sample, reference = rng.normal(size=(2, 500, 2))
    found = detect_outliers(sample.round(1), reference)
    assert found.is_outlier.mean() <= 0.02
    assert "decimals" in found.notes[0]


def test_another_unit_is_named(rng):
    with pytest.warns(UserWarning, match="'weight'") as caught:
        detect_outliers(orders(rng).eval("weight = 1000 * weight"), orders(rng))
    assert "drifted" in str(caught[0].message)
    assert "another unit" in str(caught[1].message)


def test_p_values_are_uniform_on_clean_tables(rng):
    runs = [detect_outliers(orders(rng, 40), orders(rng, 270)) for _ in range(30)]
    # A few rows per run, since those of one run share their calibration rows.
    assert kstest(np.ravel([run.p_values[:8] for run in runs]), "uniform").pvalue > 0.01
    assert np.mean([run.p_values <= 0.05 for run in runs]) == pytest.approx(0.05, abs=0.02)
    assert sum(run.is_outlier.any() for run in runs) <= 30 / 6
    assert max(run.is_outlier.sum() for run in runs) <= 8


@pytest.mark.parametrize("copies", [1, 3])
def test_the_false_alarm_rate_holds_on_old_and_new_rows(rng, copies, recwarn):
    reference = pd.concat([orders(rng, 1000)] * copies)
    detector = make_pipeline(FunctionTransformer(), OutlierDetector()).fit(reference)
    assert len(recwarn) == (copies > 1)
    for rows in (reference, orders(rng, 2000)):
        assert np.mean(detector.predict(rows) == -1) == pytest.approx(0.05, abs=0.02)
    for column, value in SPOILT:
        assert np.mean(detector.predict(orders(rng, 50).assign(**{column: value})) == -1) > 0.9


def test_estimators_take_text_and_gaps(rng):
    sample, reference = orders(rng), orders(rng)
    sample.loc[:149, "town"] = "Bonn"
    detector = pickle.loads(pickle.dumps(OutlierDetector().fit(reference)))
    assert_array_equal(detector.detect(sample).scores, detect_outliers(sample, reference).scores)
    model = PUClassifier().fit(pd.concat([sample, reference]), np.repeat([0, 1], 300))
    assert model.prior_ == pytest.approx(0.5, abs=0.08)
    assert model.predict(orders(rng).assign(town="Bonn")).mean() < 0.1
    assert model.predict(orders(rng)).mean() > 0.9


def test_minmax_and_rule_options_take_effect(rng):
    sample, reference = rng.normal(size=(2, 80, 3)) * [1, 100, 1e4]
    low, span = np.r_[sample, reference].min(axis=0), np.ptp(np.r_[sample, reference], axis=0)
    scaled = detect_outliers(sample, reference, method="knee", scale="minmax")
    by_hand = detect_outliers(
        *((it - low) / span for it in (sample, reference)), method="knee", scale=None
    )
    assert_allclose(scaled.profile.costs, by_hand.profile.costs)
    with pytest.raises(TypeError, match="nonsense"):
        detect_outliers(sample, reference, method="knee", rule_options={"nonsense": 1})
