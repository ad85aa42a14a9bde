"""How the reader's sheet shows each variable and result: its header, and its unit."""

import math
import numbers as abstract
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .wording import for_json, number, numbers

Column = dict[str, Any]


@dataclass(frozen=True)
class Display:
    """The page shows a value as `value * factor`, followed by `unit`."""

    header: str
    unit: str = ""
    factor: float = 1.0

    def text(self, value: float, digits: int = 12) -> str:
        """Write one value for a sentence."""
        return number(value * self.factor, digits) + self.unit


def displays(names: Iterable[str], headers: Any, units: Any) -> dict[str, Display]:
    """Check the options of `write`, and return how to show each name."""
    names = list(names)
    headers, units = ({} if given is None else given for given in (headers, units))
    for argument, given in (("headers", headers), ("units", units)):
        if not isinstance(given, Mapping):
            raise ValueError(f"{argument} must be a dict by the name of a variable or a result")
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"{argument} has {unknown[0]!r}, but the names are {names}")
    return {n: Display(str(headers.get(n, n)), *_unit(n, units.get(n, ""))) for n in names}


def _unit(name: str, given: Any) -> tuple[str, float]:
    match given:
        case str(unit):
            return unit, 1.0
        case (str(unit), abstract.Real() as factor) if 0 < float(factor) < math.inf:
            return unit, float(factor)
    raise ValueError(
        f"units[{name!r}] must be a text, or a text and a positive factor such as ('%', 100), "
        f"not {given!r}"
    )


def _blank(value: Any) -> bool:
    try:
        return value is None or bool(value != value) or (isinstance(value, str) and not value)
    except (TypeError, ValueError):  # pandas.NA has no truth, and an array has several
        return np.ndim(value) == 0


def column(
    display: Display, group: str, role: str, cells: Iterable[Any], grain: float = 0.0
) -> Column:
    """Return a column's texts and, if it holds nothing but numbers, the values to sort it by.

    `group` is its part of the choice's card, and `role` stands under its header. Digits finer than
    `grain` are not shown.
    """
    cells = [None if _blank(cell) else cell for cell in cells]
    found: Column = {"name": display.header, "group": group, "role": role}
    found["text"] = ["" if cell is None else str(cell) for cell in cells]
    filled = [cell for cell in cells if cell is not None]
    if all(isinstance(cell, abstract.Real) and not isinstance(cell, bool) for cell in filled):
        values = np.array(cells, dtype=float) * display.factor
        found["values"] = for_json(values)
        if display.factor != 1 or not all(isinstance(c, abstract.Integral) for c in filled):
            found["text"] = numbers(values, grain * display.factor)
        found["text"] = [text and text + display.unit for text in found["text"]]
    else:
        with suppress(ValueError):  # numbers in text are shown as they are
            values = np.array([float(text.removesuffix("%") or "nan") for text in found["text"]])
            if np.isfinite(values).sum() == len(filled):
                found["values"] = for_json(values)
    return found
