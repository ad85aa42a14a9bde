"""Problems that are not the paper's: engineering designs, and the features of real campaigns."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pymoo.problems import get_problem

from .base import Array, Problem, from_botorch, from_pymoo


def _four_bar_truss() -> Problem:
    """Volume against joint displacement, over the four cross-sections."""
    root = np.sqrt(2)

    def evaluate(X: Array) -> Array:
        a, b, c, d = X.T
        volume = 200 * (2 * a + root * b + np.sqrt(c) + d)
        displacement = 0.01 * (2 / a + 2 * root / b - 2 * root / c + 2 / d)
        return np.column_stack([volume, displacement])

    bounds = np.array([[1, 3], [root, 3], [root, 3], [1, 3]])
    return Problem(bounds, np.array([3050.0, 0.0437]), evaluate)


def _mixed() -> Problem:
    """A convex front behind two reals, three integers and two categories of five levels."""
    level_cost = np.array([0.6, 0.2, 0.9, 0.0, 0.4])
    level_optimum = np.array([0.1, 0.9, 0.5, 0.3, 0.7])

    def evaluate(X: Array) -> Array:
        first, second = X[:, 5].astype(int), X[:, 6].astype(int)
        g = 1 + 4 * (X[:, 1] - level_optimum[first]) ** 2
        g += (((X[:, 2:5] - [2, 7, 4]) / 6) ** 2).sum(axis=1)
        g += level_cost[first] + level_cost[(second + 2) % 5]
        return np.column_stack([X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))])

    bounds = np.array([[0, 1]] * 2 + [[0, 9]] * 3 + [[0, 4]] * 2, dtype=float)
    return Problem(bounds, np.array([1.1, 2.0]), evaluate, integers=(2, 3, 4), categoricals=(5, 6))


BUILDERS: dict[str, Callable[[], Problem]] = {
    "FourBarTruss": _four_bar_truss,
    "ZDT3": lambda: from_pymoo(get_problem("zdt3", n_var=6), [1.1, 2.0]),
    "VehicleSafety": lambda: from_botorch("VehicleSafety"),
    "Penicillin": lambda: from_botorch("Penicillin"),
    "CarSideImpact": lambda: from_botorch("CarSideImpact"),
    "OSY": lambda: from_pymoo(get_problem("osy"), [-75, 75]),
    "Mixed": _mixed,
    "NoisyZDT1": lambda: replace(from_pymoo(get_problem("zdt1", n_var=4), [1.1, 2.0]), noise=0.1),
}
