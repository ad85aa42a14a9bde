"""Copies, forks, kills and locks: a result that `tell` has acknowledged is in the file, once."""

import os
import shutil
import signal
import sqlite3
import sys
import threading
from collections import Counter
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import ehvi
from ehvi.campaign import connections
from tests.helpers import DATA, run_python, start_python
from tests.loop.problems import BOUNDS, bowls

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses fork and POSIX signals")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_copy_a_load_and_a_kill(store):
    code = """
        import os, shutil, sys, ehvi
        from tests.loop.problems import *

        def callback(result):
            shutil.copy(sys.argv[1], f"{sys.argv[1]}-copy{len(result)}")
            if len(result) == 4:
                if not os.fork():
                    os._exit(len(ehvi.load(sys.argv[1])))
                print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
            if len(result) == 12:
                os.kill(os.getpid(), 9)

        ehvi.optimize(bowls, BOUNDS, 20, n_initial=20, store=sys.argv[1], callback=callback)
    """
    with start_python(code, store) as process:
        assert process.communicate(timeout=200) == ("4\n", "")
    assert len(ehvi.load(store)) == 12
    assert [len(ehvi.load(f"{store}-copy{n}")) for n in range(1, 13)] == list(range(1, 13))


def test_forked_workers_outlive_their_parent(store):
    code = """
        import os, sys, ehvi

        def tell(opt, values):
            for value in values:
                opt.tell([value], [value, -value])

        parent = ehvi.Optimizer([(0, 20)], store=sys.argv[1])
        tell(parent, [0])
        (closed, announce), children = os.pipe(), []
        for first in (1, 6):
            if not (child := os.fork()):
                own = parent if first == 1 else ehvi.Optimizer([(0, 20)], store=sys.argv[1])
                tell(own, range(first, first + 2))
                os.read(closed, 1)
                tell(own, range(first + 2, first + 5))
                os._exit(0)
            children.append(child)
        parent.close()
        os.write(announce, b"..")
        print([os.waitpid(child, 0)[1] for child in children])
    """
    assert run_python(code, store) == "[0, 0]\n"
    assert sorted(ehvi.load(store).Y[:, 0]) == list(range(11))


def test_a_forked_child_does_not_keep_its_parents_point_alive(store):
    code = """
        import os, sys, ehvi

        parent = ehvi.Optimizer([(0, 20)], store=sys.argv[1])
        x, (started, start), (ended, end) = parent.ask(), os.pipe(), os.pipe()
        if not os.fork():
            os.write(start, b".")
            os.close(end)
            os.read(ended, 1)
            os._exit(0)
        os.read(started, 1)
        other = ehvi.Optimizer([(0, 20)], store=sys.argv[1])
        print(other.ask() == x, end=" ")
        parent.close()
        print(other.ask() == x)
    """
    assert run_python(code, store) == "[False] [ True]\n"


CHAOS = """
import os, random, shutil, signal, sys, threading, warnings, ehvi

warnings.filterwarnings("ignore", ".* is asked for again")  # a random tell may land near an ask
warnings.filterwarnings("ignore", ".* is multi-threaded, use of fork")  # the timers below
store, folder, seed = sys.argv[1], sys.argv[2], int(sys.argv[3])
log = os.open(f"{folder}/log", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

def acknowledged():
    with open(f"{folder}/log") as lines:
        return {float(line.split()[1]) for line in lines if line.startswith("told")}

def open_():
    return ehvi.Optimizer([(0, 1)] * 3, n_initial=2000, noisy=True, store=store)

def work(name, opt, depth):
    rng, children = random.Random(name), []
    if doomed := name % 4:  # the signal strikes anywhere, inside a commit too
        threading.Timer(rng.uniform(0.01, 0.3), os.kill, [os.getpid(), signal.SIGKILL]).start()
    for step in range(25):
        action, token = rng.random(), name * 100 + step
        if action < 0.55:
            x = opt.ask() if action < 0.35 else [rng.random() for _ in range(3)]
            os.write(log, b"began %d\\n" % token)
            opt.tell(x, [token, 0])
            os.write(log, b"told %d\\n" % token)
        elif action < 0.62:
            opt.ask()
        elif action < 0.72:
            shutil.copy(store, f"{folder}/copy")
        elif action < 0.82:
            due = acknowledged()
            assert due <= set(ehvi.load(store).Y[:, :1].ravel())
        elif action < 0.9:
            opt.close()
            opt = open_()
        elif depth < 2 and len(children) < 2:
            children.append(spawn(token, opt if rng.random() < 0.5 else None, depth + 1))
    if doomed:
        signal.pause()

def spawn(name, opt, depth):
    if not (child := os.fork()):
        try:
            work(name, opt or open_(), depth)
        except BaseException:
            sys.excepthook(*sys.exc_info())
        os._exit(0)
    return child

open_().close()
for name in range(1, 5):
    spawn(10 * seed + name, None, 0)
print(sum(os.wait()[1] == signal.SIGKILL for _ in range(4)))
"""


