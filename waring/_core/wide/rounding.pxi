"""Turn the wide integers W′(k, m) into the floats P[k of m events occur] = C(m, k) W′(k, m)."""

cdef enum:
    # An entry is "settled", and needs no more bits, once it is 2^70 times its error: 64 bits fill a long double.
    SETTLED_BITS = 70
    # A binomial coefficient's high part is kept within 2^±this, so that its product with two digits cannot overflow.
    RESCALE_BITS = 200
    # Of a double.
    EXPONENT_BIAS = 1023
    FRACTION_BITS = 52

# (high + low) · 2^exponent, good to about 100 bits.
cdef struct Scaled:
    double high
    double low
    int exponent

# The array that the entries go to, and what has been seen of them so far.
cdef struct Target:
    void* cells
    bint long_doubles  # the type of the cells, if it is not double
    bint complement  # whether each law is written in reverse
    int fraction_bits  # of the wide integers
    bint settled  # whether every entry is
    bint negative  # whether any entry is
    double mass  # Σ |entry| over the law of all n events


cdef inline double times_power(double x, int exponent) noexcept nogil:
    """x · 2^exponent. Where that power is a normal double, it is built from its bits, which saves a call."""
    if exponent <= -EXPONENT_BIAS or exponent > EXPONENT_BIAS:
        return ldexp(x, exponent)
    cdef uint64_t bits = <uint64_t>(exponent + EXPONENT_BIAS) << FRACTION_BITS
    cdef double power
    memcpy(&power, &bits, sizeof(double))
    return x * power


cdef inline Scaled rescaled(Scaled x, int bits) noexcept nogil:
    """The same number, with its exponent raised by `bits`."""
    return Scaled(times_power(x.high, -bits), times_power(x.low, -bits), x.exponent + bits)


cdef inline Scaled times_ratio(Scaled x, double numerator, double denominator) noexcept nogil:
    """x · numerator / denominator, for x > 0. Each `fma` recovers exactly what the operation before it rounded off."""
    cdef double product = x.high * numerator
    cdef double rest = fma(x.high, numerator, -product) + x.low * numerator
    x.high = product / denominator
    x.low = (fma(-x.high, denominator, product) + rest) / denominator
    if x.high > times_power(1, RESCALE_BITS):
        return rescaled(x, RESCALE_BITS)
    if x.high < times_power(1, -RESCALE_BITS):
        return rescaled(x, -RESCALE_BITS)
    return x


cdef inline Scaled leading(const int64_t* digits, Py_ssize_t width) noexcept nogil:
    """A wide integer's value from its three leading digits. The others add up to barely half a unit of the third."""
    assume(width >= 3)
    cdef Py_ssize_t top = width - 1
    while top > 2 and digits[top] == 0:
        top -= 1
    cdef double first = <double>digits[top] * BASE, second = digits[top - 1], third = <double>digits[top - 2] / BASE
    # Both sums keep what they round off: that of a + b is b - ((a + b) - a).
    cdef double rough = first + second
    cdef double rest = (second - (rough - first)) + third
    cdef double high = rough + rest
    return Scaled(high, rest - (high - rough), <int>(top - 1) * DIGIT_BITS)


cdef inline bint is_settled(Scaled wprime, Py_ssize_t sweeps) noexcept nogil:
    """Whether W′ is 2^SETTLED_BITS times its error. Moments within two units put it within 2^(sweeps + 1) units."""
    cdef int needed_bits = <int>sweeps + 1 + SETTLED_BITS - wprime.exponent
    if needed_bits <= 0:  # so large an exponent means that `leading` found a digit that is not 0
        return True
    return fabs(wprime.high) >= times_power(1, needed_bits)


cdef inline double write_entry(
    Target* target, Py_ssize_t cell, Scaled wprime, Scaled choose, Py_ssize_t sweeps
) noexcept nogil:
    """Store choose · wprime in a cell, and return its absolute value."""
    cdef double high = wprime.high * choose.high
    cdef double low = fma(wprime.high, choose.high, -high) + (wprime.high * choose.low + wprime.low * choose.high)
    cdef int exponent = wprime.exponent + choose.exponent - target.fraction_bits
    cdef double entry = times_power(high + low, exponent) + 0.0  # + 0.0 turns -0.0 into 0.0
    cdef long double long_entry
    target.settled &= is_settled(wprime, sweeps)
    if target.long_doubles:
        long_entry = ldexpl(<long double>high + low, exponent) + 0.0
        (<long double*>target.cells)[cell] = long_entry
        target.negative |= long_entry < 0
    else:
        (<double*>target.cells)[cell] = entry
        target.negative |= entry < 0
    return fabs(entry)


cdef void write_law(Integers row, Target* target) noexcept nogil:
    """Write the law of n events from the row W′(0, n), ..., W′(n, n)."""
    cdef Py_ssize_t k, cell, n = row.count - 1
    cdef Scaled choose = Scaled(1, 0, 0)  # C(n, k)
    for k in range(n + 1):
        if k > 0:
            choose = times_ratio(choose, n - k + 1, k)
        cell = n - k if target.complement else k
        target.mass += write_entry(target, cell, leading(row.digits_of(k), row.width), choose, n - k)


cdef void write_diagonal(Integers row, Target* target, Py_ssize_t d) noexcept nogil:
    """Write the table's entries [k + d, k] from the row after d sweeps, which holds W′(k, k + d)."""
    cdef Py_ssize_t k, cell, n = row.count - 1
    cdef Scaled choose = Scaled(1, 0, 0)  # C(k + d, k)
    cdef double size = 0
    for k in range(n - d + 1):
        if k > 0:
            choose = times_ratio(choose, k + d, k)
        cell = (k + d) * (n + 1) + (d if target.complement else k)
        size = write_entry(target, cell, leading(row.digits_of(k), row.width), choose, d)
    target.mass += size  # only a diagonal's last entry belongs to the law of all n events
