"""Call one of waring's kernels from code that Numba compiles."""

import ctypes

import numba
import numpy as np
from numba.extending import get_cython_function_address

POINTER, SIZE = ctypes.c_void_p, ctypes.c_ssize_t
scratch_size = ctypes.CFUNCTYPE(SIZE, SIZE)(get_cython_function_address("waring.capi", "scratch_size"))
independent = ctypes.CFUNCTYPE(ctypes.c_double, POINTER, SIZE, POINTER, POINTER)(
    get_cython_function_address("waring.capi", "independent")
)


@numba.njit
def at_least(rows, r):
    n = rows.shape[1]
    law, scratch, tails = np.empty(n + 1), np.empty(scratch_size(n)), np.empty(len(rows))
    for i in range(len(rows)):
        if not independent(rows[i].ctypes, n, law.ctypes, scratch.ctypes) <= 1e-9:
            raise ValueError("a probability is out of range")
        tails[i] = law[r:].sum()
    return tails


print(f"P[N >= 31] = {at_least(np.full((1, 125), 0.01), 31)[0]:.12e}")
