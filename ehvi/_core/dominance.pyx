"""Which point is the first, in sweep order, to lie under a bound in all objectives but the last?

For each objective and rank, a bit set marks the points of lower rank, so one AND tests 64 points.
For large fronts, neighbouring ranks share a set to bound the memory, and hits are checked exactly.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free, malloc

from ehvi._core.ranked cimport Ranked

import numpy as np

cdef extern from * nogil:
    """
    #if defined(_MSC_VER)
    #include <intrin.h>
    static int lowest_bit(uint64_t x) { unsigned long i; _BitScanForward64(&i, x); return (int)i; }
    #else
    #define lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit(uint64_t x)

cdef enum:
    GROUP = 4  # words tested together
    MAX_WORDS = 1 << 22
    MAX_SETS = 512  # an objective: with more, the sets leave the cache and save few checks


@cython.final
cdef class DominanceIndex:
    def __cinit__(self, Ranked ranked):
        cdef Py_ssize_t n = ranked.n, m = ranked.d - 1, j, i, w
        cdef Py_ssize_t words = (n // (64 * GROUP) + 1) * GROUP
        cdef Py_ssize_t most = max(1, min(<Py_ssize_t>MAX_SETS, MAX_WORDS // (m * words)))
        self.ranked = ranked
        while (n >> self.shift) > most:
            self.shift += 1
        self.below = np.zeros((m, (n >> self.shift) + 1, words), np.uint64)
        self.rows = <const uint64_t**>malloc(m * sizeof(uint64_t*))
        if self.rows == NULL:
            raise MemoryError("no memory for the dominance index")
        with nogil:
            for j in range(m):
                for i in range(n):
                    self.below[j, ranked.rank[i, j] >> self.shift, i // 64] |= <uint64_t>1 << i % 64
                for i in range(1, self.below.shape[1]):
                    for w in range(words):
                        self.below[j, i, w] |= self.below[j, i - 1, w]

    def __dealloc__(self):
        free(self.rows)

    cdef int32_t first_under(self, const int32_t* bound, int32_t start) noexcept nogil:
        """Return that point, or n if there is none. No point before `start` may be one."""
        cdef int j, k, m = self.ranked.d - 1
        cdef Py_ssize_t w = start // (64 * GROUP) * GROUP
        cdef int32_t p
        cdef uint64_t[GROUP] hits
        for j in range(m):
            self.rows[j] = &self.below[j, (bound[j] - 1) >> self.shift, 0]
        while w < self.below.shape[2]:
            for k in range(GROUP):
                hits[k] = self.rows[0][w + k]
            for j in range(1, m):
                for k in range(GROUP):
                    hits[k] &= self.rows[j][w + k]
            if hits[0] | hits[1] | hits[2] | hits[3]:
                for k in range(GROUP):
                    while hits[k]:
                        p = <int32_t>(64 * (w + k) + lowest_bit(hits[k]))
                        if self.shift == 0 or under(&self.ranked.rank[p, 0], bound, m):
                            return p
                        hits[k] &= hits[k] - 1
            w += GROUP
        return self.ranked.n


cdef inline bint under(const int32_t* point, const int32_t* bound, int m) noexcept nogil:
    cdef int j
    cdef bint result = True
    for j in range(m):
        result &= point[j] < bound[j]
    return result
