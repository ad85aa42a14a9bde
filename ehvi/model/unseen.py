"""What a fitted model cannot know: the effect of a variable at values that the data never had.

A likelihood cannot tell that a variable matters if the variable has hardly varied, and the model
would be sure that it does not. So a further variance is added, in units of the data's own:

    a choice that no row has     1 / (the number of choices that have rows)
    a number, such as a context  what a smooth process keeps, given the values that rows have
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._arrays import Array
from ..problem.space import Space
from ..surrogate.prior import PriorVariance

_MOST_VALUES = 50


def fixed_inputs(space: Space, U: Array) -> Callable[[Array], Array] | None:
    """Return a map that spreads over the unit interval the old values of numbers that are fixed.

    Such a variable has no range to give it a scale. None says that there is no such variable.
    """
    numeric = np.flatnonzero(space.fixed & np.equal(space.levels, 0))
    if not (columns := [j for j in numeric if (U[:, j] != 0.5).any()]):
        return None
    numbers = [getattr(space.variables[j], "numbers") for j in columns]  # noqa: B009
    known = [each(np.append(U[:, j], 0.5)) for j, each in zip(columns, numbers, strict=True)]

    def spread(points: Array) -> Array:
        points = points.copy()
        for j, each, x in zip(columns, numbers, known, strict=True):
            points[:, j] = (each(points[:, j]) - x.min()) / (np.ptp(x) or 1)
        return points

    return spread


def unseen_share(
    levels: Sequence[int], U: Array, columns: Sequence[int]
) -> Callable[[Array], Array] | None:
    """Return the further variance at any points, for rows at U; or None if it is always zero."""
    seen = {j: np.unique(U[:, j]) for j in columns}
    choices = {j: values for j, values in seen.items() if 0 < len(values) < levels[j]}
    numbers = {}
    for j in (j for j in columns if not levels[j] and len(U)):
        rows = np.linspace(0, len(seen[j]) - 1, min(len(seen[j]), _MOST_VALUES)).round()
        numbers[j] = PriorVariance(seen[j][rows.astype(int), None], [0], [0], lengthscale=0.3)

    def share(points: Array) -> Array:
        parts = [~np.isin(points[:, j], values) / len(values) for j, values in choices.items()]
        parts += [prior.differentiate(points[:, [j]])[0] for j, prior in numbers.items()]
        return np.sum(parts, axis=0)

    return share if choices or numbers else None


def spread(values: Array) -> float:
    """Return the std of some values, whose squares may overflow; 0 if there are none."""
    size = np.abs(values).max(initial=0)
    return float(size * (values / size).std()) if size else 0.0
