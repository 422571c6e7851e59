# White and Greville's composition, P[k] <- q P[k] + p P[k-1], with a different law in each lane.
# It is all inline, because its callers make p and q in registers as they go.

from waring._core.simd cimport LANES, all_below, load, multiply_add, opaque_zero, splat, store, vec

cdef enum:
    GROUP = 8  # events that are multiplied out first, and then join a law in one pass

# The entries a[start:stop] of each law. The others are negligible.
cdef struct Laws:
    vec* a
    Py_ssize_t start
    Py_ssize_t stop


cdef inline double scale() noexcept nogil:
    """Laws are carried times this, which keeps their products clear of the subnormal numbers."""
    return 2.0 ** 500


cdef inline double negligible() noexcept nogil:
    """Entries below this, which is 2^-1090 times `scale()`, are dropped."""
    return 2.0 ** -590


cdef inline void compose(const double* law, Py_ssize_t m, double p, double q, double* out) noexcept nogil:
    """The plain step, from one law of m events to that of m + 1 in another array."""
    cdef Py_ssize_t k
    out[0] = q * law[0]
    for k in range(1, m + 1):
        out[k] = q * law[k] + p * law[k - 1]
    out[m + 1] = p * law[m]


cdef inline void trim(Laws* laws, vec floor) noexcept nogil:
    while laws.stop > laws.start and all_below(laws.a[laws.stop - 1], floor):
        laws.stop -= 1
        laws.a[laws.stop] = splat(0)
    while laws.start < laws.stop and all_below(laws.a[laws.start], floor):
        laws.a[laws.start] = splat(0)
        laws.start += 1


cdef inline void absorb(Laws* laws, const vec* p, const vec* q) noexcept nogil:
    """Add GROUP events, and as many entries: 23 roundings in all, of positive terms."""
    cdef vec c[GROUP + 1]
    cdef vec owed[GROUP]  # to the entries after the one in hand
    cdef vec x
    cdef vec* a = laws.a
    cdef Py_ssize_t k, stop = laws.stop
    cdef int i, j
    c[0], c[1] = q[0], p[0]
    for i in range(1, GROUP):
        c[i + 1] = p[i] * c[i]
        for j in range(1, GROUP):
            if GROUP - j <= i:
                c[GROUP - j] = multiply_add(p[i], c[GROUP - 1 - j], q[i] * c[GROUP - j])
        c[0] *= q[i]
    for i in range(GROUP):
        owed[i] = opaque_zero()
    for k in range(laws.start, stop):
        x = a[k]
        a[k] = multiply_add(c[0], x, owed[0])
        for i in range(GROUP - 1):
            owed[i] = multiply_add(c[i + 1], x, owed[i + 1])
        owed[GROUP - 1] = c[GROUP] * x
    for i in range(GROUP):
        a[stop + i] = owed[i]
    laws.stop = stop + GROUP


cdef inline void spread(double* a, Py_ssize_t count, Py_ssize_t shift, vec p, vec q) noexcept nogil:
    """a[j] <- q a[j] + p a[j - shift], where `count` doubles have LANES zeros before and shift + LANES after.

    This adds an event of any weight, both to one law and to a law in each lane.
    """
    cdef Py_ssize_t j = (count + shift - 1) // LANES * LANES
    while j >= 0 and j + LANES > shift:
        store(a + j, multiply_add(p, load(a + j - shift), q * load(a + j)))
        j -= LANES
    while j >= 0:
        store(a + j, q * load(a + j))
        j -= LANES


cdef inline void absorb_weighted(Laws* laws, vec p, vec q, Py_ssize_t weight) noexcept nogil:
    """Add one event. Entries outside start:stop must be zero."""
    spread(<double*>(laws.a + laws.start), (laws.stop - laws.start) * LANES, weight * LANES, p, q)
    laws.stop += weight
