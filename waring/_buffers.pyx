"""Scratch memory that is freed however a call ends."""

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc


cdef class Scratch:
    """Room for `count` doubles, not cleared, at the start of a cache line."""

    def __cinit__(self, Py_ssize_t count):
        self.memory = PyMem_RawMalloc(count * sizeof(double) + 64)
        if self.memory == NULL:
            raise MemoryError
        self.doubles = <double*>(<char*>self.memory + 64 - <size_t>self.memory % 64)

    def __dealloc__(self):
        PyMem_RawFree(self.memory)
