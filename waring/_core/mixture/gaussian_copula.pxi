"""The Gaussian copula by the trapezoid rule, with a node of the common factor Z in each lane.

Given Z = z, name i defaults with probability Φ(level_i - slope_i z). Given every name's latent variable, Z
is normal with precision 1 + Σ slope², so by Poisson's summation formula a step h errs by at most
2.01 exp(-2π² / (h² (1 + Σ slope²))), summed over the law. The step comes from that; see docs/proofs.md.
"""

cdef enum:
    STEEPEST = 128  # slope, past which equal steps are too many
    RUN = 64  # nodes that are added up by themselves before they join the total

cdef struct Pool:
    Py_ssize_t names
    bint equal  # there is one level and one slope for all
    const int64_t* weights  # NULL for ones
    Py_ssize_t size  # of the law
    double* level  # padded to a whole GROUP with names that never default
    double* slope

cdef struct Rule:
    double step
    Py_ssize_t half  # the nodes are j·step for j = -half..half-1
    double certain  # beyond this, Φ is taken as 0 or 1
    double floor  # entries below it are dropped

cdef struct Sums:
    double* run  # of the latest nodes; zero outside start:stop
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t work


cdef inline vec argument(const Pool* pool, Py_ssize_t i, vec z) noexcept nogil:
    return subtract_product(splat(pool.level[i]), splat(pool.slope[i]), z)


cdef inline void both_sides(vec x, double certain, vec* p, vec* q) noexcept nogil:
    """Φ(x) and Φ(-x)."""
    cdef vec size = smaller(larger(x, splat(0) - x), splat(certain))
    cdef vec tail = if_below(size, splat(certain), upper_tail(size), splat(0))
    p[0] = if_below(x, splat(0), tail, splat(1) - tail)
    q[0] = if_below(x, splat(0), splat(1) - tail, tail)


