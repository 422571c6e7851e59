"""Loan books. This file only gathers the family's sources."""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memmove, memset

from waring._core.buffers cimport doubles, entry_of, new_scratch, start_of
from waring._core.interrupt cimport pace
from waring._core.normal cimport NORMAL_REACH, normal_sides
from waring._core.simd cimport (
    LANES, lane_sum, load, load_first, multiply_add, opaque_zero, splat, store, store_first, vec,
)

include "book.pxi"

cnp.import_array()
