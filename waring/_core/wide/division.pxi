"""Turn a ratio of Python ints into a fixed-point number, in the signed digits of integers.pxi.

This is a short cut past Python's own division. `divide` declines what it cannot do, and the caller then uses Python's.
"""

cdef extern from *:
    """
    #if defined(__SIZEOF_INT128__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    #define CAN_DIVIDE 1
    typedef __int128 int128;
    #define bit_length(x) (64 - __builtin_clzll(x))
    #define swap_bytes __builtin_bswap64
    #else  /* `divide` always declines, so these only have to compile */
    #define CAN_DIVIDE 0
    typedef int64_t int128;
    #define bit_length(x) 0
    #define swap_bytes(x) 0
    #endif
    """
    enum: CAN_DIVIDE
    ctypedef long long int128
    int bit_length(uint64_t x)  # for x > 0
    uint64_t swap_bytes(uint64_t x)

cdef enum:
    # The divisor's first digit is longer than the others, so that it alone nearly fixes each digit of the quotient.
    LEADING_BITS = 61
    # Up to this many digits, the divisor's other digits move a digit of the quotient by under a quarter of a unit.
    MOST_DIGITS = 1024
    # A quotient must be this many bits shorter than its digits: for its sign, and as its size is only estimated.
    SPARE_BITS = 3

# A positive integer. It is `small` if `words` is NULL, and otherwise the `count` big-endian words of 64 bits there.
cdef struct Natural:
    uint64_t small
    const char* words
    Py_ssize_t count
    Py_ssize_t bits  # its bit length, or 0 if the object that was read is no positive int

cdef object int_to_bytes = int.to_bytes, int_bit_length = int.bit_length


cdef inline object read_natural(x, Natural* value):
    """Describe the Python object x in `value`. Return the owner of `value.words`, which the caller must keep alive."""
    value[0] = Natural(small=0, words=NULL, count=1, bits=0)
    if not PyLong_CheckExact(x):
        return None
    cdef int overflow = 0  # becomes 1 if x is too large for a long long, and -1 if it is too far below 0
    cdef long long small = PyLong_AsLongLongAndOverflow(x, &overflow)
    if overflow <= 0:
        if small > 0:
            value.small = small
            value.bits = bit_length(small)
        return None
    value.bits = int_bit_length(x)
    value.count = (value.bits + 63) // 64
    packed = int_to_bytes(x, 8 * value.count)
    value.words = PyBytes_AS_STRING(packed)
    return packed


cdef inline uint64_t word(Natural x, Py_ssize_t i) noexcept:
    """Bits 64 i to 64 i + 63 of x. They are 0 for an i that is negative, or past the last word."""
    cdef uint64_t stored
    if i < 0 or i >= x.count:
        return 0
    if x.words == NULL:
        return x.small
    memcpy(&stored, x.words + 8 * (x.count - 1 - i), 8)
    return swap_bytes(stored)


cdef inline int64_t digit_at(Natural x, Py_ssize_t position) noexcept:
    """floor(x / 2^position) modulo the base: the digit whose lowest bit is at `position`, which may be negative."""
    if position <= -DIGIT_BITS or position >= x.bits:
        return 0
    cdef Py_ssize_t i = <size_t>(position + 64) // 64 - 1  # floor(position / 64), where C would round toward 0
    cdef int offset = position - 64 * i
    cdef uint64_t lower = word(x, i) >> offset
    cdef uint64_t upper = (word(x, i + 1) << 1) << (63 - offset)  # in two steps, because C cannot shift by 64
    return (lower | upper) & (BASE - 1)


cdef inline int64_t two_digits_at(Natural x, Py_ssize_t position) noexcept:
    """floor(x / 2^position), which must fit."""
    assume(x.bits - position < 64)
    return digit_at(x, position + DIGIT_BITS) * BASE + digit_at(x, position)


cdef inline int64_t nearest_integer(double x) noexcept:
    """For |x| < 2^51. The sum below has no bits left for a fraction, so the addition rounds x."""
    cdef double rounder = 1.5 * 2.0 ** 52
    return <int64_t>((x + rounder) - rounder)


cdef inline void long_division(
    Natural top, Natural bottom, Py_ssize_t shift, int64_t* digits, Py_ssize_t width
) noexcept:
    """Set `digits` to top · 2^shift / bottom within one unit, by Fourier's long division, from the highest digit down.

    Each digit is the remainder over the divisor's first digit, rounded in floating point, so it may be negative or off
    by a little. The remainder itself is exact, so the next digit makes up for that.
    """
    assume(width <= MOST_DIGITS)
    cdef int64_t divisor[MOST_DIGITS]  # its highest digit first
    cdef Py_ssize_t i, j, divisor_digits = 1, position = bottom.bits - LEADING_BITS
    divisor[0] = two_digits_at(bottom, position)
    while divisor_digits < width and position > DIGIT_BITS * (divisor_digits - 1):
        divisor[divisor_digits] = digit_at(bottom, position - DIGIT_BITS * divisor_digits)
        divisor_digits += 1

    position += DIGIT_BITS * width - shift  # from here on, that of the last digit of `top` that was brought down
    cdef int128 brought_down, remainder = two_digits_at(top, position)
    cdef double inverse = <double>BASE / divisor[0]
    for j in range(width - 1, -1, -1):
        position -= DIGIT_BITS
        # Bring down the next digit, less the products of earlier digits with the divisor that belong in its place.
        brought_down = digit_at(top, position)
        for i in range(min(divisor_digits, width - j) - 1, 0, -1):
            brought_down -= <int128>digits[j + i] * divisor[i]
        remainder = remainder * BASE + brought_down
        digits[j] = nearest_integer(<int64_t>(remainder >> DIGIT_BITS) * inverse)
        remainder -= <int128>digits[j] * divisor[0]


cdef inline bint divide(numerator, denominator, Py_ssize_t shift, int64_t* digits, Py_ssize_t width) except -1:
    """Set the `width` digits to numerator · 2^shift / denominator within one unit, and return True.

    Return False unless both are positive ints, and the quotient surely fits.
    """
    if not CAN_DIVIDE or width > MOST_DIGITS:
        return False
    cdef Natural top, bottom
    cdef Py_ssize_t j
    _top_owner = read_natural(numerator, &top)
    _bottom_owner = read_natural(denominator, &bottom)
    if top.bits == 0 or bottom.bits == 0:
        return False
    if top.bits + shift - bottom.bits > DIGIT_BITS * width - SPARE_BITS:
        return False
    if bottom.small == 1:  # as for the midpoint of a ball
        for j in range(width):
            digits[j] = digit_at(top, DIGIT_BITS * j - shift)
    else:
        long_division(top, bottom, shift, digits, width)
    return True
