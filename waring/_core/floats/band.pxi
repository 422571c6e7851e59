"""Waring's formula cut to a band, for method="auto". docs/proofs/floats.md has the proof.

With T_j = n (n-1) ... (n-j+1) μ_j, the formula is the convolution P[N = k] = (1/k!) Σ_d (-1)^d T_{k+d} / d!.
Its terms fall like Λ^d / d!, where Λ is about the mean count, so a few dozen are enough for any n. Summed from the
smallest, its rounding does not grow with n either. Powers of BASE keep every factor within the range of doubles.
"""

cdef enum:
    # Vectors of entries that are summed at once. Two multipliers with a latency of four cycles need eight.
    SUMS = 8
    HALF_SUMS = 4  # for the end of a row, and where each sum needs a second register for its error
    BAND_SCRATCH = 3 * PADDED  # doubles: the terms, their rounding errors, and a law to reverse

    # The length of the band is tabulated for Λ from 2^LOWEST_RATE to 2^HIGHEST_RATE, in STEPS for each doubling.
    # A lower Λ takes the first entry. The last entry is LARGEST_N, the longest row, so it serves any higher one.
    LOWEST_RATE = -24
    HIGHEST_RATE = 9
    STEP_BITS = 4
    STEPS = 1 << STEP_BITS
    RATES = STEPS * (HIGHEST_RATE - LOWEST_RATE) + 1

# How the terms are added. Pass it as a constant, so that each is compiled by itself.
cdef enum Summation:
    ROUNDED
    COMPENSATED

# The bits of a double, read as a logarithm to base 2, are too low by at most this: the maximum of log2(1 + x) - x.
cdef double LOGARITHM_ERROR = 0.0861
# Moments level off if one is a quarter or more of the one before. Their bits then fall by at most this.
cdef int64_t FALL_TO_A_QUARTER = <int64_t>2 << MANTISSA_BITS

cdef double INVERSE_FACTORIALS[PADDED]  # BASE^k / k!
cdef double COEFFICIENTS[PADDED]  # (-BASE)^d / d!
cdef double COEFFICIENT_RESTS[PADDED]  # its rounding error
cdef int BANDS[2][RATES]  # the last d that counts, for each Summation


cdef int last_term(double rate, double negligible) noexcept nogil:
    """The first d such that the terms rate^i / i! for i > d add up to at most `negligible`."""
    cdef int d = 0
    cdef double next_term = rate
    # Each later term is at most rate / (d + 2) times the one before, so a geometric series bounds their sum.
    while d < LARGEST_N and next_term > negligible * (1 - rate / (d + 2)):
        d += 1
        next_term *= rate / (d + 1)
    return d


cdef void prepare_band() noexcept:
    cdef Pair inverse = Pair(high=1, low=0)
    cdef double rate, sign = 1, unit_roundoff = DBL_EPSILON / 2
    cdef int d, i
    for d in range(LARGEST_N + LANES + 1):
        INVERSE_FACTORIALS[d] = <double>value_of(inverse)
        COEFFICIENTS[d], COEFFICIENT_RESTS[d] = sign * INVERSE_FACTORIALS[d], sign * rest_of(inverse)
        inverse, sign = times_ratio(inverse, BASE, d + 1), -sign
    for i in range(RATES):
        # The highest Λ that `band_for` can send to entry i.
        rate = 2.0 ** (LOWEST_RATE + (i + 1.0) / STEPS + 2 * LOGARITHM_ERROR)
        BANDS[<int>ROUNDED][i] = last_term(rate, unit_roundoff / 4)
        BANDS[<int>COMPENSATED][i] = last_term(rate, unit_roundoff / 256)


cdef inline Py_ssize_t band_for(Py_ssize_t events, int64_t least_fall, Summation summation) noexcept nogil:
    """The last d that counts, for Λ = events · max(μ_{j+1} / μ_j). Both logarithms are read off the bits."""
    cdef int64_t log_rate = <int64_t>bits_of(events) - <int64_t>bits_of(2.0 ** LOWEST_RATE)
    if log_rate <= least_fall:
        return BANDS[<int>summation][0]
    return BANDS[<int>summation][min((log_rate - least_fall) >> (MANTISSA_BITS - STEP_BITS), RATES - 1)]


