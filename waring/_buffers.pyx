"""The drivers' memory: scratch that is freed however a call ends, and a quick look at a caller's array."""

cimport numpy as cnp
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport int64_t

cnp.import_array()


cdef class Scratch:
    """Room for `count` doubles, not cleared, at the start of a cache line."""

    def __cinit__(self, Py_ssize_t count):
        self.memory = PyMem_RawMalloc(count * sizeof(double) + 64)
        if self.memory == NULL:
            raise MemoryError
        self.doubles = <double*>(<char*>self.memory + 64 - <size_t>self.memory % 64)

    def __dealloc__(self):
        PyMem_RawFree(self.memory)


cdef bint lie_within(const double* x, Py_ssize_t count, double low, double high) noexcept nogil:
    cdef int64_t wrong = 0
    cdef Py_ssize_t i
    for i in range(count):
        wrong |= not ((x[i] >= low) & (x[i] <= high))
    return not wrong


def is_plainly_within(array, double low, double high):
    """Whether it is a plain array of doubles, all in [low, high]."""
    return is_plain(array) and lie_within(
        <const double*>cnp.PyArray_DATA(<cnp.ndarray>array), cnp.PyArray_SIZE(<cnp.ndarray>array), low, high
    )
