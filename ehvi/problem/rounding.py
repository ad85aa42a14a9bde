"""How a laboratory rounds, as far as its numbers show."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .constraints import AtMost, Linear
from .space import Space

_WEIGHING = 0.015  # of a value: 33, 33 and 33 still make 100
_RECENT = 10


def _multiple(x: Array, unit: Any) -> NDArray[np.bool_]:
    return np.abs(x / unit - np.rint(x / unit)) < 1e-7


def _last_place(x: Array, unit: float) -> Array:
    """Return the power of ten, up to `unit`, to which each number was written; or 0."""
    place = np.zeros(x.shape)
    for power in np.floor(np.log10(unit)) - np.arange(4)[::-1]:
        place[_multiple(x, 10**power)] = 10**power
    return place


def keeps(space: Space, constraint: Linear | AtMost, U: Array, told: bool) -> NDArray[np.bool_]:
    """Say which points keep a constraint to single precision or, if `told`, to a lab's.

    A lab may miss an equality by the error of weighing. It may pass an inequality only by what
    rounding to the last written place explains. A value on its variable's step is exact.
    """
    total, slack = np.zeros(len(U)), np.zeros(len(U))
    for name in constraint.names:
        j = space.names.index(name)
        variable: Any = space.variables[j]
        x, width = variable.numbers(U[:, j]), float(variable.high - variable.low)
        if isinstance(constraint, AtMost):
            total += np.abs(x) > 1e-15 * width
            continue
        size = np.minimum(np.abs(x), width)
        exact = np.abs(variable.snap(U[:, j].clip(0, 1)) - U[:, j]) < (variable.cells > 0) * 1e-12
        error = 1e-7 * size * ~exact + 1e-14 * (np.abs(x) + width)
        if told and width:
            written = np.inf if constraint.equals is not None else _last_place(x, width / 10) / 2
            error += np.minimum(_WEIGHING * size, written) * ~exact + 1e-11 * width
        total += constraint.weights[name] * x
        slack += abs(constraint.weights[name]) * error
    lower, upper = (0, constraint.count) if isinstance(constraint, AtMost) else constraint.limits
    return (total >= lower - slack) & (total <= upper + slack)


def _leading(x: Array) -> Array:
    """Return the power of ten of each number's first digit."""
    return 10 ** np.floor(np.log10(np.maximum(np.abs(x), 1e-300)) + 1e-12)


class Rounding:
    """The coarsest rounding that explains the latest results: to a unit, or to leading digits.

    `seen` says that a result was told at other values than were asked for. Without that, round
    numbers may be chance, so only fine rounding of continuous variables is believed.
    """

    def __init__(self, space: Space, finished: Array, seen: bool) -> None:
        self._space = space
        self._rules: dict[int, tuple[float, float, float]] = {}
        evidence = seen
        for j in np.flatnonzero(~space.fixed & (np.array(space.levels) == 0)):
            variable: Any = space.variables[j]
            if variable.cells and not seen:
                continue
            u = finished[-100 * _RECENT :, j]
            ends = variable.encode_many([variable.low, variable.high])
            x = variable.numbers(u[np.abs(u[:, None] - ends).min(axis=1) > 1e-9][-_RECENT:])
            coarsest = (variable.high - variable.low) / (4 if seen else 20)
            powers = 10 ** (np.floor(np.log10(coarsest)) - np.arange(5))
            units = np.outer(powers, [5, 2.5, 2, 1]).ravel()
            if getattr(variable, "log", False):
                units = units[units <= x.min(initial=10 * variable.low)]
            units = units[(units <= coarsest) & _multiple(x[:, None], units).all(axis=0)]
            digits = np.array([1, 0.1, 0.01, 0.001])[0 if seen else 1 :]
            digits = digits[_multiple((x / _leading(x))[:, None], digits).all(axis=0)]
            if len(units) or len(digits):
                self._rules[j] = (
                    units.max(initial=0),
                    digits.max(initial=0) * bool(len(x)),
                    coarsest,
                )
                evidence |= bool(len(x))
        if not evidence:
            self._rules = {}

    def __bool__(self) -> bool:
        return bool(self._rules)

    def keys(self, U: Array) -> NDArray[np.uint64]:
        """Return numbers that are equal for points that round to the same experiment."""
        U = U.copy()
        for j, (unit, digit, coarsest) in self._rules.items():
            variable: Any = self._space.variables[j]
            x = variable.numbers(U[:, j])
            relative = digit * _leading(x)
            units = np.maximum(
                np.where(relative <= coarsest, relative, 0), unit or 1e-12 * coarsest
            )
            rounded = np.rint(x / units) * units
            U[:, j] = variable.encode(rounded.clip(variable.low / 2 if variable.low > 0 else None))
        return self._space.keys(U)
