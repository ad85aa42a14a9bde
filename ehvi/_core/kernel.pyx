"""Score candidates against boxes. setup.py compiles this file once for each instruction set.

A block of candidates is scored in doubles first. Those whose value may have lost digits to
underflow or overflow are scored again with wide tables. No candidate's result depends on its
neighbours, its place in the batch or the number of threads.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, M_LN2, ldexp, log
from libc.stdint cimport int32_t, uintptr_t
from libc.stdlib cimport free, malloc

from ehvi._core.boxsum cimport Sums, Table, fetch, sum_boxes
from ehvi._core.gaussian cimport (
    EHVI, HVI, POI, Criterion, Entry, Prediction, entry, prediction, wide_entry,
)
from ehvi._core.simd cimport LANES, lane, load, splat, store, vec, vmax

cdef enum:
    MAX_BLOCK_ENTRIES = 1 << 17  # larger tables hold one candidate, to bound the memory

cdef struct Job:
    Criterion criterion
    bint log
    bint grad
    bint lone
    int d
    const double* grid
    const int32_t* starts
    const int32_t* boxes
    Py_ssize_t n_boxes
    Py_ssize_t n_candidates
    Py_ssize_t plane  # doubles in one plane of a table
    const double* mean
    const double* std
    double* value
    double* d_mean
    double* d_std


cdef inline vec gather(const Job* job, const double* rows, Py_ssize_t first, int j) noexcept nogil:
    """Column j of a block's rows. The last row fills the lanes past the end."""
    cdef double[8] lanes
    cdef int i
    if job.lone:
        return splat(rows[first * job.d + j])
    for i in range(LANES):
        lanes[i] = rows[min(first + i, job.n_candidates - 1) * job.d + j]
    return load(lanes)


cdef inline vec fill(
    const Job* job, Py_ssize_t first, Table table, Criterion criterion, bint grad, bint wide
) noexcept nogil:
    """Fill a block's table. Return a bound on how far a product can magnify an underflow."""
    cdef const double* grid = job.grid
    cdef bint lone = job.lone
    cdef Py_ssize_t i, end, at
    cdef int j
    cdef Prediction p
    cdef Entry e
    cdef vec t, gain = splat(1)
    for j in range(job.d):
        i, end = job.starts[j], job.starts[j + 1]
        p = prediction(gather(job, job.mean, first, j), gather(job, job.std, first, j), grid[i])
        while i < end:
            # A lone table runs over the end of its objective, into what is filled next.
            t = load(grid + i) if lone else splat(grid[i])
            at = i if lone else i * LANES
            i += LANES if lone else 1
            e = wide_entry(criterion, t, &p) if wide else entry(criterion, t, &p)
            store(table.value + at, e.value)
            if grad:
                store(table.d_mean + at, e.d_mean)
                store(table.d_std + at, e.d_std)
            if wide:
                store(table.power + at, e.power)
        if criterion == EHVI:
            gain = gain * vmax(vmax(fetch(table.value, end - 1, lone), p.std), splat(1))
    return gain


cdef inline vec compute(
    const Job* job, Py_ssize_t first, Table table, Sums* sums, bint grad, bint wide
) noexcept nogil:
    """Fill the table and sum the boxes, with each choice made outside the loops."""
    cdef vec gain
    if job.criterion == POI:
        gain = fill(job, first, table, POI, grad, wide)
    elif job.criterion == EHVI or grad or wide:
        gain = fill(job, first, table, EHVI, grad, wide)
    else:
        gain = fill(job, first, table, HVI, False, False)

    if job.lone:
        sum_boxes(job.boxes, job.n_boxes, job.d, table, sums, grad, wide, True)
    elif grad or wide or not 2 <= job.d <= 8:
        sum_boxes(job.boxes, job.n_boxes, job.d, table, sums, grad, wide, False)
    elif job.d == 2:
        sum_boxes(job.boxes, job.n_boxes, 2, table, sums, grad, wide, False)
    elif job.d == 3:
        sum_boxes(job.boxes, job.n_boxes, 3, table, sums, grad, wide, False)
    elif job.d == 4:
        sum_boxes(job.boxes, job.n_boxes, 4, table, sums, grad, wide, False)
    elif job.d == 5:
        sum_boxes(job.boxes, job.n_boxes, 5, table, sums, grad, wide, False)
    elif job.d == 6:
        sum_boxes(job.boxes, job.n_boxes, 6, table, sums, grad, wide, False)
    elif job.d == 7:
        sum_boxes(job.boxes, job.n_boxes, 7, table, sums, grad, wide, False)
    else:
        sum_boxes(job.boxes, job.n_boxes, 8, table, sums, grad, wide, False)
    return gain


cdef inline double scaled(double x, double power) noexcept nogil:
    return x if power == 0 else ldexp(x, <int>max(-5000.0, min(power, 5000.0)))


