"""The derivatives of E[min(total, cap)], and its value after each default.

All follow from the put on the total of the other names, at several strikes. Given the factor, a forward pass keeps the
law of the names before each one, and a backward pass averages the payoff over the names after it. The put on the others
is the dot product of the two.

A threshold c has the `gain` g(z): the rise in the capped mean, given Z = z, as the latent variable falls through c.
With the latent variable at c, the factor is Z = loading c + own ξ, for a standard normal ξ. So

    ∂/∂Φ(c) = E[g(Z)],    ∂/∂rho = -Σ φ(c) E[ξ g(Z)] / (2 loading own),  summed over all thresholds.
"""

cdef struct Backward:
    Doubt doubt
    Terms terms
    const double* jumps  # [name], or NULL if the values after default are not wanted
    double largest_jump
    bint is_whole  # whether all sizes and jumps are whole numbers of cells
    vec* chances  # [name in doubt, outcome]
    vec* law
    vec* payoff
    Laws* before  # [name in doubt]: the law of those before it, of which `a` holds only the entries start:stop
    vec* kept  # room for those entries
    Py_ssize_t* highs  # [name in doubt]: the cell from which the payoff is not needed before it
    double* panel_law  # of all the names in doubt, weighted and summed over a panel
    Py_ssize_t work

# Weighted sums over the nodes, still spread over the lanes.
cdef struct Sums:
    vec put
    vec* gains  # [name, outcome]: E[g(Z)]
    vec* tilted_gains  # [name, outcome]: E[ξ g(Z)]
    vec* puts_after  # [name]: the put once that name has added its jump

# The payoff max(top - k, 0) on the cells k < cells. Every put that is needed is a shifted copy of it.
cdef struct Payoff:
    Py_ssize_t cells
    double top
    double shift  # that gives the put struck at the cap


cdef Payoff choose_payoff(const Pool* pool, const Backward* backward) noexcept nogil:
    """A name that has surely defaulted may be taken out again, so the top lies above the strike by its size.

    A put on a whole-numbered total is linear in its strike between whole numbers. So with a whole top, interpolation
    between two shifts is exact. If every shift is whole, the top can keep the strike's fraction, and none is needed.
    """
    cdef double strike = pool.cap - backward.doubt.sure_total
    cdef Payoff payoff
    if backward.is_whole:
        payoff.shift = backward.doubt.largest_settled
        payoff.top = strike + payoff.shift
    else:
        payoff.top = ceil(strike + backward.doubt.largest_settled)
        payoff.shift = payoff.top - strike
    payoff.cells = <Py_ssize_t>ceil(max(payoff.top, 0.0))
    return payoff


