"""Checks of the single numbers and short lists that declare variables and constraints."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

SLACK = 1e-9  # places this close, on the unit interval, count as equal


def finite(value: Any) -> float:
    """Return one finite number, or raise ValueError."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    try:
        if isinstance(value, (float, int, numbers.Real)) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise ValueError(f"{value!r} is not a finite number")


def listed(name: str, given: Any, ordered: bool = True) -> tuple[Any, ...]:
    """Return the items of a list as Python's own types, or raise ValueError."""
    unordered = ordered and isinstance(given, set | frozenset)
    if unordered or isinstance(given, str) or not isinstance(given, Iterable):
        raise ValueError(f"{name} must be a list, not {given!r}")
    return tuple(item.item() if isinstance(item, np.generic) else item for item in given)
