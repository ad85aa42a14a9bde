"""The labels of data frames, series and named tuples, which decide over positions."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._warning import warn


class Row(NamedTuple):
    """Values whose labels may or may not be names that we know."""

    labels: tuple[Any, ...]
    values: list[Any]

    @property
    def words(self) -> bool:
        """Whether every label is text, unlike pandas' default numbers."""
        return all(isinstance(label, str) for label in self.labels)

    def named(self, what: str, names: Sequence[str]) -> dict[str, Any]:
        """Return the values that these names label."""
        if twice := [name for name in names if self.labels.count(name) > 1]:
            raise ValueError(f"{what} has the label {twice[0]!r} twice")
        return {name: self.values[self.labels.index(name)] for name in names if name in self.labels}

    def arranged(self, what: str, names: Sequence[str]) -> list[Any]:
        """Return the values in the order of `names`: by label, or else by position."""
        found = self.named(what, names)
        if len(found) == len(names):
            return list(found.values())
        # A named tuple calls field k "_k" if its name, such as "yield", is no identifier.
        if self.labels == tuple(n if n in found else f"_{k}" for k, n in enumerate(names)):
            return self.values
        fit = _fit(self.labels, tuple(names))
        if found or fit == "crossed":
            raise ValueError(
                f"{what} has the labels {list(self.labels)}, which contradict the names "
                f"{list(names)}; rename them, or pass plain numbers to go by position"
            )
        if fit == "foreign":
            warn(f"{what} has the labels {list(self.labels)}; they are taken for {list(names)}")
        return self.values


def _resembles(label: Any, name: str) -> bool:
    """Say whether a label is a name but for case, a unit, a suffix or a slip of the hand."""
    ours, theirs = (re.findall(r"[^\W_]+", str(text).casefold()) for text in (name, label))
    if not isinstance(label, str | tuple) or not ours or not theirs:
        return False
    within = set(ours) <= set(theirs) or set(theirs) <= set(ours)
    return within or SequenceMatcher(None, "".join(ours), "".join(theirs)).ratio() >= 0.75


@lru_cache(maxsize=64)
def _fit(labels: tuple[Any, ...], names: tuple[str, ...]) -> str:
    """Say whether labels other than the names agree with their order, cross it, or are foreign."""
    likeness = [[_resembles(label, name) for name in names] for label in labels]
    fit = "agree"
    for k, (label, row) in enumerate(zip(labels, likeness, strict=True)):
        in_place = k < len(names) and row[k]
        if any(row) and not in_place:
            return "crossed"
        if not in_place and isinstance(label, str | tuple):
            fit = "foreign"
    return fit


def is_frame(given: Any) -> bool:
    """Say whether this is a data frame."""
    return hasattr(given, "columns") and hasattr(given, "to_numpy")


def is_series(given: Any) -> bool:
    """Say whether this is a pandas Series."""
    return hasattr(given, "iloc") and not is_frame(given)


def _plain(values: Any) -> list[Any]:
    """Return a column as Python's values, with NaN for each of pandas' kinds of gap."""
    if hasattr(values, "isna"):
        return [np.nan if gap else v for v, gap in zip(values.tolist(), values.isna(), strict=True)]
    return list(values.to_list())


def rows(frame: Any) -> list[Row]:
    """Return the rows of a data frame. Each column keeps its own type."""
    labels = tuple(frame.columns)
    columns = (
        [c for _, c in frame.items()] if hasattr(frame, "iloc") else map(frame.__getitem__, labels)
    )
    return [Row(labels, list(values)) for values in zip(*map(_plain, columns), strict=True)]


def labelled(given: Any) -> Any:
    """Return one labelled row as a Row, masked values as NaN, and anything else as it is."""
    if isinstance(given, np.ma.MaskedArray):
        return np.ma.filled(given.astype(float), np.nan)
    if isinstance(given, Row | list | dict | np.ndarray):
        return given
    if is_series(given):
        return Row(tuple(given.index), _plain(given))
    if is_frame(given) and len(given) == 1:
        return rows(given)[0]
    if is_frame(given) and len(given.columns) == 1 and hasattr(given, "iloc"):
        return labelled(given.iloc[:, 0])
    if isinstance(given, tuple) and all(map(np.isscalar, given)):
        return Row(fields, list(given)) if (fields := getattr(given, "_fields", ())) else given
    return given


def require_same_rows(what: str, given: Any, other: str, reference: Any) -> None:
    """Refuse two pandas objects that hold the same rows in different orders."""
    if not (hasattr(given, "iloc") and hasattr(reference, "iloc")):
        return
    ours, theirs = list(given.index), list(reference.index)
    if ours == theirs or set(ours) != set(theirs):
        return
    problem = f"{what} has the rows of {other} in another order"
    if ours != list(range(len(ours))):
        raise ValueError(f"{problem}: align them by {what}.loc[{other}.index]")
    warn(f"{problem}, or was numbered afresh; its rows are taken in the order given")
