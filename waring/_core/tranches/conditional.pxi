"""The law of the total of the names in doubt, given the factor, with a node in each lane.

Only the cells below the cap are kept. A size w + f between two cells is split: it is w + 1 with the probability f, and
otherwise w.

Names join the law in blocks. A block is one name, or a run of up to GROUP names that each have one outcome of the same
whole size. A run is multiplied out first, and then costs one pass over the law. While all the names so far have one
size, the law is zero but at its multiples, and a pass strides over the other cells.
"""

# The names in doubt first:first + count.
cdef struct Block:
    Py_ssize_t first
    Py_ssize_t count
    Py_ssize_t stride  # divides every total of these names and the earlier ones

# What one block adds: `cells[i]` with the probability `chances[i]`, or else nothing.
cdef struct Terms:
    Py_ssize_t count
    Py_ssize_t* cells
    vec* chances
    vec nothing
    Py_ssize_t widest  # the largest of `cells`


cdef Terms new_terms(const Pool* pool, Memory memory) except *:
    cdef Terms terms
    terms.cells = <Py_ssize_t*>memory.doubles(2 * pool.outcomes + GROUP)
    terms.chances = memory.vectors(2 * pool.outcomes + GROUP)
    return terms


cdef vec* new_law(Py_ssize_t cells, Memory memory) except NULL:
    """Zeros for that many cells. Before them lie cells + 1 more, so that `mix` may read below cell 0."""
    return memory.vectors(2 * cells + 1) + cells + 1


cdef inline void clear(Laws* laws) noexcept nogil:
    memset(laws.a + laws.start, 0, (laws.stop - laws.start) * sizeof(vec))


cdef inline void find_terms_of_name(
    const Pool* pool, Py_ssize_t name, const vec* chances, Py_ssize_t cells, Terms* terms
) noexcept nogil:
    """A term for each outcome, or two in a row if the name is split. Sizes are cut to `cells`."""
    cdef vec lower = splat(0)
    cdef vec chance, up
    cdef double size
    cdef Py_ssize_t outcome, whole, count = 0, widest = 0
    for outcome in range(pool.outcomes):
        chance, lower = chances[outcome] - lower, chances[outcome]
        size = min(pool.sizes[name * pool.outcomes + outcome], <double>cells)
        whole = <Py_ssize_t>size
        if pool.is_split[name]:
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


cdef inline void pad_run(const vec* chances, Py_ssize_t count, vec* p) noexcept nogil:
    """Fill a run up to a GROUP with names that never default."""
    cdef int i
    for i in range(GROUP):
        p[i] = chances[i] if i < count else splat(0)


cdef inline void add_event(const vec* law, int events, vec p, vec* out) noexcept nogil:
    """From the law of the number among so many `events` to that among one more. `out` may be `law`."""
    cdef vec q = splat(1) - p
    cdef int k
    out[events + 1] = p * law[events]
    for k in range(1, GROUP):  # fixed limits, so that it unrolls
        if GROUP - k <= events:
            out[GROUP - k] = multiply_add(p, law[GROUP - k - 1], q * law[GROUP - k])
    out[0] = q * law[0]


cdef inline void find_terms_of_run(
    double size, const vec* chances, Py_ssize_t count, Py_ssize_t cells, Terms* terms
) noexcept nogil:
    """A term for each number of defaults, from 1 to `count`."""
    cdef vec p[GROUP]
    cdef vec law[GROUP + 1]
    cdef Py_ssize_t whole = <Py_ssize_t>min(size, <double>cells)
    cdef int i
    pad_run(chances, count, p)
    law[0] = splat(1)
    for i in range(GROUP):
        add_event(law, i, p[i], law)
    for i in range(GROUP):
        terms.cells[i], terms.chances[i] = min((i + 1) * whole, cells), law[i + 1]
    terms.count, terms.widest, terms.nothing = count, min(count * whole, cells), law[0]


cdef inline Block next_block(const Pool* pool, const Doubt* doubt, Block last) noexcept nogil:
    """The block after `last`, which is `no_block()` at the start. Some name in doubt must be left."""
    cdef Block block = Block(last.first + last.count, 1, 1)
    cdef Py_ssize_t name = doubt.names[block.first]
    if pool.outcomes > 1 or pool.is_split[name]:
        return block
    cdef double size = pool.sizes[name]
    block.count = min(doubt.count - block.first, <Py_ssize_t>GROUP)
    while pool.sizes[doubt.names[block.first + block.count - 1]] != size:  # equal names stand together
        block.count -= 1
    if size == pool.sizes[doubt.names[0]] and size > 1 and size < pool.cap:  # then all names so far have this size
        block.stride = <Py_ssize_t>size
    return block


