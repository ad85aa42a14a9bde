"""The hypervolume of minimised rows up to the origin: exact where that is quick, else estimated."""

import math

import moocore
import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._arrays import Array
from ..model.front import on_front

# By the number of objectives, the largest front whose exact history takes a second or two.
_EXACT = {5: 600, 6: 250, 7: 120, 8: 70, 9: 30, 10: 25}
_REPLICATES, _DIRECTIONS = 16, 2**12


def is_exact(Y: Array) -> bool:
    """Say whether the exact hypervolume is quick."""
    d = Y.shape[1]
    return d <= 4 or on_front(Y, np.ones(len(Y), dtype=bool)).sum() <= _EXACT.get(d, 12)


def volume(Y: Array) -> float:
    """Return the exact hypervolume."""
    Y = Y[on_front(Y, np.ones(len(Y), dtype=bool))]
    return float(moocore.hypervolume(Y, ref=np.zeros(Y.shape[1]))) if len(Y) else 0.0


def sampled_history(Y: Array) -> tuple[Array, float]:
    """Estimate the hypervolume after each row in polar form, and the last one's standard error."""
    (n, d), scale = Y.shape, Y.min(axis=0)
    u = np.vstack([qmc.Sobol(d, rng=seed).random(_DIRECTIONS) for seed in range(_REPLICATES)])
    w = ndtri(0.5 + 0.5 * u.clip(1e-12))
    slowness = np.ascontiguousarray(np.linalg.norm(w, axis=1) / w.T)
    reach, history = np.zeros(len(w)), np.zeros(n)
    for i, row in enumerate(Y / scale):
        reach = np.maximum(reach, (slowness * row[:, None]).min(axis=0) ** d)
        history[i] = reach.mean()
    unit = math.pi ** (d / 2) / math.gamma(d / 2 + 1) / 2**d * np.prod(-scale)
    spread = reach.reshape(_REPLICATES, -1).mean(axis=1).std(ddof=1)
    return history * unit, float(spread * unit / _REPLICATES**0.5)
