"""Direct convolution of two log-concave laws, out[k] = Σ_j b[j] a[k - j], without the parts that cannot show.

All terms are positive, so tails keep their relative accuracy. Two things are left out:

- the terms of a sum that are negligible beside its largest (`Window`);
- the entries of a partial law that are too far out to affect the final law (`Truncation`).

Both rest on one fact: from a point where a log-concave sequence has fallen by a factor ε, the rest of it sums to at
most ε / (1 - ε) of what is kept. docs/proofs/independent.md has the proofs.
"""

cdef enum:
    # The sums of a tile, the factors of one step and one loaded vector take 13 of the 16 registers of AVX2.
    TILE_VECTORS = 8
    STEP_VECTORS = 4
    TILE = TILE_VECTORS * LANES  # entries of a convolution that are summed at once
    TERMS_PER_STEP = STEP_VECTORS * LANES  # terms that each of those entries gains in one step
    PAD = TILE + TERMS_PER_STEP  # how far `convolve_tile` may reach past either end of a law
    FEW_TERMS = 100  # up to this many, it is quicker to add all terms than to search for a window
    SEARCH_STEP = 4  # a longer step ends a search sooner, but overshoots into more needless terms

# The entries of a log-concave law that matter, times `scale()`. PAD zeros stand on either side of them.
cdef struct Band:
    double* entries  # entries[i] is P[N = start + i]
    Py_ssize_t start
    Py_ssize_t size
    double mean  # of N

# Which counts a band may drop. To tilt a law by t is to multiply P[N = k] by 2^(t k). A count is dropped if it is
# above `top`, or if it lies `depth` bits below the peak even after the law is tilted toward it.
cdef struct Truncation:
    Py_ssize_t top
    double tilt_up  # for the upper tail
    double tilt_down  # for the lower tail, which is tilted by minus this
    double depth  # infinity keeps both tails whole

# The terms b[j] a[k - j] of entry k are largest near j = peak, and negligible outside first <= j <= last.
cdef struct Window:
    Py_ssize_t first
    Py_ssize_t peak
    Py_ssize_t last


cdef inline Truncation whole_tails(Py_ssize_t top) noexcept nogil:
    """The truncation that drops only the counts above `top`."""
    return Truncation(top=top, tilt_up=0, tilt_down=0, depth=INFINITY)


cdef double binomial_tilt(double trials, double p) noexcept nogil:
    """A tilt, in bits, that moves the mean of Bin(trials, p) to where the untilted tail is below 2^-1090.

    By Chernoff's bound that tail is at most exp(-divergence), with the Kullback-Leibler divergence of the tilted law.
    """
    cdef double enough = 760  # 1090 log 2, rounded up
    cdef double steepest = 8  # in nats. A steeper tilt would leave little to drop.
    cdef double too_steep_to_drop = 4096  # in bits: more than any two doubles differ by
    cdef double low = 0, high = steepest, theta, normalizer, divergence
    for _ in range(12):  # Bisection. It need not be precise, as too steep a tilt only keeps more entries.
        theta = (low + high) / 2
        normalizer = 1 + p * expm1(theta)
        divergence = trials * (theta * p * exp(theta) / normalizer - log(normalizer))
        if divergence > enough:
            high = theta
        else:
            low = theta
    return high / log(2) if high < steepest else too_steep_to_drop


cdef Truncation truncation_for(double variance, double typical_p, Py_ssize_t n, Py_ssize_t top) noexcept nogil:
    """Find the tilts that carry the mean of all n events past every probability above 2^-1090.

    `typical_p` is the mean of p weighted by p q. By Jensen's inequality the tails fall under a tilt at least as
    fast as those of the binomial law with that probability and the same variance.
    """
    # A narrow law has little to drop, and near 0 or 1 the binomial's p or 1 - p would be mostly rounding error.
    cdef double least_p = 1e-9, most_p = 1 - 1e-6
    if not (variance > 1 and least_p < typical_p < most_p):
        return whole_tails(top)
    cdef double trials = variance / (typical_p * (1 - typical_p))
    # A mode has a probability of at least 1 / (3 √n + 2). Go a double's 53 bits below that.
    cdef double margin = 0.2  # for the error of `rough_log2`
    cdef double depth = 53 + margin + log2(3 * sqrt(n) + 2)
    return Truncation(
        top=top, tilt_up=binomial_tilt(trials, typical_p), tilt_down=binomial_tilt(trials, 1 - typical_p), depth=depth
    )


cdef inline double rough_log2(double x) noexcept nogil:
    """1023 + log2(x), too low by at most 0.09: the bits of x, read as a number with 52 binary places."""
    cdef int64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits * 2.0 ** -52