cdef inline Block no_block() noexcept nogil:
    return Block(0, 0, 1)


cdef inline bint is_last(const Doubt* doubt, Block block) noexcept nogil:
    return block.first + block.count == doubt.count


cdef inline Py_ssize_t strides_in(Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    """How many of `length` cells are met by striding from the first."""
    if stride == 1:  # which spares a division
        return length
    return (length + stride - 1) // stride


cdef inline void find_terms(
    const Pool* pool, const Doubt* doubt, const vec* chances, Block block, Py_ssize_t cells, Terms* terms
) noexcept nogil:
    cdef Py_ssize_t name = doubt.names[block.first]
    chances += block.first * pool.outcomes
    if block.count == 1:
        find_terms_of_name(pool, name, chances, cells, terms)
    else:
        find_terms_of_run(pool.sizes[name], chances, block.count, cells, terms)


cdef inline void mix_few(
    vec* a, Py_ssize_t length, Py_ssize_t step, const Terms* terms, int count
) noexcept nogil:
    """`mix` for a constant count of at most GROUP terms, which it keeps in registers."""
    cdef vec chances[GROUP]
    cdef Py_ssize_t offsets[GROUP]
    cdef vec nothing = terms.nothing
    cdef vec entry
    cdef int i
    for i in range(count):
        chances[i], offsets[i] = terms.chances[i], terms.cells[i] if step > 0 else -terms.cells[i]
    for _ in range(length):
        entry = nothing * a[0]
        for i in range(count):
            entry = multiply_add(chances[i], a[offsets[i]], entry)
        a[0] = entry
        a += step


cdef void mix(vec* a, Py_ssize_t length, Py_ssize_t step, const Terms* terms) noexcept nogil:
    """a[k] <- nothing a[k] + Σ chances[i] a[k ± cells[i]], for k = 0, step, ... in `length` steps. ± is step's sign.

    Downwards, this adds a block to a law. Upwards, it averages a payoff over what the block adds.
    Each branch passes `mix_few` a constant, so that the compiler unrolls it.
    """
    cdef vec entry
    cdef Py_ssize_t i, direction = 1 if step > 0 else -1
    if terms.count == 1:
        mix_few(a, length, step, terms, 1)
    elif terms.count == 2:
        mix_few(a, length, step, terms, 2)
    elif terms.count == 3:
        mix_few(a, length, step, terms, 3)
    elif terms.count == 4:
        mix_few(a, length, step, terms, 4)
    elif terms.count == 5:
        mix_few(a, length, step, terms, 5)
    elif terms.count == 6:
        mix_few(a, length, step, terms, 6)
    elif terms.count == 7:
        mix_few(a, length, step, terms, 7)
    elif terms.count == GROUP:
        mix_few(a, length, step, terms, GROUP)
    else:
        for _ in range(length):
            entry = terms.nothing * a[0]
            for i in range(terms.count):
                entry = multiply_add(terms.chances[i], a[direction * terms.cells[i]], entry)
            a[0] = entry
            a += step


cdef inline void add_block(Laws* laws, const Terms* terms, Py_ssize_t stride, Py_ssize_t cells) noexcept nogil:
    """The law is zero outside start:stop, down to -cells. Unless it is all zero, `stride` divides start."""
    assume(terms.widest <= cells and laws.stop <= cells)
    laws.stop = min(laws.stop + terms.widest, cells)
    cdef Py_ssize_t length = strides_in(laws.stop - laws.start, stride)
    mix(laws.a + laws.start + (length - 1) * stride, length, -stride, terms)


cdef inline vec put_on(const Laws* laws, double strike) noexcept nogil:
    """E[max(strike - total, 0)]."""
    cdef vec put = splat(0)
    cdef Py_ssize_t k
    for k in range(laws.start, laws.stop):
        put = multiply_add(laws.a[k], splat(max(strike - k, 0.0)), put)
    return put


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
    cdef double tilt = log(strike / mean)
    return doubt.largest / (M_E * tilt) * exp((strike - mean - strike * tilt) / doubt.largest)
