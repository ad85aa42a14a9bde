"""The precision of a laboratory's numbers, and which differences it makes meaningless."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Array
from ..constraints import AtMost, Linear
from ..space import Space
from ..variables import Integer, Real

_WEIGHING = 0.015  # of a value: 33, 33 and 33 still make 100
_LAST_DIGITS = 5e-4  # of a value: 33.34, 33.34 and 33.33 still keep within 100
_RECENT = 10  # different values of a variable, from which its rounding is read
_MANY_STEPS = 50


def _multiple(x: Array, unit: Any) -> NDArray[np.bool_]:
    return np.abs(x / unit - np.rint(x / unit)) < 1e-7


def _last_place(x: Array, unit: float) -> Array:
    """Return the power of ten, up to `unit`, to which each number was written; or 0."""
    place = np.zeros(x.shape)
    for power in np.floor(np.log10(unit)) - np.arange(4)[::-1]:
        place[_multiple(x, 10**power)] = 10**power
    return place


def keeps(
    space: Space, constraint: Linear | AtMost, U: Array, told: bool, most: float = _WEIGHING
) -> NDArray[np.bool_]:
    """Say which points keep a constraint to single precision or, if `told`, to a lab's.

    A lab may miss an equality by the error of weighing. It may pass an inequality only by what
    rounding to the last written place explains. A value on its variable's step is exact. No
    value is taken to be off by more than the share `most`.
    """
    total, slack = np.zeros(len(U)), np.zeros(len(U))
    for name in constraint.names:
        j = space.names.index(name)
        variable: Any = space.variables[j]
        x, width = variable.numbers(U[:, j]), float(variable.high - variable.low)
        if isinstance(constraint, AtMost):
            whole = getattr(variable, "origin", variable)  # a held one has no width of its own
            total += np.abs(x) > 1e-14 * float(whole.high - whole.low)
            continue
        size = np.minimum(np.abs(x), width)
        exact = np.abs(variable.snap(U[:, j].clip(0, 1)) - U[:, j]) < (variable.cells > 0) * 1e-12
        error = 1e-7 * size * ~exact + 1e-11 * width + 1e-14 * np.abs(x)
        if told and width:
            written = (
                np.inf if constraint.equals is not None else 0.499 * _last_place(x, width / 50)
            )
            error += np.minimum(most * size, written) * ~exact
        total += constraint.weights[name] * x
        slack += abs(constraint.weights[name]) * error
    lower, upper = (0, constraint.count) if isinstance(constraint, AtMost) else constraint.limits
    return (total >= lower - slack) & (total <= upper + slack)


def candidates_keep(space: Space, constraint: Linear | AtMost, U: Array) -> NDArray[np.bool_]:
    """Say which candidates keep a constraint.

    A list of recipes may miss a fixed sum as told results may. But a limit, or a sum that most of
    the list misses, is there to select, and forgives only last digits.
    """
    if getattr(constraint, "equals", None) is not None:
        kept = keeps(space, constraint, U, told=True)
        if 2 * kept.sum() >= len(kept):
            return kept
    return keeps(space, constraint, U, told=True, most=_LAST_DIGITS)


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
    by_unit, by_digit = _multiple(x[:, None], units), _multiple((x / _leading(x))[:, None], digits)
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
