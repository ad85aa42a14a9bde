from libc.stdint cimport int32_t

from ehvi._core.ranked cimport Collector, Ranked


cdef int walk(Ranked points, Collector out, const int32_t[:, ::1] mirror) except -1
