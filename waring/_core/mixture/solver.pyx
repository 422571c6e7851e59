"""Mixtures of binomial laws."""

cimport numpy as cnp
from libc.math cimport exp, expm1, log1p
from libc.stdint cimport uint64_t
from libc.string cimport memset

from waring._core.buffers cimport doubles, entry_of, new_scratch, start_of
from waring._core.independent.composition cimport negligible, scale
from waring._core.interrupt cimport pace
from waring._core.real cimport real

include "binomial.pxi"

cnp.import_array()

cdef enum:
    DOUBLE_EVENTS = 1000  # past this, a beta mixture's ratios are multiplied in long double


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