@pytest.mark.parametrize("seed", [1, 2])
def test_random_asks_tells_copies_loads_forks_and_kills(store, seed):
    with start_python(CHAOS, store, store.parent, seed) as process:
        killed, errors = process.communicate(timeout=200)  # the pipes close with the last child
    assert errors == ""
    log = [line.split() for line in store.with_name("log").read_text().splitlines()]
    began, told = ({float(t) for word, t in log if word == kind} for kind in ("began", "told"))
    found = Counter(ehvi.load(store).Y[:, 0])
    assert int(killed) == 3
    assert len(told) > 5
    assert told <= set(found) <= began
    assert set(found.values()) == {1}


def test_load_writes_nothing_even_after_a_kill_inside_a_commit(store):
    code = """
        import os, sqlite3, sys, ehvi
        opt = ehvi.Optimizer([(0, 1)], store=sys.argv[1])
        opt.tell([[0.1], [0.2]], [[1, 2], [2, 1]])
        connection = sqlite3.connect(sys.argv[1], isolation_level=None)
        connection.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM evaluations;")
        connection.execute("UPDATE campaign SET description = zeroblob(1000000)")
        os._exit(0)
    """
    run_python(code, store)
    before = files(store.parent)
    assert f"{store.name}-journal" in before
    assert len(ehvi.load(store)) == 2
    assert files(store.parent) == before
    assert len(ehvi.optimize(lambda x: [x[0], 0], [(0, 1)], 3, store=store)) == 3


@pytest.mark.parametrize("sample", ["store-format-1.db", "store-killed-0.1.db", None])
def test_a_store_that_was_never_closed_opens_in_a_read_only_folder(tmp_path, sample):
    for path in DATA.glob(f"{sample}*"):
        shutil.copy(path, tmp_path)
    code = """
        import os, sys, ehvi
        os.chdir(sys.argv[1])
        if not os.path.exists(sys.argv[2]):
            ehvi.Optimizer([(0, 1)], store=sys.argv[2]).tell(0.5, [1, 2])
        print(len(ehvi.load(sys.argv[2])))
    """
    store = tmp_path / (sample or "new.db")
    count = int(run_python(code, tmp_path, store.name))
    before = files(tmp_path)
    # Permissions do not bind root, so the folder's time of change is the witness.
    changed = tmp_path.stat().st_mtime_ns
    tmp_path.chmod(0o555)
    try:
        assert len(ehvi.load(store)) == count > 0
    finally:
        tmp_path.chmod(0o755)
    assert (files(tmp_path), tmp_path.stat().st_mtime_ns) == (before, changed)
    assert not sample or before[sample] == (DATA / sample).read_bytes()


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (PureWindowsPath(r"\\server\share\run 1.db"), "file:////server/share/run%201.db"),
        (PureWindowsPath(r"\\?\UNC\server\share\run.db"), "file:////server/share/run.db"),
        (PureWindowsPath(r"\\?\C:\data\run.db"), "file:///C:/data/run.db"),
        (PureWindowsPath(r"C:\data\run#.db"), "file:///C:/data/run%23.db"),
        (PurePosixPath("/data/é?.db"), "file:///data/%C3%A9%3F.db"),
    ],
)
def test_uris_have_no_authority(path, expected):
    assert connections.uri(path, "ro") == f"{expected}?mode=ro"


def test_sqlite_takes_the_uri_of_a_share(store):
    ehvi.optimize(bowls, BOUNDS, 1, store=store)
    share = PureWindowsPath(f"/{store}")  # here, //tmp/... is the same file as /tmp/...
    with closing(sqlite3.connect(connections.uri(share, "ro"), uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM evaluations").fetchone() == (2,)


def test_ctrl_c_ends_the_wait_for_a_lock(store, monkeypatch):
    opt = ehvi.Optimizer(BOUNDS, store=store)
    with closing(sqlite3.connect(store, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        # Had the wait ignored the signal, it would end in a StoreError first.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt) as caught:
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            opt.ask()
        signal.signal(signal.SIGINT, handler)
        assert not isinstance(caught.value.__context__, ehvi.StoreError)
        monkeypatch.setattr(connections, "PATIENCE", 0.05)
        with pytest.raises(ehvi.StoreError, match="keeps it locked"):
            opt.tell([0, 0], [1, 1])
    opt.tell([0, 0], [1, 1])
    assert len(opt.result()) == 1


@pytest.mark.parametrize("how", ["deleted", "replaced"])
def test_a_file_that_is_taken_away_loses_nothing(store, how):
    def callback(result):
        if len(result) == 2:
            shutil.copy(store, backup)
        if len(result) == 4:
            store.unlink() if how == "deleted" else backup.replace(store)

    backup = store.with_name("backup")
    with pytest.raises(ehvi.StoreError, match=how) as caught:
        ehvi.optimize(bowls, BOUNDS, 6, store=store, callback=callback)
    assert len(caught.value.result) == 4


def test_a_result_is_still_there_when_its_file_is_not(store):
    opt = ehvi.Optimizer(BOUNDS, store=store)
    opt.tell([0, 0], [1, 1])
    store.unlink()
    with pytest.raises(ehvi.StoreError, match="moved or deleted"):
        opt.tell([1, 0], [1, 1])
    with pytest.warns(UserWarning, match="moved or deleted"):
        assert opt.result().X.tolist() == [[0, 0]]
