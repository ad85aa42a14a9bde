"""The one-pass partition, after Lacour, Klamroth and Fonseca (2017): one box a local bound.

Sweep the last objective upwards, and keep the local upper bounds u of the projection on the other
m = d - 1 objectives. Z^k is the point that defines u_k. A point p under u retires it, and leaves

    the box     [max(p_j, max_{k<j} Z^k_j), u_j) for j < m, up to p in the last objective;
    a child     with u_j = p_j, for each j with p_j > max_{k != j} Z^k_j.

Neither depends on any other bound. So the sweep needs no list of live bounds: it walks the tree
of bounds depth first, and asks an index for the first point under each.
"""

from libc.stdint cimport int32_t

from ehvi._core.dominance cimport DominanceIndex
from ehvi._core.ranked cimport Collector, Ranked

import numpy as np


cdef int walk(Ranked points, Collector out, const int32_t[:, ::1] mirror) except -1:
    """Add the boxes of the region that the points leave undominated.

    With `mirror`, add those of the dominated region instead, turned round: rank r in objective j
    becomes `mirror[j, r]`.
    """
    cdef int j, k, d = points.d, m = d - 1
    cdef int32_t p, n = points.n
    cdef Py_ssize_t depth = 1
    cdef bint dominated = mirror is not None
    cdef DominanceIndex index = DominanceIndex(points)
    # A row of the stack is a bound, then the first point that may retire it.
    cdef int32_t[:, ::1] stack = np.empty((8 * d, d), np.int32)
    cdef int32_t[:, ::1] work = np.empty((3, 2 * d), np.int32)
    cdef int32_t* bound = &work[0, 0]
    cdef int32_t* reach = &work[1, 0]
    cdef int32_t* box = &work[2, 0]
    cdef const int32_t* z
    stack[0, :m] = n + 1
    stack[0, m] = 0

    with nogil:
        while depth:
            depth -= 1
            for j in range(m):
                bound[j] = stack[depth, j]
                reach[j] = 0
            p = index.first_under(bound, stack[depth, m])
            out.spend(m * (m + (p - stack[depth, m]) // 64) + 16)
            if dominated and p == n:
                continue

            # Point n, which retires what is left at the end, has rank 0 everywhere.
            for k in range(m):
                box[2 * k], box[2 * k + 1] = max(points.rank[p, k], reach[k]), bound[k]
                z = &points.rank[points.point[k, bound[k]], 0]
                for j in range(m):
                    reach[j] = max(reach[j], 0 if j == k else z[j])
            if dominated:
                box[2 * m], box[2 * m + 1] = p + 1, n + 1
                for j in range(d):
                    box[2 * j], box[2 * j + 1] = mirror[j, box[2 * j + 1]], mirror[j, box[2 * j]]
            else:
                box[2 * m], box[2 * m + 1] = 0, p + 1
            out.add(box)

            if depth + m > stack.shape[0]:
                with gil:
                    stack = np.concatenate([stack, stack])
            for j in range(m):
                if points.rank[p, j] > reach[j]:
                    for k in range(m):
                        stack[depth, k] = bound[k]
                    stack[depth, j], stack[depth, m] = points.rank[p, j], p + 1
                    depth += 1
    return 0


def one_pass(Collector out):
    """Partition the non-dominated region, for two or more objectives."""
    walk(out.ranked, out, None)
