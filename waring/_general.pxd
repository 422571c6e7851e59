from ._bound cimport Errors, Method
from ._kernels cimport real
from ._methods cimport Reference

cdef enum Status:
    DONE
    MALFORMED  # a moment is not finite, out of range or rising
    IMPOSSIBLE  # the law is settled, and has negative mass
    UNDETERMINED  # the input's own error is too large
    INEXACT  # the arithmetic is too coarse
    NO_MEMORY

cdef struct Job:
    Py_ssize_t n
    Py_ssize_t count  # moments in a row, at most n + 1
    Method method
    bint complement
    bint table
    bint try_double
    bint try_extended
    bint extended_output
    bint check
    double tol
    Errors errors
    bint fit  # ignore `reference`
    Reference reference

# One thread's scratch, which grows on demand. Start it zeroed, and free `memory` at the end.
cdef struct Workspace:
    long double* memory
    Py_ssize_t capacity
    Py_ssize_t binomials_key  # which binomials `memory` starts with

# A workspace in the caller's doubles, which never grows and is not freed.
cdef Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil
cdef Workspace workspace_in(double* scratch, Py_ssize_t n) noexcept nogil

cdef Status solve_general(const Job* job, const real* mu, void* out, Workspace* space,
                          double* bound) noexcept nogil
