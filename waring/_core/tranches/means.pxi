"""E[min(total, cap)], as the cap less the put E[max(cap - total, 0)].

The nodes run from the factor's good end, where no name is in doubt, towards its bad end. The put needs a law only from
where the cap comes within reach until the put has died away.

Splitting sizes between cells adds a noise e of mean 0 to the total. As the put is convex, that raises it, by at most
E[e; total + e > cap]. This `bias` is computed beside the law. Half is taken off, and the other half bounds the error.
"""

cdef enum:
    FEW_OUTCOMES = 4  # up to which the law and the noise share a pass, which saves about a quarter of the time

# A put, and the most that splitting has added to it.
cdef struct Put:
    vec value
    vec bias

cdef struct Forward:
    Doubt doubt
    Terms terms
    Table table
    vec* chances  # [name in doubt, outcome]
    vec* law
    vec* noise  # noise[k] = Σ f P[a name's size w + f is split to w, and the total is k]; it is bias at the cap's cell
    Py_ssize_t work


cdef inline void mix_with_noise(
    const Laws* laws, vec* noise, const Terms* terms, const double* sizes, int outcomes
) noexcept nogil:
    """A pass of `mix` over both arrays, for a constant number of `outcomes`, at most FEW_OUTCOMES."""
    cdef vec* law = laws.a
    cdef vec down[FEW_OUTCOMES]
    cdef vec up[FEW_OUTCOMES]
    cdef vec weights[FEW_OUTCOMES]
    cdef Py_ssize_t wholes[FEW_OUTCOMES]
    cdef vec nothing = terms.nothing
    cdef vec entry, noisy, source
    cdef Py_ssize_t k
    cdef int i
    for i in range(outcomes):
        wholes[i], down[i], up[i] = terms.cells[2 * i], terms.chances[2 * i], terms.chances[2 * i + 1]
        weights[i] = down[i] * splat(sizes[i] - floor(sizes[i]))
    for k in reversed(range(laws.start, laws.stop)):
        entry, noisy = nothing * law[k], nothing * noise[k]
        for i in range(outcomes):
            source = law[k - wholes[i]]
            entry = multiply_add(up[i], law[k - wholes[i] - 1], multiply_add(down[i], source, entry))
            noisy = multiply_add(down[i], noise[k - wholes[i]], multiply_add(weights[i], source, noisy))
            noisy = multiply_add(up[i], noise[k - wholes[i] - 1], noisy)
        law[k], noise[k] = entry, noisy


cdef void add_split_name(
    Laws* laws, vec* noise, const Terms* terms, const double* sizes, Py_ssize_t cells
) noexcept nogil:
    """Add a name to the law and to the noise, which also gains f times the law where a size w + f is split to w."""
    cdef Laws noises = Laws(noise, laws.start, laws.stop)
    cdef Py_ssize_t outcome, whole, k, outcomes = terms.count // 2
    cdef vec weight
    if outcomes <= FEW_OUTCOMES:
        laws.stop = min(laws.stop + terms.widest, cells)
        if outcomes == 1:
            mix_with_noise(laws, noise, terms, sizes, 1)
        elif outcomes == 2:
            mix_with_noise(laws, noise, terms, sizes, 2)
        elif outcomes == 3:
            mix_with_noise(laws, noise, terms, sizes, 3)
        else:
            mix_with_noise(laws, noise, terms, sizes, FEW_OUTCOMES)
        return
    add_block(&noises, terms, 1, cells)
    for outcome in range(outcomes):
        whole = terms.cells[2 * outcome]
        weight = terms.chances[2 * outcome] * splat(sizes[outcome] - floor(sizes[outcome]))
        for k in range(laws.start + whole, min(laws.stop + whole, cells)):
            noise[k] = multiply_add(weight, laws.a[k - whole], noise[k])
    add_block(laws, terms, 1, cells)


cdef inline void trim_with_noise(Laws* laws, vec* noise, vec negligible) noexcept nogil:
    cdef Laws before = laws[0]
    trim(laws, negligible)
    memset(noise + before.start, 0, (laws.start - before.start) * sizeof(vec))
    memset(noise + laws.stop, 0, (before.stop - laws.stop) * sizeof(vec))


cdef inline void add_and_trim(
    const Pool* pool, const Doubt* doubt, Block block, const Terms* terms, Py_ssize_t cells, vec negligible,
    Laws* laws, vec* noise,
) noexcept nogil:
    """Add a block to the law and to the noise. Split names come last, so the others have no noise to carry."""
    cdef Py_ssize_t name = doubt.names[block.first]
    if pool.is_split[name]:
        add_split_name(laws, noise, terms, pool.sizes + name * pool.outcomes, cells)
        trim_with_noise(laws, noise, negligible)
    else:
        add_block(laws, terms, block.stride, cells)
        trim(laws, negligible)


