# cython: language_level=3, boundscheck=False, wraparound=False
"""Two pricing loops that call waring's kernels without the GIL. Build them with `cythonize -i pricing.pyx`."""

import numpy as np

from waring cimport capi

ctypedef double (*Kernel)(const double*, Py_ssize_t, double*, double*) noexcept nogil

cdef enum:
    BLOCK = 32  # rows at a time: enough to fill the SIMD lanes, and few enough for their laws to stay in the cache


cdef double expectation(const double* law, const double[::1] payoff) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(payoff.shape[0]):
        total += payoff[k] * law[k]
    return total


def expected_payoffs_in_blocks(const double[:, ::1] mu, const double[::1] payoff, double tol=1e-9):
    """E[payoff[N]] for each row of moments. This is the faster loop: `capi.pmf` solves many rows at once."""
    cdef Py_ssize_t i, size, start = 0, n = payoff.shape[0] - 1
    if mu.shape[1] != n + 1:
        raise ValueError("the rows do not fit the payoff")
    cdef double[::1] values = np.empty(mu.shape[0]), bounds = np.empty(BLOCK), scratch = np.empty(capi.scratch_size(n))
    cdef double[:, ::1] laws = np.empty((BLOCK, n + 1))
    with nogil:
        while start < mu.shape[0]:
            size = min(<Py_ssize_t>BLOCK, mu.shape[0] - start)
            capi.pmf(&mu[start, 0], size, n, tol, &laws[0, 0], &bounds[0], &scratch[0])
            for i in range(size):
                if not bounds[i] <= tol:
                    raise ArithmeticError(f"row {start + i} has an error bound of {bounds[i]:.2g}")
                values[start + i] = expectation(&laws[i, 0], payoff)
            start += size
    return np.asarray(values)


cdef Kernel kernel_named(str name) except NULL:
    if name == "wprime":
        return capi.wprime
    if name == "first":
        return capi.first
    if name == "symmetrical":
        return capi.symmetrical
    if name == "independent":
        return capi.independent
    raise ValueError(f"there is no kernel named {name!r}")


def expected_payoffs(str name, const double[:, ::1] rows, const double[::1] payoff, double tol=1e-9):
    """E[payoff[N]], one row at a time. A row holds moments, or probabilities if the kernel is "independent"."""
    cdef Kernel kernel = kernel_named(name)
    cdef Py_ssize_t row, n = payoff.shape[0] - 1
    if rows.shape[1] != (n if name == "independent" else n + 1):
        raise ValueError("the rows do not fit the payoff")
    cdef double[::1] values = np.zeros(rows.shape[0]), law = np.empty(n + 1), scratch = np.empty(capi.scratch_size(n))
    cdef double bound
    with nogil:
        for row in range(rows.shape[0]):
            bound = kernel(&rows[row, 0], n, &law[0], &scratch[0])
            if not bound <= tol:
                raise ArithmeticError(f"row {row} has an error bound of {bound:.2g}")
            values[row] = expectation(&law[0], payoff)
    return np.asarray(values)
