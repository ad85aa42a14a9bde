"""Answers as pandas DataFrames."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._extras import extra


def frame(columns: Iterable[tuple[str, Any]]) -> Any:
    """Return named columns as a DataFrame. Where a name is taken, it gets a trailing `_`."""
    table: dict[str, Any] = {}
    for name, column in columns:
        while name in table:
            name += "_"
        table[name] = column
    return extra("pandas", "pandas").DataFrame(table)


def detail_columns(details: Sequence[Mapping[str, Any]]) -> list[tuple[str, Any]]:
    """Return a column for each detail, and each further value, that some evaluation has."""
    columns: list[tuple[str, Any]] = []
    for key in ("start", "duration", "folder"):
        if any(key in row for row in details):
            values = [row.get(key) for row in details]
            if key == "start":
                values = extra("pandas", "pandas").to_datetime(values, unit="s", utc=True)
            columns.append((key, values))
    extras = [row.get("extras", {}) for row in details]
    names = dict.fromkeys(name for row in extras for name in row)
    return columns + [(name, [row.get(name) for row in extras]) for name in names]
