"""Opening a store's SQLite file for one transaction, with errors that name the cause.

No connection outlives its transaction, and a commit is in the file and on the disk when it ends.
So between transactions the file may be copied, and the process may fork or die.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from urllib.parse import quote

from .locks import WriteLock, sqlite_can_lock

PATIENCE = 120.0  # seconds to wait for another process

# Held while a connection is open, so that no thread forks then: SQLite's locks would not survive.
_connected = threading.RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=_connected.acquire,
        after_in_parent=_connected.release,
        after_in_child=_connected.release,
    )

_CAUSES = {
    sqlite3.SQLITE_NOTADB: "it is not an ehvi store",
    sqlite3.SQLITE_CORRUPT: "it is damaged",
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_IOERR: "the disk is full or failing",
    sqlite3.SQLITE_CANTOPEN: "check that its folder exists and may be written",
    sqlite3.SQLITE_READONLY: "it, or its folder, may not be written",
    sqlite3.SQLITE_BUSY: "another program keeps it locked",
}


class StoreError(ValueError, OSError):
    """A store cannot be opened or written. The file is as it was before the step that failed."""


def uri(path: PurePath, mode: str) -> str:
    """Return an absolute path's URI. Its authority is empty, as SQLite needs, for a share too."""
    text = path.as_posix()
    if path.drive.startswith("\\\\?\\"):  # Windows' prefix for long paths
        text = f"/{text[7:]}" if text[4:8].upper() == "UNC/" else text[4:]
    start = "" if text.startswith("/") else "/"
    return f"file://{start}{quote(os.fsencode(text), safe='/:')}?mode={mode}"


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _connect(stack: ExitStack, path: Path, mode: str, locks: bool) -> sqlite3.Connection:
    address = uri(path, mode) + ("" if locks else "&vfs=unix-none")
    connection = sqlite3.connect(address, timeout=0, uri=True, isolation_level=None)
    stack.enter_context(closing(connection))
    if not locks:  # only so can a write-ahead log be read without them
        connection.execute("PRAGMA locking_mode = EXCLUSIVE").fetchall()
    return connection


def _blocker(path: Path) -> str:
    if (marker := WriteLock(path).marker).is_symlink():
        return f"a process on another machine keeps it locked; if that has ended, delete {marker}"
    return _CAUSES[sqlite3.SQLITE_BUSY]


@contextmanager
def _held(
    path: Path, begin: Callable[[ExitStack], sqlite3.Connection | None]
) -> Iterator[sqlite3.Connection]:
    """Try `begin` until the file is free. Waiting is done here, where Ctrl-C is heard."""
    deadline, pause = time.monotonic() + PATIENCE, 0.001
    try:
        while True:
            with _connected, ExitStack() as stack:
                try:
                    connection = begin(stack)
                except sqlite3.Error as error:
                    if _code(error) != sqlite3.SQLITE_BUSY:
                        raise
                    connection = None
                if connection:
                    yield connection
                    return
            if time.monotonic() > deadline:
                raise StoreError(f"cannot use the store {path}: {_blocker(path)}")
            time.sleep(pause)
            pause = min(1.5 * pause, 0.03)
    except sqlite3.Error as error:
        cause = _CAUSES.get(_code(error), "SQLite refuses")
        if path.parent.is_dir() and not path.exists() and os.access(path.parent, os.W_OK):
            cause = "it has been moved or deleted"
        raise StoreError(f"cannot use the store {path}: {cause} ({error})") from error


@contextmanager
def writing(path: Path, create: bool = False) -> Iterator[sqlite3.Connection]:
    """Lock the file. Whatever the block does not commit is undone."""

    def begin(stack: ExitStack) -> sqlite3.Connection | None:
        try:
            if not (lock := WriteLock(path)).take(stack):
                return None
        except OSError as error:
            raise StoreError(f"cannot use the store {path}: {error.strerror}") from error
        connection = _connect(stack, path, "rwc" if create else "rw", lock.sqlite_locks)
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA fullfsync = ON")
        # Release 0.1 may have left a write-ahead log, which this moves into the file.
        connection.execute("PRAGMA journal_mode = DELETE").fetchall()
        connection.execute("BEGIN EXCLUSIVE")
        return connection

    with _held(path, begin) as connection:
        yield connection


def _copy(stack: ExitStack, path: Path) -> Path | None:
    """Copy the file with its log or journal, unless a writer changes them meanwhile."""

    def state() -> dict[str, tuple[int, int]]:
        stats = {end: Path(f"{path}{end}") for end in ("", "-wal", "-journal")}
        found = {end: part.stat() for end, part in stats.items() if part.exists()}
        return {end: (stat.st_size, stat.st_mtime_ns) for end, stat in found.items()}

    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "store")
    try:
        for end in (before := state()):
            shutil.copyfile(f"{path}{end}", f"{copy}{end}")
        return copy if state() == before else None
    except FileNotFoundError:
        return None


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Read the file without writing to it or beside it.

    What needs recovery, or cannot be locked, is read from a copy.
    """

    def start(stack: ExitStack, file: Path, mode: str, locks: bool) -> sqlite3.Connection:
        connection = _connect(stack, file, mode, locks)
        connection.execute("BEGIN")
        connection.execute("PRAGMA application_id").fetchall()
        return connection

    def begin(stack: ExitStack) -> sqlite3.Connection | None:
        if WriteLock(path).is_held():
            return None
        try:
            with path.open("rb") as file:
                logged, locks = file.read(20)[18:] == b"\2\2", sqlite_can_lock(file.fileno())
        except OSError as error:
            gone = isinstance(error, FileNotFoundError)
            cause = "it has been moved or deleted" if gone else error.strerror
            raise StoreError(f"cannot use the store {path}: {cause}") from error
        try:
            if locks and not logged:
                return start(stack, path, "ro", locks)
        except sqlite3.Error as error:
            if _code(error) == sqlite3.SQLITE_BUSY or not Path(f"{path}-journal").exists():
                raise
        copy = _copy(stack, path)
        return start(stack, copy, "rw", locks) if copy else None

    with _held(path, begin) as connection:
        yield connection
