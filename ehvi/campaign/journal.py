"""How a store's commits reach the disk.

With SQLite's rollback journal a commit waits for the disk several times, which takes milliseconds.
With its write-ahead log a commit does not wait, yet survives a kill, and a power cut cannot damage
the file. But the log needs all its users on one machine, so it is kept for local disks.
"""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from time import monotonic

_LOCAL = {"ext2", "ext3", "ext4", "xfs", "btrfs", "f2fs", "zfs", "overlay", "tmpfs"}
_WAITING_SHARE = 0.002


def is_local(folder: Path) -> bool:
    """Say whether a folder is known to be on this machine alone. Only Linux tells."""
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
        device = folder.stat().st_dev
    except OSError:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    kinds = (line.partition(" - ")[2].split()[0] for line in mounts if line.split()[2] == number)
    return next(kinds, None) in _LOCAL


class Journal:
    """Uses the log while a store is open. Each step may fail harmlessly: commits stay whole."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._opened, self._waited = connection, monotonic(), 0.0
        if is_local(path.parent):
            with suppress(sqlite3.OperationalError):  # as when another process is switching too
                if connection.execute("PRAGMA journal_mode = WAL").fetchone() == ("wal",):
                    connection.execute("PRAGMA synchronous = NORMAL")

    def flush(self) -> None:
        """Move the log into the file and onto the disk, unless that has had its share of time."""
        start = monotonic()
        if self._waited <= _WAITING_SHARE * (start - self._opened):
            with suppress(sqlite3.OperationalError):
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._waited += monotonic() - start

    def close(self) -> None:
        """If nobody else has the store open, leave a plain file, which opens on any disk."""
        with suppress(sqlite3.Error):
            self._connection.execute("PRAGMA busy_timeout = 0")
            self._connection.execute("PRAGMA journal_mode = DELETE").fetchall()
        self._connection.close()
