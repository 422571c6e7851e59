"""The trapezoid rule over the factor Z, and which names are in doubt at its nodes.

Name i has the latent variable X = loading Z + own ε. It takes its first outcome whose threshold c is at least X, and
survives if there is none. Node j is at z = -j step, so that defaults grow likelier from each node to the next. There

    P[X <= c] = Φ(x),  with x = (j - turn) rise,  turn = -c / (loading step),  rise = loading step / own.

The difference j - turn is exact where it is small, which keeps x accurate however near 1 the correlation is.
"""

cdef enum:
    PANEL = 32  # nodes that share one choice of the names in doubt; a multiple of every LANES
    BATCH = 8  # the thresholds in doubt are padded to a multiple of this, which is a multiple of every LANES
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

# The names on one panel. Those that are not in doubt have the same outcome at all of its nodes.
cdef struct Doubt:
    Py_ssize_t count
    Py_ssize_t* names  # those in doubt, in the pool's `order`
    double* turns  # [name in doubt, outcome], as in the pool; padded to a BATCH with finite numbers
    double* increments  # likewise, but padded with zeros
    double* settled  # [name]: what it surely adds, or IN_DOUBT
    double sure_total
    double largest_settled
    double possible  # the most that the names in doubt can add
    double largest  # the most that one of them can add

cdef double IN_DOUBT = -1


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


cdef Doubt new_doubt(const Pool* pool, Memory memory) except *:
    cdef Doubt doubt
    doubt.names = <Py_ssize_t*>memory.doubles(pool.names)
    doubt.turns = memory.doubles(pool.names * pool.outcomes + BATCH)
    doubt.increments = memory.doubles(pool.names * pool.outcomes + BATCH)
    doubt.settled = memory.doubles(pool.names)
    return doubt


cdef Rule new_rule(const Pool* pool, double loading, double own, double tol) noexcept nogil:
    """The rule that spends half of `tol` on its step.

    Given all the latent variables, Z is normal with the precision 1 + names (loading / own)². So by Poisson's summation
    formula the step errs by at most 2.01 exp(-2π² / (step² precision)) times the cap.
    """
    cdef Rule rule
    cdef double precision = 1 + pool.names * (loading / own) ** 2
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


cdef void find_doubt(const Pool* pool, int64_t first, Doubt* doubt) noexcept nogil:
    """Sort the names on the panel that starts at node `first`."""
    cdef double start = <double>first, end = <double>(first + PANEL - 1)
    cdef double ahead, reach, settled  # `ahead` counts the nodes from the panel's start to a threshold's turn
    cdef Py_ssize_t i, name, outcome, place
    cdef Doubt found = doubt[0]  # a local copy, whose totals can stay in registers
    found.count = 0
    found.sure_total = found.largest_settled = found.possible = found.largest = 0
    for i in range(pool.names):
        name, settled = pool.order[i], 0
        # From the threshold of default down, until one has not surely been passed.
        for outcome in reversed(range(pool.outcomes)):
            place = name * pool.outcomes + outcome
            ahead, reach = pool.turns[place] - start, pool.reaches[place]
            if ahead <= -reach:
                settled = pool.sizes[place]
            elif pool.turns[place] - end < reach:
                settled = IN_DOUBT
                break
        found.settled[name] = settled
        if settled == IN_DOUBT:
            found.names[found.count] = name
            for outcome in range(pool.outcomes):
                place = found.count * pool.outcomes + outcome
                found.turns[place] = pool.turns[name * pool.outcomes + outcome]
                found.increments[place] = pool.increments[name * pool.outcomes + outcome]
            found.count += 1
            found.possible += pool.largest[name]
            found.largest = max(found.largest, pool.largest[name])
        else:
            found.sure_total += settled
            found.largest_settled = max(found.largest_settled, settled)
    memset(found.increments + found.count * pool.outcomes, 0, BATCH * sizeof(double))
    doubt[0] = found


cdef int64_t quiet_nodes(const Pool* pool, int64_t first, int64_t stop) noexcept nogil:
    """How many nodes from `first` on have no name in doubt, given that the first panel has none.

    The count is in whole panels, and ends within a panel of `stop`.
    """
    cdef double count = <double>(stop - first + PANEL)
    cdef double ahead
    cdef Py_ssize_t place
    for place in range(pool.names * pool.outcomes):
        ahead = pool.turns[place] - <double>first
        if ahead > -pool.reaches[place]:
            count = min(count, ahead - pool.reaches[place])
    return <int64_t>max(count / PANEL, 1.0) * PANEL
