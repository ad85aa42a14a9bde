"""Numbers as people type them."""

import math
import re
from collections.abc import Iterable

_SYMBOLS = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIMPLE = re.compile(r"-?\d{1,20}\.(?:\d{1,2}|\d{4,})")  # most cells, which have one reading


def readings(text: str) -> dict[str, float]:
    """Return the value of the text for each decimal mark with which it is a number."""
    if _SIMPLE.fullmatch(text):
        return {".": float(text)}
    text, found = text.translate(_SYMBOLS).strip(), {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            value = float(text.replace(match["gap"] or " ", "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def decimal_mark(texts: Iterable[str], usual: str | None) -> str | None:
    """Return the mark that the clear cells use: `usual` if none is clear, None if both occur."""
    marks = {mark for found in map(readings, set(texts)) if len(found) == 1 for mark in found}
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def read_number(text: str, mark: str | None) -> float:
    """Return the number. `mark` settles a text such as 1,234, which has two readings."""
    found = readings(text)
    shown = repr(text if len(text) <= 40 else text[:40] + "...")
    if not found:
        raise ValueError(f"{shown} is not a number")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark is None:
        raise ValueError(
            f"{shown} may be {min(found.values()):.15g} or {max(found.values()):.15g}; "
            "say which by --decimal . or --decimal ,"
        )
    return found[mark]


def show_number(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def tidy(value: float) -> float:
    """Return a number without the last digits that arithmetic leaves: 81 for 81.00000000000001."""
    return float(f"{value:.15g}")


def typed(value: float, mark: str) -> str:
    """Return a number with that decimal mark, such that it has no second reading."""
    shown = show_number(value).replace(".", mark)
    return shown + "0" if len(set(readings(shown).values())) > 1 else shown
