"""The kinds of variable. Each maps its values to and from the unit interval."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np


def _number(value: Any) -> float:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a finite number")
    return float(value)


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(f"{value!r} is not a whole number")
    return int(value)


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. With `log=True` it is searched on a logarithmic scale."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _number(self.low))
        object.__setattr__(self, "high", _number(self.high))
        if not 0 < self.high - self.low < math.inf:
            raise ValueError(f"low must be below high, but they are {self.low} and {self.high}")
        if self.log and self.low <= 0:
            raise ValueError(f"log=True needs a positive low, not {self.low}")

    cells = 0

    def check(self, value: Any) -> float:
        """Return a told value as this variable holds it, or raise ValueError."""
        if _number(value) <= 0 and self.log:
            raise ValueError(f"{value!r} is not positive, but the scale is logarithmic")
        return float(value)

    def encode(self, value: float) -> float:
        """Return a value's place on the unit interval."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def decode(self, u: float) -> float:
        """Return the valid value nearest to a place on the unit interval."""
        if u >= 1:
            return self.high
        if self.log:
            return min(self.low * (self.high / self.low) ** u, self.high)
        return min(self.low + (self.high - self.low) * u, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. `log` is as for `Real`."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _whole(self.low))
        object.__setattr__(self, "high", _whole(self.high))
        if self.low > self.high:
            raise ValueError(f"low must not be above high, but they are {self.low} and {self.high}")
        if self.log and self.low <= 0:
            raise ValueError(f"log=True needs a positive low, not {self.low}")
        if max(-self.low, self.high) >= 2**50:
            raise ValueError("an Integer must stay below 2**50 in size; use a Real")

    @property
    def cells(self) -> int:
        """The number of values."""
        return self.high - self.low + 1

    @property
    def _range(self) -> Real:
        """The reals that round to a valid value."""
        return Real(self.low - 0.5, self.high + 0.5, self.log)

    def check(self, value: Any) -> int:
        """Return a told value as this variable holds it, or raise ValueError."""
        self._range.check(value)
        return _whole(value)

    def encode(self, value: int) -> float:
        """Return a value's place on the unit interval."""
        return self._range.encode(value)

    def decode(self, u: float) -> int:
        """Return the valid value nearest to a place on the unit interval."""
        return min(max(round(self._range.decode(u)), self.low), self.high)


@dataclass(frozen=True, init=False)
class Categorical:
    """One of several unordered choices. A store takes strings, numbers, bools and None."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        if isinstance(choices, str | set | frozenset) or not isinstance(choices, Iterable):
            raise ValueError(f"choices must be a list, not {choices!r}")
        plain = tuple(c.item() if isinstance(c, np.generic) else c for c in choices)
        object.__setattr__(self, "choices", plain)
        if not plain:
            raise ValueError("choices is empty")
        for i, choice in enumerate(plain):
            if self._index(choice) != i:
                raise ValueError(f"choices has {choice!r} twice")

    @property
    def cells(self) -> int:
        """The number of values."""
        return len(self.choices)

    def _index(self, value: Any) -> int:
        equal = [i for i, choice in enumerate(self.choices) if choice is value or choice == value]
        if not equal:
            raise ValueError(f"{value!r} is not among {list(self.choices)}")
        # True equals 1, but they may be different choices.
        return next((i for i in equal if type(self.choices[i]) is type(value)), equal[0])

    def check(self, value: Any) -> Any:
        """Return a told value as this variable holds it, or raise ValueError."""
        return self.choices[self._index(value)]

    def encode(self, value: Any) -> float:
        """Return a value's place on the unit interval."""
        return (self._index(value) + 0.5) / self.cells

    def decode(self, u: float) -> Any:
        """Return the valid value nearest to a place on the unit interval."""
        return self.choices[min(int(u * self.cells), self.cells - 1)]


Variable = Real | Integer | Categorical
