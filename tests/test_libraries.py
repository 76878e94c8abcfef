"""Agreement with the libraries and formats that otprofile uses."""

import io
import json
import multiprocessing
import sys
import threading
import time
from decimal import Decimal

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import facts, run
from PIL import Image
from scipy import sparse
from scipy.spatial import distance
from sklearn.exceptions import NotFittedError

import otprofile as ot
from otprofile._base.control import thread_count
from otprofile.sklearn import OutlierDetector


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def edited(profile, **changes):
    saved, file = io.BytesIO(), io.BytesIO()
    profile.save(saved)
    members = dict(np.load(io.BytesIO(saved.getvalue())))
    np.savez(file, **members | {name: edit(members[name]) for name, edit in changes.items()})
    return io.BytesIO(file.getvalue())


def test_mahalanobis_equals_scipy_whatever_the_units():
    x, y = normal(2, 30, 4) * [1e9, 1, 1, 1]
    expected = ot.solve(distance.cdist(x, y, "mahalanobis")).cost(1)
    assert ot.solve_sample(x, y, metric="mahalanobis").cost(1) == pytest.approx(expected)


def test_a_parquet_index_is_not_a_cost_column(tmp_path):
    frame = pd.DataFrame({"a": [5.0, 7, 8], "b": [6.0, 9, 8]}, index=[0, 1, 3])
    frame.to_parquet(tmp_path / "c.parquet")
    assert facts("profile", "--cost", tmp_path / "c.parquet")["shape"] == [3, 2]


@pytest.mark.parametrize(("alias", "name"), [("euclid", "euclidean"), ("cb", "cityblock")])
def test_scipy_aliases_mean_the_same(alias, name):
    sample, reference = normal(2, 150, 3) * [1000, 1, 1]
    sample[:15, 1:] += 6
    first, second = (ot.detect_outliers(sample, reference, metric=m) for m in (alias, name))
    assert first.is_outlier.tolist() == second.is_outlier.tolist()


def test_arrow_tables_are_matched_by_name():
    table = pa.table({"a": [0.0, 1], "b": [100.0, 101]})
    assert ot.solve_sample(table, table.select(["b", "a"])).cost(1) == 0


def test_large_integers_in_a_mixed_frame_are_not_rounded():
    x, y = (pd.DataFrame({"t": [2**60 + step], "v": [0.0]}) for step in (1, 100))
    with pytest.raises(ValueError, match=r"2\*\*53"):
        ot.solve_sample(x, y, metric="cityblock")


def test_invert_keeps_transparent_pixels_empty(tmp_path):
    ink = np.zeros((12, 12, 4), np.uint8)
    ink[4:8, 4:8, 3] = 255  # a black square on a transparent ground
    Image.fromarray(ink).save(path := tmp_path / "ink.png")
    out = tmp_path / "out.npy"
    facts("denoise", path, "--clean", path, "--invert", "--inlier-mass", 1, "-o", out)
    assert np.load(out)[5, 5] < np.load(out)[0, 0]


def test_scipy_function_as_metric_scores_rows_by_themselves():
    x, y = normal(2, 30, 4)
    detector = OutlierDetector(metric=distance.seuclidean).fit(y)
    in_batch = detector.score_samples(np.vstack([x[:1], 100 * x[1:]]))[0]
    assert in_batch == pytest.approx(detector.score_samples(x[:1])[0])


def test_stored_zeros_of_a_dia_array_are_allowed_pairs():
    cost = sparse.dia_array((np.array([[0.0, 0, 5]]), [0]), shape=(3, 3))
    assert cost.nnz == 3
    assert ot.solve(cost, [1, 1, 1], [1, 1, 1]).total_mass == 3


def test_a_list_of_masked_rows_keeps_its_mask():
    cost = np.ma.masked_array([[1.0, 5], [5, 1]], [[1, 0], [0, 1]])
    assert ot.solve(list(cost), [1, 1], [1, 1]).cost(2) == 10


def test_boolean_column_labels_are_matched_by_name():
    frame = pd.DataFrame({True: [0.0, 1], False: [100.0, 101]})
    assert ot.solve_sample(frame, frame.iloc[:, ::-1]).cost(1) == 0


def test_an_ignored_parquet_column_cannot_stop_the_run(tmp_path):
    until = pa.array([2**31 - 1] * 3, pa.date32())  # a common "infinity"
    pq.write_table(pa.table({"a": [0.5, 1.5, 4], "until": until}), path := tmp_path / "x.parquet")
    assert run("profile", path, path, "--ignore", "until")[0] == 0


