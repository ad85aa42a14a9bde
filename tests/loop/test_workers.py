import itertools
import multiprocessing
import os
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import ehvi
from tests.loop.problems import BEST, BOUNDS, REF, bowls, least_distance


def test_a_slow_evaluation_holds_nobody_up():
    counter, others_done, together = itertools.count(), threading.Event(), threading.Barrier(3)

    def f(x):
        if (call := next(counter)) < 3:
            together.wait(60)
        if call == 0:
            assert others_done.wait(60)
        if call == 19:
            others_done.set()
        return bowls(x)

    result = ehvi.optimize(f, BOUNDS, 20, REF, n_workers=3, on_error="raise")
    assert next(counter) == len(result) == 20
    assert least_distance(result.X) > 0
    np.testing.assert_array_equal(result.Y, [bowls(x) for x in result.X])


def test_a_stop_keeps_the_running_evaluations():
    stopped, together = threading.Event(), threading.Barrier(3)

    def f(x):
        if together.wait(60):
            assert stopped.wait(60)
        return bowls(x)

    result = ehvi.optimize(f, BOUNDS, 20, n_workers=3, callback=lambda _: stopped.set() or True)
    assert result.status == ["ok"] * 3


def die_once(marker, x):
    if abs(x[1]) < 0.3 and not marker.exists():
        marker.touch()
        os._exit(1)
    return bowls(x)


def test_a_broken_pool_can_be_resumed(tmp_path):
    def run():
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            f = partial(die_once, tmp_path / "died")
            return ehvi.optimize(f, BOUNDS, 12, REF, executor=pool, store=tmp_path / "run.db")

    with pytest.raises(BrokenExecutor):
        run()
    assert run().status == ["ok"] * 12


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        f, executor = partial(die_once, tmp_path / "died"), client.get_executor()
        with pytest.raises(ValueError, match="n_workers"):
            ehvi.optimize(f, BOUNDS, executor=executor)
        result = ehvi.optimize(f, BOUNDS, 20, REF, executor=executor, n_workers=2)
    assert (tmp_path / "died").exists()
    assert result.status == ["ok"] * 20
    assert result.hypervolume > 0.95 * BEST
