"""Binomial and beta-binomial laws, and mixtures of them.

Each law is built outward from its mode by the ratios of its neighbours, and then divided by its sum. No
gamma function is used, so nothing cancels: entry k has at most 10 |k - mode| roundings, and those of the sum.
"""

# Entries start..stop-1 of a law, which add up to `total`.
cdef struct Span:
    Py_ssize_t start
    Py_ssize_t stop
    double total

cdef enum:
    DOUBLE_EVENTS = 1000  # past this, a beta mixture's ratios are multiplied in long double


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


def mixtures(cnp.ndarray theta, cnp.ndarray weights, cnp.ndarray out):
    """Σ_j weights[j] Bin(n, theta[j]) for each row. The weights may have either sign."""
    cdef Py_ssize_t j, row, work = 0, n = cnp.PyArray_DIM(out, 1) - 1
    cdef cnp.ndarray scratch = new_scratch(n + 1)
    cdef double p, weight
    cdef Span span
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            memset(doubles(out, row), 0, (n + 1) * sizeof(double))
            for j in range(cnp.PyArray_DIM(theta, 1)):
                p, weight = doubles(theta, row)[j], doubles(weights, row)[j]
                if weight != 0:
                    span = add_binomial(doubles(out, row), n, p, 1 - p, weight, 0, start_of(scratch))
                    pace(&work, 2 * (span.stop - span.start + 16))


def betas(cnp.ndarray first, cnp.ndarray second, cnp.ndarray out):
    """The beta-binomial law of each pair of shapes, which lie between 1e-290 and 1e290."""
    cdef Py_ssize_t k, row, n = cnp.PyArray_DIM(out, 1) - 1
    cdef double a, b, mode, inverse
    cdef double* law
    cdef Span span
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            a, b, law = entry_of(first, row), entry_of(second, row), doubles(out, row)
            # Small shapes give a law that is highest at one end, and may rise again toward the other.
            mode = (n + 1) * ((a - 1) / (a + b - 2)) if a + b > 2 else n if a > b else 0
            if n <= DOUBLE_EVENTS:
                span = walk(law, n, a, b, <double>1, mode, negligible())
            else:
                span = walk(law, n, <long double>a, <long double>b, <long double>1, mode, negligible())
            inverse = 1 / span.total
            for k in range(span.start, span.stop):
                law[k] *= inverse
            memset(law, 0, span.start * sizeof(double))
            memset(law + span.stop, 0, (n + 1 - span.stop) * sizeof(double))


def contagions(cnp.ndarray direct, cnp.ndarray infection, cnp.ndarray out):
    """Davis and Lo's law for each pair p, q: K ~ Bin(n, p), and N - K ~ Bin(n - K, 1 - (1 - q)^K)."""
    cdef Py_ssize_t k, row, work = 0, n = cnp.PyArray_DIM(out, 1) - 1
    cdef cnp.ndarray scratch = new_scratch(2 * (n + 1))
    cdef double* sources = start_of(scratch) + n + 1
    cdef double p, log_escape
    cdef Span span, infected
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            p = entry_of(direct, row)
            memset(doubles(out, row), 0, (n + 1) * sizeof(double))
            span = walk(sources, n, p, 1 - p, <double>0, (n + 1) * p, negligible())
            for k in range(span.start, span.stop):
                log_escape = k * log1p(-entry_of(infection, row)) if k > 0 else 0
                infected = add_binomial(
                    doubles(out, row) + k, n - k, -expm1(log_escape), exp(log_escape), sources[k] / span.total, 0,
                    start_of(scratch),
                )
                pace(&work, 2 * (infected.stop - infected.start + 16))


def halved(cnp.ndarray coefficients):
    """The Bernstein coefficients of a polynomial on the two halves of its interval, by de Casteljau's averages.

    They are int64 from 0 to 2^61. Each average is rounded down, so a result is too low by at most half the degree.
    """
    cdef Py_ssize_t k, step, work = 0, n = cnp.PyArray_SIZE(coefficients) - 1
    cdef cnp.ndarray left = coefficients.copy(), right = coefficients.copy()
    cdef uint64_t* starts = <uint64_t*>cnp.PyArray_DATA(left)
    cdef uint64_t* row = <uint64_t*>cnp.PyArray_DATA(right)
    with nogil:
        for step in range(1, n + 1):
            for k in range(n + 1 - step):
                row[k] = (row[k] + row[k + 1]) >> 1
            starts[step] = row[0]
            pace(&work, n // 4)
    return left, right
