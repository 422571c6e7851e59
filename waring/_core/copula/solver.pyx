"""The one-factor copulas. This file only gathers the family's sources."""

cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_LN2, M_LOG2E, M_PI, M_SQRT2, ceil, cos, exp, expm1, fabs, log, log1p, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from waring._core.assume cimport assume
from waring._core.buffers cimport doubles, entry_of, new_scratch, start_of
from waring._core.independent.composition cimport (
    GROUP, PASS_OVERHEAD, Laws, absorb, absorb_weighted, negligible, scale, trim,
)
from waring._core.interrupt cimport pace
from waring._core.kahan cimport add_compensated
from waring._core.normal cimport NORMAL_REACH, bell, clipped_size, mirror, normal_sides, power_of_two, split_power
from waring._core.real cimport real
from waring._core.simd cimport (
    LANES, from_bits, if_below, ivec, lane, lane_numbers, lane_sum, larger, load, multiply_add, opaque_zero,
    smaller, splat, subtract_product, to_bits, vec,
)

include "../mixture/binomial.pxi"
include "variables.pxi"
include "conditional.pxi"
include "panels.pxi"
include "integrator.pxi"
include "gradient.pxi"

cnp.import_array()
