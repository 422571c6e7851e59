"""Independent events in long double: their law by Newton's identities, and their moments μ_k."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON, LDBL_EPSILON, LDBL_MIN
from libc.math cimport INFINITY, fabsl, ldexpl, sqrtl

from waring._core.buffers cimport doubles, new_scratch, start_of
from waring._core.interrupt cimport pace

cnp.import_array()


def moments(cnp.ndarray p, cnp.ndarray out):
    """Remark 1.2's μ_k, by m μ_k(m) = (m - k) μ_k(m-1) + k p_m μ_{k-1}(m-1): five roundings an event."""
    cdef Py_ssize_t k, m, row, top, work = 0, n = cnp.PyArray_DIM(p, 1)
    cdef cnp.ndarray scratch = new_scratch(2 * (n + 1))
    cdef long double* mu = <long double*>start_of(scratch)
    cdef long double inverse, occur, count, floor = max(ldexpl(1, -1130), LDBL_MIN)
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            mu[0], top = 1, 0
            for m in range(1, n + 1):
                top += 1
                mu[top], count = 0, top
                inverse, occur = 1 / <long double>m, doubles(p, row)[m - 1]
                for k in range(top, 0, -1):
                    mu[k] = ((m - count) * mu[k] + count * occur * mu[k - 1]) * inverse
                    count -= 1
                while mu[top] < floor:
                    top -= 1
                pace(&work, 2 * top)
            for k in range(n + 1):
                doubles(out, row)[k] = min(<double>mu[k], 1) if k <= top else 0


cdef int newton_from_one_end(
    const double* p, Py_ssize_t n, bint from_top, double* law, double* errors, long double* scratch
) except -1 nogil:
    """Formulas 7 to 9 of White and Greville, or formula 6. Replace each entry whose error this lowers.

    `size` follows the same recursion with every sign positive; entry k is within
    (2n + k (n + k + 5)) U size[k] of the truth, U being the unit roundoff. No p is 0 or 1.
    """
    cdef long double* odds = scratch
    cdef long double* power = odds + n
    cdef long double* sums = power + n
    cdef long double* value = sums + n + 1
    cdef long double* size = value + n + 1
    cdef long double q, total, absolute, error
    cdef Py_ssize_t i, k, at, work = 0
    cdef bint faded = False
    value[0] = 1
    for i in range(n):
        q = 1 - <long double>p[i]
        odds[i], power[i] = q / p[i] if from_top else p[i] / q, -1
        value[0] *= p[i] if from_top else q
        if value[0] < sqrtl(LDBL_MIN):
            return 0
    size[0] = value[0]
    for k in range(n + 1):
        if faded:  # `size` is log-concave, so the rest are smaller still
            value[k] = size[k] = 0
        elif k > 0:
            total = absolute = 0
            for i in range(n):
                power[i] = -power[i] * odds[i] if fabsl(power[i]) > LDBL_MIN else 0
                total += power[i]
            sums[k], total = total, 0
            for i in range(1, k + 1):
                total += sums[i] * value[k - i]
                absolute += fabsl(sums[i]) * size[k - i]
            value[k], size[k] = total / k, absolute / k
            faded = size[k] < size[k - 1] and <double>size[k] == 0
            pace(&work, 4 * n)
        error = 1.0001 * (2 * n + k * (n + k + 5)) * (LDBL_EPSILON / 2) * size[k]
        if not error < 1e-3:
            break
        at = n - k if from_top else k
        if error < errors[at]:
            law[at], errors[at] = max(<double>value[k], 0), <double>error
    return 0


def newton_laws(cnp.ndarray p, cnp.ndarray out, cnp.ndarray bounds):
    """Write each row's law by the generating-function method, and a bound on its summed error."""
    cdef Py_ssize_t i, row, count, certain, n = cnp.PyArray_DIM(p, 1)
    cdef cnp.ndarray scratch = new_scratch(10 * (n + 1)), plain = new_scratch(2 * (n + 1))
    cdef double* uncertain = start_of(plain)
    cdef double* errors = uncertain + n + 1
    cdef double* bound = <double*>cnp.PyArray_DATA(bounds)
    cdef double* law
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            law, count, certain = doubles(out, row), 0, 0
            for i in range(n):
                uncertain[count] = doubles(p, row)[i]
                certain += uncertain[count] == 1
                count += 0 < uncertain[count] < 1
            for i in range(n + 1):
                law[i], errors[i] = 0, INFINITY
            for i in range(2):
                newton_from_one_end(uncertain, count, i, law + certain, errors, <long double*>start_of(scratch))
            bound[row] = DBL_EPSILON
            for i in range(count + 1):
                bound[row] += errors[i]
