"""From a law to its moments: μ_j = Σ_k P[N = k] C(k, j) / C(n, j), a sum of positive terms."""

cimport numpy as cnp

from waring._core.buffers cimport new_scratch, start_of
from waring._core.interrupt cimport pace
from waring._core.real cimport real

cnp.import_array()


cdef int moments_of(
    const real* law, Py_ssize_t n, real* mu, Py_ssize_t count, const long double* inverse, bint is_law
) except -1 nogil:
    """Nested multiplication in long double, given inverse[k] = 1/k: 7(n + 1) roundings at most, then storing."""
    cdef Py_ssize_t j, k, top = n, work = 0
    cdef long double total, steps, scale = 1
    for j in range(count):
        mu[j] = 0
    while top > 0 and law[top] == 0:
        top -= 1
    for j in range(min(top + 1, count)):
        # total = Σ_k law[k] C(k, j) / C(top, j), and scale = C(top, j) / C(n, j).
        total, steps = law[j], 0
        if j == 0:
            for k in range(1, top + 1):
                total += law[k]
        else:
            for k in range(j + 1, top + 1):
                steps += 1  # k - j
                total = total * (steps * inverse[k]) + law[k]
            scale *= <long double>(top - j + 1) / (n - j + 1)
        mu[j] = <real>(total * scale)
        if is_law and j == 0:
            mu[0], scale = 1, 1 / total
        if is_law and mu[j] == 0:
            break
        pace(&work, 2 * (top - j))
    return 0


def moments(cnp.ndarray laws, cnp.ndarray out, bint is_law):
    """Fill `out` with the first moments of `laws`: C-contiguous matrices, both double or both long double.

    With `is_law`, entries are known not to be negative, and each row is divided by its sum.
    """
    cdef Py_ssize_t k, row, rows = cnp.PyArray_DIM(laws, 0), size = cnp.PyArray_DIM(laws, 1)
    cdef Py_ssize_t count = cnp.PyArray_DIM(out, 1)
    cdef bint extended = cnp.PyArray_TYPE(laws) == cnp.NPY_LONGDOUBLE
    cdef void* law = cnp.PyArray_DATA(laws)
    cdef void* mu = cnp.PyArray_DATA(out)
    cdef cnp.ndarray scratch = new_scratch(2 * size)
    cdef long double* inverse = <long double*>start_of(scratch)
    with nogil:
        for k in range(1, size):
            inverse[k] = 1 / <long double>k
        for row in range(rows):
            if extended:
                moments_of(
                    <long double*>law + row * size, size - 1, <long double*>mu + row * count, count, inverse, is_law
                )
            else:
                moments_of(<double*>law + row * size, size - 1, <double*>mu + row * count, count, inverse, is_law)
