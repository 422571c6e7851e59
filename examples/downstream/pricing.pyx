# cython: language_level=3, boundscheck=False, wraparound=False
"""A pricing loop that calls waring's kernels without the GIL. Build it with `cythonize -i pricing.pyx`."""

import numpy as np

from waring cimport capi

ctypedef double (*Kernel)(const double*, Py_ssize_t, double*, double*) noexcept nogil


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
    """E[payoff[N]] for each row: of moments, or of probabilities if the kernel is "independent"."""
    cdef Kernel kernel = kernel_named(name)
    cdef Py_ssize_t k, row, n = payoff.shape[0] - 1
    if rows.shape[1] != n + (name != "independent"):
        raise ValueError("the rows do not fit the payoff")
    cdef double[::1] values = np.zeros(rows.shape[0]), law = np.empty(n + 1), scratch = np.empty(capi.scratch_size(n))
    cdef double bound, total
    with nogil:
        for row in range(rows.shape[0]):
            bound = kernel(&rows[row, 0], n, &law[0], &scratch[0])
            if not bound <= tol:
                raise ArithmeticError(f"row {row} has an error bound of {bound:.2g}")
            total = 0
            for k in range(n + 1):
                total += payoff[k] * law[k]
            values[row] = total
    return np.asarray(values)
