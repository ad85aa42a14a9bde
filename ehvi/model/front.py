"""The front of a set of minimised objectives, and the limits that it suggests."""

import moocore
import numpy as np
from numpy.typing import NDArray

from .._arrays import Array


def on_front(Y: Array, feasible: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the feasible rows that no feasible row dominates."""
    mask = feasible.copy()
    if feasible.any():
        rows = Y[feasible]
        if Y.shape[1] == 1:
            mask[feasible] = rows[:, 0] == rows.min()
        else:
            mask[feasible] = moocore.is_nondominated(rows, keep_weakly=True)
    return mask


def dominated(points: Array, front: Array) -> NDArray[np.bool_]:
    """Mark the points that a row of the front dominates."""
    marked, size = np.zeros(len(points), dtype=bool), 2**22 // (len(front) or 1) + 1
    for start in range(0, len(points), size):
        part = points[start : start + size]
        no_worse, better = np.ones((2, len(part), len(front)), dtype=bool)
        better[:] = False
        for ours, theirs in zip(part.T[:, :, None], front.T, strict=True):
            no_worse &= theirs <= ours
            better |= theirs < ours
        marked[start : start + size] = (no_worse & better).any(axis=1)
    return marked


def _fence(Y: Array, front: Array) -> Array:
    """Return the values beyond which a result is an outlier. No point of the front is one."""
    best, quartile = Y.min(axis=0), np.quantile(Y, 0.75, axis=0)
    # A penalty that more than a quarter of the rows have would be the quartile itself.
    below = np.where(Y.max(axis=0) > Y, Y, best).max(axis=0)
    penalty = (below > best) & ((quartile - below) / 1000 > below - best)
    quartile = np.where(penalty, best + (below - best) / 4, quartile)
    return np.maximum(best + 4 * (quartile - best), front.max(axis=0, initial=-np.inf))


def default_ref(Y: Array, front: Array) -> Array:
    """Return the worst values short of outliers, plus a tenth of their distance from the best.

    For a constant objective the margin is a tenth of its size, or 1 if it is zero.
    """
    worst = np.minimum(Y.max(axis=0), _fence(Y, front))
    margin = 0.1 * (worst - Y.min(axis=0))
    margin = np.where(margin > 0, margin, np.where(worst != 0, 0.1 * np.abs(worst), 1))
    return np.maximum(worst + margin, np.nextafter(worst, np.inf))


def floors(Y: Array, ref: Array) -> Array:
    """Return the values that the objectives seem unable to pass, or -inf where there is no sign.

    The sign is three results that share the best value, as at no violation or at full accuracy. A
    smooth model undershoots such a plateau, and the search would chase the undershoot. The floor
    lies lower by twice the gap to the next value, so an objective that moves in steps can go on.
    """
    best = Y.min(axis=0)
    above = Y - best
    tied = above <= 1e-9 * (np.minimum(Y.max(axis=0), ref) - best)
    gap = np.where(tied, np.inf, above).min(axis=0)
    return np.where(tied.sum(axis=0) >= 3, best - 2 * gap, -np.inf)
