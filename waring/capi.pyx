"""The kernels on raw pointers, for `cimport`, Numba and ctypes. capi.pxd declares them.

Examples
--------
>>> from waring import capi
>>> sorted(capi.__pyx_capi__)
['first', 'independent', 'pmf', 'scratch_size', 'symmetrical', 'wprime']
"""

from libc.math cimport INFINITY, NAN

from ._core.floats.solver cimport (
    FIRST, SYMMETRICAL, WPRIME, Method, law_from_pointers, laws_from_pointers, pointer_scratch, prepare_pointers,
)
from ._core.independent.solver cimport raw_independent_law, tree_scratch
from ._core.modes cimport fenv_t, fesetenv, has_default_modes, switch_to_default

cdef double INDEPENDENT_ERROR = 1e-15  # for each event: the relative error that waring.independent.pmf promises

# The caller's floating-point modes, while a kernel runs in the default ones.
cdef struct CallersModes:
    bint switched
    fenv_t saved


cdef inline bint enter(CallersModes* modes) noexcept nogil:
    """Set the default modes, and return whether that worked. Call `leave` in either case."""
    modes.switched = not has_default_modes()
    return switch_to_default(&modes.saved) if modes.switched else True


cdef inline void leave(const CallersModes* modes) noexcept nogil:
    if modes.switched:
        fesetenv(&modes.saved)


cdef inline void fill(double* out, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = value


cdef CallersModes modes_at_import
enter(&modes_at_import)
try:
    prepare_pointers()
finally:
    leave(&modes_at_import)


cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil:
    n = max(n, 0)
    return max(pointer_scratch(n), tree_scratch(n))


cdef Py_ssize_t pmf(
    const double* mu, Py_ssize_t rows, Py_ssize_t n, double tol, double* out, double* bounds, double* scratch
) noexcept nogil:
    if rows <= 0:
        return 0
    cdef CallersModes modes
    cdef Py_ssize_t refused = rows
    if enter(&modes) and n >= 0 and tol > 0:
        refused = laws_from_pointers(mu, rows, n, tol, out, bounds, scratch)
    else:
        fill(out, rows * (n + 1), NAN)
        fill(bounds, rows, INFINITY)
    leave(&modes)
    return refused


cdef double recursion(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    cdef CallersModes modes
    cdef double bound = INFINITY
    if enter(&modes) and n >= 0:
        bound = law_from_pointers(method, mu, n, out, scratch)
    leave(&modes)
    if not bound < INFINITY:
        fill(out, n + 1, NAN)
    return bound


cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(WPRIME, mu, n, out, scratch)


cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(FIRST, mu, n, out, scratch)


cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(SYMMETRICAL, mu, n, out, scratch)


cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    cdef CallersModes modes
    cdef double bound = INFINITY
    if enter(&modes) and n >= 0 and raw_independent_law(p, n, out, scratch):
        bound = n * INDEPENDENT_ERROR
    leave(&modes)
    if not bound < INFINITY:
        fill(out, n + 1, NAN)
    return bound
