"""One run of a solver in its folder, under a time limit."""

import numbers
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from . import reaper
from .errors import Cancelled, Retry, SolverError

STDOUT, STDERR = "stdout.txt", "stderr.txt"
TEMPORARY_FAULT = 75  # EX_TEMPFAIL in sysexits.h
_SHUTDOWN = 1, 2, 15  # SIGHUP, SIGINT and SIGTERM


def seconds(name: str, given: Any) -> float:
    """Return a time limit in seconds. None means no limit, which is infinity."""
    value = given.total_seconds() if isinstance(given, timedelta) else given
    if value is None:
        return float("inf")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise ValueError(f"{name} must be a positive number of seconds, not {given!r}")
    return float(value)


def tail(path: Path, size: int) -> str:
    """Return the last bytes of a file as text, without blanks at the ends."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace").strip()
    return ""


def explained(fault: str, folder: Path) -> str:
    """Return a fault with the end of the solver's error output, or else of its other output."""
    output = tail(folder / STDERR, 1000) or tail(folder / STDOUT, 300)
    lines = [line for line in output.splitlines() if line.strip()][-8:]
    return f"{fault}: " + "\n".join(lines) if lines else fault


def _wait(
    solver: subprocess.Popen[bytes], limit: float, cancelled: Callable[[], bool]
) -> int | None:
    """Return the exit code, or None at the time limit."""
    start = time.monotonic()
    while not cancelled():
        if (code := solver.poll()) is not None or (waited := time.monotonic() - start) > limit:
            return code
        time.sleep(min(0.002 + waited / 300, 0.1))  # so its end is seen within 0.3 % of its time
    raise Cancelled


def _exit_code(
    arguments: Sequence[str], folder: Path, limit: float, cancelled: Callable[[], bool]
) -> int | None:
    # In a session of its own the solver can be told from our other children, and a terminal's
    # Ctrl-C reaches us alone.
    watch = [sys.executable, "-I", "-S", reaper.__file__, *sys.path]
    with (
        (folder / STDOUT).open("wb") as out,
        (folder / STDERR).open("wb") as err,
        subprocess.Popen(
            watch, bufsize=0, stdin=subprocess.PIPE, stdout=err, stderr=err, start_new_session=True
        ) as watchdog,
    ):
        solver = subprocess.Popen(
            arguments,
            cwd=folder,
            env={**os.environ, "PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
        try:
            assert watchdog.stdin
            watchdog.stdin.write(b"%d" % solver.pid)
            return _wait(solver, limit, cancelled)
        finally:
            reaper.end_session(solver.pid)
            solver.poll()
            watchdog.kill()


def run(
    arguments: Sequence[str], folder: Path, timeout: float, cancelled: Callable[[], bool]
) -> None:
    """Run the solver to a successful end, or raise. None of its processes is left either way."""
    if cancelled():
        raise Cancelled
    try:
        code = _exit_code(arguments, folder, timeout, cancelled)
    except OSError as error:  # the machine's fault, and not the point's
        raise Retry(f"the solver could not be started: {error}") from error
    if code is None:
        raise SolverError(explained(f"timed out after {timeout:g} s", folder))
    if code == 0:
        return
    if -code in _SHUTDOWN or code - 128 in _SHUTDOWN:
        # A batch system signals a job's processes one by one. If ours is next, nothing has failed.
        time.sleep(1)
    fault = f"exit code {code}"
    with suppress(ValueError):
        fault = f"killed by {signal.Signals(-code).name}"
    raise (Retry if code == TEMPORARY_FAULT else SolverError)(explained(fault, folder))
