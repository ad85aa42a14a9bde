"""From coordinates to ranks and back.

Every partition works on ranks: 0 is the floor (-inf, or the ideal point), 1 to n are the points
and n + 1 is the reference. Ties are broken in lexicographic order, so the algorithms see general
position and a weakly dominated point stays dominated. Boxes that a tie flattens are dropped here.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

import numpy as np

cdef enum:
    WORK_BETWEEN_SIGNALS = 1 << 22
    PADDING = 8


class TooManyBoxes(Exception):
    """The partition has passed its limit."""


def sweep_order(points):
    """Sort rows by the last objective, then by the ones before it."""
    order = points[:, points.shape[1] - 1].argsort()
    last = points[order, points.shape[1] - 1]
    if (last[1:] == last[:len(last) - 1]).any():
        order = np.lexsort(points.T)
    return points.take(order, axis=0)


cdef class Ranked:
    """The ranks of points that are given in sweep order.

    `rank[i, j]` is the rank of point i in objective j, and `point[j, r]` is its inverse. Rank n + 1
    belongs to an extra point n whose ranks are all 0: it stands for the reference's dummy point,
    whose own objective is never read.
    """

    def __init__(self, points):
        cdef const Py_ssize_t[:, :] order = points.T.argsort(axis=1, kind="stable")
        cdef int j, r
        self.n, self.d = points.shape
        self.rank = np.zeros((self.n + 1, self.d), np.int32)
        self.point = np.empty((self.d, self.n + 2), np.int32)
        with nogil:
            for j in range(self.d):
                self.point[j, 0] = self.point[j, self.n + 1] = self.n
                for r in range(self.n):
                    self.point[j, r + 1] = <int32_t>order[j, r]
                    self.rank[order[j, r], j] = r + 1


cdef class Collector:
    """Gathers boxes given in ranks, as indices into a grid of distinct coordinates."""

    def __init__(
        self,
        Ranked ranked,
        const double[:, :] points,
        const double[:] floor,
        const double[:] ref,
        Py_ssize_t max_boxes,
    ):
        cdef int j, r, at = -1, n = ranked.n, d = ranked.d
        cdef double value
        self.ranked, self.max_boxes = ranked, max_boxes
        self.level = np.empty((d, n + 2), np.int32)
        self.values = np.empty(d * (n + 2))
        self.used = np.zeros(d * (n + 2), np.uint8)
        self.storage = np.empty((0, d, 2), np.int32)
        with nogil:
            for j in range(d):
                for r in range(n + 2):
                    value = floor[j] if r == 0 else ref[j]
                    if 0 < r <= n:
                        value = points[ranked.point[j, r], j]
                    if r == 0 or value != self.values[at]:
                        at += 1
                        self.values[at] = value
                    self.level[j, r] = at
                self.used[self.level[j, 0]] = self.used[at] = True

    cdef int grow(self) except -1:
        self.capacity = min(max(2 * self.capacity, 2 * self.ranked.n + 64), self.max_boxes + 1)
        self.storage.resize((self.capacity, self.ranked.d, 2), refcheck=False)
        cdef int32_t[:, :, ::1] view = self.storage
        self.boxes = &view[0, 0, 0]
        return 0

    cdef int refuse(self) except -1:
        raise TooManyBoxes

    cdef int spend(self, Py_ssize_t work) except -1 nogil:
        """Count work, in rough machine steps, and let Ctrl-C through now and then."""
        self.work += work
        if self.work > WORK_BETWEEN_SIGNALS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef int add(self, const int32_t* box) except -1 nogil:
        """Keep the box with sides [box[2 j], box[2 j + 1]), unless one has no length."""
        cdef int j, d = self.ranked.d
        if self.count == self.capacity:
            with gil:
                self.grow()
        cdef int32_t* row = self.boxes + 2 * d * self.count
        for j in range(d):
            row[2 * j] = self.level[j, box[2 * j]]
            row[2 * j + 1] = self.level[j, box[2 * j + 1]]
            if row[2 * j] == row[2 * j + 1]:
                return 0
        if self.count == self.max_boxes:
            with gil:
                self.refuse()
        for j in range(2 * d):
            self.used[row[j]] = True
        self.count += 1
        return 0

    def finish(self):
        """Return (grid, starts, boxes) as the kernel takes them, without unused coordinates."""
        cdef int j, d = self.ranked.d, size = 0
        cdef Py_ssize_t i, n_levels = self.level[d - 1, self.ranked.n + 1] + 1
        grid_array, starts_array = np.zeros(n_levels + PADDING), np.empty(d + 1, np.int32)
        cdef double[::1] grid = grid_array
        cdef int32_t[::1] starts = starts_array, moved = np.empty(n_levels, np.int32)
        with nogil:
            for i in range(n_levels):
                moved[i] = size
                if self.used[i]:
                    grid[size] = self.values[i]
                    size += 1
            for j in range(d):
                starts[j] = moved[self.level[j, 0]]
            starts[d] = size
            if size < n_levels:
                for i in range(2 * d * self.count):
                    self.boxes[i] = moved[self.boxes[i]]
        self.storage.resize((self.count, d, 2), refcheck=False)
        self.capacity = self.count
        return grid_array[:size + PADDING].copy(), starts_array, self.storage
