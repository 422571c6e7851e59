"""The law of one row of independent events. Start at `law_of`.

The events are halved again and again, down to the leaves of a balanced tree. A leaf adds its events by composition,
and each node above convolves the laws of its two halves. Each entry above 1e-300 has a relative error under n · 1e-15;
see docs/proofs/independent.md.
"""

cdef enum:
    # Composition costs more for each event as a law grows, while each convolution has a fixed cost to set up.
    # These three sizes trade the one against the other.
    PLAIN_EVENTS = 20  # up to this many, events are composed one at a time, without vectors
    SPLIT_EVENTS = 8 * LANES  # a leaf takes more lanes, while it has any, if each would get more events than this
    LANE_EVENTS = 256  # the most that one lane of a leaf composes
    LEAF_EVENTS = LANES * LANE_EVENTS
    TRUNCATE_FROM = 2000  # events. With fewer, dropping the tails of partial laws is not worth finding the tilts.
    # These keep the pauses for Ctrl-C some milliseconds apart.
    PAUSE_FROM = 1 << 19  # events in a subtree
    CLEARED_AT_ONCE = 1 << 21  # entries of the result: new memory is slow to touch

# The probabilities that each of n events occurs, and that it fails to. One array may be NULL, for one minus the other.
cdef struct Events:
    const double* occur
    const double* fail
    Py_ssize_t n


cdef inline Events slice_of(Events events, Py_ssize_t start, Py_ssize_t n) noexcept nogil:
    """The n events from `start` on."""
    if events.occur != NULL:
        events.occur += start
    if events.fail != NULL:
        events.fail += start
    events.n = n
    return events


cdef inline double occur_at(Events events, Py_ssize_t i) noexcept nogil:
    return events.occur[i] if events.occur != NULL else 1 - events.fail[i]


cdef inline double fail_at(Events events, Py_ssize_t i) noexcept nogil:
    return events.fail[i] if events.fail != NULL else 1 - events.occur[i]


cdef inline void load_events(Events events, Py_ssize_t i, vec* p, vec* q) noexcept nogil:
    """Put the events from i on into the lanes of p and q. Lanes past the last event get one that never occurs."""
    cdef Py_ssize_t j
    if i + LANES <= events.n:
        p[0] = load(events.occur + i) if events.occur != NULL else splat(1) - load(events.fail + i)
        q[0] = load(events.fail + i) if events.fail != NULL else splat(1) - p[0]
        return
    p[0], q[0] = splat(0), splat(1)
    for j in range(events.n - i):
        (<double*>p)[j] = occur_at(events, i + j)
        (<double*>q)[j] = fail_at(events, i + j)


cdef Py_ssize_t band_storage(Py_ssize_t n) noexcept nogil:
    """The doubles in which the band of n events is made, from the bands of their two halves.

    That is the sizes of those two bands, their padding, and some spare.
    """
    # By Hoeffding's inequality, the law of n / 2 events has at most this many entries above 2^-1090.
    cdef double widest_half = 28 * sqrt(n)
    return min(n, <Py_ssize_t>(2 * widest_half)) + 2 * PAD + 2 * LANES + 2


cdef Py_ssize_t tree_scratch(Py_ssize_t n) noexcept nogil:
    """The doubles of scratch that `law_of` needs for n events. That is also enough for `band_of`."""
    # A leaf keeps fewer than 2 LANES padded bands, on at most three levels that each hold all of its events.
    cdef Py_ssize_t leaf_padding = 2 * LANES * 2 * PAD
    cdef Py_ssize_t leaf_level = min(n, LEAF_EVENTS) + (GROUP + 1) * LANES
    cdef Py_ssize_t size = band_storage(n) + leaf_padding + 3 * leaf_level
    while n > LEAF_EVENTS:  # each level above the leaves keeps the bands of two halves
        n = (n + 1) // 2
        size += 2 * band_storage(n)
    return size