cdef int add_unequal(const Pool* pool, const Rule* rule, vec z, vec mass, Sums* sums, vec* a) except -1 nogil:
    """Add `mass` times the law given z. `a` holds size + GROUP vectors of zeros, and is left so."""
    cdef Laws laws = Laws(a, 0, 1)
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef vec highest, floor = splat(rule.floor)
    cdef Py_ssize_t group, first, k
    cdef int i
    a[0] = mass
    for group in range((pool.names + GROUP - 1) // GROUP):
        first = group * GROUP
        highest = splat(-INFINITY)
        for i in range(GROUP):
            p[i] = argument(pool, first + i, z)
            highest = larger(highest, p[i])
        if all_below(highest, splat(-rule.certain)):
            continue
        for i in range(GROUP):
            both_sides(p[i], rule.certain, p + i, q + i)
        if pool.weights == NULL:
            absorb(&laws, p, q)
            laws.stop = min(laws.stop, pool.size)
        else:
            for i in range(min(GROUP, pool.names - first)):
                absorb_weighted(&laws, p[i], q[i], pool.weights[first + i])
        trim(&laws, floor)
        pace(&sums.work, GROUP * (laws.stop - laws.start + 8))
    for k in range(laws.start, laws.stop):
        sums.run[k] += lane_sum(a[k])
        a[k] = splat(0)
    sums.start, sums.stop = min(sums.start, laws.start), max(sums.stop, laws.stop)
    return 0


cdef int add_equal(const Pool* pool, const Rule* rule, vec z, vec mass, Sums* sums, double* scratch) except -1 nogil:
    cdef vec p, q
    cdef Span span
    cdef int i
    both_sides(argument(pool, 0, z), rule.certain, &p, &q)
    for i in range(LANES):
        span = add_binomial(
            sums.run, pool.names, lane(p, i), lane(q, i), lane(mass, i), rule.floor / lane(mass, i), scratch
        )
        sums.start, sums.stop = min(sums.start, span.start), max(sums.stop, span.stop)
        pace(&sums.work, 2 * (span.stop - span.start))
    return 0


cdef int integrate(const Pool* pool, const Rule* rule, double* out, double* run, double* scratch) except -1 nogil:
    cdef Sums sums = Sums(run, pool.size, 0, 0)
    cdef Py_ssize_t k, node = -rule.half
    cdef vec z, mass
    cdef double term, previous, total = 0, lost = 0
    memset(out, 0, pool.size * sizeof(double))
    while node < rule.half:
        z = (splat(node) + lane_numbers()) * splat(rule.step)
        mass = bell(z) * splat(rule.step / sqrt(2 * M_PI))
        if pool.equal:
            add_equal(pool, rule, z, mass, &sums, scratch)
        else:
            add_unequal(pool, rule, z, mass, &sums, <vec*>scratch)
        pace(&sums.work, 32 if pool.equal else pool.names)
        node += LANES
        if (node + rule.half) % RUN == 0 or node >= rule.half:
            for k in range(sums.start, sums.stop):
                out[k] += run[k]
                run[k] = 0
            sums.start, sums.stop = pool.size, 0
    for k in range(pool.size):  # Kahan's summation
        term, previous = out[k] - lost, total
        total += term
        lost = (total - previous) - term
    for k in range(pool.size):
        out[k] /= total
    return 0


cdef double tail_point(double mass) noexcept nogil:
    """An x with Φ(-x) <= mass, for mass <= 1e-3."""
    cdef double square = -2 * log(mass)
    return sqrt(square - log(4 * square))


cdef Rule rule_for(const Pool* pool, double precision, double room, double expected) noexcept nogil:
    """Choose the nodes and the cut-offs for an error of room / 2, since dividing by the sum may double it.

    Where under one default (or survival) is `expected`, the cut-offs shrink in proportion, to keep the mean right.
    """
    cdef Rule rule
    cdef double cut = room / 16 * min(max(expected, 1e-9), 1)
    rule.step = M_PI * sqrt(2 / (precision * log(2.01 / (room / 4))))
    rule.half = <Py_ssize_t>ceil(tail_point(cut) / rule.step) + 1
    rule.half += (LANES - 2 * rule.half % LANES) % LANES // 2  # the nodes fill whole vectors
    rule.certain = min(tail_point(cut / (2 * pool.names)), NORMAL_REACH)
    rule.floor = cut / (2 * rule.half * <double>pool.size)
    return rule


cpdef double rounding(Py_ssize_t names, bint equal) noexcept nogil:
    """The allowance for rounding in a law that is integrated over a factor."""
    return (100 + 32 * sqrt(names) + (0 if equal else 3 * names)) * 2.0 ** -53


def gaussian_laws(cnp.ndarray p, cnp.ndarray thresholds, cnp.ndarray loadings, cnp.ndarray own, cnp.ndarray weights,
                  Py_ssize_t names, double tol, cnp.ndarray out):
    """Write each row's law. Return the rows that are left for the adaptive rule.

    `own` is √(1 - loading²). Each matrix has one column, or one for each name. `weights` may be None.
    """
    cdef Py_ssize_t i, row, size = cnp.PyArray_DIM(out, 1)
    cdef bint each_p = cnp.PyArray_DIM(p, 1) > 1, each_loading = cnp.PyArray_DIM(own, 1) > 1
    cdef bint equal = weights is None and not (each_p or each_loading)
    cdef Py_ssize_t distinct = 1 if equal else names, padded = (distinct + GROUP - 1) // GROUP * GROUP
    cdef Py_ssize_t lanes_size = (size + GROUP) * (1 if equal else LANES)
    cdef cnp.ndarray scratch = new_scratch(GROUP + lanes_size + size + 2 * padded)
    cdef double* sums = start_of(scratch) + GROUP + lanes_size
    cdef Pool pool = Pool(names, equal, NULL, size, sums + size, sums + size + padded)
    cdef Rule rule
    cdef double precision, expected, steepest, inverse, room
    left_over = []
    if weights is not None:
        pool.weights = <const int64_t*>cnp.PyArray_DATA(weights)
    with nogil:
        memset(start_of(scratch), 0, (GROUP + lanes_size + size) * sizeof(double))
        for i in range(distinct, padded):
            pool.level[i], pool.slope[i] = -INFINITY, 0
        for row in range(cnp.PyArray_DIM(out, 0)):
            precision = expected = steepest = 0
            for i in range(distinct):
                inverse = 1 / doubles(own, row)[i * each_loading]
                pool.level[i] = doubles(thresholds, row)[i * each_p] * inverse
                pool.slope[i] = doubles(loadings, row)[i * each_loading] * inverse
                if fabs(pool.level[i]) == INFINITY and inverse < INFINITY:
                    pool.slope[i] = 0
                precision += pool.slope[i] * pool.slope[i]
                steepest = max(steepest, fabs(pool.slope[i]))
                expected += min(doubles(p, row)[i * each_p], 1 - doubles(p, row)[i * each_p])
            precision, expected = 1 + precision * (names // distinct), expected * (names // distinct)
            room = min(tol, 1e-3) - rounding(names, equal) - 32 * sqrt(precision) / RUN * 2.0 ** -53
            if 0 < steepest <= STEEPEST and room > min(tol, 1e-3) / 64:
                rule = rule_for(&pool, precision, room, expected)
                integrate(&pool, &rule, doubles(out, row), sums, start_of(scratch) + GROUP)
            else:
                with gil:
                    left_over.append(row)
    return left_over
