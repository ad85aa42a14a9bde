import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import ehvi
from ehvi.cli import main
from ehvi.simulation.job import StopFlag
from tests.loop.problems import BOUNDS
from tests.simulation.solvers import ANSWER, HANG, SPACE, alive, pids, posix, sh, until

pytestmark = posix


@contextmanager
def local_client(folder, **options):
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder)}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**local, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), n_workers=2, threads_per_worker=1) as client:
        yield client


def hang_first(**options):
    script = f"case $PWD in *0001) echo $PPID > worker; {HANG};; esac; {ANSWER}"
    return ehvi.Command(sh(script), **options)


def test_a_solver_that_hangs_on_a_cluster(client, tmp_path, capsys):
    flags = f"--minimize a --minimize b --vary x=0:1 --scheduler {client.scheduler.address}"
    line = ["run", "run.db", *flags.split(), "--budget", "4", "--timeout", "2", "--"]
    assert main([*line, *hang_first().arguments]) == 0
    assert "0001 failed: SolverError: timed out after 2 s" in capsys.readouterr().out
    assert sorted(ehvi.load("run.db").status) == ["failed", "ok", "ok", "ok"]
    assert int(Path("run-evaluations/0001/worker").read_text()) in client.run(os.getpid).values()
    assert not alive(pids(tmp_path))


def test_a_stop_reaches_workers_that_share_no_files_with_us(client, tmp_path, monkeypatch):
    def callback(result):
        pids(tmp_path)
        raise KeyboardInterrupt

    monkeypatch.setattr(StopFlag, "set", lambda flag: None)
    monkeypatch.setattr("ehvi.loop.workers.GRACE", 0)
    options = {"executor": client.get_executor(), "n_workers": 2, "callback": callback}
    with pytest.warns(UserWarning, match="interrupted"):
        assert ehvi.optimize(hang_first(), SPACE, 2, **options).status == ["ok"]
    until(lambda: not alive(pids(tmp_path)))


def test_the_solver_of_a_killed_worker_ends_and_runs_again_elsewhere(client, tmp_path):
    with ThreadPoolExecutor(1) as thread:
        options = {"executor": client.get_executor(), "n_workers": 2}
        run = thread.submit(ehvi.optimize, hang_first(), SPACE, 4, **options)
        solver = pids(tmp_path)
        os.kill(int(Path("evaluations/0001/worker").read_text()), signal.SIGKILL)
        result = run.result(200)
    assert result.status == ["ok"] * 4
    folders = {Path(e.details["folder"]).name for e in result.evaluations}
    assert folders == {"0002", "0003", "0004", "0005"}
    until(lambda: not alive(solver))


def test_a_closed_cluster_is_named(tmp_path):
    with local_client(tmp_path / "dask", n_workers=0) as client, ThreadPoolExecutor(1) as thread:
        options = {"executor": client.get_executor(), "n_workers": 1, "store": "run.db"}
        run = thread.submit(ehvi.optimize, sum, BOUNDS, **options)
        until(lambda: client.cluster.scheduler.tasks)
        client.cluster.close()
        with pytest.raises(RuntimeError, match="Dask's cluster or client was closed"):
            run.result(200)
    assert len(ehvi.load("run.db")) == 0


def test_a_python_function_needs_no_ehvi_on_the_workers(tmp_path):
    class Diverged(Exception):
        pass

    def f(x):
        import sys

        raise Diverged([name for name in sys.modules if name.startswith("ehvi")])

    with local_client(tmp_path / "dask", n_workers=1) as client, pytest.raises(Diverged) as caught:
        ehvi.optimize(f, BOUNDS, 1, executor=client.get_executor(), n_workers=1)
    assert caught.value.args == ([],)
