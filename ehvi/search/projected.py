"""Climbing within linear constraints, by the spectral projected gradient."""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .domain import Constraints, Domain, Score

_FIRST = 0.05  # the largest change of a variable in the first step, before its projection
_LONGEST = 10.0


def climb(
    score: Score,
    domain: Domain,
    constraints: Constraints,
    starts: Array,
    free: NDArray[np.bool_],
    steps: int,
) -> Array:
    """Step along the gradient, and project back. Each start has a step length of its own.

    The length is Barzilai and Borwein's: the inverse of the curvature along the last move. A step
    that falls below the last few values is taken back, and tried at a quarter of the distance.
    """
    U, freedom = starts.copy(), np.tile(1.0 * free, (len(starts), 1))
    top, gradient = score.with_gradient(U)
    gradient = np.nan_to_num(gradient * free, posinf=0, neginf=0)
    best, recent = U.copy(), np.tile(top, (4, 1))
    rate = _FIRST / np.maximum(np.abs(gradient).max(axis=1), 1e-100)
    for k in range(steps):
        rate = np.minimum(rate, _LONGEST / np.maximum(np.abs(gradient).max(axis=1), 1e-100))
        trial = constraints.slide(U, rate[:, None] * gradient, freedom)
        move = trial - U
        if np.abs(move).max() < 1e-6:
            break
        values, slope = score.with_gradient(trial)
        slope = np.nan_to_num(slope * free, posinf=0, neginf=0)
        taken = (values > recent.min(axis=0)) & domain.passes(trial)
        better = taken & (values > top)
        best[better], top[better] = trial[better], values[better]
        length, bend = (move**2).sum(axis=1), (move * (gradient - slope)).sum(axis=1)
        spectral = np.where(bend > 0, length / np.maximum(bend, 1e-100), 4 * rate)
        effective = length / np.maximum((move * gradient).sum(axis=1), 1e-100)
        rate = np.where(taken, spectral, np.minimum(rate, effective) / 4)
        U[taken], gradient[taken], recent[k % 4, taken] = trial[taken], slope[taken], values[taken]
    return domain.inside(best)
