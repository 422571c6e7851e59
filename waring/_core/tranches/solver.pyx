"""The mean of a pool's loss up to a cap. This file only gathers the family's sources."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, M_E, M_PI, M_SQRT1_2, ceil, erfc, exp, fabs, floor, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from waring._core.assume cimport assume
from waring._core.buffers cimport CACHE_LINE, is_plain, start_of
from waring._core.independent.composition cimport GROUP, Laws, trim
from waring._core.interrupt cimport pace
from waring._core.normal cimport NORMAL_REACH, bell, clipped_size, normal_sides
from waring._core.simd cimport (
    LANES, if_below, lane, lane_numbers, lane_sum, larger, load, multiply_add, smaller, splat, store, vec,
)

include "nodes.pxi"
include "doubt.pxi"
include "chances.pxi"
include "conditional.pxi"
include "means.pxi"
include "derivatives.pxi"

cnp.import_array()
