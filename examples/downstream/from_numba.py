"""Call waring's kernels from code that Numba compiles."""

import ctypes

import numba
import numpy as np
from numba.extending import get_cython_function_address

POINTER, SIZE, DOUBLE = ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_double
TOL = 1e-9


def kernel(name, result, *arguments):
    return ctypes.CFUNCTYPE(result, *arguments)(get_cython_function_address("waring.capi", name))


scratch_size = kernel("scratch_size", SIZE, SIZE)
pmf = kernel("pmf", SIZE, POINTER, SIZE, SIZE, DOUBLE, POINTER, POINTER, POINTER)
independent = kernel("independent", DOUBLE, POINTER, SIZE, POINTER, POINTER)


@numba.njit("float64[::1](float64[:, ::1], intp)")  # the kernels need C-contiguous doubles
def at_least_from_moments(mu, r):
    """P[N >= r] for each row of moments. One call solves the whole batch."""
    rows, n = mu.shape[0], mu.shape[1] - 1
    laws, bounds, scratch = np.empty((rows, n + 1)), np.empty(rows), np.empty(scratch_size(n))
    refused = pmf(mu.ctypes, rows, n, TOL, laws.ctypes, bounds.ctypes, scratch.ctypes)
    if refused > 0:
        raise ValueError("some moments are malformed, or too coarse for the tolerance")
    return laws[:, r:].sum(axis=1)


@numba.njit("float64[::1](float64[:, ::1], intp)")
def at_least_of_independent(p, r):
    """P[N >= r] for each row of probabilities."""
    rows, n = p.shape
    law, scratch, tails = np.empty(n + 1), np.empty(scratch_size(n)), np.empty(rows)
    for i in range(rows):
        if not independent(p[i].ctypes, n, law.ctypes, scratch.ctypes) <= TOL:
            raise ValueError("a probability is out of range")
        tails[i] = law[r:].sum()
    return tails


p = np.array([[0.005], [0.01]])
print("P[N >= 31] among 125 independent events")
print("from the moments:      ", *(f"{tail:.12e}" for tail in at_least_from_moments(p ** np.arange(126), 31)))
print("from the probabilities:", *(f"{tail:.12e}" for tail in at_least_of_independent(np.tile(p, 125), 31)))