cdef inline void sum_rounded(const double* terms, Py_ssize_t last, vec* sums) noexcept nogil:
    """Entry k of HALF_SUMS vectors becomes Σ_d coefficient_d terms[k + d], from d = `last` down to 0."""
    cdef Py_ssize_t d, i
    for i in range(HALF_SUMS):
        sums[i] = opaque_zero()
    for d in range(last, -1, -1):
        for i in range(HALF_SUMS):
            sums[i] = multiply_add(splat(COEFFICIENTS[d]), load(terms + i * LANES + d), sums[i])


cdef inline void sum_in_pairs(const double* terms, Py_ssize_t last, vec* sums) noexcept nogil:
    """The same sums for SUMS vectors, for which loads are scarcer than multiplications.

    An odd vector needs at d the very terms that the even one before it needs at d + LANES. So the odd vectors run
    LANES steps ahead, and each pair shares its loads.
    """
    assume(last >= LANES - 1)
    cdef vec shared
    cdef Py_ssize_t d, i, step
    for i in range(SUMS):
        sums[i] = opaque_zero()
    for step in range(LANES):
        add_to_every_second(terms, last - step, sums, 1)
    for d in range(last - LANES, -1, -1):
        for i in range(1, SUMS, 2):
            shared = opaque_vector(load(terms + i * LANES + d))
            sums[i - 1] = multiply_add(splat(COEFFICIENTS[d + LANES]), shared, sums[i - 1])
            sums[i] = multiply_add(splat(COEFFICIENTS[d]), shared, sums[i])
    for step in range(LANES):
        add_to_every_second(terms, LANES - 1 - step, sums, 0)


cdef inline void add_to_every_second(const double* terms, Py_ssize_t d, vec* sums, int start) noexcept nogil:
    """Add term d to every second of SUMS vectors, from sums[start] on."""
    cdef int i
    for i in range(start, SUMS, 2):
        sums[i] = multiply_add(splat(COEFFICIENTS[d]), load(terms + i * LANES + d), sums[i])


cdef inline void sum_compensated(const double* terms, const double* rests, Py_ssize_t last, vec* sums) noexcept nogil:
    """The same sums for HALF_SUMS vectors, with each rounding error carried beside them.

    Dekker's short form gives the error of an addition, as no partial sum exceeds the term that joins it.
    """
    cdef vec errors[HALF_SUMS]
    cdef vec coefficient, rest, term, product, total, error
    cdef Py_ssize_t d, i
    for i in range(HALF_SUMS):
        sums[i] = errors[i] = opaque_zero()
    for d in range(last, -1, -1):
        coefficient, rest = splat(COEFFICIENTS[d]), splat(COEFFICIENT_RESTS[d])
        for i in range(HALF_SUMS):
            term = load(terms + i * LANES + d)
            product = coefficient * term
            total = product + sums[i]
            error = ((product - total) + sums[i]) - subtract_product(product, coefficient, term)
            errors[i] += multiply_add(rest, term, multiply_add(coefficient, load(rests + i * LANES + d), error))
            sums[i] = total
    for i in range(HALF_SUMS):
        sums[i] += errors[i]


cdef void find_rests(const Plan* plan, const double* mu, Py_ssize_t length, double* rests) noexcept nogil:
    """The rounding errors of the terms that `scan` made."""
    cdef vec y, factor
    cdef Py_ssize_t j = 0
    while j < length:
        y, factor = scale_up(load_first(mu + j, <int>min(length - j, LANES))), load(plan.tables.falling + j)
        store(rests + j, y * load(plan.tables.falling_rest + j) - subtract_product(y * factor, y, factor))
        j += LANES


cdef inline void pad_with_zeros(double* end) noexcept nogil:
    """Write as many zeros as the sums read past the end of a row."""
    cdef int i
    for i in range(SUMS):
        store(end + i * LANES, opaque_zero())


cdef inline void write_entries(
    vec* sums, int width, Py_ssize_t start, Py_ssize_t length, double* law, vec* negative
) noexcept nogil:
    """Divide `width` vectors of sums by k!, and write them to law[start:length]. Add up the negative ones."""
    cdef Py_ssize_t i, k
    cdef vec lowest = splat(DBL_MAX)
    for i in range(width):
        sums[i] *= load(INVERSE_FACTORIALS + start + i * LANES)
        lowest = smaller(lowest, sums[i])
    if start + width * LANES <= length and all_below(splat(DBL_MIN * 2.0 ** SHIFT), lowest):  # as is usual
        for i in range(width):
            store(law + start + i * LANES, scale_down_normal(sums[i]))
        return
    for i in range(width):
        k = start + i * LANES
        if k + LANES <= length:
            store(law + k, scale_down(cleared(sums[i], negative)))
        elif k < length:
            store_first(law + k, <int>(length - k), scale_down(cleared(sums[i], negative)))


