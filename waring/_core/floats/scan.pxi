"""One pass over a row of doubles that checks it, sums its bound and scales it.

Subnormal numbers are very slow to multiply on Intel processors. So the fast paths work on moments times 2^SHIFT, and
get there and back by integer operations on the bits. Those bits rise and fall with a positive double, and their
differences are about 2^MANTISSA_BITS times the base-2 logarithm of its ratios.
"""

cdef enum:
    SHIFT = 512  # half of the exponents above 1, which leaves the other half for κ
    MANTISSA_BITS = 52
    # The fast paths leave a row to the general one if its κ is above 2^this, so nothing that is scaled overflows.
    CONDITION_BITS = 332
    # An error below 2^-this is raised to that, so that scaling it back gives no subnormal number.
    SMALLEST_ERROR_BITS = 900

# What `scan` finds in a row.
cdef struct Scan:
    Py_ssize_t length  # of its positive part
    double condition  # κ; infinity unless the moments fall from 1 and stay at or above 0
    double input_error  # the bound, if nothing were rounded
    int64_t least_fall  # the least by which the bits fall from one positive moment to the next


cdef inline vec scale_up_normal(vec x) noexcept nogil:
    """x 2^SHIFT for x in [DBL_MIN, 1]."""
    return from_bits(to_bits(x) + splat_integer(<uint64_t>SHIFT << MANTISSA_BITS))


cdef inline vec scale_up(vec x) noexcept nogil:
    """x 2^SHIFT for x in [0, 1].

    Adding to the exponent of a subnormal x gives y = (x + DBL_MIN) 2^SHIFT / 2. There, and only there, 2y - DBL_MIN
    2^SHIFT is the smaller.
    """
    cdef vec y = scale_up_normal(x)
    return smaller(y, multiply_add(y, splat(2), splat(-DBL_MIN * 2.0 ** SHIFT)))


cdef inline vec scale_down_normal(vec y) noexcept nogil:
    """y 2^-SHIFT, if that is finite and at least DBL_MIN."""
    return from_bits(to_bits(y) - splat_integer(<uint64_t>SHIFT << MANTISSA_BITS))


cdef inline vec scale_down(vec y) noexcept nogil:
    """y 2^-SHIFT for finite y >= 0, rounded to nearest. It undoes the steps of `scale_up`."""
    return scale_down_normal(larger(y, multiply_add(y, splat(0.5), splat(DBL_MIN * 2.0 ** (SHIFT - 1)))))


cdef inline double unscaled_error(double error) noexcept nogil:
    """At least error · 2^-SHIFT."""
    return max(error, 2.0 ** (SHIFT - SMALLEST_ERROR_BITS)) * 2.0 ** -SHIFT


cdef inline ivec faults_in(vec moments, vec previous) noexcept nogil:
    """Negative, as an integer, where a moment is negative, NaN or above the one before."""
    return (to_bits(previous) - to_bits(moments)) | to_bits(moments)


cdef inline vec cleared(vec entries, vec* negative) noexcept nogil:
    """The entries with the negative ones set to 0. Those are added to `negative`, which any NaN spoils too."""
    negative[0] += smaller(splat(0), entries)
    return larger(entries, splat(0))


cdef inline Py_ssize_t positive_length(const double* mu, Py_ssize_t count) noexcept nogil:
    """How many of the moments are positive, if they start at 1 and never rise."""
    if mu[count - 1] > 0:
        return count
    cdef Py_ssize_t length = 1
    while length + CACHE_LINE <= count and mu[length + CACHE_LINE - 1] > 0:
        length += CACHE_LINE
    while length < count and mu[length] > 0:
        length += 1
    return length


cdef inline bint all_zero(const double* x, Py_ssize_t count) noexcept nogil:
    cdef uint64_t bits = 0
    cdef Py_ssize_t i
    for i in range(count):
        bits |= bits_of(x[i])
    return (bits << 1) == 0  # the sign is shifted out, so -0.0 counts


cdef inline Scan scan(
    const Plan* plan, const double* mu, Py_ssize_t count, const double* factors, double* scaled
) noexcept nogil:
    """Check `count` moments, and set scaled[j] = μ_j 2^SHIFT factors[j] for the positive ones.

    Up to LANES - 1 zeros are written after those.
    """
    assume(LANES <= TABLE_PADDING)
    cdef const double* weight = plan.tables.weight
    cdef Py_ssize_t last = min(count - 1, plan.tables.last), length = positive_length(mu, last + 1)
    cdef Scan row = Scan(length=length, condition=INFINITY, input_error=INFINITY, least_fall=0)
    cdef bint outruns_the_tables = length > last and length < count
    if mu[0] != 1 or outruns_the_tables:
        return row
    cdef Py_ssize_t normal_length = length
    while mu[normal_length - 1] < DBL_MIN:
        normal_length -= 1

    cdef vec x, y, previous, falls
    cdef vec least_fall = splat(DBL_MAX)  # integers, compared as doubles
    cdef vec sums[2]  # of w_j μ_j 2^SHIFT; two, so that neither addition waits for the other
    cdef ivec faults = splat_integer(0)
    cdef Py_ssize_t i, j = 1
    cdef int part
    sums[0] = sums[1] = splat(0)
    scaled[0] = 2.0 ** SHIFT
    while j + 2 * LANES <= normal_length:  # most of a row: whole vectors of normal numbers
        for i in range(2):
            x, previous = load(mu + j), load(mu + j - 1)
            faults |= faults_in(x, previous)
            least_fall = smaller(least_fall, from_bits(to_bits(previous) - to_bits(x)))
            y = scale_up_normal(x)
            sums[i] = multiply_add(load(weight + j), y, sums[i])
            store(scaled + j, y * load(factors + j))
            j += LANES
    while j < length:  # the same for the rest
        part = <int>min(length - j, LANES)
        x, previous = load_first(mu + j, part), load_first(mu + j - 1, part)
        faults |= faults_in(x, previous)
        y = scale_up(x)
        falls = from_bits(to_bits(scale_up(previous)) - to_bits(y))
        least_fall = smaller(least_fall, if_below(splat(0), y, falls, least_fall))
        sums[0] = multiply_add(load(weight + j), y, sums[0])
        store(scaled + j, y * load(factors + j))
        j += LANES
    if sign_mask(faults) or not all_zero(mu + length, count - length):
        return row

    cdef double excess = lane_sum(sums[0] + sums[1]) * 2.0 ** -SHIFT  # κ - 1
    cdef double floors = unscaled_error(plan.scaled_floor * plan.tables.weight_sum[min(length, last)])
    row.condition, row.least_fall = 1 + excess, bits_of(lane_min(least_fall))
    row.input_error = plan.relative * excess + floors
    cdef bint misses_moments = length == count and count <= plan.n
    if misses_moments:  # they cost at most twice the last term given, with its error
        row.input_error += 2 * (max(weight[last], 1) * mu[last] * (1 + plan.relative) + floors)
    return row


cdef inline bint is_accepted(const Plan* plan, Scan row, double bound) noexcept nogil:
    return bound <= plan.tol and row.condition < 2.0 ** CONDITION_BITS
