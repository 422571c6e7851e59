"""The laws of a pool given the common factor Z, with a value z of it in each lane.

Given Z = z, name i defaults if its own variable is at most level_i - slope_i z.
"""

cdef enum:
    PANEL = 32  # nodes that are worked together

# Padded to a whole GROUP with names that never default.
cdef struct Names:
    Py_ssize_t count
    double* level
    double* slope
    int64_t* weights  # NULL for ones

cdef struct Pool:
    Variable factor
    Variable own
    Names names  # one for all, if they are `equal`
    bint equal
    Py_ssize_t size  # of the law
    Range unsure  # outside it, a name's probability is taken as 0 or 1
    double floor  # entries below it are dropped
    Names turning  # scratch for the names that are unsure on a panel
    double* scratch  # size + GROUP vectors of zeros, which are left so; for equal names, as many doubles

# The weighted sum of a panel's laws, and two more sums that test it. All are zero outside start:stop.
cdef struct Sums:
    double* rows[3]
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t work


cdef inline void pad(Names* names) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(names.count, (names.count + GROUP - 1) // GROUP * GROUP):
        names.level[i], names.slope[i] = -INFINITY, 0


cdef Py_ssize_t select(Pool* pool, double first, double last) noexcept nogil:
    """Set `turning` for the nodes from `first` to `last`. Return the weight of the names that surely default there."""
    cdef Names names = pool.names, turning = pool.turning
    cdef Range unsure = pool.unsure
    cdef Py_ssize_t i, weight, lost = 0
    cdef double x, y
    turning.count = 0
    for i in range(names.count):
        x, y = names.level[i] - names.slope[i] * first, names.level[i] - names.slope[i] * last
        weight = 1 if names.weights == NULL else names.weights[i]
        if min(x, y) >= unsure.high:
            lost += weight
        elif max(x, y) > unsure.low:
            turning.level[turning.count], turning.slope[turning.count] = names.level[i], names.slope[i]
            if names.weights != NULL:
                turning.weights[turning.count] = weight
            turning.count += 1
    pad(&turning)
    pool.turning.count = turning.count
    return lost


cdef inline void given(const Pool* pool, const Names* names, Py_ssize_t first, vec z, vec* p, vec* q) noexcept nogil:
    """The probabilities that each of a GROUP of names defaults, and that it survives."""
    cdef int i
    for i in range(GROUP):
        p[i] = subtract_product(splat(names.level[first + i]), splat(names.slope[first + i]), z)
    both_sides(&pool.own, pool.unsure, p, q)


cdef inline void add_group(
    Laws* laws, const vec* p, const vec* q, const int64_t* weights, Py_ssize_t count, double floor
) noexcept nogil:
    """Add `count` names, at most GROUP. p and q are padded."""
    cdef int i
    if weights == NULL:
        absorb(laws, p, q)
        laws.stop -= GROUP - count
    else:
        for i in range(count):
            absorb_weighted(laws, p[i], q[i], weights[i])
    trim(laws, splat(floor))


cdef int add_unequal(
    const Pool* pool, Py_ssize_t lost, vec z, vec mass, const vec* tests, Sums* sums
) except -1 nogil:
    cdef const Names* names = &pool.turning
    cdef Laws laws = Laws(<vec*>pool.scratch, 0, 1)
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef Py_ssize_t group, first, k
    laws.a[0] = mass
    for group in range((names.count + GROUP - 1) // GROUP):
        first = group * GROUP
        given(pool, names, first, z, p, q)
        add_group(
            &laws, p, q, NULL if names.weights == NULL else names.weights + first,
            min(names.count - first, <Py_ssize_t>GROUP), pool.floor,
        )
        pace(&sums.work, GROUP * (laws.stop - laws.start + 16))
    for k in range(laws.start, laws.stop):
        sums.rows[0][lost + k] += lane_sum(laws.a[k])
        if tests != NULL:
            sums.rows[1][lost + k] += lane_sum(laws.a[k] * tests[0])
            sums.rows[2][lost + k] += lane_sum(laws.a[k] * tests[1])
        laws.a[k] = splat(0)
    sums.start, sums.stop = min(sums.start, lost + laws.start), max(sums.stop, lost + laws.stop)
    return 0


cdef int add_equal(const Pool* pool, double p, double q, double mass, const double* tests, Sums* sums) except -1 nogil:
    cdef Py_ssize_t j, k
    if not mass > pool.floor:
        return 0
    cdef Span span = add_binomial(sums.rows[0], pool.size - 1, p, q, mass, pool.floor / mass, pool.scratch)
    for j in range(2 if tests != NULL else 0):
        for k in range(span.start, span.stop):
            sums.rows[1 + j][k] += pool.scratch[k] * (mass * tests[j * PANEL] / span.total)
    sums.start, sums.stop = min(sums.start, span.start), max(sums.stop, span.stop)
    return pace(&sums.work, 2 * (span.stop - span.start + 16))


cdef int add_panel(
    Pool* pool, const double* z, const double* weights, int count, const double* tests, Sums* sums
) except -1 nogil:
    """Add the laws at `count` rising nodes, a multiple of LANES, each times its weight and the density there.

    `tests` is NULL, or two rows of PANEL more factors, for the sums that test the first.
    """
    cdef vec p[PANEL + GROUP]
    cdef vec q[PANEL + GROUP]
    cdef vec masses[PANEL]
    cdef vec factors[2]
    cdef int i, vectors = count // LANES
    cdef Py_ssize_t lost
    for i in range(vectors):
        masses[i] = density(&pool.factor, load(z + i * LANES)) * load(weights + i * LANES)
    if pool.equal:
        for i in range((vectors + GROUP - 1) // GROUP * GROUP):
            p[i] = splat(pool.names.level[0]) - splat(pool.names.slope[0]) * load(z + min(i, vectors - 1) * LANES)
        for i in range((vectors + GROUP - 1) // GROUP):
            both_sides(&pool.own, pool.unsure, p + i * GROUP, q + i * GROUP)
        for i in range(count):
            add_equal(
                pool, (<double*>p)[i], (<double*>q)[i], (<double*>masses)[i], NULL if tests == NULL else tests + i, sums
            )
        return 0
    lost = select(pool, z[0], z[count - 1])
    for i in range(vectors):
        if tests != NULL:
            factors[0], factors[1] = load(tests + i * LANES), load(tests + PANEL + i * LANES)
        add_unequal(pool, lost, load(z + i * LANES), masses[i], NULL if tests == NULL else &factors[0], sums)
    return pace(&sums.work, 2 * pool.names.count)


cdef void flush(Sums* sums, int rows, double* out) noexcept nogil:
    """Add the first sum to `out`, unless that is NULL, and clear the sums."""
    cdef Py_ssize_t j, k
    for k in range(sums.start, sums.stop if out != NULL else 0):
        out[k] += sums.rows[0][k]
    for j in range(rows):
        for k in range(sums.start, sums.stop):
            sums.rows[j][k] = 0
    sums.start, sums.stop = PY_SSIZE_T_MAX, 0
