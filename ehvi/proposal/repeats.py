"""Which points would repeat an experiment."""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..model.data import Observations
from ..problem.geometry.precision import Rounding
from ..problem.problem import Problem

_SAME = 1e-9  # real variables this close, in the unit cube, count as equal
_NEAR = 1e-3  # and this close to a point that was cancelled or copied, as that point


class Repeats:
    """Some points are barred. Others are unwelcome, and proposed only if nothing else is left."""

    def __init__(self, problem: Problem, data: Observations) -> None:
        self._space = space = problem.space
        done = [] if problem.noisy else [data.finished, data.asked]
        self._barred, self._cancelled = np.vstack([*done, data.pending]), data.cancelled
        self._keys = np.sort(space.keys(self._barred))
        # Round numbers among candidates are no sign of rounding.
        seen = len(data.asked) > 0
        shown = data.finished if seen or not problem.region.n_candidates else data.finished[:0]
        self._rounding = Rounding(space, shown, seen)
        self._rounded = np.sort(self._rounding.keys(self._barred)) if self._rounding else None
        self._continuous = (space.cells == 0) & (not problem.region.n_candidates)
        # A result from a file may be a candidate that has lost its last digits.
        self._unlisted = self._barred[:0]
        if problem.region.n_candidates:
            self._unlisted = self._barred[problem.region.index(self._barred) < 0]

    def barred(self, U: Array) -> NDArray[np.bool_]:
        """Mark the points that are pending or, unless results are noisy, done."""
        return _among(self._space.keys(U), self._keys)

    def nearly_barred(self, u: Array) -> bool:
        """Say whether one point differs from such a point by next to nothing."""
        near = self._barred
        for j, tolerance in enumerate(_SAME * self._continuous):
            near = near[np.abs(near[:, j] - u[j]) <= tolerance]
        return len(near) > 0

    def unwelcome(self, U: Array) -> NDArray[np.bool_]:
        """Mark the points that were cancelled, or that the lab would round to a barred one."""
        marks = np.zeros(len(U), dtype=bool)
        for u in self._cancelled:
            marks |= (np.abs(U - u) <= np.where(self._continuous, _NEAR, 1e-14)).all(axis=1)
        for u in self._unlisted:
            marks |= (np.abs(U - u) <= _NEAR / np.maximum(self._space.cells, 1)).all(axis=1)
        if self._rounded is not None:
            marks |= _among(self._rounding.keys(U), self._rounded)
        return marks


def _among(keys: NDArray[np.uint64], sorted_keys: NDArray[np.uint64]) -> NDArray[np.bool_]:
    return np.searchsorted(sorted_keys, keys) != np.searchsorted(sorted_keys, keys, side="right")