cdef int put_from_law(const Pool* pool, Forward* forward, double strike, vec negligible, Put* put) except -1 nogil:
    """The put on the total of the names in doubt. Entries of its law below `negligible` are dropped."""
    cdef const Doubt* doubt = &forward.doubt
    cdef Py_ssize_t cells = <Py_ssize_t>strike + 1
    cdef Block block = no_block()
    cdef Laws laws = Laws(forward.law, 0, 1)
    laws.a[0] = splat(1)
    while not is_last(doubt, block) and laws.start < laws.stop:
        block = next_block(pool, doubt, block)
        find_terms(pool, doubt, forward.chances, block, cells, &forward.terms)
        add_and_trim(pool, doubt, block, &forward.terms, cells, negligible, &laws, forward.noise)
        pace(&forward.work, forward.terms.count * (laws.stop - laws.start))
    put.value, put.bias = put_on(&laws, strike), forward.noise[cells - 1]
    clear(&laws)
    laws.a = forward.noise
    clear(&laws)
    return 0


cdef int conditional_put(const Pool* pool, const Rule* rule, Forward* forward, int64_t first, Put* put) except -1 nogil:
    """The put given the factor, at a vector of nodes."""
    cdef const Doubt* doubt = &forward.doubt
    cdef double strike = pool.cap - doubt.sure_total
    if strike <= 0:
        put.value = put.bias = splat(0)
        return 0
    cdef vec mean = find_chances(pool, rule, &forward.table, doubt, first, forward.chances)
    pace(&forward.work, 4 * doubt.count * pool.outcomes)
    # Nodes at the bad end weigh little, and may err more. Summed with their weights, these errors stay below 2 cuts.
    cdef double depth = max(first * rule.step, 0.0)
    cdef double allowed = rule.cut * exp(depth * depth / 4)
    if excess_bound(doubt, lane_max(mean), strike) <= allowed:
        put.value, put.bias = splat(strike) - mean, splat(0)
        return 0
    # No more entries can be dropped than are made. Each moves the put by at most the cap, and the bias by the names.
    cdef double entries = pool.total + 2 * pool.names
    return put_from_law(pool, forward, strike, splat(allowed / (entries * (pool.cap + pool.names))), put)


cdef int integrate_put(const Pool* pool, const Rule* rule, Forward* forward, Put* total) except -1 nogil:
    """Set `total` to the weighted sums over the nodes, still spread over the lanes."""
    cdef const Doubt* doubt = &forward.doubt
    cdef int64_t stop = <int64_t>ceil(rule.radius / rule.step) + 1
    cdef int64_t first = 1 - stop
    cdef double mass, mass_left
    cdef vec masses
    cdef Put put
    total.value = total.bias = splat(0)
    renew_watch(pool, rule, first, stop, &forward.doubt)
    while first < stop:
        find_doubt(pool, rule, first, stop, &forward.doubt)
        pace(&forward.work, pool.names * pool.outcomes)
        if doubt.count == 0:
            if pool.is_monotone and doubt.sure_total >= pool.cap:
                return 0
            mass = mass_of_nodes(<double>first, doubt.nodes, rule.step)
            total.value += spread_over_lanes(mass * max(pool.cap - doubt.sure_total, 0.0))
            first += doubt.nodes
            continue
        for _ in range(doubt.nodes // LANES):
            masses = density(nodes_from(first) * splat(rule.step)) * splat(rule.step)
            conditional_put(pool, rule, forward, first, &put)
            total.value = multiply_add(put.value, masses, total.value)
            total.bias = multiply_add(put.bias, masses, total.bias)
            first += LANES
            # In a monotone pool the put only falls from here on.
            mass_left = normal_cdf(-(first - 1) * rule.step)
            if first >= stop or (pool.is_monotone and lane(put.value, LANES - 1) * mass_left <= rule.cut):
                return 0
    return 0


def integrate_means(
    cnp.ndarray thresholds, cnp.ndarray sizes, double cap, double loading, double own, Py_ssize_t crowd, double tol
):
    """Return E[min(total, cap)] at each date, and a bound on the error that splitting adds to `tol`.

    thresholds[date, name, outcome] are finite, and rise with the outcome. The cap, the loading and `own` are positive.
    `crowd` is the number of names, or a smaller one that "The step" in docs/proofs/tranches.md allows.
    """
    cdef Memory memory = Memory()
    cdef Pool pool = new_pool(sizes, cap, memory)
    cdef Rule rule = new_rule(&pool, loading, own, crowd, tol)
    cdef Py_ssize_t date, place, dates = cnp.PyArray_DIM(thresholds, 0), places = pool.names * pool.outcomes
    cdef Py_ssize_t cells = <Py_ssize_t>cap + 1
    cdef Forward forward
    forward.doubt, forward.terms = new_doubt(&pool, memory), new_terms(&pool, memory)
    forward.table = new_table(&pool, &rule, memory)
    forward.chances = memory.vectors(places + BATCH)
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
