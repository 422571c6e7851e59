"""E[min(total, cap)], as the cap less the put E[max(cap - total, 0)].

The nodes run from the factor's good end, where no name is in doubt, towards its bad end. The put needs a law only from
where the cap comes within reach until the put has died away.

Splitting sizes between cells adds a noise e of mean 0 to the total. As the put is convex, that raises it, by at most
E[e; total + e > cap]. This `bias` is computed beside the law. Half is taken off, and the other half bounds the error.
"""

cdef double WIDEST_RANGE = 2 * NORMAL_REACH + PANEL  # of the nodes in z, as no step is over 1

# A put, and the most that splitting has added to it.
cdef struct Put:
    vec value
    vec bias

cdef struct Forward:
    Doubt doubt
    Terms terms
    vec* chances  # [name in doubt, outcome]
    vec* law
    vec* noise  # noise[k] = Σ f P[a name's size w + f is split to w, and the total is k]; it is bias at the cap's cell
    Py_ssize_t work


cdef inline void add_split_name(
    Laws* laws, vec* noise, const Terms* terms, const double* sizes, Py_ssize_t cells
) noexcept nogil:
    cdef Laws noises = Laws(noise, laws.start, laws.stop)
    cdef Py_ssize_t outcome, whole, k
    cdef vec weight
    add_name(&noises, terms, cells)
    for outcome in range(terms.count // 2):
        whole = terms.cells[2 * outcome]
        weight = terms.chances[2 * outcome] * splat(sizes[outcome] - floor(sizes[outcome]))
        for k in range(laws.start + whole, min(laws.stop + whole, cells)):
            noise[k] = multiply_add(weight, laws.a[k - whole], noise[k])
    add_name(laws, terms, cells)


cdef inline void trim_with_noise(Laws* laws, vec* noise, vec negligible) noexcept nogil:
    cdef Laws before = laws[0]
    trim(laws, negligible)
    memset(noise + before.start, 0, (laws.start - before.start) * sizeof(vec))
    memset(noise + laws.stop, 0, (before.stop - laws.stop) * sizeof(vec))


cdef inline Py_ssize_t run_of_ones(const Pool* pool, const Doubt* doubt, Py_ssize_t first) noexcept nogil:
    """How many of the next GROUP names in doubt have one outcome of one cell, before any other."""
    cdef Py_ssize_t count = 0
    if pool.outcomes > 1 or pool.is_split:
        return 0
    while count < GROUP and first + count < doubt.count and pool.sizes[doubt.names[first + count]] == 1:
        count += 1
    return count


cdef int put_from_law(const Pool* pool, Forward* forward, double strike, vec negligible, Put* put) except -1 nogil:
    """The put on the total of the names in doubt. Entries of its law below `negligible` are dropped."""
    cdef const Doubt* doubt = &forward.doubt
    cdef Py_ssize_t cells = <Py_ssize_t>strike + 1
    cdef Py_ssize_t name, ones, done = 0
    cdef Laws laws = Laws(forward.law, 0, 1)
    laws.a[0] = splat(1)
    while done < doubt.count and laws.start < laws.stop:
        ones = run_of_ones(pool, doubt, done)
        if ones > 1:
            add_group(&laws, forward.chances + done, ones, cells)
            trim(&laws, negligible)
            done += ones
        else:
            name = doubt.names[done]
            find_terms(pool, name, forward.chances + done * pool.outcomes, cells, &forward.terms)
            if pool.is_split:
                add_split_name(&laws, forward.noise, &forward.terms, pool.sizes + name * pool.outcomes, cells)
                trim_with_noise(&laws, forward.noise, negligible)
            else:
                add_name(&laws, &forward.terms, cells)
                trim(&laws, negligible)
            done += 1
        pace(&forward.work, 2 * pool.outcomes * (laws.stop - laws.start))
    put.value, put.bias = put_on(&laws, strike), splat(0)
    clear(&laws)
    if pool.is_split:
        put.bias, laws.a = forward.noise[cells - 1], forward.noise
        clear(&laws)
    return 0


cdef int conditional_put(
    const Pool* pool, const Rule* rule, Forward* forward, vec nodes, vec densities, Put* put
) except -1 nogil:
    """The put given the factor. Its errors, weighted by `densities`, add up over all the nodes to at most 2 cuts."""
    cdef const Doubt* doubt = &forward.doubt
    cdef double strike = pool.cap - doubt.sure_total
    if strike <= 0:
        put.value = put.bias = splat(0)
        return 0
    find_chances(pool, rule, doubt, nodes, forward.chances)
    pace(&forward.work, 8 * doubt.count * pool.outcomes)
    cdef vec mean = mean_total(pool, doubt, forward.chances)
    cdef double allowed = rule.cut / (WIDEST_RANGE * lane_max(densities))
    if excess_bound(doubt, lane_max(mean), strike) <= allowed:
        put.value, put.bias = splat(strike) - mean, splat(0)
        return 0
    # No more entries can be dropped than are made. Each moves the put by at most the cap, and the bias by the names.
    cdef double entries = pool.total + GROUP * pool.names
    return put_from_law(pool, forward, strike, splat(allowed / (entries * (pool.cap + pool.names))), put)


cdef double reach_on_panel(const Rule* rule, int64_t first) noexcept nogil:
    """How many nodes from its turn a threshold is in doubt. Further off, it is outside the rule's circle."""
    cdef double nearest = rule.step * max(<double>first, <double>-(first + PANEL - 1), 0.0)  # the least |z|
    return sqrt(max(rule.radius ** 2 - nearest ** 2, 0.0)) / rule.rise


cdef int integrate_put(const Pool* pool, const Rule* rule, Forward* forward, Put* total) except -1 nogil:
    """Set `total` to the weighted sums over the nodes, still spread over the lanes."""
    cdef int64_t stop = <int64_t>ceil(rule.radius / rule.step) + 1
    cdef int64_t count, first = -stop
    cdef double mass, last_put
    cdef vec nodes, densities
    cdef Put put
    cdef int i
    total.value = total.bias = splat(0)
    while first < stop:
        find_doubt(pool, first, reach_on_panel(rule, first), &forward.doubt)
        pace(&forward.work, pool.names * pool.outcomes)
        if forward.doubt.count == 0:
            if pool.is_monotone and forward.doubt.sure_total >= pool.cap:
                return 0
            count = quiet_nodes(pool, first, stop)
            mass = mass_of_nodes(<double>first, count, rule.step)
            total.value += splat(mass * max(pool.cap - forward.doubt.sure_total, 0.0) / LANES)
            first += count
            continue
        for i in range(PANEL // LANES):
            nodes = nodes_from(first)
            densities = density(nodes * splat(rule.step))
            conditional_put(pool, rule, forward, nodes, densities, &put)
            total.value = multiply_add(put.value, densities * splat(rule.step), total.value)
            total.bias = multiply_add(put.bias, densities * splat(rule.step), total.bias)
            first += LANES
            # In a monotone pool the put only falls from here on, and the nodes that are left weigh less than Z's tail.
            last_put = lane(put.value, LANES - 1)
            if pool.is_monotone and last_put * normal_cdf(-(first - 1) * rule.step) <= rule.cut:
                return 0
    return 0


def integrate_means(cnp.ndarray thresholds, cnp.ndarray sizes, double cap, double loading, double own, double tol):
    """Return E[min(total, cap)] at each date, and a bound on the error that splitting adds to `tol`.

    thresholds[date, name, outcome] are finite, and rise with the outcome. The cap, the loading and `own` are positive.
    """
    cdef Memory memory = Memory()
    cdef Pool pool = new_pool(sizes, cap, memory)
    cdef Rule rule = new_rule(&pool, loading, own, tol)
    cdef Py_ssize_t date, place, dates = cnp.PyArray_DIM(thresholds, 0), places = pool.names * pool.outcomes
    cdef Py_ssize_t cells = <Py_ssize_t>cap + 1
    cdef Forward forward
    forward.doubt, forward.terms = new_doubt(&pool, memory), new_terms(&pool, memory)
    forward.chances = memory.vectors(places)
    forward.law, forward.noise = new_law(cells, memory), new_law(cells, memory)
    forward.work = 0
    means, bounds = np.empty(dates), np.empty(dates)
    cdef double* mean_at = data_of(means)
    cdef double* bound_at = data_of(bounds)
    cdef const double* threshold_at = data_of(thresholds)
    cdef double turn_per_threshold = -1 / (loading * rule.step)
    cdef Put put
    with nogil:
        for place in range(places):
            pool.reaches[place] = rule.radius / rule.rise
        for date in range(dates):
            for place in range(places):
                pool.turns[place] = threshold_at[date * places + place] * turn_per_threshold
            integrate_put(&pool, &rule, &forward, &put)
            bound_at[date] = lane_sum(put.bias) / 2
            mean_at[date] = cap - (lane_sum(put.value) - bound_at[date])
    return means, bounds
