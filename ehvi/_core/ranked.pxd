from libc.stdint cimport int32_t, uint8_t


cdef class Ranked:
    cdef readonly int n, d
    cdef int32_t[:, ::1] rank
    cdef int32_t[:, ::1] point


cdef class Collector:
    cdef Ranked ranked
    cdef int32_t[:, ::1] level
    cdef double[::1] values
    cdef uint8_t[::1] used
    cdef object storage
    cdef int32_t* boxes
    cdef Py_ssize_t count, capacity, max_boxes, work

    cdef int grow(self) except -1
    cdef int refuse(self) except -1
    cdef int spend(self, Py_ssize_t work) except -1 nogil
    cdef int add(self, const int32_t* box) except -1 nogil
