"""The W′, First and symmetrical recursions of Cousin, Dorobantu and Rullière (2011), in place and without checks.

W(k, m) is the probability that k of the first m events occur. Each recursion fills the triangle 0 <= k <= m <= n one
diagonal at a time, because the entries of a diagonal do not depend on each other. `real` is double or long double.
If `table` is not NULL, every W(k, m) is written there on the way.

The errors are summed over k. u is the unit roundoff, and κ = Σ C(n, j) 2^j μ_j; docs/proofs/floats.md has the proofs.

These loops fill every table. For the last row of the triangle alone, _core/floats/blocked.pxi has faster forms, which
keep columns in registers. This file is compiled as a part of _core/floats/solver.pyx.
"""


cdef void wprime(real* a, int n, const Table* table) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W′(k, n), where W′(k, m) = W(k, m) / C(m, k).

    Theorem 2.4:  W′(k, k) = μ_k  and  W′(k, m) = W′(k, m-1) - W′(k+1, m).  The error of W is at most (n + 2) u κ.
    """
    cdef int d, k
    record_times_binomials(table, a, 0, n)
    for d in range(1, n + 1):  # the diagonal m - k = d
        for k in range(n - d + 1):
            a[k] = a[k] - a[k + 1]
        record_times_binomials(table, a, d, n)
        if interrupted(d, n):
            return


cdef void first(real* a, int n, const Table* table) noexcept nogil:
    """Turn a[k] = μ_k into a[k] = W(k, n).

    Theorem 2.1:  W(k, k) = μ_k  and  W(k, m) = (m W(k, m-1) - (k+1) W(k+1, m)) / (m-k).  The error is at most 4 n u κ.
    """
    cdef int d, k
    cdef real m, inverse
    record(table, a, 0, n)
    for d in range(1, n + 1):  # the diagonal m - k = d
        inverse = 1 / <real>d
        for k in range(n - d + 1):
            m = <real>k + d
            a[k] = (m * a[k] - (<real>k + 1) * a[k + 1]) * inverse
        record(table, a, d, n)
        if interrupted(d, n):
            return


cdef void symmetrical(real* a, int n, const Table* table) noexcept nogil:
    """Turn a[m] = ν_m, the probability that m given events all fail, into a[k] = W(k, n).

    Remark 2.1:  W(0, m) = ν_m  and  W(k, m) = (m W(k-1, m-1) - (m-k+1) W(k-1, m)) / k.  The error is at most 4 n u κ,
    with the κ of ν.
    """
    cdef int k, j
    cdef real m, inverse
    record(table, a, 0, n)
    for k in range(1, n + 1):
        inverse = 1 / <real>k
        for j in range(n - k + 1):  # a[j] becomes W(k, m), in which j = m - k events fail
            m = <real>j + k
            a[j] = (m * a[j] - (<real>j + 1) * a[j + 1]) * inverse
        record(table, a, k, n)
        if interrupted(k, n):
            return
    reverse(a, n + 1)
