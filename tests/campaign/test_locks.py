"""One writer at a time: when a thread copies the store, and where there are no locks."""

import errno
import shutil
import subprocess
import sys

import pytest

import ehvi
from ehvi.campaign import connections
from tests.helpers import DATA, run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses POSIX locks and LD_PRELOAD")


def test_a_copy_during_a_commit_lets_nobody_in(store):
    code = """
        import pathlib, sys, ehvi
        from ehvi.campaign import connections
        connections.PATIENCE = 0.05
        for enter in (connections.writing, connections.reading):
            try:
                with enter(pathlib.Path(sys.argv[1])):
                    print("entered")
            except ehvi.StoreError as error:
                print(str(error).endswith("keeps it locked"))
    """
    ehvi.Optimizer([(0, 1)], store=store).close()
    with connections.writing(store):
        shutil.copy(store, store.with_name("copy"))
        assert run_python(code, store).split() == ["True", "True"]
    assert run_python(code, store).split() == ["entered", "entered"]


NO_LOCKS = """
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

static int control(int file, int command, void *argument) {
    if (command != F_SETLK && command != F_SETLKW && command != F_GETLK)
        return syscall(SYS_fcntl, file, command, argument);
    errno = CODE;
    return -1;
}
#define REPLACE(name) int name(int file, int command, ...) { \\
    va_list rest; va_start(rest, command); return control(file, command, va_arg(rest, void *)); }
REPLACE(fcntl)
REPLACE(fcntl64)
int flock(int file, int operation) { errno = CODE; return -1; }
"""


@pytest.fixture(params=["ENOSYS", "ENOLCK"])
def without_locks(request, tmp_path_factory):
    """An environment in which every call for a lock fails, as on some network file systems."""
    if not (compiler := shutil.which("cc")):
        pytest.skip("needs a C compiler")
    library = tmp_path_factory.mktemp("library") / "nolocks.so"
    flags = ["-shared", "-fPIC", f"-DCODE={getattr(errno, request.param)}", "-xc", "-"]
    subprocess.run([compiler, *flags, "-o", library], input=NO_LOCKS.encode(), check=True)
    return {"LD_PRELOAD": str(library)}


def test_a_campaign_where_there_are_no_locks(store, without_locks):
    code = """
        import fcntl, os, sys, ehvi, pytest
        from pathlib import Path
        from ehvi.campaign import connections

        def campaign():
            return ehvi.Optimizer([(0, 1)], store=store, noisy=True)

        store = Path(sys.argv[1])
        with open(sys.executable) as file, pytest.raises(OSError):
            fcntl.lockf(file, fcntl.LOCK_SH)
        assert len(ehvi.load(sys.argv[2])) == 12  # beside a write-ahead log
        first = campaign()
        x = first.ask()
        for k in range(3):  # each writes while the others do
            if not os.fork():
                opt = campaign()
                assert opt.ask() != x
                for step in range(10):
                    opt.tell([k / 3 + step / 997], [k, step])
                os._exit(0)
        assert [os.wait()[1] for _ in range(3)] == [0] * 3
        if not os.fork():  # and one dies inside a commit
            with connections.writing(store) as connection:
                connection.execute("PRAGMA cache_size = 1")
                connection.execute("UPDATE campaign SET description = zeroblob(1000000)")
                os._exit(0)
        os.wait()
        assert len(ehvi.load(store)) == 30
        first.close()
        with campaign() as opt:
            assert opt.ask() == x

        os.symlink("elsewhere 1", f"{store}-writer")
        connections.PATIENCE = 0.05
        with pytest.raises(ehvi.StoreError, match="another machine.*delete .*-writer"):
            campaign().ask()
        os.unlink(f"{store}-writer")
    """
    run_python(code, store, DATA / "store-killed-0.1.db", env=without_locks)
    assert sorted(ehvi.load(store).Y.tolist()) == [[k, s] for k in range(3) for s in range(10)]
    assert list(store.parent.iterdir()) == [store]
