"""Waring's formula cut to a band, for method="auto". docs/proofs/floats.md has the proof.

With T_j = n (n-1) ... (n-j+1) μ_j, the formula is the convolution P[N = k] = (1/k!) Σ_d (-1)^d T_{k+d} / d!.
Its terms fall like Λ^d / d!, where Λ is about the mean count, so a few dozen are enough for any n. Summed from the
smallest, its rounding does not grow with n either. Powers of 256 keep every factor within the range of doubles.
"""

cdef enum:
    SUMS = 8  # vectors of entries that are summed at once; half as many with compensation
    TOP = LARGEST_N + LANES  # where the reversed tables have d = 0
    # The bands are tabulated for Λ from 2^-LOWEST to 2^HIGHEST, in eighths of a bit.
    LOWEST = 24
    HIGHEST = 9

cdef int64_t LEVEL = <int64_t>2 << 52  # the fall of the bits from one moment to a quarter of it
cdef double INVERSE_FACTORIALS[PADDED]  # 256^k / k!
cdef double SIGNED[2][TOP + LANES]  # (-256)^d / d! at TOP - d, and its rounding error
cdef int BANDS[2][8 * (LOWEST + HIGHEST) + 1]  # the last d that counts, without and with compensation


cdef void prepare_band() noexcept:
    cdef long double x[2]
    cdef double rate, term
    cdef int d, i, compensated
    if INVERSE_FACTORIALS[0] == 1:
        return
    x[0], x[1] = 1, 0
    for d in range(TOP + 1):
        INVERSE_FACTORIALS[d] = <double>(x[0] + x[1])
        SIGNED[0][TOP - d] = (1 - d % 2 * 2) * INVERSE_FACTORIALS[d]
        SIGNED[1][TOP - d] = (1 - d % 2 * 2) * <double>((x[0] - INVERSE_FACTORIALS[d]) + x[1])
        times_ratio(x, 256, d + 1)
    for compensated in range(2):
        for i in range(8 * (LOWEST + HIGHEST) + 1):
            # A double's bits give its log2 within 0.0861, and two such logarithms make up Λ.
            rate = 2.0 ** ((i + 1) / 8.0 - LOWEST + 0.173)
            d, term = 0, rate
            # Once the terms halve at each step, all that follow add up to at most twice the first.
            while d < LARGEST_N and (2 * rate > d + 2 or 2 * term > (2.0 ** -61 if compensated else 2.0 ** -55)):
                d += 1
                term *= rate / (d + 1)
            BANDS[compensated][i] = d


cdef inline Py_ssize_t band_for(Py_ssize_t events, int64_t fall, bint compensated) noexcept nogil:
    """The band for Λ = events · max(μ_{j+1} / μ_j)."""
    cdef int64_t eighths = <int64_t>(bits_of(events) >> 49) - (fall >> 49) - 8 * (1023 - LOWEST)
    return BANDS[compensated][min(max(eighths, 0), 8 * (LOWEST + HIGHEST))]


cdef inline void sum_terms(const double* terms, Py_ssize_t last, vec* sums, int width) noexcept nogil:
    cdef Py_ssize_t i, t
    for i in range(SUMS):
        sums[i] = opaque_zero()
    for t in range(last, -1, -1):
        for i in range(width):
            sums[i] = multiply_add(load(&SIGNED[0][TOP - t]), splat(terms[i * LANES + t]), sums[i])


