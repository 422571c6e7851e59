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
from ._core.modes cimport fenv_t, fesetenv, has_default_modes, switch_to_default

cdef enum:
    INDEPENDENT = -1  # in place of a Method

cdef fenv_t modes_at_import
switch_to_default(&modes_at_import)
try:
    prepare_plans()
finally:
    fesetenv(&modes_at_import)


cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil:
    n = max(n, 0)
    return max(workspace_size(n), tree_scratch(n))


cdef double run(int method, const double* values, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    cdef double bound = INFINITY
    cdef fenv_t saved
    cdef bint is_default = has_default_modes()
    cdef Py_ssize_t k
    if (is_default or switch_to_default(&saved)) and n >= 0:
        if method != INDEPENDENT:
            bound = law_from_pointers(<Method>method, values, n, out, scratch)
        elif raw_independent_law(values, n, out, scratch):
            bound = n * 1e-15
    if not is_default:
        fesetenv(&saved)
    if not bound < INFINITY:
        for k in range(n + 1):
            out[k] = NAN
    return bound


cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return run(WPRIME, mu, n, out, scratch)


cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return run(FIRST, mu, n, out, scratch)


cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return run(SYMMETRICAL, mu, n, out, scratch)


cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return run(INDEPENDENT, p, n, out, scratch)
