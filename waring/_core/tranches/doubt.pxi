"""Which names are in doubt on a panel of nodes. The others are settled: they have the same outcome at all of them.

As the correlation nears 1, each threshold gets a panel of its own. So that a panel need not look at every name, a
watch list holds those that are in doubt anywhere on a longer stretch of nodes.
"""

cdef enum:
    LEAST_PANEL = 32  # nodes; a multiple of every LANES
    LEAST_STRETCH = 1024  # nodes; an ordinary correlation has fewer in all, and so makes one watch list for a date
    BATCH = 8  # the thresholds in doubt are padded to a multiple of this, which is a multiple of every LANES

cdef double STRETCH = 1 / 64.0  # of the factor; it holds a few dozen thresholds of a thousand names
cdef double IN_DOUBT = -1

# One name on a range of nodes.
cdef struct Fate:
    double settled  # what it surely adds, or IN_DOUBT
    double nodes  # from the range's start until that may change

cdef struct Watch:
    int64_t stop  # the names that are not on the list stay settled before this node
    Py_ssize_t count
    Py_ssize_t* names  # in the pool's `order`
    double sure_total  # these two are of the names that are not on the list
    double largest_settled

cdef struct Doubt:
    Watch watch
    int64_t nodes  # in the panel; a multiple of LANES
    Py_ssize_t count
    Py_ssize_t* names  # those in doubt, in the pool's `order`
    double* turns  # [name in doubt, outcome], as in the pool; padded to a BATCH with finite numbers
    double* increments  # likewise, but padded with zeros
    double* settled  # [name]: what it surely adds, or IN_DOUBT
    double sure_total
    double largest_settled
    double possible  # the most that the names in doubt can add
    double largest  # the most that one of them can add


cdef Doubt new_doubt(const Pool* pool, Memory memory) except *:
    cdef Doubt doubt
    doubt.watch.names = <Py_ssize_t*>memory.doubles(pool.names)
    doubt.names = <Py_ssize_t*>memory.doubles(pool.names)
    doubt.turns = memory.doubles(pool.names * pool.outcomes + BATCH)
    doubt.increments = memory.doubles(pool.names * pool.outcomes + BATCH)
    doubt.settled = memory.doubles(pool.names)
    return doubt


cdef inline Fate fate_of(const Pool* pool, Py_ssize_t name, double start, double end) noexcept nogil:
    """On the nodes from `start` to `end`, both included."""
    cdef Fate fate = Fate(0, INFINITY)
    cdef double ahead, reach  # `ahead` counts the nodes from the start to a threshold's turn
    cdef Py_ssize_t outcome, place
    # From the threshold of default down, until one is in doubt.
    for outcome in reversed(range(pool.outcomes)):
        place = name * pool.outcomes + outcome
        ahead, reach = pool.turns[place] - start, pool.reaches[place]
        if ahead <= -reach:
            fate.settled = pool.sizes[place]
        elif pool.turns[place] - end < reach:
            return Fate(IN_DOUBT, ahead + reach + LANES)  # a panel's length is rounded down to whole vectors
        else:
            fate.nodes = min(fate.nodes, ahead - reach)
    return fate


cdef void renew_watch(const Pool* pool, const Rule* rule, int64_t first, int64_t stop, Doubt* doubt) noexcept nogil:
    """Make the watch list for a stretch that starts at node `first`. Each date must begin with this."""
    cdef double least = ceil(max(STRETCH / rule.step, <double>LEAST_STRETCH))
    cdef double nodes = <double>(stop - first + LEAST_PANEL)
    cdef Watch watch = Watch(0, 0, doubt.watch.names, 0, 0)
    cdef Py_ssize_t i, name
    cdef Fate fate
    for i in range(pool.names):
        name = pool.order[i]
        fate = fate_of(pool, name, <double>first, first + least)
        if fate.settled == IN_DOUBT:
            watch.names[watch.count] = name
            watch.count += 1
        else:
            doubt.settled[name] = fate.settled
            watch.sure_total += fate.settled
            watch.largest_settled = max(watch.largest_settled, fate.settled)
            nodes = min(nodes, fate.nodes)
    watch.stop = first + <int64_t>nodes
    doubt.watch = watch


cdef void find_doubt(const Pool* pool, const Rule* rule, int64_t first, int64_t stop, Doubt* doubt) noexcept nogil:
    """Find which names are in doubt, and what the others add, on the panel that starts at node `first`.

    The panel has LEAST_PANEL nodes, or goes on until a name comes into doubt, one is settled, or the stretch ends.
    """
    if first + LEAST_PANEL > doubt.watch.stop:
        renew_watch(pool, rule, first, stop, doubt)
    cdef double nodes = <double>(doubt.watch.stop - first)
    cdef Py_ssize_t i, name, outcome, place
    cdef Fate fate
    cdef Doubt found = doubt[0]  # a local copy, whose totals can stay in registers
    found.count = 0
    found.possible = found.largest = 0
    found.sure_total, found.largest_settled = found.watch.sure_total, found.watch.largest_settled
    for i in range(found.watch.count):
        name = found.watch.names[i]
        fate = fate_of(pool, name, <double>first, <double>(first + LEAST_PANEL - 1))
        found.settled[name] = fate.settled
        nodes = min(nodes, fate.nodes)
        if fate.settled == IN_DOUBT:
            found.names[found.count] = name
            for outcome in range(pool.outcomes):
                place = found.count * pool.outcomes + outcome
                found.turns[place] = pool.turns[name * pool.outcomes + outcome]
                found.increments[place] = pool.increments[name * pool.outcomes + outcome]
            found.count += 1
            found.possible += pool.largest[name]
            found.largest = max(found.largest, pool.largest[name])
        else:
            found.sure_total += fate.settled
            found.largest_settled = max(found.largest_settled, fate.settled)
    memset(found.increments + found.count * pool.outcomes, 0, BATCH * sizeof(double))
    found.nodes = max(<int64_t>(nodes / LANES) * LANES, <int64_t>LEAST_PANEL)
    doubt[0] = found
