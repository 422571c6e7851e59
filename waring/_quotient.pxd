# Fourier's long division, from Python ints straight to the signed digits of _fixed.pyx.

from cpython.long cimport PyLong_CheckExact
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ._fixed cimport DIGIT_BITS

cdef extern from "_limbs.h":
    enum: HAVE_LIMBS
    ctypedef long long wide_int
    const uint32_t* limbs_of(object x)  # of 30 bits, the lowest first
    Py_ssize_t signed_limb_count(object x)
    int top_bit(uint32_t limb)

cdef enum:
    LEADING_BITS = 61  # of the divisor, in its first digit
    WIDEST = 1024  # digits, up to which the cross terms below stay under a quarter of a unit

cdef struct Natural:
    const uint32_t* limbs
    Py_ssize_t count
    Py_ssize_t bits


cdef inline Natural natural(x) noexcept:
    """A positive Python int. Anything else gives a count of 0."""
    cdef Natural value = Natural(NULL, 0, 0)
    if HAVE_LIMBS and PyLong_CheckExact(x) and signed_limb_count(x) > 0:
        value.limbs, value.count = limbs_of(x), signed_limb_count(x)
        value.bits = 30 * (value.count - 1) + top_bit(value.limbs[value.count - 1])
    return value


cdef inline uint64_t limb(Natural x, Py_ssize_t i) noexcept:
    return x.limbs[i] if <size_t>i < <size_t>x.count else 0


cdef inline int64_t digit_at(Natural x, Py_ssize_t position) noexcept:
    """The DIGIT_BITS bits from `position` up, which may be negative."""
    if not -DIGIT_BITS < position < x.bits:
        return 0
    cdef Py_ssize_t i = <size_t>(position + 60) // 30 - 2
    cdef int offset = position - 30 * i
    return ((limb(x, i) | limb(x, i + 1) << 30) >> offset | limb(x, i + 2) << (60 - offset)) & (
        (<uint64_t>1 << DIGIT_BITS) - 1
    )


cdef inline bint divide(numerator, denominator, Py_ssize_t shift, int64_t* digits, Py_ssize_t width) noexcept:
    """Set `digits` to numerator · 2^shift / denominator within one unit, or return False.

    Each digit is the remainder over the divisor's long first digit, rounded in floating point, so it may be
    negative or off by a little; the next makes up for that. The remainder itself is exact.
    """
    cdef Natural top = natural(numerator), bottom = natural(denominator)
    if top.count == 0 or bottom.count == 0 or width > WIDEST or top.bits + shift - bottom.bits > DIGIT_BITS * width - 3:
        return False
    cdef int64_t divisor[WIDEST]
    cdef int64_t base = <int64_t>1 << DIGIT_BITS
    cdef Py_ssize_t i, j, used = 1, position = bottom.bits - LEADING_BITS
    divisor[0] = digit_at(bottom, position + DIGIT_BITS) * base + digit_at(bottom, position)
    while used < width and position > DIGIT_BITS * (used - 1):
        divisor[used] = digit_at(bottom, position - DIGIT_BITS * used)
        used += 1
    position += DIGIT_BITS * width - shift
    cdef wide_int cross, remainder = digit_at(top, position + DIGIT_BITS) * base + digit_at(top, position)
    cdef double estimate, inverse = <double>base / divisor[0], rounder = 1.5 * 2.0 ** 52
    for j in range(width - 1, -1, -1):
        position -= DIGIT_BITS
        cross = digit_at(top, position)
        for i in range(min(used, width - j) - 1, 0, -1):
            cross -= <wide_int>digits[j + i] * divisor[i]
        remainder = remainder * base + cross
        estimate = <int64_t>(remainder >> DIGIT_BITS) * inverse
        digits[j] = <int64_t>((estimate + rounder) - rounder)
        remainder -= <wide_int>digits[j] * divisor[0]
    return True
