"""The methods "direct" (Waring's formula as printed), "additive" and "multiplicative".

The last two run a recursion on the difference from a reference law, or on the ratio to it. Notation as in
_kernels.pyx.
"""

# A beta-binomial law with mean p = a/(a+b) and spread 1/(a+b). A spread of 0 is the binomial law.
cdef struct Reference:
    long double mean
    long double spread

cdef enum:
    # The methods here need scratch for this many times n + 1 long doubles.
    SCRATCH_ROWS = 7

# The reference gives one pattern of k occurrences and d failures the probability
# Π_{i<k} occur[i] · Π_{i<d} fail[i] / Π_{i<k+d} total[i]. Its moments are the case d = 0.
cdef struct Factors:
    long double* occur
    long double* fail
    long double* total
    long double* moment


cdef void direct(real* a, real* scratch, Py_ssize_t n, const Table* table) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W′(k, n), or write every W(k, m) if there is a table.

    Theorem 1.1: W′(k, k+d) = Σ_j (-1)^j C(d, j) μ_{k+j}. Error at most (3n + 2) u κ.
    """
    cdef real* mu = scratch
    cdef real* signed_choose = scratch + n + 1
    cdef real total
    cdef Py_ssize_t d, j, k, last = 0
    for k in range(n + 1):
        mu[k] = a[k]
        signed_choose[k] = k == 0
        if mu[k] != 0:
            last = k  # the sums stop here, before their coefficients can overflow
    for d in range(n + 1):
        if interrupted(d, n if table == NULL else n * (last + 1)):
            return
        for j in range(min(d, last), 0, -1):
            signed_choose[j] -= signed_choose[j - 1]
        if table == NULL:
            total = 0
            for j in range(min(d, last - (n - d)) + 1):
                total += signed_choose[j] * mu[n - d + j]
            a[n - d] = total
            continue
        for k in range(n - d + 1):
            a[k] = 0
        for j in range(min(d, last) + 1):
            add_multiple(a, mu + j, signed_choose[j], min(n - d, last - j) + 1)
        record_scaled(table, a, scratch + 2 * (n + 1), d, n)


cdef inline void add_multiple(real* total, const real* terms, real factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        total[k] += factor * terms[k]


cdef Reference fit_reference(const real* mu, Py_ssize_t n) noexcept nogil:
    """Match μ_1, and μ_2 too where a beta mixture can."""
    cdef Reference reference = Reference(mean=mu[1] if n >= 1 else 0.5, spread=0)
    cdef long double ratio
    if n >= 2 and mu[1] > 0:
        ratio = min(mu[2] / reference.mean, 1 - 2.0 ** -30)
        reference.spread = max((ratio - reference.mean) / (1 - ratio), 0)
    return reference


cdef Factors factorize(
    Reference reference, long double* scratch, Py_ssize_t n, bint as_doubles
) noexcept nogil:
    cdef Factors f = Factors(scratch, scratch + (n + 1), scratch + 2 * (n + 1), scratch + 3 * (n + 1))
    cdef long double mean = reference.mean
    cdef Py_ssize_t i
    if not 0 < mean < 1:  # every pattern needs a positive probability
        mean = 2.0 ** -30 if mean <= 0 else 1 - 2.0 ** -30
    f.moment[0] = 1
    for i in range(n):
        f.occur[i] = mean + i * reference.spread
        f.fail[i] = (1 - mean) + i * reference.spread
        f.total[i] = 1 + i * reference.spread
        if as_doubles:
            f.occur[i], f.fail[i], f.total[i] = <double>f.occur[i], <double>f.fail[i], <double>f.total[i]
        f.moment[i + 1] = f.moment[i] * (f.occur[i] / f.total[i])
    return f


cdef void restore_row(
    real* cell, Py_ssize_t step, Py_ssize_t m, const Factors* f, bint multiply
) noexcept nogil:
    """Add the reference's law of m events to cell[k·step], k = 0..m, or multiply by it."""
    cdef long double mass = f.moment[m]
    cdef Py_ssize_t k
    for k in range(m, -1, -1):
        if k < m:
            mass *= ((k + 1) * f.fail[m - k - 1]) / ((m - k) * f.occur[k])
        cell[k * step] = <real>(cell[k * step] * mass if multiply else cell[k * step] + mass)


cdef void restore(real* a, Py_ssize_t n, const Factors* f, bint multiply, const Table* table) noexcept nogil:
    cdef Py_ssize_t m, start, step
    if table == NULL:
        restore_row(a, 1, n, f, multiply)
        return
    step = -1 if table.flipped else 1
    for m in range(n + 1):
        if interrupted(m, n):
            return
        start = m * (n + 1 + table.flipped)
        if table.extended:
            restore_row(<long double*>table.cells + start, step, m, f, multiply)
        else:
            restore_row(<double*>table.cells + start, step, m, f, multiply)


cdef long double additive(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil:
    """Turn a[k] = μ_k into W(k, n), or a table, by the First recursion on μ - μ⁰ (Proposition 2.2).

    Return the bound (4n + 2) u κ(|μ - μ⁰|) + 21 n U κ(μ⁰), U being the unit roundoff of long double.
    """
    cdef Factors f = factorize(reference, scratch, n, False)
    cdef long double weight = 1, residual = 0, size = 0
    cdef Py_ssize_t j
    if not f.moment[n] >= LDBL_MIN:
        return INFINITY
    for j in range(n + 1):
        a[j] = <real>(a[j] - f.moment[j])
        residual += weight * (fabsl(a[j]) + smallest_normal(a))
        size += weight * f.moment[j]
        weight *= <long double>(2 * (n - j)) / (j + 1)
    first(a, <real*>NULL, n, table, NULL, True)
    restore(a, n, &f, False, table)
    return (4 * n + 2) * unit_roundoff(a) * residual + 21 * n * (LDBL_EPSILON / 2) * size


cdef bint multiplicative(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil:
    """Turn a[k] = μ_k into W(k, n), or a table, by the recursion on W / W⁰ (Proposition 2.3).

    The recursion holds for the factors as rounded, so the error is at most ((4n + 4) u + 8 n U) κ.
    Return False if the reference underflows.
    """
    cdef Factors f = factorize(reference, scratch, n, real is double)
    cdef real* occur = <real*>(scratch + 4 * (n + 1))
    cdef real* total = occur + n + 1
    cdef real inverse
    cdef Py_ssize_t d, k
    if not f.moment[n] >= LDBL_MIN:
        return False
    for k in range(n):
        occur[k], total[k] = <real>f.occur[k], <real>f.total[k]
    for k in range(n + 1):
        a[k] = <real>(a[k] / f.moment[k])
    for d in range(n + 1):
        if interrupted(d, n):
            break
        if d > 0:
            inverse = 1 / <real>f.fail[d - 1]
            for k in range(n - d + 1):
                a[k] = (total[k + d - 1] * a[k] - occur[k] * a[k + 1]) * inverse
        if table != NULL:
            record(table, a, d, n)
    restore(a, n, &f, True, table)
    return True