cdef void write(const Job* job, Py_ssize_t row, const Sums* sums, int i) noexcept nogil:
    """Turn lane i of the sums into one candidate's results."""
    cdef double total = max(lane(sums.value, i), 0.0), power = lane(sums.power, i)
    cdef double value, d_mean, d_std
    cdef int j
    if job.log:
        value = log(total) + power * M_LN2 if total > 0 else -INFINITY
    else:
        value = scaled(total, power)
    if job.criterion == POI:
        value = min(value, 0.0 if job.log else 1.0)
    job.value[row] = value
    if not job.grad:
        return
    for j in range(job.d):
        d_mean, d_std = lane(sums.d_mean[j], i), lane(sums.d_std[j], i)
        if total == 0:
            d_mean = d_std = 0
        elif job.log:
            d_mean, d_std = d_mean / total, d_std / total
        else:
            d_mean, d_std = scaled(d_mean, power), scaled(d_std, power)
        job.d_mean[row * job.d + j] = d_mean
        job.d_std[row * job.d + j] = d_std


cdef void score_block(const Job* job, Py_ssize_t first, double* scratch) noexcept nogil:
    cdef int i, again = 0
    cdef int count = 1 if job.lone else <int>min(<Py_ssize_t>LANES, job.n_candidates - first)
    cdef double value, least
    cdef vec gain
    cdef Sums sums
    cdef Table table
    sums.d_mean = <vec*>scratch
    sums.d_std = sums.d_mean + job.d
    sums.side = sums.d_std + job.d
    sums.before = sums.side + job.d
    table.value = scratch + 4 * job.d * LANES
    table.power = table.value + job.plane
    table.d_mean = table.power + job.plane if job.grad else NULL
    table.d_std = table.d_mean + job.plane if job.grad else NULL

    if job.grad:
        gain = compute(job, first, table, &sums, True, False)
    else:
        gain = compute(job, first, table, &sums, False, False)
    for i in range(count):
        value = lane(sums.value, i)
        least = 0 if job.criterion == HVI else 1e-270 * lane(gain, i)
        if least <= value < INFINITY:
            write(job, first + i, &sums, i)
        else:
            again |= 1 << i
    if not again:
        return

    if job.grad:
        compute(job, first, table, &sums, True, True)
    else:
        compute(job, first, table, &sums, False, True)
    for i in range(count):
        if again & (1 << i):
            write(job, first + i, &sums, i)


def score(
    int criterion,
    bint take_log,
    const double[::1] grid,
    const int32_t[::1] starts,
    const int32_t[:, :, ::1] boxes,
    const double[:, ::1] mean,
    const double[:, ::1] std,
    double[::1] value,
    double[:, ::1] d_mean,
    double[:, ::1] d_std,
    int n_threads,
):
    """Write each candidate's criterion to `value`, and its derivatives unless they are None.

    `boxes[b, j]` indexes the two ends of a side in `grid`. Objective j has the ascending values
    `grid[starts[j]:starts[j + 1]]`, and eight doubles of padding follow the last objective.
    """
    cdef Job job
    job.criterion, job.log, job.grad = <Criterion>criterion, take_log, d_mean is not None
    job.d, job.n_boxes, job.n_candidates = <int>mean.shape[1], boxes.shape[0], mean.shape[0]
    job.grid, job.starts = &grid[0], &starts[0]
    job.boxes = &boxes[0, 0, 0] if job.n_boxes else NULL
    job.mean, job.std, job.value = &mean[0, 0], &std[0, 0], &value[0]
    if job.grad:
        job.d_mean, job.d_std = &d_mean[0, 0], &d_std[0, 0]
    job.lone = job.n_candidates == 1 or grid.shape[0] > MAX_BLOCK_ENTRIES

    cdef Py_ssize_t width = 1 if job.lone else LANES
    cdef Py_ssize_t block, n_blocks = (job.n_candidates + width - 1) // width
    job.plane = (grid.shape[0] * width + 7) // 8 * 8
    cdef Py_ssize_t share = 4 * job.d * 8 + (4 if job.grad else 2) * job.plane
    cdef int stride = <int>min(n_blocks // (16 * n_threads) + 1, 64)  # blocks taken at a time
    cdef void* memory = malloc(n_threads * share * sizeof(double) + 64)
    if memory == NULL:
        raise MemoryError("no memory for the candidates' tables")
    cdef double* scratch = <double*>((<uintptr_t>memory + 63) // 64 * 64)

    with nogil:
        if n_threads == 1:
            for block in range(n_blocks):
                score_block(&job, block * width, scratch)
        else:
            for block in prange(
                n_blocks, num_threads=n_threads, schedule="dynamic", chunksize=stride
            ):
                score_block(&job, block * width, scratch + threadid() * share)
    free(memory)
