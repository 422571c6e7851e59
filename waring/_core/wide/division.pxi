"""Fourier's long division, from Python ints straight to the signed digits of integers.pxi."""

cdef extern from *:
    """
    #if defined(__SIZEOF_INT128__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    #define CAN_DIVIDE 1
    typedef __int128 wide_int;
    #define bit_length(x) (64 - __builtin_clzll(x))
    #define swap_bytes __builtin_bswap64
    #else  /* Python's own arithmetic does the work */
    #define CAN_DIVIDE 0
    typedef int64_t wide_int;
    #define bit_length(x) 0
    #define swap_bytes(x) 0
    #endif
    """
    enum: CAN_DIVIDE
    ctypedef long long wide_int
    int bit_length(uint64_t x)
    uint64_t swap_bytes(uint64_t x)

cdef enum:
    LEADING_BITS = 61  # of the divisor, in its first digit
    WIDEST = 1024  # digits, up to which the cross terms below stay under a quarter of a unit

# A positive integer: `small` if it fits there, or else `count` big-endian words.
cdef struct Natural:
    uint64_t small
    const char* words
    Py_ssize_t count
    Py_ssize_t bits

cdef object to_bytes = int.to_bytes, length_of = int.bit_length


cdef inline object read_natural(x, Natural* value):
    """Describe x in `value`, with 0 bits unless it is a positive int. Return the object that holds its words."""
    cdef int overflow = 0
    cdef long long small = PyLong_AsLongLongAndOverflow(x, &overflow) if CAN_DIVIDE and PyLong_CheckExact(x) else 0
    if overflow <= 0:
        value[0] = Natural(small, NULL, 1, bit_length(small) if small > 0 else 0)
        return None
    value.bits = length_of(x)
    value.count = (value.bits + 63) // 64
    packed = to_bytes(x, 8 * value.count)
    value.words = PyBytes_AS_STRING(packed)
    return packed


cdef inline uint64_t word(Natural x, Py_ssize_t i) noexcept:
    """Bits 64 i to 64 i + 63, for any i."""
    cdef uint64_t stored
    if not <size_t>i < <size_t>x.count:
        return 0
    if x.words == NULL:
        return x.small
    memcpy(&stored, x.words + 8 * (x.count - 1 - i), 8)
    return swap_bytes(stored)


cdef inline int64_t digit_at(Natural x, Py_ssize_t position) noexcept:
    """The DIGIT_BITS bits from `position` up, which may be negative."""
    if not -DIGIT_BITS < position < x.bits:
        return 0
    cdef Py_ssize_t i = <size_t>(position + 64) // 64 - 1
    cdef int offset = position - 64 * i
    return (word(x, i) >> offset | word(x, i + 1) << 1 << (63 - offset)) & ((<uint64_t>1 << DIGIT_BITS) - 1)


cdef inline bint divide(numerator, denominator, Py_ssize_t shift, int64_t* digits, Py_ssize_t width) except -1:
    """Set `digits` to numerator · 2^shift / denominator within one unit, or return False.

    Each digit is the remainder over the divisor's long first digit, rounded in floating point, so it may be
    negative or off by a little; the next makes up for that. The remainder itself is exact.
    """
    if width > WIDEST:
        return False
    cdef Natural top, bottom
    _top_words, _bottom_words = read_natural(numerator, &top), read_natural(denominator, &bottom)
    if top.bits == 0 or bottom.bits == 0 or top.bits + shift - bottom.bits > DIGIT_BITS * width - 3:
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
