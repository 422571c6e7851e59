"""One binomial or beta-binomial law. The copulas include this file too, for pools of equal names.

Each law is built outward from its mode by the ratios of its neighbours, and then divided by its sum. No
gamma function is used, so nothing cancels: entry k has at most 10 |k - mode| roundings, and those of the sum.
"""

# Entries start..stop-1 of a law, which add up to `total`.
cdef struct Span:
    Py_ssize_t start
    Py_ssize_t stop
    double total


cdef inline Span walk(
    double* law, Py_ssize_t n, real a, real b, real slope, double mode, double floor
) noexcept nogil:
    """The law with P[k+1] / P[k] = (n - k)(a + slope·k) / ((k + 1)(b + slope·(n - k - 1))), 1 at its mode, scaled."""
    cdef Py_ssize_t middle = <Py_ssize_t>min(max(mode, 0), n), start = middle, stop = middle + 1
    cdef real entry = scale(), total = scale(), k = middle, size = n
    law[middle] = scale()
    while stop <= n:
        entry *= ((size - k) * (a + slope * k)) / ((k + 1) * (b + slope * (size - k - 1)))
        if entry < floor:
            break
        law[stop] = <double>entry
        total += entry
        stop += 1
        k += 1
    entry, k = scale(), middle
    while start > 0:
        k -= 1
        entry *= ((k + 1) * (b + slope * (size - k - 1))) / ((size - k) * (a + slope * k))
        if entry < floor:
            break
        start -= 1
        law[start] = <double>entry
        total += entry
    return Span(start, stop, <double>total)


cdef Span add_binomial(
    double* out, Py_ssize_t n, double p, double q, double weight, double floor, double* scratch
) noexcept nogil:
    """Add `weight` times the binomial law, but for entries below `floor` times its mode. Scratch for n + 1."""
    cdef Span span = walk(scratch, n, p, q, <double>0, (n + 1) * p, max(floor * scale(), negligible()))
    cdef double inverse = 1 / span.total
    cdef Py_ssize_t k
    for k in range(span.start, span.stop):
        out[k] += scratch[k] * inverse * weight
    return span
