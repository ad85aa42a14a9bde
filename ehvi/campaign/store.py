"""The record of a campaign in an SQLite file. docs/store.md describes the format."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..problem.problem import Problem
from ..problem.space import Space
from .description import describe, reconcile, restore
from .evaluation import Evaluation
from .journal import Journal
from .ledger import Ledger
from .presence import Presence

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"EHVI")
_TABLES = (
    "CREATE TABLE campaign (description TEXT NOT NULL)",
    """CREATE TABLE evaluations (
        revision INTEGER PRIMARY KEY,
        number INTEGER NOT NULL,
        status TEXT NOT NULL CHECK (status IN ('pending', 'ok', 'failed')),
        x TEXT NOT NULL,
        y TEXT,
        message TEXT NOT NULL,
        owner TEXT NOT NULL
    )""",
)


class StoreError(ValueError, OSError):
    """A store cannot be opened or written. The file is as it was before the step that failed."""


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        causes = {
            sqlite3.SQLITE_NOTADB: "it is not an ehvi store",
            sqlite3.SQLITE_CORRUPT: "it is damaged",
            sqlite3.SQLITE_FULL: "the disk is full",
            sqlite3.SQLITE_IOERR: "the disk is full or failing",
            sqlite3.SQLITE_CANTOPEN: "check that its folder exists and may be written",
        }
        cause = causes.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "SQLite refuses")
        raise StoreError(f"cannot use the store {path}: {cause} ({error})") from error


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError) as error:
        raise StoreError(f"cannot use the store {path}: it is damaged ({error!r})") from error


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{path.as_uri()}?mode={mode}",
        timeout=120,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )


def _description(connection: sqlite3.Connection, path: Path) -> str | None:
    """Return the stored description, or None if the file is empty."""
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if application != APPLICATION_ID:
        if path.stat().st_size == 0:
            return None
        raise StoreError(f"cannot use the store {path}: it is not an ehvi store")
    if version > FORMAT:
        raise StoreError(
            f"cannot use the store {path}: it has format {version}, and this release reads up to "
            f"format {FORMAT}; upgrade ehvi"
        )
    with _decoding(path):
        return str(connection.execute("SELECT description FROM campaign").fetchone()[0])


def _rows(
    connection: sqlite3.Connection, path: Path, space: Space, after: int
) -> Iterator[tuple[int, str, Evaluation]]:
    query = "SELECT * FROM evaluations WHERE revision > ? ORDER BY revision"
    for revision, number, status, x, y, message, owner in connection.execute(query, [after]):
        with _decoding(path):
            values = space.parse(space.present(json.loads(x)))
            row = np.array(json.loads(y), dtype=float) if status == "ok" else None
        yield (
            revision,
            owner,
            Evaluation(number, values, space.encode(values), status, row, message),
        )


class Store(Ledger):
    """Every change is a new row, so a process catches up by reading past its last revision."""

    def __init__(self, path: str | os.PathLike[str], problem: Problem) -> None:
        super().__init__(problem)
        self._path = Path(path).resolve()
        self._revision, self._stored = 0, ""
        self._owners: dict[int, str] = {}
        self._described: Problem | None = None  # the problem that `_stored` describes
        self._unwritten: list[Evaluation] = []
        description = json.dumps(describe(problem))
        with _explained(self._path):
            self._connection = connection = _connect(self._path, "rwc")
            try:
                connection.execute("BEGIN IMMEDIATE")
                if _description(connection, self._path) is None:
                    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                    connection.execute(f"PRAGMA user_version = {FORMAT}")
                    for table in _TABLES:
                        connection.execute(table)
                    connection.execute("INSERT INTO campaign VALUES (?)", [description])
                self._read()
                self._presence = Presence(self._path)
                self._write()
                self._journal = Journal(connection, self._path)
            except BaseException:
                connection.close()
                raise

    def _read(self) -> None:
        stored = _description(self._connection, self._path) or ""
        if stored != self._stored:
            with _decoding(self._path):
                theirs = restore(json.loads(stored))
            try:
                outputs = reconcile(
                    self.problem.space, self.problem.outputs, theirs.space, theirs.outputs
                )
            except ValueError as error:
                raise StoreError(
                    f"the store {self._path} holds another campaign: {error}"
                ) from None
            self.problem = replace(self.problem, outputs=outputs)
            self._stored, self._described = stored, None
        for revision, owner, row in _rows(
            self._connection, self._path, self.problem.space, self._revision
        ):
            super().put(row)
            self._revision, self._owners[row.number] = revision, owner

    def _write(self) -> None:
        """Write what has changed, and commit."""
        connection, revision, owner = self._connection, self._revision, self._presence.owner
        stored = self._stored
        if self.problem is not self._described:
            stored = json.dumps(describe(self.problem))
            if stored != self._stored:
                connection.execute("UPDATE campaign SET description = ?", [stored])
        for revision, e in enumerate(self._unwritten, self._revision + 1):
            y = None if e.y is None else json.dumps(e.y.tolist())
            message = e.message.encode(errors="replace").decode()
            row: Any = revision, e.number, e.status, json.dumps(e.values), y, message, owner
            connection.execute("INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        connection.execute("COMMIT")
        self._revision, self._stored, self._described = revision, stored, self.problem

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Lock the file and catch up; then commit the changes, or none of them."""
        if not self._presence.leave.alive:
            raise StoreError(f"the store {self._path} has been closed")
        before = self.evaluations.copy(), self._owners.copy(), self._revision, self.problem
        with _explained(self._path):
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                self._read()
                yield
                self._write()
            except BaseException:
                self.evaluations, self._owners, self._revision, self.problem = before
                self._stored = ""
                self._connection.rollback()
                raise
            finally:
                changed, self._unwritten = bool(self._unwritten), []
            if changed:
                self._journal.flush()

    def put(self, evaluation: Evaluation) -> None:
        """Add or replace an evaluation, inside a transaction."""
        super().put(evaluation)
        self._unwritten.append(evaluation)
        self._owners[evaluation.number] = self._presence.owner

    def abandoned(self) -> Evaluation | None:
        """Return a pending point whose process has ended."""
        gone = (e for e in self.pending() if not self._presence.is_alive(self._owners[e.number]))
        return next(gone, None)

    def refresh(self) -> None:
        """Take in what other processes have written."""
        if self._presence.leave.alive:
            with self.transaction():
                pass

    def close(self) -> None:
        """Close the file, and give up the pending points."""
        self._presence.leave()
        self._journal.close()


def read(store: str | os.PathLike[str]) -> Ledger:
    """Return what a store holds. The campaign may still be running."""
    path = Path(store).resolve()
    if not path.exists():
        raise FileNotFoundError(f"there is no store {path}")
    # Not read-only: SQLite may have to undo a write that a kill cut short.
    with _explained(path), closing(_connect(path, "rw")) as connection:
        connection.execute("BEGIN")
        if (description := _description(connection, path)) is None:
            raise StoreError(f"cannot use the store {path}: it is empty")
        with _decoding(path):
            ledger = Ledger(restore(json.loads(description)))
        for _, _, evaluation in _rows(connection, path, ledger.problem.space, 0):
            ledger.put(evaluation)
    return ledger
