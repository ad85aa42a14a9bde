"""Partitions for up to three objectives. Each skips the dominated points that it meets."""

from libc.stdint cimport int32_t

from ehvi._core.ranked cimport Collector
from ehvi._core.rbtree cimport RedBlackTree

import numpy as np


def interval(Collector out):
    """One objective: everything below the best point."""
    cdef int32_t[2] box = [0, 1]
    out.add(box)


def slices(Collector out):
    """Two objectives: one slice below each point of the staircase and one beside the last."""
    cdef const int32_t[:, ::1] rank = out.ranked.rank
    cdef int32_t i, n = out.ranked.n
    cdef int32_t[4] box = [0, n + 1, 0, 0]
    with nogil:
        for i in range(n):
            if rank[i, 0] < box[1]:
                box[0], box[3] = rank[i, 0], rank[i, 1]
                out.add(box)
                box[1] = box[0]
            out.spend(8)
        box[0], box[3] = 0, n + 1
        out.add(box)


cdef inline int add_column(
    Collector out, int32_t left, int32_t right, int32_t bottom, int32_t top, int32_t height
) except -1 nogil:
    cdef int32_t[6] box = [left, right, bottom, top, 0, height]
    out.spend(64)
    return out.add(box)


def sweep(Collector out):
    """Three objectives: the paper's Algorithm 2, with at most 2 n + 1 slices in O(n log n).

    The tree holds the staircase of the points so far, by their first objective. A new point cuts
    a column from each step that it shadows; each point makes one step and removes it at most once.
    """
    cdef const int32_t[:, ::1] rank = out.ranked.rank
    cdef int32_t i, x, y, left, right, top, n = out.ranked.n
    cdef int32_t[::1] level = np.empty(n + 2, np.int32), following = np.empty(n + 2, np.int32)
    cdef RedBlackTree steps = RedBlackTree(n + 1)
    with nogil:
        steps.insert(0)
        level[0], following[0], level[n + 1] = n + 1, n + 1, 0
        for i in range(n):
            x, y = rank[i, 0], rank[i, 1]
            left = steps.below(x)
            if level[left] < y:
                continue
            top, right = level[left], following[left]
            following[left] = x
            left = x
            while level[right] > y:
                add_column(out, left, right, y, top, rank[i, 2])
                steps.remove(right)
                left, top, right = right, level[right], following[right]
            add_column(out, left, right, y, top, rank[i, 2])
            steps.insert(x)
            level[x], following[x] = y, right

        left = 0
        while left <= n:
            add_column(out, left, following[left], 0, level[left], n + 1)
            left = following[left]
