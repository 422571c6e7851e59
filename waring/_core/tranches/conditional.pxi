"""The law of the total of the names in doubt, given the factor, with a node in each lane.

Only the cells below the cap are kept. A size w + f between two cells is split: it is w + 1 with the probability f, and
otherwise w.
"""

# What one name adds: `cells[i]` with the probability `chances[i]`, or else nothing.
cdef struct Terms:
    Py_ssize_t count
    Py_ssize_t* cells
    vec* chances
    vec nothing
    Py_ssize_t widest  # the largest of `cells`


cdef Terms new_terms(const Pool* pool, Memory memory) except *:
    cdef Terms terms
    terms.cells = <Py_ssize_t*>memory.doubles(2 * pool.outcomes)
    terms.chances = memory.vectors(2 * pool.outcomes)
    return terms


cdef vec* new_law(Py_ssize_t cells, Memory memory) except NULL:
    """Zeros for that many cells, with as many before them and a GROUP after."""
    return memory.vectors(2 * cells + GROUP) + cells


cdef inline void clear(Laws* laws) noexcept nogil:
    memset(laws.a + laws.start, 0, (laws.stop - laws.start) * sizeof(vec))


cdef inline void find_terms(
    const Pool* pool, Py_ssize_t name, const vec* chances, Py_ssize_t cells, Terms* terms
) noexcept nogil:
    """A term for each outcome, or two in a row if the pool is split. Sizes are cut to `cells`."""
    cdef vec lower = splat(0)
    cdef vec chance, up
    cdef double size
    cdef Py_ssize_t outcome, whole, count = 0, widest = 0
    for outcome in range(pool.outcomes):
        chance, lower = chances[outcome] - lower, chances[outcome]
        size = min(pool.sizes[name * pool.outcomes + outcome], <double>cells)
        whole = <Py_ssize_t>size
        if pool.is_split:
            up = chance * splat(size - whole)
            terms.cells[count], terms.chances[count] = whole, chance - up
            whole = min(whole + 1, cells)
            terms.cells[count + 1], terms.chances[count + 1] = whole, up
            count += 2
        else:
            terms.cells[count], terms.chances[count] = whole, chance
            count += 1
        widest = max(widest, whole)
    terms.count, terms.widest, terms.nothing = count, widest, splat(1) - lower


cdef enum:
    FEW_TERMS = 4  # up to which a pass keeps its terms in registers


cdef inline void mix_few(
    vec* a, Py_ssize_t length, Py_ssize_t direction, const Terms* terms, int count
) noexcept nogil:
    cdef vec chances[FEW_TERMS]
    cdef Py_ssize_t offsets[FEW_TERMS]
    cdef vec nothing = terms.nothing
    cdef vec entry
    cdef int i
    for i in range(count):
        chances[i], offsets[i] = terms.chances[i], direction * terms.cells[i]
    for _ in range(length):
        entry = nothing * a[0]
        for i in range(count):
            entry = multiply_add(chances[i], a[offsets[i]], entry)
        a[0] = entry
        a += direction


cdef inline void mix(vec* a, Py_ssize_t length, Py_ssize_t direction, const Terms* terms) noexcept nogil:
    """a[k] <- nothing a[k] + Σ chances[i] a[k + direction cells[i]], for `length` entries from a[0] in that direction.

    Downwards (-1) this adds a name to a law. Upwards (1) it averages a payoff over what the name adds.
    """
    cdef vec entry
    cdef Py_ssize_t i
    if terms.count == 1:
        mix_few(a, length, direction, terms, 1)
    elif terms.count == 2:
        mix_few(a, length, direction, terms, 2)
    elif terms.count == 3:
        mix_few(a, length, direction, terms, 3)
    elif terms.count == 4:
        mix_few(a, length, direction, terms, 4)
    else:
        for _ in range(length):
            entry = terms.nothing * a[0]
            for i in range(terms.count):
                entry = multiply_add(terms.chances[i], a[direction * terms.cells[i]], entry)
            a[0] = entry
            a += direction


cdef inline void add_name(Laws* laws, const Terms* terms, Py_ssize_t cells) noexcept nogil:
    """The law must be zero outside start:stop, down to -cells."""
    assume(terms.widest <= cells and laws.stop <= cells)
    laws.stop = min(laws.stop + terms.widest, cells)
    mix(laws.a + laws.stop - 1, laws.stop - laws.start, -1, terms)


cdef inline void add_group(Laws* laws, const vec* chances, Py_ssize_t count, Py_ssize_t cells) noexcept nogil:
    """Add `count` names, at most GROUP, that each add one cell if they default."""
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef int i
    for i in range(GROUP):
        p[i] = chances[i] if i < count else splat(0)
        q[i] = splat(1) - p[i]
    absorb(laws, p, q)
    if laws.stop > cells:
        for i in range(GROUP):
            laws.a[cells + i] = splat(0)
        laws.stop = cells


cdef inline vec put_on(const Laws* laws, double strike) noexcept nogil:
    """E[max(strike - total, 0)]."""
    cdef vec put = splat(0)
    cdef Py_ssize_t k
    for k in range(laws.start, laws.stop):
        put = multiply_add(laws.a[k], splat(max(strike - k, 0.0)), put)
    return put


cdef vec mean_total(const Pool* pool, const Doubt* doubt, const vec* chances) noexcept nogil:
    cdef vec mean = splat(0)
    cdef vec lower
    cdef const double* sizes
    cdef Py_ssize_t i, outcome
    for i in range(doubt.count):
        sizes, lower = pool.sizes + doubt.names[i] * pool.outcomes, splat(0)
        for outcome in range(pool.outcomes):
            mean = multiply_add(chances[outcome] - lower, splat(sizes[outcome]), mean)
            lower = chances[outcome]
        chances += pool.outcomes
    return mean


cdef inline double lane_max(vec v) noexcept nogil:
    cdef double most = lane(v, 0)
    cdef int i
    for i in range(1, LANES):
        most = max(most, lane(v, i))
    return most


cdef double excess_bound(const Doubt* doubt, double mean, double strike) noexcept nogil:
    """Chernoff's bound on E[max(total - strike, 0)], for the names in doubt, if their mean total is at most `mean`."""
    if doubt.possible <= strike:
        return 0
    if mean >= strike:
        return INFINITY
    if mean <= 0:
        return 0
    cdef double tilt = log(strike) - log(mean)
    return doubt.largest / (M_E * tilt) * exp((strike - mean - strike * tilt) / doubt.largest)
