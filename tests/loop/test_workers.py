import itertools
import multiprocessing
import os
import random
import secrets
import threading
import time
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


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    from distributed import Client, LocalCluster

    folder = str(tmp_path_factory.mktemp("dask"))
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def logged(folder, x):
    """Leave a file for each call. The value 1 fails the first time that it is tried."""
    (folder / secrets.token_hex(8)).touch()
    if x[0] == 1 and not (marker := folder.with_name("failed")).exists():
        marker.touch()
        raise OSError("no licence")
    return [x[0] + random.random(), random.random() - x[0]]


def test_each_evaluation_on_dask_is_a_real_call(client, tmp_path):
    (calls := tmp_path / "calls").mkdir()
    options = {"noisy": True, "executor": client.get_executor(), "n_workers": 3}
    result = ehvi.optimize(partial(logged, calls), [ehvi.Integer(0, 2)], 24, **options)
    assert len(list(calls.iterdir())) == len(result) == 24
    assert len(np.unique(result.Y[result.feasible], axis=0)) == 23


def hold(folder, x):
    """The first call ends once three have started; the others when the run has been stopped."""
    (folder / secrets.token_hex(8)).touch()
    try:
        (folder.with_name("first")).touch(exist_ok=False)
        while len(list(folder.iterdir())) < 3:
            time.sleep(0.01)
    except FileExistsError:
        while not folder.with_name("stopped").exists():
            time.sleep(0.01)
        time.sleep(0.3)
    return bowls(x)


def test_a_stop_keeps_the_evaluations_that_run_on_dask(client, tmp_path):
    (calls := tmp_path / "calls").mkdir()
    options = {"executor": client.get_executor(), "n_workers": 3}
    options["callback"] = lambda _: (tmp_path / "stopped").touch() or True
    result = ehvi.optimize(partial(hold, calls), BOUNDS, 20, **options)
    assert result.status == ["ok"] * 3


def test_a_dask_cluster_that_loses_a_worker(client, tmp_path):
    f, executor = partial(die_once, tmp_path / "died"), client.get_executor()
    with pytest.raises(ValueError, match="n_workers"):
        ehvi.optimize(f, BOUNDS, executor=executor)
    result = ehvi.optimize(f, BOUNDS, 20, REF, executor=executor, n_workers=2)
    assert (tmp_path / "died").exists()
    assert result.status == ["ok"] * 20
    assert result.hypervolume > 0.95 * BEST
