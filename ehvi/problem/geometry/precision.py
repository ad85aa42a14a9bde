"""Whether points keep a constraint, to the precision of a laboratory's numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Array
from ..constraints import AtMost, Linear
from ..space import Space

_WEIGHING = 0.015  # of a value: 33, 33 and 33 still make 100
_LAST_DIGITS = 5e-4  # of a value: 33.34, 33.34 and 33.33 still keep within 100


def is_multiple(x: Array, unit: Any) -> NDArray[np.bool_]:
    """Say which numbers are whole multiples of a unit, but for a float's rounding."""
    return np.abs(x / unit - np.rint(x / unit)) < 1e-7


def _last_place(x: Array, unit: float) -> Array:
    """Return the power of ten, up to `unit`, to which each number was written; or 0."""
    place = np.zeros(x.shape)
    for power in np.floor(np.log10(unit)) - np.arange(4)[::-1]:
        place[is_multiple(x, 10**power)] = 10**power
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