cdef inline void sum_compensated(const double* terms, const double* rests, Py_ssize_t last, vec* sums) noexcept nogil:
    """Carry each rounding error beside the sum. Dekker's short form will do, as no tail exceeds the term before it."""
    cdef vec errors[SUMS]
    cdef vec factor, rest, term, product, total, error
    cdef Py_ssize_t i, t
    for i in range(SUMS // 2):
        sums[i] = errors[i] = opaque_zero()
    for t in range(last, -1, -1):
        factor, rest = load(&SIGNED[0][TOP - t]), load(&SIGNED[1][TOP - t])
        for i in range(SUMS // 2):
            term = splat(terms[i * LANES + t])
            product = factor * term
            total = product + sums[i]
            error = ((product - total) + sums[i]) - subtract_product(product, factor, term)
            errors[i] += multiply_add(rest, term, multiply_add(factor, splat(rests[i * LANES + t]), error))
            sums[i] = total
    for i in range(SUMS // 2):
        sums[i] += errors[i]


cdef void find_rests(const Plan* plan, const double* mu, Py_ssize_t length, double* rests) noexcept nogil:
    """The rounding errors of the terms that `scan` made, and zeros after them."""
    cdef vec y, factor
    cdef Py_ssize_t i, j
    for i in range((length + LANES - 1) // LANES + SUMS):
        j = i * LANES
        y = factor = splat(0)
        if j < length:
            y, factor = scale_up(load_first(mu + j, <int>min(length - j, LANES))), load(plan.tables.falling + j)
            y = y * load(plan.tables.falling_rest + j) - subtract_product(y * factor, y, factor)
        store(rests + j, y)


cdef inline double convolve_band(
    const Plan* plan, Scan row, const double* terms, const double* rests, double* out, Upcoming upcoming
) noexcept nogil:
    """Write the first row.length entries, with compensation unless `rests` is NULL. Return the negative mass."""
    cdef Py_ssize_t i, k, last, start = 0, width = SUMS if rests == NULL else SUMS // 2
    cdef vec sums[SUMS]
    cdef vec entries, negative = splat(0)
    while start < row.length:
        for i in range(width * LANES // 8):
            prefetch(upcoming.input + start + 8 * i)
        last = min(band_for(plan.n - start, row.fall, rests != NULL) + LANES - 1, row.length - 1 - start)
        if rests == NULL and row.length - start <= SUMS // 2 * LANES:
            sum_terms(terms + start, last, sums, SUMS // 2)
        elif rests == NULL:
            sum_terms(terms + start, last, sums, SUMS)
        else:
            sum_compensated(terms + start, rests + start, last, sums)
        for i in range(width):
            k = start + i * LANES
            if k < row.length:
                prefetch(upcoming.output + k)
                entries = scale_down(cleared(sums[i] * load(INVERSE_FACTORIALS + k), &negative))
                if k + LANES <= row.length:
                    store(out + k, entries)
                else:
                    store_first(out + k, <int>(row.length - k), entries)
        start += width * LANES
    return -lane_sum(negative)


cdef double solve_band(
    const Plan* plan, const double* mu, Py_ssize_t count, double* out, double* scratch, Upcoming upcoming
) noexcept nogil:
    """Solve one row, with scratch for 3 PADDED doubles. Return its bound, or infinity if this path cannot do it."""
    cdef double* terms = scratch + LANES - 1  # so that `scan` stores whole cache lines
    cdef double* law = scratch + 2 * PADDED if plan.reverse else out
    cdef Scan row = scan(plan, mu, count, plan.tables.falling, terms)
    cdef double negative, bound
    # Where the moments level off, W′ may subtract them exactly, and so keep digits of a tail that products would lose.
    if row.fall <= LEVEL and count == plan.n + 1 <= LARGEST_N + 1:
        bound = solve_row(plan, mu, out, scratch)
        if bound <= plan.tol:
            return bound
        scan(plan, mu, count, plan.tables.falling, terms)
    bound = band_bound(row.input_error, row.condition, False)
    cdef bint compensated = FUSED and not bound <= plan.tol
    cdef Py_ssize_t k, n = plan.n
    if compensated:
        bound = band_bound(row.input_error, row.condition, True)
    if not (bound <= plan.tol and row.condition < 1e100):
        return INFINITY
    for k in range(SUMS):
        store(terms + row.length + k * LANES, opaque_zero())
    if compensated:
        find_rests(plan, mu, row.length, scratch + PADDED)
        negative = convolve_band(plan, row, terms, scratch + PADDED, law, upcoming)
    else:
        negative = convolve_band(plan, row, terms, NULL, law, upcoming)
    if row.length <= n:
        memset(out if plan.reverse else out + row.length, 0, (n + 1 - row.length) * sizeof(double))
    for k in range(row.length if plan.reverse else 0):
        out[n - k] = law[k]
    return bound if negative <= plan.tol * 2.0 ** SHIFT else INFINITY
