"""Ending a solver and every process that it started.

Run as a script, this is the solver's watchdog: it reads the solver's process id from a pipe, and
ends the solver when the pipe closes. The system closes it however the caller dies, even by SIGKILL.
One starts with each solver, so the module imports little.
"""

import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from psutil import Process

GRACE = 2.0  # seconds between SIGTERM and SIGKILL, in which a solver may hand back its licence


def end(find: "Callable[[], Iterable[Process]]") -> None:
    """End the processes that `find` lists, and their descendants. It is asked until none lives."""
    from contextlib import suppress

    import psutil

    known: set[Process] = set()
    start = time.monotonic()
    while (waited := time.monotonic() - start) < 2 * GRACE:
        living = set()
        for process in {*find(), *known}:
            with suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    living |= {process, *process.children(recursive=True)}
        if not living:
            return
        # Parents go first: a script that outlived its child would go on to its next line.
        for process in sorted(living, key=lambda process: process.pid):
            with suppress(psutil.Error):
                if waited > GRACE:
                    process.kill()
                elif not known:  # what starts later may be the solver's own tidying up
                    process.terminate()
        known |= living
        time.sleep(0.02)


def end_session(leader: int) -> None:
    """End a solver's session. Unlike its process group, that holds MPI's ranks too."""
    import psutil

    def members() -> "Iterable[Process]":
        for pid in psutil.pids():
            try:
                if (pid if sys.platform == "win32" else os.getsid(pid)) == leader:
                    yield psutil.Process(pid)
            except (OSError, psutil.Error):
                continue

    end(members)


if __name__ == "__main__" and (told := sys.stdin.read()):
    sys.path += sys.argv[1:]
    end_session(int(told))
