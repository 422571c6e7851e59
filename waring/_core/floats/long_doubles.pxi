"""The three recursions on complete rows in long doubles, whose bound meets `tol`.

The bound is the general path's, with its weights from a table. Like lanes.pxi, this path never refuses a row.
"""


cdef inline long double long_double_bound(const Job* job, const Tables* tables, const real* mu) noexcept nogil:
    """The bound if every moment is kept; infinity unless the moments fall from 1 and stay at or above 0."""
    cdef Rounding rounding = method_rounding(job, <long double*>NULL)
    cdef long double moment, previous = 1, excess = 0  # κ - 1
    cdef Py_ssize_t j, n = job.n
    if mu[0] != 1:
        return INFINITY
    for j in range(1, n + 1):
        moment = mu[j]
        if not moment <= previous:
            return INFINITY
        excess += tables.weight[j] * moment
        previous = moment
    if previous < 0:
        return INFINITY
    cdef long double rate = rounding.fixed + rounding.per_event * n, weights = tables.weight_sum[n]
    cdef long double input_error = job.errors.relative * excess + job.errors.floor * weights
    return with_margin(input_error + rate * (1 + excess + rounding.tiny * weights))


cdef double solve_in_long_doubles(
    const Job* job, const Tables* tables, const real* mu, long double* law, Workspace* space
) noexcept nogil:
    """Solve one row. Return its bound, or infinity if this path cannot do it."""
    assume(job.count == job.n + 1 and job.n <= LARGEST_N)
    cdef Form form = form_for(job.method, job.check)
    cdef Py_ssize_t k, n = job.n
    cdef long double bound = long_double_bound(job, tables, mu) if job.check else 0
    if not (bound <= job.tol and reserve(space, n)):
        return INFINITY
    cdef const long double* factors = cached_factors(space, form, n, law)
    if real is double:
        for k in range(n + 1):
            law[k] = mu[k]
        recur_in_long_doubles(form, law, factors, law, method_scratch(space), n)
    else:
        recur_in_long_doubles(form, mu, factors, law, method_scratch(space), n)
    if job.complement:
        reverse(law, n + 1)
    if job.check and not clear_negative_mass(law, n + 1) <= job.tol:
        return INFINITY
    return <double>bound


cdef bint may_hide_a_coarser_float(const long double* mu, Py_ssize_t count) noexcept nogil:
    """Whether a row may have been computed in doubles or float32, which `_numbers.precision` must then judge.

    It was not if some entry is no double, or if all are exact numbers as short as 0.125.
    """
    cdef int short_bits = 20  # the most that `float_source` never takes for a rounded number
    cdef uint64_t later_bits = 0
    cdef Py_ssize_t j
    for j in range(1, count):
        if <double>mu[j] != mu[j]:
            return False
        later_bits |= bits_of(<double>mu[j]) << (64 - (<int>DBL_MANT_DIG - short_bits))
    return later_bits != 0
