"""The law of a weighted count Σ w_i X_i, by composition: P[k] <- q_i P[k] + p_i P[k - w_i] for each event i.

`size` is the number of entries of a law, which is the sum of the weights plus one.
"""

cdef enum:
    LANES_UP_TO_SIZE = 4096  # past this, a law in each lane would no longer stay in the cache


cdef void weighted_in_lanes(
    Events events, const int64_t* weights, Py_ssize_t size, double* out, vec* scratch
) noexcept nogil:
    """Write the laws of LANES rows, of which `events` is the first. `scratch` has `size` vectors."""
    cdef Laws laws = Laws(a=&scratch[0], start=0, stop=1)
    cdef Py_ssize_t i, n = events.n
    memset(scratch, 0, size * sizeof(vec))
    laws.a[0] = splat(scale())
    for i in range(n):
        assume(laws.stop + weights[i] <= size)
        absorb_weighted(&laws, load_column(events.occur + i, n), load_column(events.fail + i, n), weights[i])
        trim(&laws, splat(negligible()))
    store_laws(laws, size, out)


cdef int weighted_row(
    Events events, const int64_t* weights, Py_ssize_t size, double* out, double* scratch
) except -1 nogil:
    """Write the law of one row. `scratch` has size + 2 LANES doubles: the law, and the padding that `spread` needs."""
    cdef double* law = scratch + LANES
    cdef Py_ssize_t i, k, work = 0
    cdef Py_ssize_t start = 0, stop = 1  # the law is zero outside start:stop
    memset(scratch, 0, (size + 2 * LANES) * sizeof(double))
    law[0] = scale()
    for i in range(events.n):
        assume(stop + weights[i] <= size)
        spread(law + start, stop - start, weights[i], splat(events.occur[i]), splat(events.fail[i]))
        stop += weights[i]
        pace(&work, stop - start + PASS_OVERHEAD)
        # The law sums to 1, so some entry stops these loops.
        while law[stop - 1] < negligible():
            stop -= 1
            law[stop] = 0
        while law[start] < negligible():
            law[start] = 0
            start += 1
    for k in range(size):
        out[k] = law[k] * (1 / scale())
    return 0


def weighted(cnp.ndarray p, cnp.ndarray q, cnp.ndarray weights, cnp.ndarray out):
    """Write the law of Σ w_i X_i for each row of p and of q = 1 - p. An event takes three roundings.

    The weights are positive int64. In rising order they take the least work, as the law stays short for longer.
    """
    cdef Py_ssize_t row = 0, rows = cnp.PyArray_DIM(p, 0), n = cnp.PyArray_DIM(p, 1), size = cnp.PyArray_DIM(out, 1)
    cdef const int64_t* units = <const int64_t*>cnp.PyArray_DATA(weights)
    cdef Events events = Events(occur=doubles(p, 0), fail=doubles(q, 0), n=n)
    cdef bint in_lanes = size <= LANES_UP_TO_SIZE and rows >= LANES
    cdef Py_ssize_t laws_at_once = LANES if in_lanes else 1
    cdef cnp.ndarray scratch = new_scratch(laws_at_once * size + 2 * LANES)
    assume(cnp.PyArray_SIZE(weights) == n)
    with nogil:
        if in_lanes:
            while row + LANES <= rows:
                weighted_in_lanes(slice_of(events, row * n, n), units, size, doubles(out, row), <vec*>start_of(scratch))
                row += LANES
        while row < rows:
            weighted_row(slice_of(events, row * n, n), units, size, doubles(out, row), start_of(scratch))
            row += 1
