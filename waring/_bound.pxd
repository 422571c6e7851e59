from libc.float cimport DBL_EPSILON, DBL_MIN, LDBL_EPSILON, LDBL_MIN

from ._kernels cimport real

cdef enum Method:
    WPRIME
    FIRST
    SYMMETRICAL
    DIRECT
    ADDITIVE
    MULTIPLICATIVE

# Moment j > 0 is within relative·|μ_j| + floor + radius[j] of the truth. `radius` may be NULL.
cdef struct Errors:
    long double relative
    long double floor
    const long double* radius

# A method's rounding on m events costs at most (per_event·m + fixed) Σ C(n, j) 2^j (|μ_j| + tiny).
cdef struct Rounding:
    long double per_event
    long double fixed
    long double tiny

# Using the first `kept` moments gives a law whose summed error is at most `bound`.
cdef struct Cut:
    Py_ssize_t kept
    long double bound

cdef inline long double unit_roundoff(const real* like) noexcept nogil:
    return DBL_EPSILON / 2 if real is double else LDBL_EPSILON / 2

cdef inline long double smallest_normal(const real* like) noexcept nogil:
    return DBL_MIN if real is double else LDBL_MIN

cdef inline long double with_margin(long double bound) noexcept nogil:
    """Cover the terms of second order in u, and the rounding of the bound itself."""
    return 1.001 * bound

cdef Rounding method_rounding(Method method, bint table, const real* like) noexcept nogil
cdef Py_ssize_t first_misfit(const real* mu, Py_ssize_t count, const Errors* errors) noexcept nogil
cdef Cut choose_cut(
    const real* mu, Py_ssize_t count, Py_ssize_t n, const Errors* errors, Rounding rounding, bint table,
    double tol,
) noexcept nogil
cdef double condition_limit(Py_ssize_t n, long double reach, const Errors* errors, Rounding rounding,
                            double tol) noexcept nogil
cdef double complete_bound(Py_ssize_t n, long double reach, const Errors* errors, Rounding rounding,
                           double excess) noexcept nogil
cdef real clear_negative_mass(real* law, Py_ssize_t count) noexcept nogil
