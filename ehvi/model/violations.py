"""Constraints that are told as max(violation, 0), and so are flat wherever they hold.

A model of those values gives every allowed point a chance of one half.
"""

import numpy as np
from scipy.spatial.distance import cdist

from .._arrays import Array


def is_clipped(y: Array, limit: float) -> bool:
    """Say whether some values break an upper limit, and all the others lie exactly on it.

    Rounding puts honest values on a limit too, but then it ties others as well. A result of only
    two values is pass or fail, which says as little about the margin.
    """
    tied = y == limit
    if tied.sum() < 2 or not y.min() == limit < y.max():
        return False
    repeats = np.unique(y[~tied], return_counts=True)[1]
    return bool(len(repeats) == 1 or repeats.max() == 1 or tied.sum() > 2 * repeats.max())


def continued(U: Array, y: Array, limit: float) -> Array:
    """Guess the margins of the rows on the limit, from how far they are from those beyond it."""
    broken, y = y > limit, y.copy()
    distances = np.maximum(cdist(U[broken], U[~broken]), 1e-9)
    slope = np.median((y[broken] - limit) / distances.min(axis=1))
    y[~broken] -= slope * distances.min(axis=0)
    return y
