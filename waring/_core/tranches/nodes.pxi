"""The trapezoid rule over the factor Z, and the pool that it integrates.

Name i has the latent variable X = loading Z + own ε. It takes its first outcome whose threshold c is at least X, and
survives if there is none. Node j is at z = -j step, so that defaults grow likelier from each node to the next. There

    P[X <= c] = Φ(x),  with x = (j - turn) rise,  turn = -c / (loading step),  rise = loading step / own.

The difference j - turn is exact where it is small, which keeps x accurate however near 1 the correlation is.
"""

cdef enum:
    CUTS = 16  # each thing that is left out may cost tol / CUTS

cdef double PEAK = 1 / sqrt(2 * M_PI)  # of the normal density
cdef double BELL_REACH = 30  # `bell` is given nothing larger, and is 4e-196 here
cdef double LOOSEST_TOL = 0.02  # relative to the cap; the constants in `new_rule` hold up to here
cdef double FINE_STEP = 0.01  # up to which `mass_of_nodes` errs by under 1e-15 with two terms of its series

cdef struct Rule:
    double loading
    double own
    double step
    double rise
    double cut  # the error that each thing left out may cause, in cells
    double radius  # a standard normal variable is as good as never larger than this

cdef struct Pool:
    Py_ssize_t names
    Py_ssize_t outcomes
    const double* sizes  # [name, outcome]: what it adds to the total, in cells
    double* increments  # [name, outcome]: that size less the next one, or less 0 for the last
    double* largest  # [name]: the largest of its sizes
    bint* is_split  # [name]: whether one of its sizes lies between two cells
    Py_ssize_t* order  # in which the names join the law; see `order_of_names`
    double* turns  # [name, outcome], at the date in hand
    double* reaches  # [name, outcome]: a threshold is in doubt at most this many nodes from its turn
    double cap
    double total  # of the largest sizes, each cut to the cap
    bint is_monotone  # whether no name adds less at a lower latent value


@cython.final
cdef class Memory:
    """Zeroed scratch, which is freed however the call ends."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef cnp.ndarray keep(self, cnp.ndarray array):
        self.arrays.append(array)
        return array

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        cdef cnp.npy_intp padded = count + CACHE_LINE // sizeof(double)  # `start_of` skips to a cache line
        return start_of(self.keep(cnp.PyArray_ZEROS(1, &padded, cnp.NPY_DOUBLE, 0)))

    cdef vec* vectors(self, Py_ssize_t count) except NULL:
        return <vec*>self.doubles(count * LANES)


cdef inline double* data_of(cnp.ndarray array) noexcept:
    assume(is_plain(array))
    return <double*>cnp.PyArray_DATA(array)


cdef Py_ssize_t* order_of_names(const Pool* pool, cnp.ndarray ranking, Memory memory) except NULL:
    """First the names of the commonest whole size, whose law is sparse. Then the other whole ones, then the split ones.

    `ranking` has the whole ones and then the split ones, each by size. This moves its longest run to the front.
    """
    cdef const Py_ssize_t* ranked = <Py_ssize_t*>cnp.PyArray_DATA(ranking)
    cdef Py_ssize_t* order = <Py_ssize_t*>memory.doubles(pool.names)
    cdef Py_ssize_t i, start = 0, best_start = 0, best_count = 0
    for i in range(pool.names):
        if pool.is_split[ranked[i]]:
            break
        if pool.largest[ranked[i]] != pool.largest[ranked[start]]:
            start = i
        if i + 1 - start > best_count:
            best_start, best_count = start, i + 1 - start
    memcpy(order, ranked, pool.names * sizeof(Py_ssize_t))
    memcpy(order, ranked + best_start, best_count * sizeof(Py_ssize_t))
    memcpy(order + best_count, ranked, best_start * sizeof(Py_ssize_t))
    return order


cdef Pool new_pool(cnp.ndarray sizes, double cap, Memory memory) except *:
    cdef Pool pool
    cdef Py_ssize_t name, outcome, place
    cdef double size, milder
    pool.names, pool.outcomes = cnp.PyArray_DIM(sizes, 0), cnp.PyArray_DIM(sizes, 1)
    pool.sizes, pool.cap = data_of(sizes), cap
    largest, is_split = memory.keep(np.zeros(pool.names)), memory.keep(np.zeros(pool.names, np.intc))
    pool.largest, pool.is_split = data_of(largest), <bint*>cnp.PyArray_DATA(is_split)
    pool.increments = memory.doubles(pool.names * pool.outcomes)
    pool.turns = memory.doubles(pool.names * pool.outcomes)
    pool.reaches = memory.doubles(pool.names * pool.outcomes)
    pool.total, pool.is_monotone = 0, True
    for name in range(pool.names):
        milder = 0
        for outcome in reversed(range(pool.outcomes)):
            place = name * pool.outcomes + outcome
            size = pool.sizes[place]
            pool.increments[place] = size - milder
            pool.largest[name] = max(pool.largest[name], size)
            if size != floor(size):
                pool.is_split[name] = True
            if size < milder:
                pool.is_monotone = False
            milder = size
        pool.total += min(pool.largest[name], cap)
    pool.order = order_of_names(&pool, np.lexsort((largest, is_split)), memory)
    return pool


cdef Rule new_rule(const Pool* pool, double loading, double own, Py_ssize_t crowd, double tol) noexcept nogil:
    """The rule that spends half of `tol` on its step.

    Given all the latent variables, Z is normal with the precision 1 + names (loading / own)². So by Poisson's summation
    formula the step errs by at most 2.01 exp(-2π² / (step² precision)) times the cap. Only the names that are in doubt
    together count, and `crowd` bounds their number.
    """
    cdef Rule rule
    cdef double precision = 1 + crowd * (loading / own) ** 2
    tol = min(tol, LOOSEST_TOL * pool.cap)
    rule.loading, rule.own = loading, own
    rule.step = M_PI * sqrt(2 / (precision * log(2.01 * pool.cap / (tol / 2))))
    rule.rise = loading * rule.step / own
    rule.cut = tol / CUTS
    # Φ(-r) < φ(r) / r, and the radius is over 3.
    rule.radius = sqrt(2 * log(2 * PEAK / 3 * (pool.total + pool.cap) / rule.cut))
    return rule


cdef inline vec nodes_from(int64_t first) noexcept nogil:
    return splat(<double>first) + lane_numbers()


cdef inline vec spread_over_lanes(double value) noexcept nogil:
    """A vector whose lanes add up to the value."""
    return splat(value / LANES)


cdef inline vec density(vec x) noexcept nogil:
    return splat(PEAK) * bell(clipped_size(x, BELL_REACH))


cdef inline double normal_cdf(double x) noexcept nogil:
    return erfc(-x * M_SQRT1_2) / 2


cdef double mass_before(double node, double step) noexcept nogil:
    """The sum of step φ(j step) over j < node, by the Euler-Maclaurin formula for the midpoint rule."""
    cdef double x = (node - 0.5) * step, squared = step * step
    return normal_cdf(x) + PEAK * exp(-x * x / 2) * x * squared * (1 / 24.0 + squared * (3 - x * x) * 7 / 5760.0)


cdef double mass_of_nodes(double first, int64_t count, double step) noexcept nogil:
    """The sum of step φ(j step) over j = first, first + 1, ..., for a `count` that is a multiple of LANES."""
    if step <= FINE_STEP:
        return mass_before(first + count, step) - mass_before(first, step)
    cdef vec total = splat(0)
    cdef int64_t i
    for i in range(count // LANES):
        total += density((splat(first) + nodes_from(i * LANES)) * splat(step))
    return step * lane_sum(total)
