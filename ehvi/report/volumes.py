"""The hypervolume after each experiment, at a cost that a page can afford.

The exact cost grows exponentially with the objectives. Past a limit the volume is integrated in
polar form: with r(w) the front's reach from the reference in the unit direction w, it is the mean
of r^d times the volume of the unit ball's orthant. A running maximum gives the whole history.
"""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._arrays import Array
from ..loop.outcomes import Outcomes

# By the number of objectives, the largest front whose exact history takes a second or two.
_EXACT = {1: math.inf, 2: math.inf, 3: math.inf, 4: 2000, 5: 600, 6: 250, 7: 120, 8: 70}
_DIRECTIONS = 2**16


def sampled_history(margins: Array) -> Array:
    """Estimate the hypervolume after each of n rows, from how far they beat the reference."""
    n, d = margins.shape
    scale = margins.max(axis=0)
    w = ndtri(0.5 + 0.5 * qmc.Sobol(d, rng=0).random(_DIRECTIONS).clip(1e-12))
    slowness = np.ascontiguousarray(np.linalg.norm(w, axis=1) / w.T, dtype=np.float32)
    reach, history = np.zeros(_DIRECTIONS, dtype=np.float32), np.zeros(n)
    total = 0.0
    for i, row in enumerate((margins / scale).astype(np.float32)):
        own = (slowness * row[:, None]).min(axis=0)
        further = own > reach
        total += (own[further].astype(float) ** d - reach[further].astype(float) ** d).sum()
        reach[further], history[i] = own[further], total
    orthant = math.pi ** (d / 2) / math.gamma(d / 2 + 1) / 2**d
    return history / _DIRECTIONS * orthant * scale.prod()


def history(result: Outcomes, margins: Array) -> tuple[Array, bool]:
    """Return the hypervolume after each row, and whether it is exact."""
    if result.on_front.sum() <= _EXACT.get(margins.shape[1], 40):
        return result.history, True
    counted = result.feasible & result.inside & (margins > 0).all(axis=1)
    volumes = np.zeros(len(result))
    if counted.any():
        volumes[counted] = sampled_history(margins[counted])
    return np.maximum.accumulate(volumes), False
