"""Today's rows against earlier ones: wrong cells, drift, and the choice of columns."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import facts, run

from otprofile import classify_pu, detect_outliers
from otprofile.sklearn import OutlierDetector

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def bills(rng, rows=300, first=0):
    fare, tip = rng.lognormal(3, 0.4, rows).round(2), rng.uniform(1, 6, rows).round(2)
    return pd.DataFrame(
        {
            "invoice_number": first + np.cumsum(rng.integers(500, 1500, rows)),
            "fare": fare,
            "tip": tip,
            "total": fare + tip,
            "miles": (fare**2 / 100 * rng.lognormal(0, 0.05, rows)).round(2),
            "wait": rng.lognormal(2, 0.2, rows).round(2),
            "town": rng.choice(["Hamburg", "Bremen", "Kiel"], rows),
        }
    )


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"total": 31.0}, r"total 31 \(about 23 expected from fare and tip\)$"),
        ({"fare": 2000.0}, r"fare 2000 \(about 20 expected from total"),
        ({"fare": 3.0, "tip": 20.0}, r"(?=.*tip 20 )|(?=.*fare 3 )"),
        ({"wait": 0.0}, r"wait 0 \(usually \d"),
        ({"town": "Hambrug"}, r"town Hambrug \(never in the reference; Hamburg\?\)$"),
    ],
)
@pytest.mark.parametrize("allow_drift", [False, True])
def test_one_wrong_cell_is_found_and_named(rng, cells, reason, allow_drift):
    sample, reference = bills(rng, first=10**6), bills(rng, 600)
    sample.loc[7, ["fare", "tip", "total", "miles"]] = 20, 3, 23, 4
    sample.loc[7, list(cells)] = list(cells.values())
    found = detect_outliers(sample, reference, allow_drift=allow_drift)
    assert found.is_outlier[7]
    assert found.is_outlier.sum() <= 3
    assert found.reasons.str.match(reason)[7], found.reasons[7]
    assert found.reasons.notna().equals(found.is_outlier.rename("reason"))


def test_gaps_in_a_term_do_not_hide_a_wrong_total(rng):
    sample, reference = (
        bills(rng, 400).mask(
            lambda it: (it == it) & (rng.random(it.shape) < 0.1) & (it.columns == "tip")
        )
        for _ in "sr"
    )
    row = sample["tip"].first_valid_index()
    sample.loc[row, "total"] += 2
    assert detect_outliers(sample, reference).is_outlier[row]


def test_drift_is_told_and_can_be_allowed(rng):
    sample, reference = bills(rng), bills(rng)
    sample["wait"] *= 2
    sample.loc[:5, "total"] += 9
    with pytest.warns(UserWarning, match="drifted.*'wait'.*allow_drift=True|lies around"):
        found = pickle.loads(pickle.dumps(detect_outliers(sample, reference)))
    assert found.drift.columns[0] == "wait"
    assert found.drift.share > 0.5
    assert repr(found).startswith("drift: ")
    allowed = detect_outliers(sample, reference, allow_drift=True)
    assert allowed.drift == found.drift
    assert allowed.is_outlier[:6].all()
    assert allowed.is_outlier.sum() <= 9
    by_batch = OutlierDetector(novelty=False, allow_drift=True).fit(reference)
    assert np.array_equal(by_batch.predict(sample) == -1, allowed.is_outlier)
    # While the sides still overlap, a low prior explains the change as well as drift does.
    sample["wait"] *= 2
    drift = detect_outliers(sample, reference, allow_drift=True).drift
    assert drift.columns[0] == "wait"
    assert classify_pu(sample, reference, allow_drift=True).drift == drift


@pytest.mark.parametrize("scale", ["auto", None])
def test_a_far_group_stands_out_from_a_sample_that_has_moved(rng, scale):
    sample, reference = rng.normal(size=(2, 400, 6))
    sample += 3 + 6 * (np.arange(400) < 20)[:, None]
    flags = detect_outliers(sample, reference, allow_drift=True, scale=scale).is_outlier
    assert flags[:20].all()
    assert flags[20:].sum() <= 5


def test_a_majority_of_outliers_is_no_drift(rng):
    sample, reference = rng.normal(size=(2, 400, 3))
    sample[:300] += 6
    with pytest.warns(UserWarning, match="mostly unlike"):
        assert detect_outliers(sample, reference).drift is None
    assert classify_pu(sample, reference).drift is None


def test_rows_that_depend_on_each_other_get_the_warning(rng):
    series = rng.normal(size=(2, 500, 3))
    for at in range(1, 500):
        series[:, at] += 0.98 * series[:, at - 1]
    copies = np.repeat(rng.normal(size=(100, 3)), 3, axis=0) + rng.normal(0, 1e-3, (300, 3))
    for sides in (series, (rng.normal(size=(300, 3)), copies)):
        with pytest.warns(UserWarning, match="consecutive rows of a series"):
            detect_outliers(*sides)


def test_columns_are_used_whatever_they_look_like(rng):
    sample, reference = (bills(rng, 60).assign(day=pd.Timestamp("2026-01-01")) for _ in "sr")
    chosen = ["invoice_number", "tip"]
    assert detect_outliers(sample, reference, columns=chosen, method="knee").columns == chosen
    assert OutlierDetector(columns=[0, 2], ignore="tip").fit(reference).reference_.shape == (60, 1)
    with pytest.raises(TypeError, match=r"sample\['day'\] holds dates"):
        detect_outliers(sample, reference, columns="day")
    with pytest.raises(ValueError, match="columns names 'tax'"):
        detect_outliers(sample, reference, columns=["tax"])
    with pytest.raises(ValueError, match="allow_drift needs method='calibrated'"):
        detect_outliers(sample, reference, method="knee", allow_drift=True)


def test_the_command_agrees_with_the_library_and_leads_with_drift(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, first in (("s.csv", 10**6), ("r.csv", 0)):
        table = bills(rng, 150, first).assign(store_id=rng.integers(4, size=150), date=45_000)
        table["wait"] += first / 10**5
        table.loc[3, "tip"] *= 1 + first
        table.sort_values("fare").to_csv(name, index=False)
    expected = detect_outliers(pd.read_csv("s.csv"), pd.read_csv("r.csv"), allow_drift=True)
    found = facts("outliers", "s.csv", "r.csv", "--allow-drift")
    assert found["columns"] == expected.columns
    assert found["outliers"] == np.flatnonzero(expected.is_outlier).tolist()
    assert found["drift"]["columns"] == expected.drift.columns
    assert expected.drift.columns[0] == "wait"
    lines = run("outliers", "s.csv", "r.csv", "--report", "report.html")[1].splitlines()
    assert lines[0].startswith("s.csv has drifted")
    assert "--allow-drift finds those" in lines[0]
    row = int(pd.read_csv("s.csv")["tip"].idxmax())
    assert lines[4].startswith(f"  line {row + 2}, invoice_number 100")
    assert f"<td>1</td><td>{row + 2}</td>" in Path("report.html").read_text()
