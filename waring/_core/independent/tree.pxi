"""One law of independent events: composition in the leaves of a balanced tree, convolution above them.

Each entry above 1e-300 has a relative error under n · 1e-15; see docs/proofs/independent.md.
"""

cdef enum:
    LANE_EVENTS = 256  # the most that one lane takes, when the lanes share one law
    FEW_EVENTS = 8 * LANES  # and up to which it is quicker not to share them with one more
    PLAIN_EVENTS = 20  # up to which the plain composition is quickest
    LEAF_EVENTS = LANES * LANE_EVENTS
    CLEARED = 1 << 21  # entries between pauses: new memory is slow to touch

# Either array may be NULL, and is then one minus the other.
cdef struct Events:
    const double* occur
    const double* fail
    Py_ssize_t n


cdef inline Events part(Events events, Py_ssize_t start, Py_ssize_t n) noexcept nogil:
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


cdef Py_ssize_t room_size(Py_ssize_t n) noexcept nogil:
    """Doubles to hold the band of n events. By Hoeffding's inequality each half's is under 28 √n long."""
    return min(n, <Py_ssize_t>(56 * sqrt(n))) + 2 * PAD + 2 * LANES + 2


cdef Py_ssize_t tree_scratch(Py_ssize_t n) noexcept nogil:
    """Doubles of scratch for `law_of`, which is more than `band_of` needs."""
    # A leaf keeps fewer than 2 LANES bands, on at most three levels that each hold all of its events.
    cdef Py_ssize_t size = room_size(n) + 4 * LANES * PAD + 3 * (min(n, LEAF_EVENTS) + (GROUP + 1) * LANES)
    while n > LEAF_EVENTS:
        n = (n + 1) // 2
        size += 2 * room_size(n)
    return size


cdef inline void fetch(Events events, Py_ssize_t i, vec* p, vec* q) noexcept nogil:
    """Events i..i+LANES-1. Those past the end never occur."""
    cdef Py_ssize_t j
    if i + LANES <= events.n:
        p[0] = load(events.occur + i) if events.occur != NULL else splat(1) - load(events.fail + i)
        q[0] = load(events.fail + i) if events.fail != NULL else splat(1) - p[0]
        return
    p[0], q[0] = splat(0), splat(1)
    for j in range(events.n - i):
        (<double*>p)[j], (<double*>q)[j] = occur_at(events, i + j), fail_at(events, i + j)


cdef Band leaf(Events events, const Reach* reach, double* room, double* scratch) noexcept nogil:
    """Deal the events out to some lanes, compose them there, and convolve those lanes' laws."""
    cdef vec a[LANE_EVENTS + GROUP + 1]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef vec means = splat(0)
    cdef Laws laws = Laws(&a[0], 0, 1)
    cdef Band bands[LANES]
    cdef Py_ssize_t group, k, size
    cdef int i, count = 1
    while count < LANES and events.n > count * FEW_EVENTS:
        count *= 2
    a[0] = splat(scale())
    for group in range((events.n + GROUP * count - 1) // (GROUP * count)):
        for i in range(GROUP):
            fetch(events, (group * GROUP + i) * count, p + i, q + i)
            means += p[i]
        absorb(&laws, p, q)
        laws.stop = min(laws.stop, reach.top + 1)
        trim(&laws, splat(negligible()))
    size = laws.stop - laws.start
    for i in range(count):
        bands[i] = Band((scratch if count > 1 else room) + PAD, laws.start, size, lane(means, i))
        for k in range(size):
            bands[i].v[k] = (<double*>(a + laws.start + k))[i]
        bands[i] = finish(bands[i], reach)
        scratch += size + 2 * PAD
    while count > 1:
        count, size = count // 2, 2 * size
        for i in range(count):
            bands[i] = convolve(bands[i], bands[i + count], reach, scratch if count > 1 else room)
            scratch += size + 2 * PAD
    return bands[0]


cdef int band_of(
    Events events, const Reach* reach, Band* band, double* room, double* scratch, bint interruptible
) except -1 nogil:
    """Leave the events' band in `room`. Nothing is raised unless it is `interruptible`."""
    if events.n <= LEAF_EVENTS:
        band[0] = leaf(events, reach, room, scratch)
        return 0
    if interruptible and events.n >= 1 << 19:
        pause()
    cdef Py_ssize_t half = (events.n + 1) // 2, size = room_size(half)
    cdef Band left, right
    band_of(part(events, 0, half), reach, &left, scratch, scratch + 2 * size, interruptible)
    band_of(part(events, half, events.n - half), reach, &right, scratch + size, scratch + 2 * size, interruptible)
    band[0] = convolve(left, right, reach, room)
    return 0


cdef Reach reach_of(Events events, Py_ssize_t top) noexcept nogil:
    if events.n < 2000:
        return whole_reach(top)
    cdef vec p, q, variances = splat(0), weighted = splat(0)
    cdef Py_ssize_t i
    for i in range((events.n + LANES - 1) // LANES):
        fetch(events, i * LANES, &p, &q)
        variances += p * q
        weighted += p * q * p
    return reach_for(lane_sum(variances), lane_sum(weighted) / max(lane_sum(variances), 1), events.n, top)


cdef int law_of(Events events, Py_ssize_t top, double* out, double* scratch, bint interruptible) except -1 nogil:
    """Write P[N = k] for k = 0..top, where top <= n."""
    cdef Py_ssize_t k
    cdef double* other = scratch + PLAIN_EVENTS + 1
    if events.n <= PLAIN_EVENTS:
        scratch[0] = 1
        for k in range(events.n):
            compose(scratch, k, occur_at(events, k), fail_at(events, k), other)
            scratch, other = other, scratch
        for k in range(top + 1):
            out[k] = scratch[k]
        return 0
    cdef Reach reach = reach_of(events, top)
    cdef Band band
    band_of(events, &reach, &band, scratch, scratch + room_size(events.n), interruptible)
    for k in range(top // CLEARED + 1 if band.size <= top else 0):
        if interruptible and k > 0:
            pause()
        memset(out + k * CLEARED, 0, min(top + 1 - k * CLEARED, <Py_ssize_t>CLEARED) * sizeof(double))
    for k in range(band.size):
        out[band.start + k] = band.v[k] * (1 / scale())
    return 0