def test_no_workbook_is_written_that_cannot_be_opened(tmp_path):
    rows = "".join(f"{value},a\uffffb\n" for value in normal(30))
    (path := tmp_path / "x.csv").write_text("a,note\n" + rows, encoding="utf-8")
    code, _, message = run("outliers", path, "--reference", path, "-o", tmp_path / "o.xlsx")
    assert (code, "no sheet can hold" in message) == (2, True)
    assert not (tmp_path / "o.xlsx").exists()


def test_threads_stop_calling_the_metric_once_the_caller_has_left():
    calls = []

    def metric(a, b):
        if a[0] == 99 and len(calls) > 20:
            raise RuntimeError  # the caller leaves as it does on Ctrl-C
        calls.append(None)
        time.sleep(0.001)
        return 1.0

    problems = [np.full(50, 99.0), np.zeros(50)]
    with pytest.raises(RuntimeError):
        ot.solve_many(problems, reference=np.zeros(50), metric=metric, n_jobs=2)
    before = len(calls)
    time.sleep(0.3)
    assert len(calls) == before


@pytest.mark.skipif(sys.platform != "linux", reason="fork")
def test_fork_while_another_thread_makes_a_plan():
    profile, stop = ot.solve_sample(*normal(2, 1200, 8)), threading.Event()

    def plans():
        rng = np.random.default_rng(0)
        while not stop.is_set():
            profile.plan(rng.random())

    (thread := threading.Thread(target=plans)).start()
    try:
        for _ in range(20):
            time.sleep(0.01)
            child = multiprocessing.get_context("fork").Process(target=profile.plan, args=(0.5,))
            child.start()
            child.join(3)
            hangs = child.is_alive()
            child.kill()
            assert not hangs
    finally:
        stop.set()
        thread.join()


def test_load_refuses_falling_slopes():
    with pytest.raises(ValueError, match="slopes fall"):
        ot.Profile.load(edited(ot.solve_sample(*normal(2, 6, 2)), slopes=lambda a: a[::-1]))


def test_load_raises_only_value_error():
    def huge(header):
        text = json.dumps(json.loads(header.tobytes()) | {"mass_unit": [10**400, 1]})
        return np.frombuffer(text.encode(), np.uint8)

    with pytest.raises(ValueError, match="damaged"):
        ot.Profile.load(edited(ot.solve([[1.0]]), header=huge))


def test_n_jobs_below_minus_one_is_as_in_joblib():
    assert len(ot.solve_many([np.eye(2)], n_jobs=-2)) == 1


def test_estimators_take_unaligned_arrays():
    x = normal(30, 4)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    detector = OutlierDetector(scale=None).fit(x)
    assert detector.predict(unaligned).tolist() == detector.predict(x).tolist()


def test_a_refit_forgets_the_earlier_fit():
    x = normal(50, 2)
    detector = OutlierDetector().fit(x).set_params(novelty=False).fit(x + 100)
    assert not hasattr(detector, "offset_")


def test_a_closed_stderr_does_not_stop_a_solve(monkeypatch):
    (closed := io.StringIO()).close()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", closed)
        assert ot.solve([[1]]).cost(1) == 1


def test_the_estimator_takes_sparse_rows_as_the_function_does():
    X = sparse.csr_array(np.maximum(normal(100, 8), 0))
    assert OutlierDetector().fit(X).predict(X).shape == (100,)


def test_the_cosine_error_names_the_users_row():
    sample, reference = normal(2, 50, 3)
    sample[7] = 0
    with pytest.raises(ValueError, match=r"\b7\b"):
        ot.detect_outliers(sample, reference, metric="cosine")


@pytest.mark.parametrize("alias", sorted(distance._METRIC_ALIAS))
def test_every_name_and_function_of_scipy(alias):
    name = distance._METRIC_ALIAS[alias].canonical_name
    is_boolean = distance._METRIC_ALIAS[alias].types == ["bool"]
    x, y = np.abs(normal(2, 12, 30) * np.geomspace(1e-6, 1e6, 30))[..., : 30 if is_boolean else 4]
    x, y = (x > y, y > np.median(y, axis=0)) if is_boolean else (x, y)
    expected = ot.solve(distance.cdist(x, y, alias)).cost(1)
    for metric in (alias, alias.upper(), getattr(distance, name)):
        assert ot.solve_sample(x, y, metric=metric).cost(1) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["dice", "mahalanobis", "seuclidean", "s", "euclidean"])
def test_a_users_function_is_called_as_given(name):
    def metric(a, b):
        return 7 * abs(a - b).sum()

    metric.__name__ = name
    assert ot.solve_sample([[0.25, 3]], [[1, 1]], metric=metric).cost(1) == 7 * 2.75


