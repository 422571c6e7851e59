"""Laws of events that are independent given a common factor. This file only gathers the family's sources."""

cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, ceil, exp, expm1, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from waring._core.buffers cimport doubles, entry_of, new_scratch, start_of
from waring._core.independent.composition cimport GROUP, Laws, absorb, absorb_weighted, negligible, scale, trim
from waring._core.interrupt cimport pace
from waring._core.mixture.normal cimport NORMAL_REACH, bell, upper_tail
from waring._core.real cimport real
from waring._core.simd cimport (
    LANES, all_below, if_below, lane, lane_numbers, lane_sum, larger, smaller, splat, subtract_product, vec,
)

include "binomial.pxi"
include "gaussian_copula.pxi"

cnp.import_array()
