import os
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from numpy.testing import assert_array_equal
from problems import contaminated
from threadpoolctl import threadpool_limits

from otprofile import detect_outliers, pairwise_rpw, rpw, solve, solve_many, solve_sample
from otprofile._base.blas import _libraries, one_blas_thread


def all_jobs(**options):
    """The results of the three kinds of parallel work."""
    rng = np.random.default_rng(0)
    sample, reference, _ = contaminated(rng, 800, 200, 100)
    profiles = solve_many(np.split(sample, 8), reference=reference, **options)
    return [
        detect_outliers(sample, reference, batch_size=200, **options).p_values,
        np.concatenate([np.r_[profile.costs, profile.sent(0.5)] for profile in profiles]),
        pairwise_rpw(np.split(sample, 5), **options),
    ]


def assert_same_as_serial(results):
    for result, expected in zip(results, all_jobs(n_jobs=1), strict=True):
        assert_array_equal(result, expected)


def test_each_kind_of_problem(rng):
    cost, (x, y), supply = rng.random((5, 6)), rng.random((2, 7, 2)), np.arange(7)
    found = solve_many(iter([cost, {"x": x, "y": y, "supply": supply}]))
    for profile, expected in zip(found, [solve(cost), solve_sample(x, y, supply)], strict=True):
        assert_array_equal(profile.costs, expected.costs)
    distance = rpw(x, y, supply, p=1)
    assert_array_equal(pairwise_rpw([x, y], [supply, None], p=1), [[0, distance], [distance, 0]])
    assert solve_many([]) == []
    with pytest.raises(ValueError, match=r"in problems\[1\]"):
        solve_many([cost, [[np.nan]]])


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_local_backends(backend):
    with joblib.parallel_config(backend, n_jobs=2):
        results = all_jobs()
    assert_same_as_serial(results)


class DieOnce(WorkerPlugin):
    """Ends the first worker of the cluster that starts a fourth task."""

    def __init__(self, marker):
        self.marker, self.started = marker, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing"
        if self.started >= 4:
            try:
                Path(self.marker).touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)


def test_dask_with_a_worker_lost_midway(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        whole = all_jobs()
        client.register_plugin(DieOnce(tmp_path / "died"))
        after_loss = all_jobs()
    assert (tmp_path / "died").exists()
    assert_same_as_serial(whole)
    assert_same_as_serial(after_loss)


def test_numpy_gets_its_threads_back_from_the_last_of_overlapping_callers():
    def threads():
        return {it["num_threads"] for it in _libraries().info()}

    if not threads():
        pytest.skip("this NumPy's threads cannot be set")
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == {2}
