"""The kernels on raw pointers, for `cimport`, Numba and ctypes. capi.pxd declares them.

Examples
--------
>>> from waring import capi
>>> sorted(capi.__pyx_capi__)
['first', 'independent', 'scratch_size', 'symmetrical', 'wprime']
"""

from libc.math cimport INFINITY, NAN

from ._core.floats.solver cimport FIRST, SYMMETRICAL, WPRIME, Method, prepare_plans, law_from_pointers, workspace_size
from ._core.independent.solver cimport raw_independent_law, tree_scratch

prepare_plans()


cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil:
    n = max(n, 0)
    return max(workspace_size(n), tree_scratch(n))


cdef double refuse(double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n + 1):
        out[k] = NAN
    return INFINITY


cdef double recursion(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    cdef double bound = law_from_pointers(method, mu, n, out, scratch) if n >= 0 else INFINITY
    return bound if bound < INFINITY else refuse(out, n)


cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(WPRIME, mu, n, out, scratch)


cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(FIRST, mu, n, out, scratch)


cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(SYMMETRICAL, mu, n, out, scratch)


cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return n * 1e-15 if n >= 0 and raw_independent_law(p, n, out, scratch) else refuse(out, n)
