"""Loan books. This file only gathers the family's sources."""

cimport numpy as cnp
from libc.math cimport ceil, cos, exp, expm1, fabs, floor, log, log1p, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from waring._core.assume cimport assume
from waring._core.buffers cimport new_scratch, start_of
from waring._core.interrupt cimport pace
from waring._core.kahan cimport add_compensated
from waring._core.normal cimport NORMAL_REACH, bell, clipped_size, normal_sides
from waring._core.simd cimport (
    LANES, all_below, lane_sum, load, load_first, multiply_add, splat, store, store_first, subtract_product, vec,
)

cnp.import_array()

include "conditional.pxi"
include "product.pxi"
include "taylor.pxi"
include "tables.pxi"
include "others.pxi"
include "shares.pxi"
