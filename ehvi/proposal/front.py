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


def _fence(Y: Array, front: Array) -> Array:
    """Return the values beyond which a result is an outlier. No point of the front is one."""
    best, quartile = Y.min(axis=0), np.quantile(Y, 0.75, axis=0)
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


def damp_outliers(Y: Array, front: Array, ref: Array) -> Array:
    """Put outliers that are worse than `ref` on a logarithmic scale, which changes no volume.

    One penalty of 1e30 would otherwise be all that a model sees.
    """
    edge = np.maximum(_fence(Y, front), ref)
    scale = edge - Y.min(axis=0)
    excess = np.maximum(Y - edge, 0)
    scale = np.where(scale > 0, scale, 1)
    return np.where(excess > 0, edge + scale * (np.log(scale + excess) - np.log(scale)), Y)
