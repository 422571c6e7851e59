"""The trapezoid rule over the factor Z, and which names are in doubt at its nodes.

Name i has the latent variable X = loading Z + own ε. It takes its first outcome whose threshold c is at least X, and
survives if there is none. Node j is at z = -j step, so that defaults grow likelier from each node to the next. There

    P[X <= c] = Φ(x),  with x = (j - turn) rise,  turn = -c / (loading step),  rise = loading step / own.

The difference j - turn is exact where it is small, which keeps x accurate however near 1 the correlation is.
"""

cdef enum:
    PANEL = 16  # nodes that share one choice of the names in doubt; a multiple of every LANES
    CUTS = 16  # each thing that is left out may cost tol / CUTS

cdef double PEAK = 1 / sqrt(2 * M_PI)  # of the normal density
cdef double BELL_REACH = 30  # `bell` is given nothing larger, and is 4e-196 here
cdef double FINE_STEP = 0.01  # up to which `mass_of_nodes` errs by under 1e-16 with two terms of its series

cdef struct Rule:
    double loading
    double own
    double step
    double rise
    double cut  # the error that each thing left out may cause, in cells
    double radius  # the normal law of (Z, ε) is negligible outside this circle

cdef struct Pool:
    Py_ssize_t names
    Py_ssize_t outcomes
    const double* sizes  # [name, outcome]: what it adds to the total, in cells
    double* largest  # [name]: the largest of its sizes
    double* turns  # [name, outcome], at the date in hand
    double* reaches  # [name, outcome]: a threshold is in doubt at most this many nodes from its turn
    double cap
    double total  # of the largest sizes, each cut to the cap
    bint is_split  # whether some size lies between two cells
    bint is_monotone  # whether no name adds less at a lower latent value

# The names on one panel. Those that are not in doubt have the same outcome at all of its nodes.
cdef struct Doubt:
    Py_ssize_t count
    Py_ssize_t* names  # those in doubt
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

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        cdef cnp.npy_intp padded = count + 8  # `start_of` skips to a cache line
        self.arrays.append(cnp.PyArray_ZEROS(1, &padded, cnp.NPY_DOUBLE, 0))
        return start_of(self.arrays[len(self.arrays) - 1])

    cdef vec* vectors(self, Py_ssize_t count) except NULL:
        return <vec*>self.doubles(count * LANES)


cdef inline double* data_of(cnp.ndarray array) noexcept:
    assume(is_plain(array))
    return <double*>cnp.PyArray_DATA(array)


cdef Pool new_pool(cnp.ndarray sizes, double cap, Memory memory) except *:
    cdef Pool pool
    cdef Py_ssize_t name, outcome
    cdef const double* row
    pool.names, pool.outcomes = cnp.PyArray_DIM(sizes, 0), cnp.PyArray_DIM(sizes, 1)
    pool.sizes, pool.cap = data_of(sizes), cap
    pool.largest = memory.doubles(pool.names)
    pool.turns = memory.doubles(pool.names * pool.outcomes)
    pool.reaches = memory.doubles(pool.names * pool.outcomes)
    pool.total, pool.is_split, pool.is_monotone = 0, False, True
    for name in range(pool.names):
        row = pool.sizes + name * pool.outcomes
        for outcome in range(pool.outcomes):
            pool.largest[name] = max(pool.largest[name], row[outcome])
            if row[outcome] != floor(row[outcome]):
                pool.is_split = True
            if outcome > 0 and row[outcome] > row[outcome - 1]:
                pool.is_monotone = False
        pool.total += min(pool.largest[name], cap)
    return pool


cdef Doubt new_doubt(const Pool* pool, Memory memory) except *:
    cdef Doubt doubt
    doubt.names = <Py_ssize_t*>memory.doubles(pool.names)
    doubt.settled = memory.doubles(pool.names)
    return doubt


cdef Rule new_rule(const Pool* pool, double loading, double own, double tol) noexcept nogil:
    """The rule that spends half of `tol` on its step.

    Given all the latent variables, Z is normal with the precision 1 + names (loading / own)². So by Poisson's summation
    formula the step errs by at most 2.01 exp(-2π² / (step² precision)) times the cap.
    """
    cdef Rule rule
    cdef double precision = 1 + pool.names * (loading / own) ** 2
    tol = min(tol, 1e-3 * pool.cap)  # the constant 2.01, and the 12 below, need a small one
    rule.loading, rule.own = loading, own
    rule.step = M_PI * sqrt(2 / (precision * log(2.01 * pool.cap / (tol / 2))))
    rule.rise = loading * rule.step / own
    rule.cut = tol / CUTS
    rule.radius = sqrt(2 * log(12 * (pool.total + pool.cap) / rule.cut))
    assume(rule.radius < NORMAL_REACH)
    return rule


cdef inline vec nodes_from(int64_t first) noexcept nogil:
    return splat(<double>first) + lane_numbers()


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


cdef void find_doubt(const Pool* pool, int64_t first, double most_reach, Doubt* doubt) noexcept nogil:
    """Sort the names on the panel that starts at node `first`. No threshold reaches further than `most_reach`."""
    cdef double start = <double>first, end = <double>(first + PANEL - 1)
    cdef double ahead, reach, settled
    cdef Py_ssize_t name, outcome, place
    cdef Doubt found = Doubt(0, doubt.names, doubt.settled, 0, 0, 0, 0)
    for name in range(pool.names):
        settled = 0
        # From the threshold of default down, until one has not surely been passed.
        for outcome in reversed(range(pool.outcomes)):
            place = name * pool.outcomes + outcome
            ahead, reach = pool.turns[place] - start, min(pool.reaches[place], most_reach)
            if ahead <= -reach:
                settled = pool.sizes[place]
            elif pool.turns[place] - end < reach:
                settled = IN_DOUBT
                break
        found.settled[name] = settled
        if settled == IN_DOUBT:
            found.names[found.count] = name
            found.count += 1
            found.possible += pool.largest[name]
            found.largest = max(found.largest, pool.largest[name])
        else:
            found.sure_total += settled
            found.largest_settled = max(found.largest_settled, settled)
    doubt[0] = found


cdef int64_t quiet_nodes(const Pool* pool, int64_t first, int64_t stop) noexcept nogil:
    """The nodes, in whole panels, for which a panel with no name in doubt can stand. They end at about `stop`."""
    cdef double count = <double>(stop - first + PANEL)
    cdef double ahead
    cdef Py_ssize_t place
    for place in range(pool.names * pool.outcomes):
        ahead = pool.turns[place] - <double>first
        if ahead > -pool.reaches[place]:
            count = min(count, ahead - pool.reaches[place])
    return <int64_t>max(count / PANEL, 1.0) * PANEL


cdef void find_chances(const Pool* pool, const Rule* rule, const Doubt* doubt, vec nodes, vec* chances) noexcept nogil:
    """Set chances[name in doubt, outcome] to the probability of that outcome or a lower one."""
    cdef vec rise = splat(rule.rise)
    cdef vec above
    cdef const double* turns
    cdef Py_ssize_t i, outcome
    for i in range(doubt.count):
        turns = pool.turns + doubt.names[i] * pool.outcomes
        for outcome in range(pool.outcomes):
            normal_sides((nodes - splat(turns[outcome])) * rise, NORMAL_REACH, chances, &above)
            chances += 1
