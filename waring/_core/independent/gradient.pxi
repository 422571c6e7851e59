"""∂E[v(N)]/∂p_i = E[v(N_i + 1) - v(N_i)] for every i, where N_i counts the events other than i.

The differences of v are averaged over one half of the events and handed to the other half, and so on down
to single events. Nothing is divided out, so the error is relative to E|v(N_i + 1) - v(N_i)|.
"""

cdef enum:
    FEW = 64


cdef void leaf_gradient(Events events, const double* steps, double* out) noexcept nogil:
    """out[i] = Σ_k (the law of the events before i)[k] · (the steps averaged over the events after i)[k]."""
    cdef double before[FEW * (FEW + 2 * LANES)]  # the laws, with zeros between them
    cdef double after[FEW + 2 * LANES]
    cdef double* law = &before[LANES]
    cdef double* following
    cdef vec total, occur, fail, step
    cdef Py_ssize_t i, k, n = events.n
    for k in range(3):
        store(&before[k * LANES], opaque_zero())
    law[0] = 1
    for i in range(n - 1):
        occur, fail, following = splat(events.occur[i]), splat(fail_at(events, i)), law + (i // LANES + 2) * LANES
        for k in range((i + 1) // LANES + 1):
            total = multiply_add(occur, load(law + k * LANES - 1), fail * load(law + k * LANES))
            store(following + k * LANES, total)
        law = following
        store(law + ((i + 1) // LANES + 1) * LANES, opaque_zero())
    memcpy(after, steps, (n + LANES) * sizeof(double))
    for i in range(n - 1, -1, -1):
        occur, fail, total = splat(events.occur[i]), splat(fail_at(events, i)), splat(0)
        for k in range(i // LANES + 1):
            step = load(after + k * LANES)
            total = multiply_add(load(law + k * LANES), step, total)
            store(after + k * LANES, multiply_add(occur, load(after + k * LANES + 1), fail * step))
        out[i] = lane_sum(total)
        if i > 0:
            law -= ((i - 1) // LANES + 2) * LANES


cdef void average(const double* steps, Band over, Band own, Py_ssize_t n, double* out) noexcept nogil:
    """out[j] = E steps[j + K] for j < n, K having the law `over`; zero where j is out of the `own` band's reach.

    `over` is reversed and no longer scaled. Both `steps` and `out` have PAD finite numbers on either side.
    """
    cdef Py_ssize_t j = max(own.start - 1, 0)
    memset(out - PAD, 0, (n + 2 * PAD) * sizeof(double))
    while j < min(own.start + own.size, n):
        tile(steps + j + over.start + over.size - 1, over.v, over.size, 1, out + j)
        j += TILE


cdef int descend(Events events, const double* steps, double* out, double* scratch) except -1 nogil:
    if events.n <= FEW:
        leaf_gradient(events, steps, out)
        return 0
    if events.n >= 1 << 14:
        pause()
    cdef Py_ssize_t k, side, half = (events.n + 1) // 2, room = room_size(half)
    cdef Reach reach = whole_reach(events.n)
    cdef double* averaged = scratch + 2 * room + PAD
    cdef double* rest = averaged + half + PAD
    cdef double* v
    cdef Events halves[2]
    cdef Band bands[2]
    halves[0], halves[1] = part(events, 0, half), part(events, half, events.n - half)
    for side in range(2):
        band_of(halves[side], &reach, bands + side, scratch + side * room, rest, True)
        v = bands[side].v
        for k in range((bands[side].size + 1) // 2):
            v[k], v[bands[side].size - 1 - k] = v[bands[side].size - 1 - k] / scale(), v[k] / scale()
    for side in range(2):
        average(steps, bands[1 - side], bands[side], halves[side].n, averaged)
        descend(halves[side], averaged, out + side * half, rest)
    return 0


def gradient(cnp.ndarray p, cnp.ndarray q, cnp.ndarray differences, cnp.ndarray out):
    """Fill `out` from rows of p, of q (which may be None), and of the differences of v."""
    cdef Py_ssize_t k, row, n = cnp.PyArray_DIM(p, 1), size = n + 2 * PAD + tree_scratch(n)
    k = n
    while k > FEW:
        k = (k + 1) // 2
        size += 2 * room_size(k) + k + 2 * PAD
    cdef cnp.ndarray scratch = new_scratch(size)
    cdef double* steps = start_of(scratch) + PAD
    cdef Events events = Events(doubles(p, 0), NULL, n)
    if q is not None:
        events.fail = doubles(q, 0)
    with nogil:
        memset(steps - PAD, 0, (n + 2 * PAD) * sizeof(double))
        for row in range(cnp.PyArray_DIM(p, 0)):
            memcpy(steps, doubles(differences, row), n * sizeof(double))
            descend(part(events, row * n, n), steps, doubles(out, row), steps + n + PAD)