cdef Band leaf_band(Events events, const Truncation* truncation, double* storage, double* scratch) noexcept nogil:
    """The band of a leaf, kept in `storage`. Its events are dealt out to several lanes, like cards."""
    cdef vec entries[LANE_EVENTS + GROUP + 1]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef vec means = splat(0)
    cdef Laws laws = Laws(a=&entries[0], start=0, stop=1)
    cdef Band bands[LANES]
    cdef double* destination
    cdef Py_ssize_t group, k, size
    cdef int i, parts = 1  # the lanes in use
    assume(0 < events.n <= LEAF_EVENTS)
    while parts < LANES and events.n > parts * SPLIT_EVENTS:
        parts *= 2

    # Compose each lane's events.
    entries[0] = splat(scale())
    for group in range((events.n + GROUP * parts - 1) // (GROUP * parts)):
        for i in range(GROUP):
            load_events(events, (group * GROUP + i) * parts, p + i, q + i)
            means += p[i]
        assume(laws.stop <= LANE_EVENTS + 1)
        absorb(&laws, p, q)
        laws.stop = min(laws.stop, truncation.top + 1)
        trim(&laws, splat(negligible()))

    # Copy each lane's law to a band of its own.
    size = laws.stop - laws.start
    for i in range(parts):
        destination = scratch if parts > 1 else storage
        bands[i] = Band(entries=destination + PAD, start=laws.start, size=size, mean=lane(means, i))
        for k in range(size):
            bands[i].entries[k] = (<double*>(entries + laws.start + k))[i]
        bands[i] = truncate_and_pad(bands[i], truncation)
        scratch += size + 2 * PAD

    # Convolve the bands in pairs, until one is left.
    while parts > 1:
        parts //= 2
        size *= 2
        for i in range(parts):
            destination = scratch if parts > 1 else storage
            bands[i] = convolve(bands[i], bands[i + parts], truncation, destination)
            scratch += size + 2 * PAD
    return bands[0]


cdef int band_of(
    Events events, const Truncation* truncation, Band* band, double* storage, double* scratch, bint interruptible
) except -1 nogil:
    """Set `band` to the law of the events. Its entries are kept in `storage`, of band_storage(n) doubles.

    Only an `interruptible` call takes the GIL, or can raise.
    """
    if events.n <= LEAF_EVENTS:
        band[0] = leaf_band(events, truncation, storage, scratch)
        return 0
    if interruptible and events.n >= PAUSE_FROM:
        pause()
    cdef Py_ssize_t half = (events.n + 1) // 2
    cdef double* left_storage = scratch
    cdef double* right_storage = left_storage + band_storage(half)
    cdef double* rest = right_storage + band_storage(half)
    cdef Band left, right
    band_of(slice_of(events, 0, half), truncation, &left, left_storage, rest, interruptible)
    band_of(slice_of(events, half, events.n - half), truncation, &right, right_storage, rest, interruptible)
    assume(left.size + right.size + 2 * PAD <= band_storage(events.n))
    band[0] = convolve(left, right, truncation, storage)
    return 0


cdef Truncation truncation_of(Events events, Py_ssize_t top) noexcept nogil:
    """What the partial laws of these events may drop, if the counts up to `top` are wanted."""
    if events.n < TRUNCATE_FROM:
        return whole_tails(top)
    cdef vec p, q, variances = splat(0), weighted_p = splat(0)
    cdef Py_ssize_t i
    for i in range((events.n + LANES - 1) // LANES):
        load_events(events, i * LANES, &p, &q)
        variances += p * q
        weighted_p += p * q * p
    cdef double variance = lane_sum(variances)
    return truncation_for(variance, lane_sum(weighted_p) / max(variance, 1), events.n, top)


cdef inline void plain_law(Events events, Py_ssize_t top, double* out, double* scratch) noexcept nogil:
    """`law_of` for at most PLAIN_EVENTS events: add them one at a time, going to and fro between two arrays."""
    cdef double* law = scratch
    cdef double* next_law = scratch + PLAIN_EVENTS + 1
    cdef Py_ssize_t i, k
    law[0] = 1
    for i in range(events.n):
        compose(law, i, occur_at(events, i), fail_at(events, i), next_law)
        law, next_law = next_law, law
    for k in range(top + 1):
        out[k] = law[k]


cdef inline int clear(double* out, Py_ssize_t size, bint interruptible) except -1 nogil:
    """Set `size` doubles to zero."""
    while size > CLEARED_AT_ONCE:
        memset(out, 0, CLEARED_AT_ONCE * sizeof(double))
        out += CLEARED_AT_ONCE
        size -= CLEARED_AT_ONCE
        if interruptible:
            pause()
    memset(out, 0, size * sizeof(double))
    return 0


cdef int law_of(Events events, Py_ssize_t top, double* out, double* scratch, bint interruptible) except -1 nogil:
    """Write P[N = k] to out[k] for k = 0..top. `scratch` has tree_scratch(n) doubles."""
    assume(0 <= top <= events.n)
    if events.n <= PLAIN_EVENTS:
        plain_law(events, top, out, scratch)
        return 0
    cdef Truncation truncation = truncation_of(events, top)
    cdef Band band
    cdef Py_ssize_t k
    band_of(events, &truncation, &band, scratch, scratch + band_storage(events.n), interruptible)
    assume(band.size == 0 or band.start + band.size <= top + 1)
    if band.size < top + 1:
        clear(out, top + 1, interruptible)
    for k in range(band.size):
        out[band.start + k] = band.entries[k] * (1 / scale())
    return 0
