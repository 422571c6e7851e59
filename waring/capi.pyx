"""The kernels on raw pointers, for `cimport`, Numba and ctypes. capi.pxd declares them.

Examples
--------
>>> from waring import capi
>>> sorted(capi.__pyx_capi__)
['first', 'independent', 'scratch_size', 'symmetrical', 'wprime']
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from ._bound cimport (
    FIRST, SYMMETRICAL, WPRIME, Errors, Method, choose_cut, clear_negative_mass, complete_bound,
    method_rounding,
)
from ._buffers cimport lie_within
from ._general cimport DONE, Job, Workspace, solve_general, workspace_in, workspace_size
from ._lanes cimport LARGEST_N, Plan, excess_of, prepare, solve_row
from ._tree cimport Events, law_of, tree_scratch

from waring._dispatch import compiled as _compiled

cdef Errors errors = Errors(DBL_EPSILON, <long double>DBL_MIN * DBL_EPSILON, NULL)
cdef Plan plans[LARGEST_N + 1]
cdef Py_ssize_t size
for size in range(LARGEST_N + 1):
    prepare(&plans[size], size)

# Callers take their function pointers from this table, so it is all that the instruction set has to choose.
globals()["__pyx_capi__"].update(_compiled("capi").__pyx_capi__)


cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil:
    n = max(n, 0)
    return max(workspace_size(n), tree_scratch(n))


cdef double refuse(double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n + 1):
        out[k] = NAN
    return INFINITY


cdef double shortened(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    """Use as many moments as give the smallest bound."""
    cdef Workspace space = workspace_in(scratch, n)
    cdef double bound = <double>choose_cut(mu, n + 1, n, &errors, method_rounding(method, False, mu), False, 0).bound
    cdef Job job
    memset(&job, 0, sizeof(Job))
    job.n, job.count, job.method, job.errors = n, n + 1, method, errors
    job.try_double, job.check, job.tol = True, True, 1.01 * bound
    if not bound < 1 or solve_general(&job, mu, out, &space, &bound) != DONE:
        return refuse(out, n)
    return job.tol


cdef double recursion(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    if n < 0:
        return INFINITY
    if n > LARGEST_N:
        return shortened(method, mu, n, out, scratch)
    cdef Plan plan = plans[n]
    cdef double excess = excess_of(&plan, mu)
    if not excess < INFINITY:
        return shortened(method, mu, n, out, scratch)
    plan.method, plan.reverse, plan.check = method, method == SYMMETRICAL, False
    solve_row(&plan, mu, out, scratch)
    # Negative mass beyond the bound shows that no law has these moments.
    cdef double negative = clear_negative_mass(out, n + 1)
    if not negative < INFINITY:
        return refuse(out, n)
    return max(complete_bound(n, plan.reach, &errors, method_rounding(method, False, mu), excess), negative)


cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(WPRIME, mu, n, out, scratch)


cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(FIRST, mu, n, out, scratch)


cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    return recursion(SYMMETRICAL, mu, n, out, scratch)


cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    if n < 0 or not lie_within(p, n, 0, 1):
        return refuse(out, n)
    law_of(Events(p, NULL, n), n, out, scratch, False)
    return n * 1e-15
