"""Splitting the user's `x`, `y` and `std` into one entry for each point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .labels import Row, is_frame, is_series, labelled, require_same_rows, rows
from .space import Space, Values
from .variables import Categorical


class Points:
    """Reads points. The first labels that unnamed variables come with fix their order."""

    def __init__(self) -> None:
        self._labels: tuple[str, ...] = ()

    def read(self, space: Space, x: Any) -> tuple[list[Values], bool]:
        """Return the points in `x`, and whether it is a batch."""
        if is_frame(x):
            x, batch = rows(x), True
        elif isinstance(x := labelled(x), Row | Mapping):
            batch = False
        elif space.named:
            batch = isinstance(x, list | tuple)
        elif not (batch := isinstance(x, list | tuple) and all(map(np.ndim, x))):
            x = np.asarray(x, dtype=object)
            batch = x.ndim == 2
        points = []
        for k, point in enumerate(x if batch else [x]):
            try:
                points.append(space.parse(self._plain(space, labelled(point))))
            except ValueError as error:
                raise ValueError(f"{error} (row {k} of x)" if batch else error) from None
        return points, batch

    def _plain(self, space: Space, x: Any) -> Any:
        """Return a labelled row as a dict or a list."""
        if not isinstance(x, Row):
            return x
        if not space.named:
            if not x.words or set(space.names) & set(x.labels):
                return x.arranged("x", space.names)
            if not self._labels and len(set(x.labels)) == len(x.labels) == len(space.names):
                self._labels = x.labels
            return x.arranged("x", self._labels) if self._labels else x.values
        found = x.named("x", space.names)
        if missing := [name for name in space.names if name not in found]:
            raise ValueError(f"x has the labels {list(x.labels)}, and lacks {missing}")
        for name, variable in zip(space.names, space.variables, strict=True):
            gap = isinstance(found[name], float) and np.isnan(found[name])
            if gap and isinstance(variable, Categorical) and None in variable.choices:
                found[name] = None  # pandas holds None as NaN
        return found


def _column(given: Any, names: tuple[str, ...]) -> Any:
    """Return a Series that is named after a result as a frame, so that its label counts."""
    return given.to_frame() if is_series(given) and given.name in names else given


def results(y: Any, x: Any, n: int, names: tuple[str, ...]) -> list[Any]:
    """Return one result for each of a batch's n points."""
    if n == 1 and is_series(y) and y.name not in names and labelled(y).words:
        return [y]
    if not hasattr(y, "__len__") or isinstance(y, Mapping | str) or len(y) != n:
        raise ValueError(f"x has {n} points, so y must be a list of as many results")
    if is_series(y) and set(y.index) & set(names):
        raise ValueError(f"x has {n} points, but y is one result, with the labels {list(y.index)}")
    require_same_rows("y", y, "x", x)
    y = _column(y, names)
    return rows(y) if is_frame(y) else list(np.asanyarray(y) if hasattr(y, "__array__") else y)


def errors(std: Any, x: Any, n: int, names: tuple[str, ...], r: int) -> list[Any]:
    """Return standard errors for each of n points with r results. One row holds for them all."""
    std = _column(std, names)
    if isinstance(std, Mapping) and any(map(np.ndim, std.values())):
        if any(np.shape(column) not in ((), (n,)) for column in std.values()):
            raise ValueError(f"x has {n} points, so each entry of std needs 1 or {n} values")
        columns = {name: np.broadcast_to(column, n) for name, column in std.items()}
        return [{name: column[k] for name, column in columns.items()} for k in range(n)]
    if isinstance(std, list | tuple):
        by_point = any(row is None or isinstance(row, Mapping) or np.ndim(row) for row in std)
    else:
        by_point = np.ndim(std) > 1
    one_column = r == 1 and np.ndim(std) == 1 and len(std) == n if not by_point else False
    if not (by_point or one_column):
        return [std] * n
    if len(std) != n:
        raise ValueError(f"x has {n} points, but std has {len(std)} rows")
    require_same_rows("std", std, "x", x)
    return rows(std) if is_frame(std) else list(std)
