"""From a law to its moments: μ_j = Σ_k P[N = k] C(k, j) / C(n, j), a sum of positive terms."""

cimport numpy as cnp
from libc.stdlib cimport free, malloc

from ._kernels cimport real

cnp.import_array()


cdef void moments_of(const real* law, real* mu, Py_ssize_t n, long double* inverse) noexcept nogil:
    """Nested multiplication in long double: each μ_j is within 6(n + 1) of its roundings, then stored.

    inverse[k] = 1/k. The law is divided by its total, so that μ_0 = 1.
    """
    cdef Py_ssize_t j = 0, k, top = n
    cdef long double total, steps, scale = 1
    while top > 0 and law[top] == 0:
        top -= 1
    while j <= top:
        # total = Σ_k law[k] C(k, j) / C(top, j), and scale = C(top, j) / C(n, j) / Σ law.
        total, steps = law[j], 0
        for k in range(j + 1, top + 1):
            steps += 1
            total = total * (steps * inverse[k] if j > 0 else 1) + law[k]
        if j == 0:
            scale = 1 / total
        else:
            scale *= <long double>(top - j + 1) / (n - j + 1)
        mu[j] = <real>(total * scale) if j > 0 else 1
        j += 1
        if mu[j - 1] == 0:
            break
    for k in range(j, n + 1):
        mu[k] = 0


def moments(cnp.ndarray laws, cnp.ndarray out):
    """Fill `out` from `laws`: C-contiguous matrices, both of doubles or both of long doubles."""
    cdef Py_ssize_t k, row, rows = cnp.PyArray_DIM(laws, 0), size = cnp.PyArray_DIM(laws, 1)
    cdef bint extended = cnp.PyArray_TYPE(laws) == cnp.NPY_LONGDOUBLE
    cdef void* source = cnp.PyArray_DATA(laws)
    cdef void* target = cnp.PyArray_DATA(out)
    cdef long double* inverse = <long double*>malloc(size * sizeof(long double))
    if inverse == NULL:
        raise MemoryError
    with nogil:
        for k in range(1, size):
            inverse[k] = 1 / <long double>k
        for row in range(rows):
            if extended:
                moments_of(<long double*>source + row * size, <long double*>target + row * size, size - 1, inverse)
            else:
                moments_of(<double*>source + row * size, <double*>target + row * size, size - 1, inverse)
    free(inverse)
