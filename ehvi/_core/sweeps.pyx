"""Partitions for up to three objectives. Each skips the dominated points that it meets."""

from libc.stdint cimport int32_t

from ehvi._core.collector cimport Collector, add, spend
from ehvi._core.rbtree cimport RedBlackTree
from ehvi._core.views cimport room


def interval(Collector out):
    """One objective: everything below the best point."""
    cdef int32_t[2] box = [0, 1]
    with nogil:
        while out.next_front():
            add(out, box, 1)


def slices(Collector out):
    """Two objectives: one slice below each point of the staircase and one beside the last."""
    cdef const int32_t* rank = out.ranked.rank
    cdef int32_t i, n
    cdef int32_t[4] box
    with nogil:
        while out.next_front():
            n = out.ranked.n
            box[1], box[2] = n + 1, 0
            for i in range(n):
                if rank[2 * i] < box[1]:
                    box[0], box[3] = rank[2 * i], i + 1
                    add(out, box, 2)
                    box[1] = box[0]
            box[0], box[3] = 0, n + 1
            add(out, box, 2)


cdef inline int add_column(
    Collector out, int32_t left, int32_t right, int32_t bottom, int32_t top, int32_t height
) except -1 nogil:
    cdef int32_t[6] box = [left, right, bottom, top, 0, height]
    spend(out, 64)
    return add(out, box, 3)


def sweep(Collector out):
    """Three objectives: the paper's Algorithm 2, with at most 2 n + 1 slices in O(n log n).

    The tree holds the staircase of the points so far, by their first objective. A new point cuts
    a column from each step that it shadows; each point makes one step and removes it at most once.
    """
    cdef const int32_t* rank = out.ranked.rank
    cdef int32_t i, x, y, left, right, top, n, most = out.ranked.most
    cdef list memory = []
    cdef int32_t* level = <int32_t*>room(memory, (most + 2) * sizeof(int32_t))
    cdef int32_t* following = <int32_t*>room(memory, (most + 2) * sizeof(int32_t))
    cdef RedBlackTree steps = RedBlackTree.__new__(RedBlackTree, most + 1)
    with nogil:
        while out.next_front():
            n = out.ranked.n
            steps.root = steps.nil
            steps.insert(0)
            level[0], following[0], level[n + 1] = n + 1, n + 1, 0
            for i in range(n):
                x, y = rank[3 * i], rank[3 * i + 1]
                left = steps.below(x)
                if level[left] < y:
                    continue
                top, right = level[left], following[left]
                following[left] = x
                left = x
                while level[right] > y:
                    add_column(out, left, right, y, top, i + 1)
                    steps.remove(right)
                    left, top, right = right, level[right], following[right]
                add_column(out, left, right, y, top, i + 1)
                steps.insert(x)
                level[x], following[x] = y, right

            left = 0
            while left <= n:
                add_column(out, left, following[left], 0, level[left], n + 1)
                left = following[left]
