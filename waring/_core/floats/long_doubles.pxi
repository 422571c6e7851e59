"""The three recursions on complete rows in long doubles, whose bound meets `tol`.

The bound is the general path's, with its weights from a table. Like lanes.pxi, this path never refuses a row.
"""

cdef extern from * nogil:
    """
    static inline int sign_bit_at(const long double *x) {
    #if defined(__x86_64__) && LDBL_MANT_DIG == 64
        return ((const unsigned char *)x)[9] & 0x80; /* the top bit of its ten bytes, without the slow load */
    #else
        return signbit(*x);
    #endif
    }
    """
    int sign_bit_at(const long double* x)  # nonzero if x[0] has a minus sign


cdef inline long double condition_excess(const Plan* plan, const real* mu) noexcept nogil:
    """κ - 1; infinity unless the moments fall from 1 and stay at or above 0."""
    cdef const double* weight = plan.tables.weight
    cdef long double moment, previous = mu[0], excess = 0
    cdef Py_ssize_t j
    if previous != 1:
        return INFINITY
    for j in range(1, plan.n + 1):
        moment = mu[j]
        if not moment <= previous:
            return INFINITY
        excess += weight[j] * moment
        previous = moment
    return excess if previous >= 0 else INFINITY


cdef inline bint any_sign_bit(const long double* law, Py_ssize_t count) noexcept nogil:
    cdef int found = 0
    cdef Py_ssize_t k
    for k in range(count):
        found |= sign_bit_at(law + k)
    return found != 0


cdef inline double solve_in_long_doubles(
    const Plan* plan, const real* mu, long double* law, Workspace* space
) noexcept nogil:
    """Solve one row. Return its bound, or infinity if this path cannot do it."""
    assume(plan.n <= LARGEST_N)
    cdef Py_ssize_t k, n = plan.n
    cdef double excess, bound = 0
    if plan.check:
        excess = <double>condition_excess(plan, mu)
        bound = with_margin((plan.relative + plan.rounding) * excess + plan.rounding + plan.floors)
        if not (bound <= plan.tol and excess < 2.0 ** CONDITION_BITS):
            return INFINITY
    if not reserve(space, n):
        return INFINITY
    cdef const long double* factors = cached_factors(space, plan.form, n, law)
    if real is double:
        for k in range(n + 1):
            law[k] = mu[k]
        recur_in_long_doubles(plan.form, law, factors, law, method_scratch(space), n)
    else:
        recur_in_long_doubles(plan.form, mu, factors, law, method_scratch(space), n)
    if plan.complement:
        reverse(law, n + 1)
    if plan.check and any_sign_bit(law, n + 1) and not clear_negative_mass(law, n + 1) <= plan.tol:
        return INFINITY
    return bound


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
