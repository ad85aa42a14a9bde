"""Constraints that are told as max(violation, 0), and so are flat wherever they hold.

A model of those values gives every allowed point a chance of one half.
"""

import numpy as np
from scipy.spatial.distance import cdist

from .._arrays import Array


def is_clipped(y: Array, limit: float) -> bool:
    """Say whether some values break an upper limit, and all the others lie exactly on it."""
    return bool((y == limit).sum() >= 2 and y.min() == limit < y.max())


def continued(U: Array, y: Array, limit: float) -> Array:
    """Guess the margins of the rows on the limit, from how far they are from those beyond it."""
    broken, y = y > limit, y.copy()
    distances = np.maximum(cdist(U[broken], U[~broken]), 1e-9)
    slope = np.median((y[broken] - limit) / distances.min(axis=1))
    y[~broken] -= slope * distances.min(axis=0)
    return y
