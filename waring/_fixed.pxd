from libc.stdint cimport int64_t

cdef enum:
    DIGIT_BITS = 48


cdef class Integers:
    cdef readonly Py_ssize_t count
    cdef readonly Py_ssize_t width
    cdef Py_ssize_t padding
    cdef char* memory
    cdef int64_t* digits

    cdef int store(self, Py_ssize_t k, value) except -1
    cdef void tidy(self, Py_ssize_t k) noexcept nogil
    cdef void sweep(self, Py_ssize_t count) noexcept nogil
    cpdef wprime(self)
