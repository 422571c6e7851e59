"""Direct convolution of log-concave laws, leaving out only what cannot show in any entry.

All terms are positive, so tails keep their relative accuracy. Both cuts below rest on one fact: past a
point where a log-concave sequence has fallen by a factor ε, it sums to at most ε / (1 - ε) of what is kept.
docs/proofs/independent.md has the proofs.
"""

cdef enum:
    TILE = 8 * LANES  # entries of a convolution that are summed at once
    STRIDE = 4 * LANES  # terms that each of them gains in a step
    PAD = TILE + STRIDE
    SHORT = 100  # terms, up to which it is quicker to add them all than to look for those that count
    PROBE = 4  # the step of each search

# The part of a log-concave law that matters, times `scale()`, with PAD zeros on either side.
cdef struct Band:
    double* v
    Py_ssize_t start  # the count that v[0] belongs to
    Py_ssize_t size
    double mean

# Which counts a band may drop: those above `top`, and those that are `depth` bits below the peak even after the
# law is tilted toward them. Tilting by t multiplies P[N = k] by 2^(t k).
cdef struct Reach:
    Py_ssize_t top
    double up  # the tilts, in bits for each step
    double down
    double depth  # infinity keeps every tail

# The terms b[j] a[k - j] of an entry peak near j = `peak`, and count for `first` <= j <= `last`.
cdef struct Window:
    Py_ssize_t first
    Py_ssize_t peak
    Py_ssize_t last


cdef inline Reach whole_reach(Py_ssize_t top) noexcept nogil:
    return Reach(top, 0, 0, INFINITY)


cdef void tile(const double* a, const double* b, Py_ssize_t terms, double factor, double* out) noexcept nogil:
    """out[k] = factor Σ_j b[j] a[k - j] for k < TILE, with `terms` rounded up to a multiple of STRIDE."""
    cdef vec sums[8]
    cdef vec b_lanes[4]
    cdef vec a_lanes
    cdef const double* end = b + terms
    cdef int i, m, r, t
    for i in range(8):
        sums[i] = opaque_zero()
    while b < end:
        # Terms that are LANES apart can share their loads of `a`.
        for r in range(LANES):
            for t in range(4):
                b_lanes[t] = splat(b[r + LANES * t])
            for m in range(11):
                a_lanes = load(a + LANES * (m - 3) - r)
                for t in range(4):
                    if 0 <= m - 3 + t < 8:
                        sums[m - 3 + t] = multiply_add(b_lanes[t], a_lanes, sums[m - 3 + t])
        a -= STRIDE
        b += STRIDE
    for i in range(8):
        store(out + LANES * i, sums[i] * splat(factor))


cdef double tilt_for(double events, double p) noexcept nogil:
    """A tilt, in bits, under which a binomial law's mean has a probability below 2^-1090; or one too steep to cut."""
    cdef double low = 0, high = 8, theta, total
    for _ in range(12):
        theta = (low + high) / 2
        total = 1 + p * expm1(theta)
        if events * (theta * p * exp(theta) / total - log(total)) > 760:
            high = theta
        else:
            low = theta
    return high / log(2) if high < 8 else 4096


cdef Reach reach_for(double variance, double typical, Py_ssize_t n, Py_ssize_t top) noexcept nogil:
    """Find tilts that carry the mean of all n events past every probability above 2^-1090.

    `typical` is the mean of p weighted by p q. By Jensen's inequality the tails fall under a tilt at least as
    fast as those of the binomial law with that probability and the same variance.
    """
    if not (variance > 1 and 1e-9 < typical < 1 - 1e-6):
        return whole_reach(top)
    cdef double events = variance / (typical * (1 - typical))
    return Reach(top, tilt_for(events, typical), tilt_for(events, 1 - typical), 53.2 + log2(3 * sqrt(n) + 2))


cdef inline double rough_log2(double x) noexcept nogil:
    """1023 + log2(x), less by at most 0.09."""
    cdef int64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits * 2.0 ** -52


cdef inline bint has_faded(double entry, double lift, const Reach* reach, double* best) noexcept nogil:
    """Whether a walk outward from the mean may end at this entry, which the tilt lifts by so many bits."""
    cdef double height = rough_log2(entry) + lift
    best[0] = max(best[0], height)
    return entry < negligible() or height < best[0] - reach.depth


cdef inline Py_ssize_t center(Band band) noexcept nogil:
    return max(min(<Py_ssize_t>(band.mean + 0.5) - band.start, band.size - 1), 0)


