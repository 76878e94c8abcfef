"""The detector on Dask DataFrames, and the commands on a cluster of processes."""

import os
import socket
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from commands import error, facts
from distributed import Client, LocalCluster, WorkerPlugin
from pandas.testing import assert_frame_equal
from problems import orders

import otprofile
from otprofile._detection.large import cluster as on_cluster
from otprofile.dask import classify_pu, detect_outliers


def as_table(found):
    return pd.concat(
        [found.is_outlier, found.scores, found.p_values, found.reasons], axis=1
    ).astype({"reason": "string"})


@pytest.mark.parametrize("rows", [700, 4000])
def test_any_partitioning_gives_the_library_s_result(rng, small_draws, rows):
    sample, reference = orders(rng, rows, rows // 10), orders(rng, 600)
    sample[:100] = sample.iloc[[0] * 100]
    expected = sample.join(as_table(otprofile.detect_outliers(sample, reference)))
    frame = dd.from_pandas(sample, npartitions=1)
    lopsided = frame.repartition(divisions=[0, 1, 2, rows - 9, rows - 1])
    for parts in (
        frame,
        dd.concat([lopsided, frame[frame.a > 99]]),
        frame.shuffle("b", npartitions=11),
    ):
        found = detect_outliers(parts, dd.from_pandas(reference, npartitions=2))
        assert isinstance(found, dd.DataFrame)
        computed = found.compute().sort_index()
        assert found.dtypes.equals(computed.dtypes)
        assert_frame_equal(computed, expected, check_exact=True, check_dtype=False)


def test_categories_that_differ_between_partitions(rng, small_draws):
    sample, reference = (
        orders(rng, it).assign(size=rng.integers(4, size=it)) for it in (3000, 600)
    )
    frame = dd.from_pandas(sample.sort_values("size", ignore_index=True), npartitions=4).astype(
        {"size": "category"}
    )
    expected = otprofile.detect_outliers(frame.compute(), reference)
    assert detect_outliers(frame, reference).score.compute().equals(expected.scores)


def test_options_names_and_warnings(rng, small_draws):
    frame, reference = (
        dd.from_pandas(orders(rng, 3000, 900).assign(score=1), npartitions=3),
        orders(rng, 600),
    )
    found = classify_pu(frame, reference.assign(score=1), prior=0.7, ignore="c").compute()
    assert list(found)[-5:] == ["score", "is_positive", "otprofile_score", "p_value", "reason"]
    assert found.is_positive.sum() == pytest.approx(2100, abs=2)
    assert found.is_positive[:2100].mean() > 0.99
    frame = frame.drop(columns="score")
    with pytest.warns(UserWarning, match="drifted"):
        detect_outliers(frame.assign(a=frame.a + 2), reference)
    for sample, options, cause in [
        (reference, {}, "Dask DataFrame"),
        (frame, {"method": "knee"}, "all rows at once"),
        (frame, {"sample_weight": np.ones(3000)}, "sample_weight"),
        (frame, {"nonsense": 1}, "nonsense"),
        (frame[frame.a > 99], {}, "no rows"),
        (frame.assign(a=frame.a / (frame.b > -2)), {}, "inf in a row;"),
        (frame.drop(columns="a"), {}, "lacks the columns"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            detect_outliers(sample, reference, **options)


class DieOnce(WorkerPlugin):
    """Once `armed` is there, ends the first worker that starts a third task with such a name."""

    def __init__(self, armed):
        self.armed, self.started = armed, 0

    def transition(self, key, start, finish, **_):
        try:
            self.started += finish == "executing" and self.armed.read_text() in str(key)
            if self.started >= 3:
                self.started = 0
                self.armed.unlink()
                os._exit(1)
        except FileNotFoundError:
            pass


def test_a_cluster_that_loses_a_worker(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample, reference = orders(rng, 24_000, 500), orders(rng, 300)
    dd.from_pandas(sample, npartitions=12).to_parquet("parts", write_index=False)
    reference.to_csv("clean.csv", index=False)
    command = "outliers", "parts", "clean.csv", "--columns", "a,b"
    expected = facts(*command, "-o", "here.parquet")
    written, armed = pd.read_parquet("here.parquet"), tmp_path / "armed"
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(DieOnce(armed))
        command += "--scheduler", cluster.scheduler_address
        for name, task in (("there.parquet", "_apply"), ("there", "_fold")):
            armed.write_text(task)
            assert facts(*command, "-o", name) == expected
            assert_frame_equal(pd.read_parquet(name), written, check_exact=True)
            assert not armed.exists()
        assert not list(Path().rglob(".otprofile*"))

        fetched, get = [], on_cluster.OnDask.get
        monkeypatch.setattr(
            on_cluster.OnDask, "get", lambda *it: fetched.append(get(*it)) or fetched[-1]
        )
        found = detect_outliers(dd.read_parquet("parts"), reference, columns=["a", "b"])
        assert [type(it).__name__ for it in fetched] == ["Spans", "Notes", "tuple"]
        armed.write_text("")
        assert found.score.compute().tolist() == written.score.tolist()
        assert not armed.exists()

        Path("parts/part.7.parquet").write_bytes(
            b"PAR1" + bytes(3000) + Path("parts/part.7.parquet").read_bytes()[3004:]
        )
        assert "part.7.parquet is damaged" in error(*command)
        assert "--scheduler" in error(*command, "--method", "knee")


def test_a_scheduler_that_is_not_there(monkeypatch, tmp_path):
    monkeypatch.setattr(on_cluster, "_CONNECTING", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*unused.getsockname())
        assert address in error("outliers", tmp_path / "a", tmp_path / "b", "--scheduler", address)
