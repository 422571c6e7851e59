"""∂E[v(N)]/∂p_i = E[v(N_i + 1) - v(N_i)] for every i, where N_i counts the events other than i.

The differences of v are averaged over one half of the events and handed to the other half, and so on down
to single events. Nothing is divided out, so the error is relative to E|v(N_i + 1) - v(N_i)|.
"""

cimport numpy as cnp
from libc.string cimport memcpy, memset

from ._bands cimport PAD, TILE, Band, Reach, reach_for, scale, tile
from ._buffers cimport Scratch, doubles
from ._compose cimport compose
from ._pace cimport pause
from ._tree cimport Events, band_of, part, room_size, scratch_size

cnp.import_array()

cdef enum:
    FEW = 16


cdef void of_few(const double* p, Py_ssize_t n, const double* steps, double* out) noexcept nogil:
    """Set the law of the events before i against the steps averaged over the events after it."""
    cdef double before[FEW][FEW + 1]
    cdef double after[FEW]
    cdef double total, q
    cdef Py_ssize_t i, k
    before[0][0] = 1
    for i in range(n - 1):
        compose(before[i], i, p[i], 1 - p[i], before[i + 1])
    memcpy(after, steps, n * sizeof(double))
    for i in range(n - 1, -1, -1):
        total, q = before[i][i] * after[i], 1 - p[i]
        for k in range(i):
            total += before[i][k] * after[k]
            after[k] = q * after[k] + p[i] * after[k + 1]
        out[i] = total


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
        of_few(events.occur, events.n, steps, out)
        return 0
    if events.n >= 1 << 14:
        pause()
    cdef Py_ssize_t k, side, half = (events.n + 1) // 2, room = room_size(half)
    cdef Reach reach = reach_for(0, events.n, events.n)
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


def gradient(cnp.ndarray p, cnp.ndarray values, cnp.ndarray out):
    """Fill `out` from rows of p and of values: C-contiguous matrices of doubles."""
    cdef Py_ssize_t k, row, n = cnp.PyArray_DIM(p, 1), size = n + 2 * PAD + scratch_size(n)
    k = n
    while k > FEW:
        k = (k + 1) // 2
        size += 2 * room_size(k) + k + 2 * PAD
    cdef Scratch scratch = Scratch(size)
    cdef double* steps = scratch.doubles + PAD
    cdef const double* v
    with nogil:
        memset(steps - PAD, 0, (n + 2 * PAD) * sizeof(double))
        for row in range(cnp.PyArray_DIM(p, 0)):
            v = doubles(values, row)
            for k in range(n):
                steps[k] = v[k + 1] - v[k]
            descend(Events(doubles(p, row), NULL, n), steps, doubles(out, row), steps + n + PAD)
