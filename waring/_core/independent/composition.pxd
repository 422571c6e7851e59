# White and Greville's composition: an event that occurs with probability p = 1 - q turns the law P of a count into
#
#     P[k] <- q P[k] + p P[k - 1].
#
# Most functions here work on LANES different laws at once, one in each lane. They are all inline, because their
# callers make p and q in registers as they go.

from waring._core.assume cimport assume
from waring._core.simd cimport LANES, all_below, load, multiply_add, opaque_zero, splat, store, vec

cdef enum:
    GROUP = 8  # events that join a law in one pass. More would save passes, but `absorb` needs two registers for each.
    PASS_OVERHEAD = 16  # for `pace`: a guess at the cost of starting a pass over a law, counted in entries

# One law in each lane: a[k] holds P[N = k] for start <= k < stop. The other entries are negligible in every lane.
cdef struct Laws:
    vec* a
    Py_ssize_t start
    Py_ssize_t stop


cdef inline double scale() noexcept nogil:
    """Laws are stored times this factor, so that products of two entries neither overflow nor become subnormal."""
    return 2.0 ** 500


cdef inline double negligible() noexcept nogil:
    """Scaled entries below this are dropped. It stands for 2^-1090, which is far below the smallest double."""
    return 2.0 ** -590


cdef inline void compose(const double* law, Py_ssize_t m, double p, double q, double* out) noexcept nogil:
    """Add one event to a single law of m events. The result's m + 2 entries go to another array, `out`."""
    cdef Py_ssize_t k
    assume(out != law)
    out[0] = q * law[0]
    for k in range(1, m + 1):
        out[k] = q * law[k] + p * law[k - 1]
    out[m + 1] = p * law[m]


cdef inline void trim(Laws* laws, vec floor) noexcept nogil:
    """Drop the entries at either end that are below `floor` in every lane, and set them to zero."""
    while laws.stop > laws.start and all_below(laws.a[laws.stop - 1], floor):
        laws.stop -= 1
        laws.a[laws.stop] = splat(0)
    while laws.start < laws.stop and all_below(laws.a[laws.start], floor):
        laws.a[laws.start] = splat(0)
        laws.start += 1


cdef inline void absorb(Laws* laws, const vec* p, const vec* q) noexcept nogil:
    """Add GROUP events to the laws, in place. The array must hold GROUP more entries after `stop`.

    An entry takes at most 23 roundings, all of positive terms.
    """
    cdef vec group_law[GROUP + 1]
    cdef vec pending[GROUP]  # pending[i] is what the entries so far contribute to entry k + i
    cdef vec entry
    cdef vec* a = laws.a
    cdef Py_ssize_t k, stop = laws.stop
    cdef int i, j
    assume(laws.start <= laws.stop)

    # The law of the new events alone. The inner loop has fixed bounds, so that the compiler unrolls it.
    group_law[0], group_law[1] = q[0], p[0]
    for i in range(1, GROUP):
        group_law[i + 1] = p[i] * group_law[i]
        for j in range(GROUP - 1, 0, -1):
            if j <= i:
                group_law[j] = multiply_add(p[i], group_law[j - 1], q[i] * group_law[j])
        group_law[0] *= q[i]

    # Convolve the laws with it, reading and writing each entry once.
    for i in range(GROUP):
        pending[i] = opaque_zero()
    for k in range(laws.start, stop):
        entry = a[k]
        a[k] = multiply_add(group_law[0], entry, pending[0])
        for i in range(GROUP - 1):
            pending[i] = multiply_add(group_law[i + 1], entry, pending[i + 1])
        pending[GROUP - 1] = group_law[GROUP] * entry
    for i in range(GROUP):
        a[stop + i] = pending[i]
    laws.stop = stop + GROUP


cdef inline bint are_zeros(const double* x, Py_ssize_t count) noexcept nogil:
    """Whether x[:count] is all zero. This serves to state assumptions about padding."""
    cdef Py_ssize_t i
    for i in range(count):
        if x[i] != 0:
            return False
    return True


cdef inline void spread(double* a, Py_ssize_t count, Py_ssize_t shift, vec p, vec q) noexcept nogil:
    """Add an event of any weight: a[j] <- q a[j] + p a[j - shift], in place, from the highest j down.

    The `count` doubles are one law, or the interleaved laws of all lanes. They must be followed by `shift` zeros.
    Whole vectors are moved, so unless `count` and `shift` are multiples of LANES, either end needs LANES more zeros.
    """
    cdef Py_ssize_t j = (count + shift - 1) // LANES * LANES  # the start of the last vector
    assume(shift >= 0)
    assume(are_zeros(a + count, j + LANES - count))
    assume(are_zeros(a - shift % LANES, shift % LANES))
    while j >= 0 and j + LANES > shift:
        store(a + j, multiply_add(p, load(a + j - shift), q * load(a + j)))
        j -= LANES
    while j >= 0:  # these entries are below the event's weight, so it cannot have occurred
        store(a + j, q * load(a + j))
        j -= LANES


cdef inline void absorb_weighted(Laws* laws, vec p, vec q, Py_ssize_t weight) noexcept nogil:
    """Add one event that counts `weight` times. The `weight` entries from `stop` on must be zero."""
    spread(<double*>(laws.a + laws.start), (laws.stop - laws.start) * LANES, weight * LANES, p, q)
    laws.stop += weight
