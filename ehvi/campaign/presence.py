"""Whether the process that asked for a point is still alive.

Each holds a lock on an empty file beside the store, which the system drops when the process dies.
SQLite takes the locks, since it does so portably, and a forked worker does not inherit them.
"""

import glob
import os
import secrets
import sqlite3
import weakref
from contextlib import closing, suppress
from pathlib import Path


def _lock_path(store: Path, owner: str) -> Path:
    return store.with_name(f"{store.name}-owner-{owner}")


def _lock(path: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode={mode}",
        timeout=0,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _leave(connection: sqlite3.Connection, path: Path, pid: int) -> None:
    if os.getpid() == pid:
        connection.close()
        path.unlink(missing_ok=True)


class Presence:
    """This process's lock. Create it, and ask about others, only while holding the store."""

    def __init__(self, store: Path) -> None:
        self._store, self.owner = store, secrets.token_hex(8)
        pattern = glob.escape(_lock_path(store, "").name) + "[0-9a-f]" * len(self.owner)
        for path in store.parent.glob(pattern):
            if not self.is_alive(path.name.rpartition("-")[2]):
                with suppress(OSError):
                    path.unlink()
        path = _lock_path(store, self.owner)
        self.leave = weakref.finalize(self, _leave, _lock(path, "rwc"), path, os.getpid())

    def is_alive(self, owner: str) -> bool:
        """Say whether that owner still holds its lock."""
        if owner == self.owner:
            return True
        try:
            with closing(_lock(_lock_path(self._store, owner), "rw")):
                return False
        except sqlite3.Error as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