cdef inline bint is_past_tail(double entry, double tilt_bits, double depth, double* highest) noexcept nogil:
    """Whether a walk outward from the mean may stop at this entry, which the tilt multiplies by 2^tilt_bits.

    `highest` is kept up to date: it is the logarithm of the highest tilted entry that the walk has met.
    """
    cdef double height = rough_log2(entry) + tilt_bits
    highest[0] = max(highest[0], height)
    return entry < negligible() or height < highest[0] - depth


cdef inline Py_ssize_t index_of_mean(Band band) noexcept nogil:
    """The index of the entry that is nearest to the mean, or 0 in an empty band."""
    return max(min(<Py_ssize_t>(band.mean + 0.5) - band.start, band.size - 1), 0)


cdef inline bint is_padded(Band band) noexcept nogil:
    """Whether PAD zeros stand on either side of the entries."""
    return are_zeros(band.entries - PAD, PAD) and are_zeros(band.entries + band.size, PAD)


cdef Band slice_and_pad(Band band, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Keep the entries from `first` to `last`, less any negligible ones at the ends. Write PAD zeros on either side."""
    cdef int i
    first, last = max(first, 0), min(last, band.size - 1)
    while first <= last and band.entries[first] < negligible():
        first += 1
    while first <= last and band.entries[last] < negligible():
        last -= 1
    band = Band(entries=band.entries + first, start=band.start + first, size=last + 1 - first, mean=band.mean)
    for i in range(PAD // LANES):
        store(band.entries - PAD + LANES * i, opaque_zero())
        store(band.entries + band.size + LANES * i, opaque_zero())
    return band


cdef Band truncate_and_pad(Band band, const Truncation* truncation) noexcept nogil:
    """Drop the tails of a band whose entries have all been computed, and pad what is left."""
    if truncation.depth == INFINITY or band.size == 0:
        return slice_and_pad(band, 0, band.size - 1)
    cdef Py_ssize_t first = index_of_mean(band), last = first
    cdef double depth = truncation.depth, highest = -INFINITY
    while last < band.size and not is_past_tail(band.entries[last], truncation.tilt_up * last, depth, &highest):
        last += SEARCH_STEP
    highest = -INFINITY
    while first >= 0 and not is_past_tail(band.entries[first], -truncation.tilt_down * first, depth, &highest):
        first -= SEARCH_STEP
    return slice_and_pad(band, first, last)


cdef void convolve_tile(const double* a, const double* b, Py_ssize_t terms, double factor, double* out) noexcept nogil:
    """out[k] = factor Σ_j b[j] a[k - j] for 0 <= k < TILE and 0 <= j < terms.

    `terms` is rounded up to a multiple of TERMS_PER_STEP, so both arrays must be padded.
    """
    cdef vec sums[TILE_VECTORS]
    cdef vec b_terms[STEP_VECTORS]
    cdef vec a_terms
    cdef const double* b_end = b + terms
    cdef int i, offset, t, lag
    for i in range(TILE_VECTORS):
        sums[i] = opaque_zero()
    while b < b_end:
        # Take the terms j = offset + LANES t together. Sum i needs the vector of `a` at LANES (i - t) - offset, so
        # one load serves every pair with the same lag i - t. The compiler unrolls these loops.
        for offset in range(LANES):
            for t in range(STEP_VECTORS):
                b_terms[t] = splat(b[offset + LANES * t])
            for lag in range(1 - STEP_VECTORS, <int>TILE_VECTORS):
                a_terms = load(a + LANES * lag - offset)
                for t in range(STEP_VECTORS):
                    i = lag + t
                    if 0 <= i < <int>TILE_VECTORS:
                        sums[i] = multiply_add(b_terms[t], a_terms, sums[i])
        a -= TERMS_PER_STEP
        b += TERMS_PER_STEP
    for i in range(TILE_VECTORS):
        store(out + LANES * i, sums[i] * splat(factor))


cdef inline void sum_terms(Band a, Band b, Py_ssize_t k, Py_ssize_t first, Py_ssize_t last, Band out) noexcept nogil:
    """Compute the TILE entries of `out` from k on, from the terms with first <= j <= last."""
    assume(first >= 0)
    assume(last < b.size)
    assume(k - first < a.size)
    convolve_tile(a.entries + k - first, b.entries + first, last + 1 - first, 1 / scale(), out.entries + k)


cdef inline double term(Band a, Band b, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
    """Term j of entry k. A search may step a little way into the padding, where it is 0."""
    assume(-PAD <= j < b.size + PAD)
    assume(-PAD <= k - j < a.size + PAD)
    return b.entries[j] * a.entries[k - j]


cdef inline Py_ssize_t window_edge(
    Band a, Band b, Py_ssize_t k, Py_ssize_t* peak, Py_ssize_t guess, int step
) noexcept nogil:
    """The j past which the terms of entry k add up to less than 2^-53 of it.

    A `step` of SEARCH_STEP finds the upper edge, and minus that the lower. The search starts from `guess`.
    `peak` holds a guess at the largest term, and is moved to that term.
    """
    cdef Py_ssize_t lowest = max(k - a.size + 1, 0), highest = min(k, b.size - 1)
    cdef Py_ssize_t j = min(max(peak[0], lowest), highest)
    # Climb to the largest term, or to its neighbour.
    while term(a, b, k, j + 2) > term(a, b, k, j):
        j += 2
    while term(a, b, k, j - 2) > term(a, b, k, j):
        j -= 2
    peak[0] = j
    cdef double threshold = 2.0 ** -53 * term(a, b, k, j)
    if threshold == 0:  # it has underflowed, so keep every term
        return highest if step > 0 else lowest

    if step > 0:
        j = min(max(guess, j), highest)
    else:
        j = max(min(guess, j), lowest)
    # Move inward if the guess was too far out, but never onto the peak or across it. Then move outward as needed.
    while not (-SEARCH_STEP <= j - peak[0] <= SEARCH_STEP) and term(a, b, k, j - step) <= threshold:
        j -= step
    while term(a, b, k, j) > threshold:
        j += step
    return min(max(j, lowest), highest)


cdef inline void sum_window(Band a, Band b, Py_ssize_t k, Band out, Window* window) noexcept nogil:
    """Compute the TILE entries of `out` from k on. `window` is that of a neighbouring tile, and becomes this one's.

    Windows move up with k, so the tile's first entry gives the lower edge, and its last entry the upper edge.
    """
    cdef Py_ssize_t last_entry = min(k + TILE, out.size) - 1
    window.first = window_edge(a, b, k, &window.peak, window.first, -SEARCH_STEP)
    window.peak += TILE // 2  # the peak moves about half as fast as k
    window.last = window_edge(a, b, last_entry, &window.peak, window.last, SEARCH_STEP)
    sum_terms(a, b, k, window.first, window.last, out)


cdef inline Band convolve_outward(Band a, Band b, const Truncation* truncation, Band out) noexcept nogil:
    """Fill `out` from its mean outward, and stop at each tail, so that the tiles beyond are never computed."""
    cdef Py_ssize_t first = index_of_mean(out), last = first
    cdef Py_ssize_t middle_tile = first - first % TILE
    cdef Py_ssize_t done_from = middle_tile, done_to = middle_tile  # entries[done_from:done_to] have been computed
    cdef Window upper = Window(first=0, peak=index_of_mean(b), last=b.size)
    cdef Window lower = upper
    cdef double highest = -INFINITY

    # The upper tail. The window of its first tile is also where the lower tail starts.
    while True:
        if last >= done_to:
            sum_window(a, b, done_to, out, &upper)
            if done_to == middle_tile:
                lower = upper
            done_to += TILE
        if is_past_tail(out.entries[last], truncation.tilt_up * last, truncation.depth, &highest):
            break
        if last == out.size - 1:
            break
        last = min(last + SEARCH_STEP, out.size - 1)

    # The lower tail.
    highest = -INFINITY
    while first >= 0:
        if first < done_from:
            done_from -= TILE
            lower.peak -= TILE
            sum_window(a, b, done_from, out, &lower)
        if is_past_tail(out.entries[first], -truncation.tilt_down * first, truncation.depth, &highest):
            break
        first -= SEARCH_STEP
    return slice_and_pad(out, first, last)


cdef Band convolve(Band a, Band b, const Truncation* truncation, double* storage) noexcept nogil:
    """The law of the sum of two independent counts. It is kept in `storage`, of a.size + b.size + 2 PAD doubles."""
    cdef Band out = Band(entries=storage + PAD, start=a.start + b.start, size=0, mean=a.mean + b.mean)
    cdef Py_ssize_t tile, k
    assume(is_padded(a))
    assume(is_padded(b))
    if a.size < b.size:  # the sums run over the shorter law
        a, b = b, a
    if b.size > 0:
        out.size = max(min(a.size + b.size - 1, truncation.top + 1 - out.start), 0)
    if b.size > FEW_TERMS and out.size > 0:
        return convolve_outward(a, b, truncation, out)
    for tile in range((out.size + TILE - 1) // TILE):
        k = tile * TILE
        sum_terms(a, b, k, max(k - a.size + 1, 0), min(k + TILE, b.size) - 1, out)
    return truncate_and_pad(out, truncation)
