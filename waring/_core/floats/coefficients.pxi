"""Binomials and factorials, each with a single rounding."""

cdef enum:
    # The most events that the fast paths take whole. The weights C(n, j) 2^j add up to 3^n, which must fit a double.
    LARGEST_N = 640
    # The same for long doubles, on the general path. A checked row that is any longer must drop moments.
    LONG_LARGEST_N = 10400

# The number high + low, with about half as many bits again as a long double.
cdef struct Pair:
    long double high  # has half of a significand, so that its products with small integers are exact
    long double low

# F_m is m! divided by a power of two, such that 1 <= F_m < 2. So the ratio F_m / F_{m-1} is exact.
cdef double FACTORIALS[LONG_LARGEST_N + 1]
cdef long double LONG_FACTORIALS[LONG_LARGEST_N + 1]
cdef double FACTORIAL_RATIOS[LONG_LARGEST_N + 1]
cdef double INTEGERS[LONG_LARGEST_N + 1]  # loading one is quicker than converting it


cdef inline Pair times_ratio(Pair x, Py_ssize_t numerator, Py_ssize_t denominator) noexcept nogil:
    """x · numerator / denominator, for integers below 2^26. The quotient is split in two as Veltkamp does."""
    cdef long double splitter = (<uint64_t>1 << (<int>LDBL_MANT_DIG + 1) // 2) + 1
    cdef long double high = x.high * numerator, low = x.low * numerator
    cdef long double quotient = (high + low) / denominator, spread = splitter * quotient
    cdef long double leading = spread - (spread - quotient)
    return Pair(high=leading, low=((high - leading * denominator) + low) / denominator)


cdef inline long double value_of(Pair x) noexcept nogil:
    return x.high + x.low


cdef inline double rest_of(Pair x) noexcept nogil:
    """What is lost in rounding x to a double."""
    return <double>((x.high - <double>value_of(x)) + x.low)


cdef void binomials(real* row, Py_ssize_t n) noexcept nogil:
    """Set row[k] = C(n, k), for k = 0..n."""
    cdef Pair choose = Pair(high=1, low=0)
    cdef Py_ssize_t k
    row[0] = row[n] = 1
    for k in range(1, n // 2 + 1):
        choose = times_ratio(choose, n - k + 1, k)
        row[k] = row[n - k] = <real>value_of(choose)


cdef void prepare_factorials() noexcept:
    cdef Pair factorial = Pair(high=1, low=0)
    cdef Py_ssize_t m, power
    FACTORIALS[0] = LONG_FACTORIALS[0] = 1
    for m in range(1, LONG_LARGEST_N + 1):
        power = 1
        while value_of(factorial) * m >= 2 * power:
            power *= 2
        factorial = times_ratio(factorial, m, power)
        LONG_FACTORIALS[m] = value_of(factorial)
        FACTORIALS[m] = <double>value_of(factorial)
        FACTORIAL_RATIOS[m] = <double>m / power
        INTEGERS[m] = m
