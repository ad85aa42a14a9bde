"""The tables of a store, and their rows. docs/store.md describes the formats."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from ..problem.problem import Problem
from .connections import StoreError
from .evaluation import Evaluation

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"EHVI")
_EVALUATIONS = """CREATE TABLE evaluations (
    revision INTEGER PRIMARY KEY,
    number INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('pending', 'ok', 'partial', 'failed', 'cancelled')),
    x TEXT NOT NULL,
    y TEXT,
    message TEXT NOT NULL,
    owner TEXT NOT NULL,
    std TEXT
)"""
Row = tuple[Any, ...]  # the columns above


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Blame the file for what cannot be decoded."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise StoreError(f"cannot use the store {path}: it is damaged ({error!r})") from error


class Tables:
    """A store's content during one transaction. `version` is 0 for an empty file."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._execute, self._path = connection.execute, path
        application, self.version, tables = (
            self._execute(query).fetchone()[0]
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if application != APPLICATION_ID and (application or self.version or tables):
            raise StoreError(f"cannot use the store {path}: it is not an ehvi store")
        if self.version > FORMAT:
            raise StoreError(
                f"cannot use the store {path}: it has format {self.version}, and this release "
                f"reads up to format {FORMAT}; upgrade ehvi"
            )

    def description(self) -> str:
        """Return the problem's JSON."""
        with decoding(self._path):
            return str(self._execute("SELECT description FROM campaign").fetchone()[0])

    def rows(self, first: int) -> list[Row]:
        """Return the rows from that revision on."""
        columns = "*, NULL" if self.version == 1 else "*"
        query = f"SELECT {columns} FROM evaluations WHERE revision >= ? ORDER BY revision"
        return self._execute(query, [first]).fetchall()

    def has_results(self) -> bool:
        """Say whether any row holds a measurement."""
        return bool(self._execute("SELECT 1 FROM evaluations WHERE y NOT NULL LIMIT 1").fetchone())

    def _upgrade(self) -> None:
        if self.version == 0:
            self._execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self._execute("CREATE TABLE campaign (description TEXT NOT NULL)")
            self._execute("INSERT INTO campaign VALUES ('')")
            self._execute(_EVALUATIONS)
        else:
            self._execute("CREATE TEMP TABLE old AS SELECT *, NULL FROM evaluations")
            self._execute("DROP TABLE evaluations")
            self._execute(_EVALUATIONS)
            self._execute("INSERT INTO evaluations SELECT * FROM old")
        self._execute(f"PRAGMA user_version = {FORMAT}")

    def commit(self, description: str | None, rows: list[Row]) -> None:
        """Write a new description, if any, and new rows, in the present format: all or nothing."""
        if self.version < FORMAT:
            self._upgrade()
        if description is not None:
            self._execute("UPDATE campaign SET description = ?", [description])
        for row in rows:
            self._execute("INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        self._execute("COMMIT")


def _dump(numbers: Array | None) -> str | None:
    if numbers is None:
        return None
    return json.dumps([None if math.isnan(number) else number for number in numbers.tolist()])


def encode(revision: int, e: Evaluation, owner: str) -> Row:
    """Return an evaluation's row."""
    x, message = json.dumps(e.values), e.message.encode(errors="replace").decode()
    return revision, e.number, e.status, x, _dump(e.y), message, owner, _dump(e.std)


def decode(rows: list[Row], problem: Problem) -> list[Evaluation]:
    """Invert `encode`."""
    space, r = problem.space, len(problem.outputs.names)
    points = [space.parse(space.present(json.loads(row[3]))) for row in rows]
    evaluations = []
    for row, values, u in zip(rows, points, space.encode_many(points) + 0.0, strict=True):
        _, number, status, _, y, message, _, std = row
        y, std = (t and np.array(json.loads(t), dtype=float).reshape(r) for t in (y, std))
        evaluations.append(Evaluation(number, values, u, status, y, message, std))
    return evaluations
