"""The methods "direct" (Waring's formula as printed), "additive" and "multiplicative".

The last two run a recursion on the difference from a reference law, or on the ratio to it. Notation as in
_kernels.pyx.
"""

# How a law and the reference law are joined.
cdef enum Join:
    ADD
    MULTIPLY

# A reference's mean stays this far from 0 and 1, since every pattern of events needs a positive probability.
# Any small number would do: the choice of a reference changes only the rounding.
cdef double LEAST_PROBABILITY = 2.0 ** -30

# The reference law as Pólya's urn. It gives one pattern of k occurrences and d failures the probability
# Π_{i<k} occur[i] · Π_{i<d} fail[i] / Π_{i<k+d} total[i]. Its moments are the case d = 0.
cdef struct Urn:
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
        signed_choose[k] = 1 if k == 0 else 0
        if mu[k] != 0:
            last = k  # the sums stop here, before their coefficients can overflow
    cdef Py_ssize_t diagonal_cost = n if table == NULL else n * (last + 1)
    for d in range(n + 1):
        if interrupted(d, diagonal_cost):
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
        record_times_binomials(table, a, d, n)


cdef inline void add_multiple(real* total, const real* terms, real factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        total[k] += factor * terms[k]


cdef Reference fit_reference(const real* mu, Py_ssize_t n) noexcept nogil:
    """Match μ_1, and μ_2 too where a beta mixture can."""
    cdef Reference reference = Reference(mean=mu[1] if n >= 1 else 0.5, spread=0)
    cdef long double ratio
    if n >= 2 and mu[1] > 0:
        ratio = min(mu[2] / reference.mean, 1 - LEAST_PROBABILITY)
        reference.spread = max((ratio - reference.mean) / (1 - ratio), 0)
    return reference


cdef Urn urn_of(Reference reference, long double* scratch, Py_ssize_t n, const real* like) noexcept nogil:
    """The urn, in four rows of n + 1 long doubles. Its factors are rounded to the type of `like`."""
    cdef Urn urn = Urn(
        occur=scratch, fail=scratch + (n + 1), total=scratch + 2 * (n + 1), moment=scratch + 3 * (n + 1)
    )
    cdef long double mean = reference.mean
    cdef Py_ssize_t i
    if not 0 < mean < 1:
        mean = LEAST_PROBABILITY if mean <= 0 else 1 - LEAST_PROBABILITY
    urn.moment[0] = 1
    for i in range(n):
        urn.occur[i] = <real>(mean + i * reference.spread)
        urn.fail[i] = <real>((1 - mean) + i * reference.spread)
        urn.total[i] = <real>(1 + i * reference.spread)
        urn.moment[i + 1] = urn.moment[i] * (urn.occur[i] / urn.total[i])
    return urn


cdef void restore_row(real* cells, Line line, Py_ssize_t m, const Urn* urn, Join join) noexcept nogil:
    """Join the reference's law of m events to the entries k = 0..m of a line."""
    cdef long double mass = urn.moment[m]
    cdef Py_ssize_t k, cell
    for k in range(m, -1, -1):
        if k < m:
            mass *= ((k + 1) * urn.fail[m - k - 1]) / ((m - k) * urn.occur[k])
        cell = line.start + k * line.step
        cells[cell] = <real>(cells[cell] * mass if join == MULTIPLY else cells[cell] + mass)


cdef void restore(real* a, Py_ssize_t n, const Urn* urn, Join join, const Table* table) noexcept nogil:
    """Join the reference's law to `a`, or its laws to the rows of a table."""
    cdef Py_ssize_t m
    if table == NULL:
        restore_row(a, Line(start=0, step=1), n, urn, join)
        return
    for m in range(n + 1):
        if interrupted(m, n):
            return
        if table.extended:
            restore_row(<long double*>table.cells, row_of(table, m, n), m, urn, join)
        else:
            restore_row(<double*>table.cells, row_of(table, m, n), m, urn, join)


cdef long double additive(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil:
    """Turn a[k] = μ_k into W(k, n), or a table, by the First recursion on μ - μ⁰ (Proposition 2.2).

    Return the bound (4n + 2) u κ(|μ - μ⁰|) + 21 n U κ(μ⁰), U being the unit roundoff of long double.
    """
    cdef Urn urn = urn_of(reference, scratch, n, <long double*>NULL)
    cdef long double weight = 1, residual = 0, size = 0
    cdef Py_ssize_t j
    if not urn.moment[n] >= LDBL_MIN:
        return INFINITY
    for j in range(n + 1):
        a[j] = <real>(a[j] - urn.moment[j])
        residual += weight * (fabsl(a[j]) + smallest_normal(a))
        size += weight * urn.moment[j]
        weight *= <long double>(2 * (n - j)) / (j + 1)
    first(a, <int>n, table)
    restore(a, n, &urn, ADD, table)
    return (4 * n + 2) * unit_roundoff(a) * residual + 21 * n * (LDBL_EPSILON / 2) * size


cdef bint multiplicative(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil:
    """Turn a[k] = μ_k into W(k, n), or a table, by the recursion on W / W⁰ (Proposition 2.3).

    The recursion holds for the factors as rounded, so the error is at most ((4n + 4) u + 8 n U) κ.
    Return False if the reference underflows.
    """
    cdef Urn urn = urn_of(reference, scratch, n, a)
    cdef real* occur = <real*>(scratch + 4 * (n + 1))
    cdef real* total = occur + n + 1
    cdef real inverse
    cdef Py_ssize_t d, k
    if not urn.moment[n] >= LDBL_MIN:
        return False
    for k in range(n):
        occur[k], total[k] = <real>urn.occur[k], <real>urn.total[k]
    for k in range(n + 1):
        a[k] = <real>(a[k] / urn.moment[k])
    for d in range(n + 1):
        if interrupted(d, n):
            break
        if d > 0:
            inverse = 1 / <real>urn.fail[d - 1]
            for k in range(n - d + 1):
                a[k] = (total[k + d - 1] * a[k] - occur[k] * a[k + 1]) * inverse
        record(table, a, d, n)
    restore(a, n, &urn, MULTIPLY, table)
    return True