cdef inline void convolve_block(
    Summation summation, int width, Py_ssize_t start, Py_ssize_t n, Scan row, const double* terms, const double* rests,
    double* law, vec* negative,
) noexcept nogil:
    """Write `width` vectors of entries from `start` on."""
    cdef vec sums[SUMS]
    cdef Py_ssize_t last = min(band_for(n - start, row.least_fall, summation), row.length - 1 - start)
    if summation == COMPENSATED:
        sum_compensated(terms + start, rests + start, last, sums)
    elif width == SUMS:
        sum_in_pairs(terms + start, max(last, LANES - 1), sums)
    else:
        sum_rounded(terms + start, last, sums)
    write_entries(sums, width, start, row.length, law, negative)


cdef inline double convolve(
    Summation summation, Py_ssize_t n, Scan row, const double* terms, const double* rests, double* law,
    Upcoming upcoming,
) noexcept nogil:
    """Write the first row.length entries of the law. Return its negative mass times 2^SHIFT."""
    cdef Py_ssize_t start = 0
    cdef vec negative = splat(0)
    while start < row.length:
        if summation == ROUNDED and row.length - start > HALF_SUMS * LANES:
            fetch(&upcoming, start, SUMS * LANES)
            convolve_block(summation, SUMS, start, n, row, terms, rests, law, &negative)
            start += SUMS * LANES
        else:
            fetch(&upcoming, start, HALF_SUMS * LANES)
            convolve_block(summation, HALF_SUMS, start, n, row, terms, rests, law, &negative)
            start += HALF_SUMS * LANES
    return -lane_sum(negative)


cdef inline double band_bound(Scan row, Summation summation) noexcept nogil:
    """The input's error, and the rounding that docs/proofs/floats.md proves: (c κ + 4) u."""
    cdef double c = 4 if FUSED else 5
    if summation == COMPENSATED:
        c = 1 / 64.0
    return with_margin(row.input_error + (c * row.condition + 4) * (DBL_EPSILON / 2))


cdef inline bint group_levels_off(const Run* run, Py_ssize_t n) noexcept nogil:
    """Whether each of the next LANES rows levels off at its last moment, so that `solve_band` would try W′ on it."""
    cdef const double* mu
    cdef Py_ssize_t i
    for i in range(LANES):
        mu = run.mu + i * run.stride
        if not (mu[n] >= DBL_MIN and 4 * mu[n] >= mu[n - 1]):
            return False
    return True


cdef double solve_band(
    const Plan* plan, const double* mu, Py_ssize_t count, double* out, double* scratch, Upcoming upcoming
) noexcept nogil:
    """Solve one row, with BAND_SCRATCH doubles. Return its bound, or infinity if this path cannot do it."""
    assume(LANES + LARGEST_N + SUMS * LANES <= PADDED)
    cdef double* terms = scratch + LANES - 1  # so that `scan`, which starts at μ_1, stores aligned vectors
    cdef double* rests = scratch + PADDED
    cdef double* law = scratch + 2 * PADDED if plan.complement else out
    cdef Scan row = scan(plan, mu, count, plan.tables.falling, terms)
    cdef Py_ssize_t k, n = plan.n
    cdef double negative, bound
    # Where the moments level off, W′ may subtract them exactly, and so keep digits of a tail that products would lose.
    if row.least_fall <= FALL_TO_A_QUARTER and count == n + 1 and n <= LARGEST_N:
        bound = solve_row(plan, mu, out, rests)
        if bound <= plan.tol:
            return bound

    cdef Summation summation = ROUNDED
    if FUSED and not band_bound(row, ROUNDED) <= plan.tol:
        summation = COMPENSATED
    bound = band_bound(row, summation)
    if not is_accepted(plan, row, bound):
        return INFINITY
    pad_with_zeros(terms + row.length)
    if summation == COMPENSATED:
        find_rests(plan, mu, row.length, rests)
        pad_with_zeros(rests + row.length)
        negative = convolve(COMPENSATED, n, row, terms, rests, law, upcoming)
    else:
        negative = convolve(ROUNDED, n, row, terms, NULL, law, upcoming)

    if plan.complement:
        memset(out, 0, (n + 1 - row.length) * sizeof(double))
        for k in range(row.length):
            out[n - k] = law[k]
    elif row.length <= n:
        memset(out + row.length, 0, (n + 1 - row.length) * sizeof(double))
    return bound if negative <= plan.tol * 2.0 ** SHIFT else INFINITY
