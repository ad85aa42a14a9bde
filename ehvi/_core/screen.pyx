"""A quick look at an input. NumPy needs microseconds for one, however small the array is."""

from libc.float cimport DBL_MAX

from ehvi._core.views cimport View, read, view

import numpy as np

cdef enum:
    SMALL = 1 << 12

cdef object DOUBLE = np.dtype(float)


cdef bint within(const View* v, double least) noexcept nogil:
    cdef Py_ssize_t i, j, k, rows = v.shape[1], length = v.shape[2]
    cdef double x
    cdef bint good = True
    if length > 1 and v.strides[1] == length * v.strides[2]:
        rows, length = 1, rows * length
    for i in range(v.shape[0]):
        for j in range(rows):
            for k in range(length):
                x = read(v.data + i * v.strides[0] + j * v.strides[1] + k * v.strides[2])
                good &= (least <= x) & (x <= DBL_MAX)
    return good


def all_finite(array, double least=-DBL_MAX):
    """Say whether each entry of an array of real numbers is finite, and at least `least`."""
    if array.size > SMALL:
        return bool(least <= float(array.min()) and float(array.max()) <= DBL_MAX)
    if array.dtype is not DOUBLE or array.ndim > 3:
        array = array.astype(DOUBLE).ravel()
    cdef View v
    view(array, sizeof(double), &v)
    return within(&v, least)
