"""The derivatives ∂E[v(N)]/∂p_i = E[d(N_i)] for every event i. Start at `subtree_gradient`.

Here d(k) = v(k + 1) - v(k) are the differences of v, and N_i counts the events other than i.

The differences are averaged over one half of the events and handed to the other half, and so on down to single
events. Nothing is divided out, so the error is relative to E|d(N_i)|.
"""

cdef enum:
    # A leaf keeps a law for each of its events on the stack, so its memory and its work grow as the square of this.
    GRADIENT_LEAF_EVENTS = 64
    GRADIENT_PAUSE_FROM = 1 << 14  # events in a subtree, from which it first pauses for Ctrl-C


cdef inline Py_ssize_t vectors_for_law(Py_ssize_t events) noexcept nogil:
    """The vectors that hold the law of so many events, which has one entry more."""
    return events // LANES + 1


cdef void leaf_gradient(Events events, const double* differences, double* out) noexcept nogil:
    """out[i] = Σ_k (the law of the events before i)[k] · (the differences averaged over the events after i)[k].

    `differences` has n entries, and LANES finite numbers after them.
    """
    # The laws of the first 0, 1, 2, ... events, end to end. A vector of zeros stands on either side of each.
    cdef double laws[GRADIENT_LEAF_EVENTS * (GRADIENT_LEAF_EVENTS + 2 * LANES)]
    cdef double averaged[GRADIENT_LEAF_EVENTS + 2 * LANES]
    cdef double* law = &laws[LANES]
    cdef double* next_law
    cdef vec total, occur, fail, difference
    cdef Py_ssize_t i, k, n = events.n
    assume(n <= GRADIENT_LEAF_EVENTS)

    # Forward: compose the laws.
    for k in range(3):  # the first law's vector, and the zeros around it
        store(&laws[k * LANES], opaque_zero())
    law[0] = 1
    for i in range(n - 1):
        occur, fail = splat(events.occur[i]), splat(fail_at(events, i))
        next_law = law + (vectors_for_law(i) + 1) * LANES
        for k in range(vectors_for_law(i + 1)):
            total = multiply_add(occur, load(law + k * LANES - 1), fail * load(law + k * LANES))
            store(next_law + k * LANES, total)
        law = next_law
        store(law + vectors_for_law(i + 1) * LANES, opaque_zero())

    # Backward: pair each law with the differences, and then average those over its event.
    memcpy(averaged, differences, (n + LANES) * sizeof(double))
    for i in range(n - 1, -1, -1):
        occur, fail = splat(events.occur[i]), splat(fail_at(events, i))
        total = splat(0)
        for k in range(vectors_for_law(i)):
            difference = load(averaged + k * LANES)
            total = multiply_add(load(law + k * LANES), difference, total)
            store(averaged + k * LANES, multiply_add(occur, load(averaged + k * LANES + 1), fail * difference))
        out[i] = lane_sum(total)
        if i > 0:
            law -= (vectors_for_law(i - 1) + 1) * LANES


cdef inline void reverse_and_unscale(Band band) noexcept nogil:
    """Reverse the entries and divide them by `scale()`, in place. To convolve with them then takes an expectation."""
    cdef double* entries = band.entries
    cdef Py_ssize_t k, mirrored
    for k in range((band.size + 1) // 2):
        mirrored = band.size - 1 - k
        entries[k], entries[mirrored] = entries[mirrored] / scale(), entries[k] / scale()


cdef void average_over_half(const double* differences, Band other, Band own, Py_ssize_t n, double* out) noexcept nogil:
    """out[j] = E differences[j + K] for j < n, where K counts the events of the other half.

    `other` is the law of K, reversed and unscaled. `own` is the band of the half that will read `out`: where j is too
    unlikely a count for it, out[j] is left 0. Both `differences` and `out` have PAD finite numbers on either side.
    """
    cdef Py_ssize_t j = max(own.start - 1, 0)  # one lower, since an event is left out of the count
    cdef Py_ssize_t stop = min(own.start + own.size, n), highest_count = other.start + other.size - 1
    assume(is_padded(other))
    memset(out - PAD, 0, (n + 2 * PAD) * sizeof(double))
    while j < stop:
        convolve_tile(differences + j + highest_count, other.entries, other.size, factor=1, out=out + j)
        j += TILE


cdef int subtree_gradient(Events events, const double* differences, double* out, double* scratch) except -1 nogil:
    """Write the derivatives for these events, given the differences averaged over all other events."""
    assume(events.occur != NULL)
    if events.n <= GRADIENT_LEAF_EVENTS:
        leaf_gradient(events, differences, out)
        return 0
    if events.n >= GRADIENT_PAUSE_FROM:
        pause()
    cdef Py_ssize_t half = (events.n + 1) // 2
    cdef Events left = slice_of(events, 0, half), right = slice_of(events, half, events.n - half)
    cdef Truncation truncation = whole_tails(events.n)
    cdef double* left_storage = scratch
    cdef double* right_storage = left_storage + band_storage(half)
    cdef double* averaged = right_storage + band_storage(half) + PAD
    cdef double* rest = averaged + half + PAD
    cdef Band left_band, right_band
    band_of(left, &truncation, &left_band, left_storage, rest, interruptible=True)
    band_of(right, &truncation, &right_band, right_storage, rest, interruptible=True)
    reverse_and_unscale(left_band)
    reverse_and_unscale(right_band)

    average_over_half(differences, right_band, left_band, left.n, averaged)
    subtree_gradient(left, averaged, out, rest)
    average_over_half(differences, left_band, right_band, right.n, averaged)
    subtree_gradient(right, averaged, out + half, rest)
    return 0


cdef Py_ssize_t gradient_scratch(Py_ssize_t n) noexcept nogil:
    """The doubles of scratch that `subtree_gradient` needs for n events."""
    cdef Py_ssize_t size = tree_scratch(n)
    while n > GRADIENT_LEAF_EVENTS:  # each level keeps two bands, and the padded differences of one half
        n = (n + 1) // 2
        size += 2 * band_storage(n) + n + 2 * PAD
    return size


def gradient(cnp.ndarray p, cnp.ndarray q, cnp.ndarray differences, cnp.ndarray out):
    """Write ∂E[v(N)]/∂p for each row of p and of the differences of v. q is 1 - p, and may be None."""
    cdef Py_ssize_t row, n = cnp.PyArray_DIM(p, 1)
    cdef cnp.ndarray scratch = new_scratch(n + 2 * PAD + gradient_scratch(n))
    cdef double* padded = start_of(scratch) + PAD  # one row of differences
    cdef Events events = Events(occur=doubles(p, 0), fail=NULL, n=n)
    assume(cnp.PyArray_DIM(differences, 1) == n and cnp.PyArray_DIM(out, 1) == n)
    if q is not None:
        events.fail = doubles(q, 0)
    with nogil:
        memset(padded - PAD, 0, (n + 2 * PAD) * sizeof(double))
        for row in range(cnp.PyArray_DIM(p, 0)):
            memcpy(padded, doubles(differences, row), n * sizeof(double))
            subtree_gradient(slice_of(events, row * n, n), padded, doubles(out, row), padded + n + PAD)
