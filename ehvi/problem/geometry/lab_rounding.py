"""How a laboratory rounds its settings, as its latest results show."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Array
from ..space import Space
from ..variables import Integer, Real
from .precision import is_multiple

_RECENT = 10  # different values of a variable, from which its rounding is read
_MANY_STEPS = 50


def _leading(x: Array) -> Array:
    """Return the power of ten of each number's first digit."""
    return 10 ** np.floor(np.log10(np.maximum(np.abs(x), 1e-300)) + 1e-12)


class _Rule(NamedTuple):
    """Numbers go to multiples of `unit`, or of `digit` times their leading power of ten."""

    unit: float
    digit: float
    coarsest: float

    def __call__(self, x: Array) -> Array:
        relative = self.digit * _leading(x)
        units = np.maximum(
            relative * (relative <= self.coarsest), self.unit or self.coarsest / 1e12
        )
        return np.rint(x / units) * units


def _rule(variable: Any, x: Array, seen: bool) -> _Rule | None:
    """Return the coarsest rounding that explains some values, of which the latest come first."""
    coarsest = (variable.high - variable.low) / (4 if seen else 12)
    if len(x) and (latest := float(x[0])):  # most often it is not round at all
        finest = 10.0 ** (math.floor(math.log10(coarsest)) - 4) / 2
        digit = 10.0 ** (math.floor(math.log10(abs(latest)) + 1e-12) - 3)
        if all(unit and abs(math.remainder(latest, unit)) > unit / 100 for unit in (finest, digit)):
            return None
    units = np.outer(10 ** (np.floor(np.log10(coarsest)) - np.arange(5)), [5, 2.5, 2, 1]).ravel()
    units = units[
        units <= min(coarsest, x.min(initial=10 * variable.low) if variable.log else np.inf)
    ]
    digits = np.array([1, 0.1, 0.01, 0.001])[0 if seen else 1 :]
    by_unit = is_multiple(x[:, None], units)
    by_digit = is_multiple((x / _leading(x))[:, None], digits)
    # What came before the latest unrounded value may be from other hands.
    count = int(np.cumprod(by_unit.any(axis=1) | by_digit.any(axis=1)).sum())
    if count < min(len(x), 1 if seen else 2):
        return None
    unit = units[by_unit[:count].all(axis=0)].max(initial=0)
    digit = digits[by_digit[:count].all(axis=0)].max(initial=0) if count else 0
    return _Rule(unit, digit, coarsest)


class Rounding:
    """The coarsest rounding that explains the latest results: to a unit, or to leading digits.

    `seen` says that a result was told at other values than were asked for. Without that, round
    numbers may be chance, so only fine rounding of continuous variables is believed. Values at the
    bounds are no evidence, since the search itself goes there.
    """

    def __init__(self, space: Space, finished: Array, seen: bool) -> None:
        self._space, rules, evidence = space, {}, seen
        for j, variable in enumerate(space.variables):
            fine = not variable.cells or (seen and variable.cells > _MANY_STEPS)
            if isinstance(variable, Real | Integer) and fine:
                u = np.array([*dict.fromkeys(finished[: -20 * _RECENT : -1, j].tolist())])
                ends = variable.encode_many([variable.low, variable.high])
                u = u[np.abs(u[:, None] - ends).min(axis=1) > 1e-9][:_RECENT]
                if rule := _rule(variable, variable.numbers(u), seen):
                    rules[j], evidence = (variable, rule), evidence or len(u) > 0
        self._rules = rules if evidence else {}

    def __bool__(self) -> bool:
        return bool(self._rules)

    def keys(self, U: Array) -> NDArray[np.uint64]:
        """Return numbers that are equal for points that round to the same experiment."""
        U = U.copy()
        for j, (variable, rule) in self._rules.items():
            x = rule(variable.numbers(U[:, j]))
            U[:, j] = variable.encode(np.maximum(x, variable.low / 2) if variable.log else x)
        return self._space.keys(U)
