from libc.stdint cimport int32_t, uint64_t

from ehvi._core.ranked cimport Ranked


cdef class DominanceIndex:
    cdef Ranked ranked
    cdef uint64_t[:, :, ::1] below
    cdef const uint64_t** rows
    cdef int shift

    cdef int32_t first_under(self, const int32_t* bound, int32_t start) noexcept nogil
