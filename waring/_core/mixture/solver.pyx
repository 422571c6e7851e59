"""Mixtures of binomial laws. Each row of an `out` is a law, so the number of events n is its length less one."""

cimport numpy as cnp
from libc.math cimport exp, expm1, log1p
from libc.string cimport memset

from waring._core.assume cimport assume
from waring._core.buffers cimport doubles, entry_of, new_scratch, start_of
from waring._core.independent.composition cimport PASS_OVERHEAD, negligible, scale
from waring._core.interrupt cimport pace
from waring._core.real cimport real

include "binomial.pxi"

cnp.import_array()

cdef enum:
    # An entry of a beta mixture errs by about 7n roundings. In doubles, that is under 1e-12 up to this many events.
    DOUBLE_EVENTS = 1000


def mixtures(cnp.ndarray theta, cnp.ndarray weights, cnp.ndarray out):
    """Write Σ_j weights[j] Bin(n, theta[j]) for each row. The weights may have either sign."""
    cdef Py_ssize_t j, row, work = 0, n = cnp.PyArray_DIM(out, 1) - 1
    cdef cnp.ndarray scratch = new_scratch(n + 1)
    cdef double p, weight
    cdef Span span
    assume(cnp.PyArray_DIM(weights, 1) == cnp.PyArray_DIM(theta, 1))
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            memset(doubles(out, row), 0, (n + 1) * sizeof(double))
            for j in range(cnp.PyArray_DIM(theta, 1)):
                p, weight = doubles(theta, row)[j], doubles(weights, row)[j]
                if weight != 0:
                    span = add_binomial(doubles(out, row), n, p, 1 - p, weight, floor=0, scratch=start_of(scratch))
                    pace(&work, binomial_work(span))


cdef inline double beta_binomial_mode(Py_ssize_t n, double a, double b) noexcept nogil:
    """Where the beta-binomial law is highest, once this is rounded down and clipped to 0..n."""
    if a + b > 2:
        return (n + 1) * ((a - 1) / (a + b - 2))
    # Small shapes give a law that is highest at one end, and may rise again toward the other.
    return n if a > b else 0


cdef void beta_binomial_law(double* law, Py_ssize_t n, double a, double b) noexcept nogil:
    """Write the n + 1 entries of the beta-binomial law with the shapes a and b."""
    cdef double mode = beta_binomial_mode(n, a, b)
    cdef Span span
    cdef Py_ssize_t k
    if n <= DOUBLE_EVENTS:
        span = urn_law(law, n, a, b, c=<double>1, mode=mode, floor=negligible())
    else:
        span = urn_law(law, n, <long double>a, <long double>b, c=<long double>1, mode=mode, floor=negligible())
    cdef double inverse = 1 / span.total
    for k in range(span.start, span.stop):
        law[k] *= inverse
    if span.stop - span.start < n + 1:
        memset(law, 0, span.start * sizeof(double))
        memset(law + span.stop, 0, (n + 1 - span.stop) * sizeof(double))


def betas(cnp.ndarray first_shapes, cnp.ndarray second_shapes, cnp.ndarray out):
    """Write the beta-binomial law of each pair of shapes, which lie between 1e-290 and 1e290."""
    cdef Py_ssize_t row, n = cnp.PyArray_DIM(out, 1) - 1
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            beta_binomial_law(doubles(out, row), n, entry_of(first_shapes, row), entry_of(second_shapes, row))


def contagions(cnp.ndarray direct, cnp.ndarray infection, cnp.ndarray out):
    """Write Davis and Lo's law for each p in `direct` and q in `infection`.

    K ~ Bin(n, p) names default directly. Each of the others escapes infection with probability (1 - q)^K.
    """
    cdef Py_ssize_t k, row, work = 0, n = cnp.PyArray_DIM(out, 1) - 1
    cdef cnp.ndarray scratch = new_scratch(2 * (n + 1))
    cdef double* direct_law = start_of(scratch) + n + 1  # of K, up to a factor
    cdef double p, log_escape
    cdef Span direct_span, infected_span
    with nogil:
        for row in range(cnp.PyArray_DIM(out, 0)):
            p = entry_of(direct, row)
            memset(doubles(out, row), 0, (n + 1) * sizeof(double))
            direct_span = binomial_law(direct_law, n, p, 1 - p, negligible())
            for k in range(direct_span.start, direct_span.stop):
                log_escape = k * log1p(-entry_of(infection, row)) if k > 0 else 0  # not 0 · ∞, where q = 1
                infected_span = add_binomial(
                    doubles(out, row) + k, n - k, p=-expm1(log_escape), q=exp(log_escape),
                    weight=direct_law[k] / direct_span.total, floor=0, scratch=start_of(scratch),
                )
                pace(&work, binomial_work(infected_span))