cdef inline vec dot(const vec* a, const vec* b, Py_ssize_t count) noexcept nogil:
    cdef vec even = splat(0), odd = splat(0)  # two sums, so that each waits less for the one before
    cdef Py_ssize_t k
    for k in range(count // 2):
        even = multiply_add(a[2 * k], b[2 * k], even)
        odd = multiply_add(a[2 * k + 1], b[2 * k + 1], odd)
    if count % 2:
        even = multiply_add(a[count - 1], b[count - 1], even)
    return even + odd


cdef inline vec shifted_put(const Laws* before, const vec* payoff, Py_ssize_t cells, double shift) noexcept nogil:
    """Σ before[k] payoff[k + shift]. The payoff is 0 from `cells` on."""
    if shift >= cells - before.start:
        return splat(0)
    cdef Py_ssize_t whole = <Py_ssize_t>shift
    cdef Py_ssize_t count = min(before.stop, cells - whole) - before.start
    cdef vec put = dot(before.a, payoff + before.start + whole, count)
    if shift == whole:
        return put
    return multiply_add(splat(shift - whole), dot(before.a, payoff + before.start + whole + 1, count) - put, put)


cdef int forward_pass(const Pool* pool, const Rule* rule, Backward* backward, Py_ssize_t cells) except -1 nogil:
    """Keep the law of the names before each one in doubt, and last that of them all."""
    cdef const Doubt* doubt = &backward.doubt
    cdef Laws laws = Laws(backward.law, 0, 1)
    cdef vec negligible = splat(rule.cut / ((pool.total + 2 * pool.names) * cells))
    cdef vec* room = backward.kept
    cdef Py_ssize_t i, k
    laws.a[0] = splat(1)
    for i in range(doubt.count + 1):
        backward.before[i] = Laws(room, laws.start, laws.stop)
        for k in range(laws.stop - laws.start):
            room[k] = laws.a[laws.start + k]
        room += laws.stop - laws.start
        if i < doubt.count:
            find_terms(pool, doubt.names[i], backward.chances + i * pool.outcomes, cells, &backward.terms)
            add_name(&laws, &backward.terms, cells)
            trim(&laws, negligible)
            pace(&backward.work, 8 * pool.outcomes * (laws.stop - laws.start + 4))
    clear(&laws)
    return 0


cdef inline void add_gain(
    const Pool* pool, const Rule* rule, Py_ssize_t place, vec nodes, vec gain, Sums* sums
) noexcept nogil:
    # ξ = own z - loading x. Unlike (z - loading c) / own, this does not cancel as the correlation nears 1.
    cdef vec x = (nodes - splat(pool.turns[place])) * splat(rule.rise)
    cdef vec xi = nodes * splat(-rule.own * rule.step) - splat(rule.loading) * x
    cdef vec weighted = gain * density(xi) * splat(rule.step / rule.own)
    sums.gains[place] += weighted
    sums.tilted_gains[place] = multiply_add(xi, weighted, sums.tilted_gains[place])


cdef double backward_pass(
    const Pool* pool, const Rule* rule, Backward* backward, Payoff payoff, vec nodes, vec masses, Sums* sums
) except -1 nogil:
    """Add the names in doubt to the sums. Return the largest put on the other names, at the last node."""
    cdef const Doubt* doubt = &backward.doubt
    cdef const Laws* before
    cdef vec* values = backward.payoff
    cdef vec survived, milder, put, after
    cdef double size, largest_put = 0
    cdef bint has_jumped
    cdef Py_ssize_t i, k, name, outcome, place, low, high = 0
    # The payoff is needed only where the total so far has its mass, give or take one name and one shift.
    cdef Py_ssize_t below = <Py_ssize_t>min(doubt.largest + 1, <double>payoff.cells)
    cdef Py_ssize_t above = <Py_ssize_t>min(
        payoff.shift + max(doubt.largest, backward.largest_jump) + 2, <double>payoff.cells
    )
    for i in range(doubt.count + 1):
        high = max(high, min(backward.before[i].stop + above, payoff.cells))
        backward.highs[i] = high
    for k in range(payoff.cells):
        values[k] = splat(payoff.top - k)
    for i in reversed(range(doubt.count)):
        name, before = doubt.names[i], &backward.before[i]
        survived = shifted_put(before, values, payoff.cells, payoff.shift)
        largest_put = max(largest_put, lane(survived, LANES - 1))
        milder = after = survived
        has_jumped = backward.jumps == NULL
        for outcome in reversed(range(pool.outcomes)):
            place = name * pool.outcomes + outcome
            size = pool.sizes[place]
            put = shifted_put(before, values, payoff.cells, payoff.shift + size)
            add_gain(pool, rule, place, nodes, milder - put, sums)
            milder = put
            if not has_jumped and backward.jumps[name] == size:
                after, has_jumped = put, True
        if not has_jumped:
            after = shifted_put(before, values, payoff.cells, payoff.shift + backward.jumps[name])
        sums.puts_after[name] = multiply_add(masses, after, sums.puts_after[name])
        find_terms(pool, name, backward.chances + i * pool.outcomes, payoff.cells, &backward.terms)
        low = max(before.start - below, 0)
        mix(values + low, backward.highs[i] - low, 1, &backward.terms)
    memset(values, 0, payoff.cells * sizeof(vec))
    return largest_put


cdef void add_settled_names(
    const Pool* pool, const Backward* backward, double* law, Py_ssize_t cells, Sums* sums
) noexcept nogil:
    """Add the puts after default of the names that are not in doubt.

    `law` is that of the names in doubt, weighted and summed over some nodes. Its cells + 2 entries are left zero.
    """
    cdef const Doubt* doubt = &backward.doubt
    cdef double entry, strike, below = 0, put = 0
    cdef Py_ssize_t k, name
    for k in range(cells + 2):  # turn it into the put at each whole strike
        entry = law[k]
        law[k] = put
        below += entry
        put += below
    if backward.jumps != NULL:
        for name in range(pool.names):
            strike = pool.cap - doubt.sure_total + doubt.settled[name] - backward.jumps[name]
            if doubt.settled[name] != IN_DOUBT and strike > 0:
                k = <Py_ssize_t>strike
                assume(k <= cells)
                sums.puts_after[name] += splat((law[k] + (strike - k) * (law[k + 1] - law[k])) / LANES)
    memset(law, 0, (cells + 2) * sizeof(double))


cdef int integrate_sums(
    const Pool* pool, const Rule* rule, Backward* backward, int64_t first, int64_t stop, Sums* sums
) except -1 nogil:
    cdef Doubt* doubt = &backward.doubt
    cdef double* panel_law = backward.panel_law
    cdef bint has_died_away = False
    cdef double strike, largest_put
    cdef int64_t count
    cdef Payoff payoff
    cdef Laws whole
    cdef vec nodes, masses
    cdef Py_ssize_t k
    while first < stop and not has_died_away:
        find_doubt(pool, first, INFINITY, doubt)
        pace(&backward.work, 2 * pool.names * pool.outcomes)
        payoff, strike = choose_payoff(pool, backward), pool.cap - doubt.sure_total
        if payoff.cells == 0:
            has_died_away = pool.is_monotone
            first += quiet_nodes(pool, first, stop) if doubt.count == 0 else PANEL
            continue
        if doubt.count == 0:
            count = quiet_nodes(pool, first, stop)
            panel_law[0] = mass_of_nodes(<double>first, count, rule.step)
            sums.put += splat(panel_law[0] * max(strike, 0.0) / LANES)
            add_settled_names(pool, backward, panel_law, payoff.cells, sums)
            first += count
            continue
        for _ in range(PANEL // LANES):
            nodes = nodes_from(first)
            masses = density(nodes * splat(rule.step)) * splat(rule.step)
            find_chances(pool, rule, doubt, nodes, backward.chances)
            forward_pass(pool, rule, backward, payoff.cells)
            largest_put = backward_pass(pool, rule, backward, payoff, nodes, masses, sums)
            whole = backward.before[doubt.count]
            whole.a -= whole.start
            sums.put = multiply_add(masses, put_on(&whole, strike), sums.put)
            for k in range(whole.start, whole.stop):
                panel_law[k] += lane_sum(masses * whole.a[k])
            first += LANES
            largest_put = max(largest_put, lane(put_on(&whole, payoff.top), LANES - 1))
            if pool.is_monotone and largest_put <= rule.cut:
                has_died_away = True
                break
        add_settled_names(pool, backward, panel_law, payoff.cells, sums)
    return 0


cdef Backward new_backward(const Pool* pool, cnp.ndarray jumps, Memory memory) except *:
    cdef Backward backward
    cdef Py_ssize_t name
    backward.doubt, backward.terms = new_doubt(pool, memory), new_terms(pool, memory)
    backward.jumps, backward.largest_jump, backward.is_whole = NULL, 0, not pool.is_split
    if jumps is not None:
        backward.jumps = data_of(jumps)
        for name in range(pool.names):
            backward.largest_jump = max(backward.largest_jump, backward.jumps[name])
            if backward.jumps[name] != floor(backward.jumps[name]):
                backward.is_whole = False
    # The sure total includes the size that is added back, so no top passes the cap's cell, but for rounding.
    cdef Py_ssize_t cells = <Py_ssize_t>pool.cap + 2
    backward.chances = memory.vectors(pool.names * pool.outcomes)
    backward.law = new_law(cells, memory)
    backward.payoff = memory.vectors(2 * cells + 1)
    backward.panel_law = memory.doubles(cells + 2)
    backward.before = <Laws*>memory.doubles((pool.names + 1) * sizeof(Laws) // sizeof(double) + 1)
    backward.highs = <Py_ssize_t*>memory.doubles(pool.names + 1)
    backward.kept = memory.vectors((pool.names + 1) * cells)
    backward.work = 0
    return backward


def integrate_derivatives(
    cnp.ndarray thresholds, cnp.ndarray sizes, cnp.ndarray shares, cnp.ndarray jumps, double cap, double loading,
    double own, double tol,
):
    """Return the means[date], and by_p[date, name], by_rho[date] and after_default[date, name].

    shares[name, outcome] is Φ(threshold) / p. `jumps` may be None, and the last result then means nothing. The other
    arguments are those of `integrate_means`.
    """
    cdef Memory memory = Memory()
    cdef Pool pool = new_pool(sizes, cap, memory)
    cdef Rule rule = new_rule(&pool, loading, own, tol)
    cdef Backward backward = new_backward(&pool, jumps, memory)
    cdef Py_ssize_t dates = cnp.PyArray_DIM(thresholds, 0), places = pool.names * pool.outcomes
    cdef Sums sums
    sums.gains, sums.tilted_gains = memory.vectors(places), memory.vectors(places)
    sums.puts_after = memory.vectors(pool.names)
    means, by_rho = np.empty(dates), np.empty(dates)
    by_p, after_default = np.zeros((dates, pool.names)), np.empty((dates, pool.names))
    cdef double* mean_at = data_of(means)
    cdef double* by_rho_at = data_of(by_rho)
    cdef double* by_p_at = data_of(by_p)
    cdef double* after_default_at = data_of(after_default)
    cdef const double* share_at = data_of(shares)
    cdef const double* threshold_at = data_of(thresholds)
    cdef double c, lowest, highest, tilt
    cdef Py_ssize_t date, name, place
    with nogil:
        for date in range(dates):
            # The nodes cover the law of Z, and its law with any latent variable at its threshold.
            lowest, highest = -rule.radius, rule.radius
            for place in range(places):
                c = threshold_at[place]
                pool.turns[place] = -c / (loading * rule.step)
                pool.reaches[place] = max(rule.radius, own * fabs(c) + loading * rule.radius) / rule.rise
                lowest = min(lowest, loading * c - own * rule.radius)
                highest = max(highest, loading * c + own * rule.radius)
            sums.put = splat(0)
            integrate_sums(
                &pool, &rule, &backward, <int64_t>floor(-highest / rule.step) - 1,
                <int64_t>ceil(-lowest / rule.step) + 1, &sums,
            )
            tilt = 0
            for place in range(places):
                by_p_at[place // pool.outcomes] += share_at[place] * lane_sum(sums.gains[place])
                tilt += lane_sum(density(splat(threshold_at[place])) * sums.tilted_gains[place])
                sums.gains[place] = sums.tilted_gains[place] = splat(0)
            for name in range(pool.names):
                after_default_at[name] = cap - lane_sum(sums.puts_after[name])
                sums.puts_after[name] = splat(0)
            mean_at[date] = cap - lane_sum(sums.put)
            by_rho_at[date] = -tilt / (2 * loading * own)
            threshold_at += places
            by_p_at += pool.names
            after_default_at += pool.names
    return means, by_p, by_rho, after_default
