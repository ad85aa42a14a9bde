from ehvi._core.views cimport View


cdef bint within(const View* v, double least) noexcept nogil