cdef Band cut(Band band, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Keep v[first..last] but for negligible ends, and pad it."""
    cdef int i
    first, last = max(first, 0), min(last, band.size - 1)
    while first <= last and band.v[first] < negligible():
        first += 1
    while first <= last and band.v[last] < negligible():
        last -= 1
    band = Band(band.v + first, band.start + first, last + 1 - first, band.mean)
    for i in range(PAD // LANES):
        store(band.v - PAD + LANES * i, opaque_zero())
        store(band.v + band.size + LANES * i, opaque_zero())
    return band


cdef Band finish(Band band, const Reach* reach) noexcept nogil:
    """Cut and pad a band whose entries are all in place."""
    cdef Py_ssize_t first = center(band), last = first
    cdef double best = -INFINITY
    if reach.depth == INFINITY:
        return cut(band, 0, band.size)
    while last < band.size and not has_faded(band.v[last], reach.up * last, reach, &best):
        last += PROBE
    best = -INFINITY
    while first >= 0 and band.size > 0 and not has_faded(band.v[first], -reach.down * first, reach, &best):
        first -= PROBE
    return cut(band, first, last)


cdef inline Py_ssize_t window_end(
    Band a, Band b, Py_ssize_t k, Py_ssize_t* peak, Py_ssize_t guess, int step
) noexcept nogil:
    """The j, on the side of `step`, past which the terms of entry k add up to less than 2^-53 of it."""
    cdef Py_ssize_t low = max(k - a.size + 1, 0), high = min(k, b.size - 1), j = min(max(peak[0], low), high)
    cdef Py_ssize_t bound = high if step > 0 else low
    cdef const double* mirrored = a.v + k
    while b.v[j + 2] * mirrored[-j - 2] > b.v[j] * mirrored[-j]:
        j += 2
    while b.v[j - 2] * mirrored[-j + 2] > b.v[j] * mirrored[-j]:
        j -= 2
    peak[0] = j
    cdef double threshold = 2.0 ** -53 * (b.v[j] * mirrored[-j])
    if threshold == 0:
        return bound
    j = min(max(guess, j), high) if step > 0 else max(min(guess, j), low)
    while (j - peak[0]) * step > PROBE * PROBE and b.v[j - step] * mirrored[step - j] <= threshold:
        j -= step
    while b.v[j] * mirrored[-j] > threshold:
        j += step
    return min(max(j, low), high)


cdef inline void convolve_tile(Band a, Band b, Py_ssize_t k, Band out, Window* window) noexcept nogil:
    """Sum the entries k..k+TILE-1; given a window, only over the terms that count."""
    cdef Py_ssize_t first = max(k - a.size + 1, 0), last = min(k + TILE, b.size) - 1
    if window != NULL:
        first = window.first = window_end(a, b, k, &window.peak, window.first, -PROBE)
        window.peak += TILE // 2
        last = window.last = window_end(a, b, min(k + TILE, out.size) - 1, &window.peak, window.last, PROBE)
    tile(a.v + k - first, b.v + first, last + 1 - first, 1 / scale(), out.v + k)


cdef Band convolve(Band a, Band b, const Reach* reach, double* room) noexcept nogil:
    """The law of the sum, in room for a.size + b.size + 2 PAD doubles."""
    cdef Band out = Band(room + PAD, a.start + b.start, 0, a.mean + b.mean)
    cdef Py_ssize_t k, first, last, middle, done
    cdef Window window, central
    cdef double best = -INFINITY
    if a.size < b.size:
        a, b = b, a
    if b.size > 0:
        out.size = max(min(a.size + b.size - 1, reach.top + 1 - out.start), 0)
    if b.size <= SHORT or out.size == 0:
        for k in range((out.size + TILE - 1) // TILE):
            convolve_tile(a, b, k * TILE, out, NULL)
        return finish(out, reach)

    # Work outward from the mean, so that the tiles past either end are never summed.
    first = last = center(out)
    done = middle = last - last % TILE
    central = window = Window(0, center(b), b.size)
    while True:
        if last >= done:
            convolve_tile(a, b, done, out, &window)
            if done == middle:
                central = window
            done += TILE
        if has_faded(out.v[last], reach.up * last, reach, &best) or last == out.size - 1:
            break
        last = min(last + PROBE, out.size - 1)
    best, done = -INFINITY, middle
    while first >= 0:
        if first < done:
            done -= TILE
            central.peak -= TILE
            convolve_tile(a, b, done, out, &central)
        if has_faded(out.v[first], -reach.down * first, reach, &best):
            break
        first -= PROBE
    return cut(out, first, last)
