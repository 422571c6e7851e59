from enum import IntEnum

from .._common import Array

class Fit(IntEnum):
    FITS = 0
    TOO_LOW = 1
    TOO_HIGH = 2

def fit(
    segment_table: Array, losses: Array, coupons: Array, values: Array, first_free: Array, hazards: Array
) -> Array: ...
def legs(segments: Array, hazards: Array) -> tuple[Array, Array]: ...
def leg_slopes(segment_table: Array, hazards: Array) -> tuple[Array, Array]: ...
