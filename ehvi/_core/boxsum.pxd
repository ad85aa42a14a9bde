# The sum over boxes of prod_j T_j(upper_j) - T_j(lower_j), for LANES candidates at once.
#
# A table is laid out [grid value][candidate], so a side is two contiguous loads. A `lone` table
# holds one candidate, which is copied to every lane: the arithmetic, and so each bit, is the same.
# A `wide` table has a power of two beside each entry.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t, uint64_t

from ehvi._core.simd cimport LANES, load, muladd, power_of_two, splat, vec, vmax, vmin

cdef enum:
    RUN = 512  # boxes summed apart from the total, which keeps its rounding error small

cdef struct Table:
    double* value
    double* d_mean
    double* d_std
    double* power

cdef struct Sums:
    vec value
    vec power  # the value and the derivatives are to be multiplied by 2^power
    vec* d_mean  # these four have one element an objective
    vec* d_std
    vec* side
    vec* before  # the product of the earlier sides


cdef inline vec fetch(const double* plane, Py_ssize_t i, bint lone) noexcept nogil:
    return splat(plane[i]) if lone else load(plane + i * LANES)


cdef inline vec shrink(vec power) noexcept nogil:
    """2^power for a power that is at most zero, but for rounding."""
    return power_of_two(vmin(vmax(power, splat(-1023)), splat(1)))


cdef inline vec block_side(const char* plane, const uint32_t* ends) noexcept nogil:
    """T(upper) - T(lower), with both ends scaled to bytes in one word: one load and one shift.

    MAX_BLOCK_ENTRIES keeps a block's table far below 4 GiB, so the lower half cannot carry.
    """
    cdef uint64_t both = (ends[0] | <uint64_t>ends[1] << 32) * (LANES * sizeof(double))
    cdef vec lower = load(<const double*>(plane + <uint32_t>both))
    return load(<const double*>(plane + (both >> 32))) - lower


cdef inline vec side(
    const double* plane, const double* power, const int32_t* ends, bint wide, bint lone
) noexcept nogil:
    """T(upper) - T(lower); if wide, in units of the upper end's power of two."""
    if not (wide or lone):
        return block_side(<const char*>plane, <const uint32_t*>ends)
    cdef vec lower = fetch(plane, ends[0], lone)
    if wide:
        lower = lower * shrink(fetch(power, ends[0], lone) - fetch(power, ends[1], lone))
    return fetch(plane, ends[1], lone) - lower


cdef inline vec box_power(const double* power, const int32_t* box, int d, bint lone) noexcept nogil:
    cdef vec total = fetch(power, box[1], lone)
    cdef int j
    for j in range(1, d):
        total = total + fetch(power, box[2 * j + 1], lone)
    return total


cdef inline void sum_boxes(
    const int32_t* boxes, Py_ssize_t n_boxes, int d, Table table, Sums* sums,
    bint grad, bint wide, bint lone,
) noexcept nogil:
    cdef Py_ssize_t b, start = 0
    cdef int j
    cdef const int32_t* box
    cdef vec run, product, length, after, others
    cdef vec total = splat(0), top = splat(0), weight = splat(1)

    if wide:
        top = splat(-INFINITY)
        for b in range(n_boxes):
            top = vmax(top, box_power(table.power, boxes + 2 * d * b, d, lone))
    if grad:
        for j in range(d):
            sums.d_mean[j] = splat(0)
            sums.d_std[j] = splat(0)

    while start < n_boxes:
        run = splat(0)
        for b in range(start, min(start + RUN, n_boxes)):
            box = boxes + 2 * d * b
            if wide:
                weight = shrink(box_power(table.power, box, d, lone) - top)
            product = weight
            for j in range(d):
                length = side(table.value, table.power, box + 2 * j, wide, lone)
                if grad:
                    sums.side[j] = length
                    sums.before[j] = product
                product = product * length
            run = run + product
            if grad:
                after = splat(1)
                for j in range(d - 1, -1, -1):
                    others = sums.before[j] * after
                    length = side(table.d_mean, table.power, box + 2 * j, wide, lone)
                    sums.d_mean[j] = muladd(others, length, sums.d_mean[j])
                    length = side(table.d_std, table.power, box + 2 * j, wide, lone)
                    sums.d_std[j] = muladd(others, length, sums.d_std[j])
                    after = after * sums.side[j]
        total = total + run
        start += RUN
    sums.value = total
    sums.power = top
