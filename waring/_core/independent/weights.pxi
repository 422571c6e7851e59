"""The law of a weighted count Σ w_i X_i, by composition."""

cdef enum:
    ROW_UNITS = 4096  # the largest sum of weights for which a law in each lane stays in the cache


cdef void weighted_in_lanes(Events events, const int64_t* weights, Py_ssize_t size, double* out, vec* a) noexcept nogil:
    cdef Laws laws = Laws(&a[0], 0, 1)
    cdef Py_ssize_t i, n = events.n
    memset(a, 0, size * sizeof(vec))
    a[0] = splat(scale())
    for i in range(n):
        absorb_weighted(&laws, load_column(events.occur + i, n), load_column(events.fail + i, n), weights[i])
        trim(&laws, splat(negligible()))
    store_laws(laws, size, out)


cdef int weighted_row(Events events, const int64_t* weights, Py_ssize_t size, double* out, double* a) except -1 nogil:
    cdef Py_ssize_t i, start = 0, stop = 1, work = 0
    memset(a - LANES, 0, (size + 2 * LANES) * sizeof(double))
    a[0] = scale()
    for i in range(events.n):
        spread(a + start, stop - start, weights[i], splat(events.occur[i]), splat(events.fail[i]))
        stop += weights[i]
        pace(&work, stop - start + 16)
        while a[stop - 1] < negligible():
            stop -= 1
            a[stop] = 0
        while a[start] < negligible():
            a[start] = 0
            start += 1
    for i in range(size):
        out[i] = a[i] * (1 / scale())
    return 0


def weighted(cnp.ndarray p, cnp.ndarray q, cnp.ndarray weights, cnp.ndarray out):
    """The laws of Σ w_i X_i, with three roundings for each event. The weights are positive int64, best rising."""
    cdef Py_ssize_t row = 0, rows = cnp.PyArray_DIM(p, 0), n = cnp.PyArray_DIM(p, 1), size = cnp.PyArray_DIM(out, 1)
    cdef const int64_t* w = <const int64_t*>cnp.PyArray_DATA(weights)
    cdef Events events = Events(doubles(p, 0), doubles(q, 0), n)
    cdef bint in_lanes = size <= ROW_UNITS and rows >= LANES
    cdef cnp.ndarray scratch = new_scratch((LANES if in_lanes else 1) * size + 2 * LANES)
    with nogil:
        while in_lanes and row + LANES <= rows:
            weighted_in_lanes(part(events, row * n, n), w, size, doubles(out, row), <vec*>start_of(scratch))
            row += LANES
        for row in range(row, rows):
            weighted_row(part(events, row * n, n), w, size, doubles(out, row), start_of(scratch) + LANES)