TABLES = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])


@TABLES
@pytest.mark.parametrize("other", [pd.DataFrame, pl.LazyFrame, pa.table])
def test_tables_of_any_two_libraries_are_matched_by_name(make, other):
    x, y = {"a": [0.0, 1], "b": [100, 101]}, {"b": [100, 101], "a": [0.0, 1]}
    assert ot.solve_sample(make(x), other(y)).cost(1) == 0
    with pytest.raises(ValueError, match=r"y lacks the columns \['a'\]"):
        ot.solve_sample(make(x), other({"b": [1.0], "c": [1.0]}))


@pytest.mark.parametrize("labels", [[1, 0], [np.nan, 2.5], [("a", 1), ("a", 2)], [None, "a"]])
def test_labels_of_any_type(labels):
    frame = pd.DataFrame([[0.0, 100], [1, 101]], columns=labels)
    assert ot.solve_sample(frame, frame.iloc[:, ::-1]).cost(1) == 0


def test_an_index_is_not_data():
    frame = pd.DataFrame({0: [5.0, 7], 1: [6.0, 9]}, index=pd.Index([30, 10], name="id"))
    assert ot.solve_sample(pa.Table.from_pandas(frame), frame.iloc[:, ::-1]).cost(1) == 0
    assert ot.solve(pa.Table.from_pandas(frame)).plan().shape == (2, 2)


@TABLES
@pytest.mark.parametrize("unit", ["M8[ns]", "m8[ns]", "M8[ms]"])
def test_times_are_not_counts_of_ticks(make, unit):
    times = np.arange(2).astype(unit)
    for value in (make({"t": times, "v": [0.5, 1]}), [times, times], [list(times)] * 2):
        with pytest.raises(TypeError, match="not a real number"):
            ot.solve_sample(value, np.eye(2))
        with pytest.raises(TypeError, match="not a real number"):
            ot.solve(value)


@TABLES
def test_wide_integers_are_exact_or_refused(make):
    wide = 2**60 + 1
    for value in (make({"t": [wide], "v": [0.5]}), [[wide, 0.5]], [[Decimal(wide), 0.5]]):
        for call in (ot.solve, lambda it: ot.solve_sample(it, [[0, 0]])):
            with pytest.raises(ValueError, match=r"2\*\*53"):
                call(value)
    with pytest.raises(ValueError, match=r"2\*\*53"):
        ot.solve_sample([[wide, 0]], [[0, 0]])
    assert ot.solve(make({"a": [wide], "b": [np.inf]}), [1], [1, 1]).as_fractions()[2] == [wide]


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_stored_zeros_are_allowed_pairs_in_every_format(form):
    cost = sparse.coo_array(([0.0, 0, 5], ([0, 1, 2], [0, 1, 2])))
    cost = cost.tobsr((1, 1)) if form == "bsr" else cost.asformat(form)
    assert ot.solve(cost, [1] * 3, [1] * 3).costs.tolist() == [0, 0, 5]


def test_masked_entries_in_nested_lists():
    assert ot.solve([[np.ma.masked, 5], [5, np.ma.masked]], [1, 1], [1, 1]).cost(2) == 10
    with pytest.raises(ValueError, match=r"x\[0, 1\] is nan"):
        ot.solve_sample([np.ma.masked_array([1, 2], [0, 1])], [[0, 0]])


def test_cores_are_counted_as_joblib_does(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert thread_count(-1) == joblib.cpu_count() == 1


def test_a_progress_bar_leaves_no_thread():
    before = set(threading.enumerate())
    ot.solve(np.eye(3), progress=True)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("method", ["calibrated", "knee"])
@pytest.mark.parametrize("metric", ["cosine", "correlation"])
def test_errors_name_the_users_row_and_side(method, metric):
    sample, reference = normal(2, 50, 3)
    reference[17] = 0
    with pytest.raises(ValueError, match=r"positives\[17\]"):
        ot.classify_pu(sample, reference, metric=metric, method=method)
    with pytest.raises(ValueError, match=r"X\[17\]"):
        OutlierDetector(metric=metric).fit(reference)
    with pytest.raises(ValueError, match=r"X\[17\]"):
        OutlierDetector(metric=metric).fit(sample).predict(reference)


def test_a_failed_fit_is_no_fit():
    detector = OutlierDetector(metric="cosine").fit(normal(50, 2))
    with pytest.raises(ValueError, match="zeros"):
        detector.fit(np.zeros((50, 2)))
    with pytest.raises(NotFittedError):
        detector.predict(normal(5, 2))
