"""Hypervolumes of minimised rows that all beat `ref`, and the one rule for when they are estimated.

Up to four objectives they are exact, by moocore. Beyond, the hypervolume is the sum of what each
row adds to the earlier ones, and those terms share a fixed amount of work. Each is exact if its
share is enough, and estimated if not. Work is counted, not timed, so every run decides alike.
"""

import math

import moocore
import numpy as np

from .._arrays import Array, Indices
from .boxes import EHVI
from .cells import Cells, Effort

_WORK = 2e8  # for all rows together: under a second
_LEAST_PASSES = 20  # over the whole front, for each row, however many there are
_FEW_ROWS = 10  # moocore is quick for so few, in any number of objectives


def is_quick(Y: Array) -> bool:
    """Say whether moocore has the exact hypervolume at once. Ctrl-C cannot end it."""
    return Y.shape[1] <= 4 or len(Y) <= _FEW_ROWS


def exact_volume(Y: Array, ref: Array) -> float:
    """Return the hypervolume, however long that takes."""
    Y = _undominated(Y)
    if not is_quick(Y):
        gains, error = _gains(Y, ref, math.inf)
        if not error:
            return float(gains.sum())
    Y, ref, power = _scaled(Y, ref)
    return float(_unscaled(_volume(Y, ref), power))


def history(Y: Array, ref: Array) -> tuple[Array, float]:
    """Return the hypervolume after each row, and the last one's standard error: 0 if exact."""
    gains, rows = np.zeros(len(Y)), _records(Y)
    if not is_quick(Y):
        work = max(_WORK / len(rows), _LEAST_PASSES * len(rows) * len(ref))
        gains[rows], error = _gains(Y[rows], ref, work)
        with np.errstate(over="ignore"):
            return gains.cumsum(), error
    Y, ref, power = _scaled(Y, ref)
    front = Y[:0]
    for row, y in zip(rows, Y[rows], strict=True):
        gains[row] = max(0, np.prod(ref - y) - _volume(_undominated(np.maximum(front, y)), ref))
        front = np.vstack([front[(front < y).any(axis=1)], y])
    # The sum of the gains is the hypervolume, but for rounding.
    total = gains.cumsum()
    total = total / total[-1] * _volume(_undominated(Y), ref) if gains.any() else total
    return _unscaled(total, power), 0.0


def _undominated(Y: Array) -> Array:
    if len(Y) < 2:
        return Y
    return Y[moocore.is_nondominated(Y)] if Y.shape[1] > 1 else Y.min(axis=0, keepdims=True)


def _records(Y: Array) -> Indices:
    """Return the rows that no earlier row dominates or equals."""
    front, rows = Y[:0], []
    for row, y in enumerate(Y):
        if not (front <= y).all(axis=1).any():
            front = np.vstack([front[(front < y).any(axis=1)], y])
            rows.append(row)
    return np.array(rows, dtype=np.intp)


def _gains(Y: Array, ref: Array, work: float) -> tuple[Array, float]:
    """Return what each row adds to the earlier ones, and the standard error of the sum."""
    cells = Cells.build(Y[None], ref, None, Effort(0, work))
    threads = 1 if work == math.inf else None  # only the calling thread sees Ctrl-C
    found = cells.estimate(
        EHVI, Y, np.zeros(Y.shape), n_points=np.arange(len(Y)), n_threads=threads
    )
    error = np.logaddexp.reduce(2 * found.error[:, 0]) / 2
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(found.value[:, 0]), float(np.exp(error))


def _volume(Y: Array, ref: Array) -> float:
    return float(moocore.hypervolume(Y, ref=ref)) if len(Y) else 0.0


def _scaled(Y: Array, ref: Array) -> tuple[Array, Array, int]:
    """Scale each objective by a power of two, so that no product overflows; return their sum."""
    powers = np.frexp(ref / 2 - Y.min(axis=0, initial=np.inf).clip(max=ref) / 2)[1] + 1
    return np.ldexp(Y, -powers), np.ldexp(ref, -powers), int(powers.sum())


def _unscaled(volume: Array | float, power: int) -> Array:
    """Return infinity for a volume that no double holds."""
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(volume, power))
