"""One binomial or beta-binomial law. The copulas include this file too, for pools of equal names.

Each law is built outward from its mode by the ratios of neighbouring entries, and then divided by its sum. No
gamma function is used, so nothing cancels: entry k has at most 10 |k - mode| roundings, and those of the sum.
"""

# The entries start:stop of a law that is not yet normalized. They add up to `total`, and the rest are negligible.
cdef struct Span:
    Py_ssize_t start
    Py_ssize_t stop
    double total


cdef inline Span urn_law(double* law, Py_ssize_t n, real a, real b, real c, double mode, double floor) noexcept nogil:
    """Write the law of n draws from Pólya's urn, up to a factor. Its neighbouring entries have the ratios

        P[k + 1] / P[k] = (n - k)(a + c k) / ((k + 1)(b + c (n - k - 1))).

    With c = 0 that is Bin(n, a / (a + b)), and with c = 1 it is the beta-binomial law with the shapes a and b.
    The entry at `mode` is set to `scale()`. On either side, the walk stops before the first entry below `floor`.
    """
    cdef Py_ssize_t middle = <Py_ssize_t>min(max(mode, 0), n), start = middle, stop = middle + 1
    cdef real entry = scale(), total = scale(), k = middle, draws = n
    assume(n >= 0)
    law[middle] = scale()
    while stop <= n:
        entry *= ((draws - k) * (a + c * k)) / ((k + 1) * (b + c * (draws - k - 1)))
        if entry < floor:
            break
        law[stop] = <double>entry
        total += entry
        stop += 1
        k += 1
    entry, k = scale(), middle
    while start > 0:
        k -= 1
        entry *= ((k + 1) * (b + c * (draws - k - 1))) / ((draws - k) * (a + c * k))
        if entry < floor:
            break
        start -= 1
        law[start] = <double>entry
        total += entry
    return Span(start=start, stop=stop, total=<double>total)


cdef inline Span binomial_law(double* law, Py_ssize_t n, double p, double q, double floor) noexcept nogil:
    """Write Bin(n, p), up to a factor, as `urn_law` does. q is 1 - p."""
    return urn_law(law, n, p, q, c=<double>0, mode=(n + 1) * p, floor=floor)


cdef Span add_binomial(
    double* out, Py_ssize_t n, double p, double q, double weight, double floor, double* scratch
) noexcept nogil:
    """Add `weight` times Bin(n, p) to `out`, without the entries below `floor` times the largest. q is 1 - p.

    `scratch` has n + 1 doubles. It is left holding the law, up to a factor, on the span that is returned.
    """
    cdef Span span = binomial_law(scratch, n, p, q, max(floor * scale(), negligible()))
    cdef double inverse = 1 / span.total
    cdef Py_ssize_t k
    for k in range(span.start, span.stop):
        out[k] += scratch[k] * inverse * weight
    return span


cdef inline Py_ssize_t binomial_work(Span span) noexcept nogil:
    """Roughly the nanoseconds that `add_binomial` took, for `pace`."""
    return 2 * (span.stop - span.start + PASS_OVERHEAD)
