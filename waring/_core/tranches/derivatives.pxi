"""The derivatives of E[min(total, cap)], and its value after each default.

All follow from the put on the total of the other names, at several strikes. Given the factor, a forward pass keeps the
law of the names before each block, and a backward pass averages the payoff over those after it. The put on the others
is the dot product of the two.

A threshold c has the `gain` g(z): the rise in the capped mean, given Z = z, as the latent variable falls through c.
With the latent variable at c, the factor is Z = loading c + own ξ, for a standard normal ξ. So

    ∂/∂Φ(c) = E[g(Z)],    ∂/∂rho = -Σ φ(c) E[ξ g(Z)] / (2 loading own),  summed over all thresholds.

Splitting raises a put after default by at most its `bias`: one entry of the other names' `noise`, the array that
means.pxi defines. The forward pass carries the noise of all the names, which bounds that entry. Half of the bound is
taken off the put, and the other half bounds its error.
"""

cdef double LEAST_CHANCE = 1e-100  # stands for any smaller chance in a divisor, so that the quotient is finite

# What the forward pass keeps of a block.
cdef struct Stage:
    Block block
    const vec* law  # of the names before it: its entries from `start` on, at the block's stride
    Py_ssize_t start
    Py_ssize_t length
    Py_ssize_t highest_stop  # of that law and all earlier ones, before they were trimmed

# The law of the names in doubt, weighted and summed over the nodes of a panel.
cdef struct PanelLaw:
    double* entries
    double* noise
    # The nodes at which the cap is out of reach count only by their weight, and their weighted mean total.
    double linear_mass
    double linear_mean

cdef struct Backward:
    Doubt doubt
    Terms terms
    Table table
    const double* jumps  # [name]
    double largest_jump
    Py_ssize_t split_names
    double headroom  # how many cells above the cap `add_biases` may read the noise
    bint is_whole  # whether all sizes and jumps are whole numbers of cells
    bint jumps_are_sizes  # whether each name's jump is its first size; only then are there runs and strides
    vec* chances  # [name in doubt, outcome]
    vec* gains  # [name in doubt, outcome]
    vec* puts_after  # [name in doubt]
    vec* law
    vec* noise
    vec* payoff
    Stage* stages
    Py_ssize_t stage_count
    vec* kept  # room for their laws
    double* shifts  # these three are for one block's puts
    Py_ssize_t* offsets
    vec* puts
    PanelLaw panel_law
    Py_ssize_t work

# Weighted sums over the nodes, still spread over the lanes.
cdef struct Sums:
    vec put
    vec* gains  # [name, outcome]: E[g(Z)]
    vec* tilted_gains  # [name, outcome]: E[ξ g(Z)]
    vec* puts_after  # [name]: the put once that name has added its jump
    vec* biases_after  # [name]: the most that splitting has added to that

# The payoff max(top - k, 0) on the cells k < cells. Every put that is needed is a shifted copy of it.
cdef struct Payoff:
    Py_ssize_t cells
    double top
    double shift  # payoff[k + shift] is the put struck at the cap


cdef Payoff choose_payoff(const Pool* pool, const Backward* backward) noexcept nogil:
    """The payoff for the panel in hand.

    A name that has surely defaulted may be taken out again, so the top lies above the strike by its size.
    The law and the noise are kept on the payoff's cells, so the top also leaves the headroom that the noise needs.

    A put on a whole-numbered total is linear in its strike between whole numbers. So with a whole top, interpolation
    between two shifts is exact. If every shift is whole, the top can keep the strike's fraction, and none is needed.
    """
    cdef double strike = pool.cap - backward.doubt.sure_total
    cdef Payoff payoff
    if backward.is_whole:
        payoff.shift = backward.doubt.largest_settled
        payoff.top = strike + payoff.shift
    else:
        payoff.top = ceil(strike + backward.doubt.largest_settled + backward.headroom)
        payoff.shift = payoff.top - strike
    payoff.cells = <Py_ssize_t>ceil(max(payoff.top, 0.0))
    return payoff


cdef inline void few_dots(
    const Stage* stage, const vec* payoff, const Py_ssize_t* offsets, int count, vec* out
) noexcept nogil:
    """`dots` for a constant count of at most GROUP + 1, which it keeps in registers."""
    cdef vec sums[GROUP + 1]
    cdef Py_ssize_t k
    cdef int i
    for i in range(count):
        sums[i] = splat(0)
    payoff += stage.start
    for k in range(stage.length):
        for i in range(count):
            sums[i] = multiply_add(stage.law[k], payoff[offsets[i]], sums[i])
        payoff += stage.block.stride
    for i in range(count):
        out[i] = sums[i]


cdef void dots(const Stage* stage, const vec* payoff, const Py_ssize_t* offsets, int count, vec* out) noexcept nogil:
    """out[i] = Σ law[k] payoff[k + offsets[i]]. `offsets` and `out` have valid entries up to a multiple of 4."""
    cdef int i
    if count == GROUP + 1:
        few_dots(stage, payoff, offsets, GROUP + 1, out)
    elif count == GROUP:
        few_dots(stage, payoff, offsets, GROUP, out)
    elif count == 2:
        few_dots(stage, payoff, offsets, 2, out)
    else:
        for i in range((count + 3) // 4):
            few_dots(stage, payoff, offsets + 4 * i, 4, out + 4 * i)


cdef void find_puts(Backward* backward, const Stage* stage, Payoff payoff, int count) noexcept nogil:
    """Set puts[i] to the put on the names outside a block, struck shifts[i] below the cap.

    The shifts are overwritten with their places in the payoff.
    """
    cdef Py_ssize_t* offsets = backward.offsets
    cdef vec* puts = backward.puts
    cdef double shift
    cdef int i
    for i in range(count):
        shift = backward.shifts[i] = min(payoff.shift + backward.shifts[i], <double>payoff.cells)
        offsets[i] = <Py_ssize_t>shift
    if backward.is_whole:
        dots(stage, backward.payoff, offsets, count, puts)
        return
    for i in range(count):
        offsets[count + i] = offsets[i] + 1
    dots(stage, backward.payoff, offsets, 2 * count, puts)
    for i in range(count):
        puts[i] = multiply_add(splat(backward.shifts[i] - offsets[i]), puts[count + i] - puts[i], puts[i])


cdef void leave_out_name(const Pool* pool, Backward* backward, const Stage* stage, Payoff payoff) noexcept nogil:
    """Set the gains and the put after default of a block of one name."""
    cdef Py_ssize_t i = stage.block.first, name = backward.doubt.names[i]
    cdef int outcome, outcomes = <int>pool.outcomes
    # A put for each outcome, then for survival, and then for the jump unless it equals an outcome.
    cdef int jumped = outcomes + 1
    for outcome in range(outcomes):
        backward.shifts[outcome] = pool.sizes[name * outcomes + outcome]
        if backward.shifts[outcome] == backward.jumps[name]:
            jumped = outcome
    backward.shifts[outcomes], backward.shifts[outcomes + 1] = 0, backward.jumps[name]
    find_puts(backward, stage, payoff, max(outcomes, jumped) + 1)
    for outcome in range(outcomes):
        backward.gains[i * outcomes + outcome] = backward.puts[outcome + 1] - backward.puts[outcome]
    backward.puts_after[i] = backward.puts[jumped]


cdef void leave_out_run(const Pool* pool, Backward* backward, const Stage* stage, Payoff payoff) noexcept nogil:
    """Set the gains and the puts after default of each name in a run.

    This is a forward and a backward pass of its own, over the number of defaults within the run.
    """
    cdef Block block = stage.block
    cdef vec p[GROUP]
    cdef vec before[GROUP][GROUP + 1]  # the law of the defaults before each name
    cdef vec falls[GROUP]  # of the put, from each number of defaults to the next
    cdef vec gains[GROUP]
    cdef vec whole_put
    cdef int i, k
    for k in range(GROUP + 1):
        backward.shifts[k] = k * pool.sizes[backward.doubt.names[block.first]]
    find_puts(backward, stage, payoff, <int>block.count + 1)
    for k in range(GROUP):
        falls[k] = backward.puts[k] - backward.puts[k + 1] if k < block.count else splat(0)
    pad_run(backward.chances + block.first, block.count, p)
    before[0][0] = splat(1)
    for i in range(GROUP - 1):
        add_event(before[i], i, p[i], before[i + 1])
    whole_put = backward.puts[0]
    for i in reversed(range(GROUP)):
        gains[i] = splat(0)
        for k in range(GROUP):  # fixed limits, so that it unrolls
            if k <= i:
                gains[i] = multiply_add(before[i][k], falls[k], gains[i])
        # `whole_put` is the put given that no name up to i defaults. This takes name i back into it.
        whole_put -= p[i] * falls[0]
        for k in range(GROUP - 1):
            if k < i:
                falls[k] = multiply_add(p[i], falls[k + 1] - falls[k], falls[k])
    for i in range(block.count):
        backward.gains[block.first + i] = gains[i]
        backward.puts_after[block.first + i] = whole_put - (splat(1) - p[i]) * gains[i]


cdef int forward_pass(
    const Pool* pool, const Rule* rule, Backward* backward, Py_ssize_t cells, Laws* laws
) except -1 nogil:
    """Keep a stage for each block. Leave the law and the noise of all the names in doubt, for the caller to clear."""
    cdef const Doubt* doubt = &backward.doubt
    # All the entries that are dropped move a put, or an entry of the noise, by at most a cut.
    cdef vec negligible = splat(rule.cut / ((pool.total + 2 * pool.names) * (cells + backward.split_names)))
    cdef vec* room = backward.kept
    cdef Block block = no_block()
    cdef Stage* stage = backward.stages
    cdef Py_ssize_t k, highest_stop = 1
    laws[0] = Laws(backward.law, 0, 1)
    laws.a[0] = splat(1)
    while not is_last(doubt, block):
        block = next_block(pool, doubt, block)
        if not backward.jumps_are_sizes:
            block.count = block.stride = 1
        if not backward.is_whole:  # interpolation needs the payoff between the strides too
            block.stride = 1
        stage.block, stage.law, stage.start = block, room, laws.start
        stage.length = strides_in(laws.stop - laws.start, block.stride)
        for k in range(stage.length):
            room[k] = laws.a[laws.start + k * block.stride]
        room += stage.length
        find_terms(pool, doubt, backward.chances, block, cells, &backward.terms)
        stage.highest_stop = highest_stop
        highest_stop = max(highest_stop, min(laws.stop + backward.terms.widest, cells))
        add_and_trim(pool, doubt, block, &backward.terms, cells, negligible, laws, backward.noise)
        pace(&backward.work, 2 * backward.terms.count * (laws.stop - laws.start + 4))
        stage += 1
    backward.stage_count = stage - backward.stages
    return 0


cdef int backward_pass(const Pool* pool, Backward* backward, Payoff payoff) except -1 nogil:
    """Set the gains and the puts after default of the names in doubt."""
    cdef const Doubt* doubt = &backward.doubt
    cdef const Stage* stage
    cdef Py_ssize_t i, k, low, high, stride
    # The payoff is needed only where the total so far has its mass, less one name's size or plus one shift.
    cdef double largest_shift = payoff.shift + max(doubt.largest, backward.largest_jump)
    cdef Py_ssize_t below = <Py_ssize_t>min(doubt.largest + 1, <double>payoff.cells)
    cdef Py_ssize_t above = <Py_ssize_t>min(largest_shift + 2, <double>payoff.cells)
    for k in range(payoff.cells):
        backward.payoff[k] = splat(payoff.top - k)
    for i in reversed(range(backward.stage_count)):
        stage = &backward.stages[i]
        if stage.block.count == 1:
            leave_out_name(pool, backward, stage, payoff)
        else:
            leave_out_run(pool, backward, stage, payoff)
        find_terms(pool, doubt, backward.chances, stage.block, payoff.cells, &backward.terms)
        low, high = max(stage.start - below, 0), min(stage.highest_stop + above, payoff.cells)
        stride = stage.block.stride
        if stride > 1:  # only the multiples of the stride are needed, after the shift
            low = low // stride * stride + <Py_ssize_t>payoff.shift % stride
        mix(backward.payoff + low, strides_in(max(high - low, 0), stride), stride, &backward.terms)
        pace(&backward.work, backward.terms.count * (max(high - low, 0) + stage.length))
    memset(backward.payoff, 0, payoff.cells * sizeof(vec))
    return 0


cdef void add_biases(
    const Pool* pool, const Rule* rule, Backward* backward, Py_ssize_t cells, vec masses, Sums* sums
) noexcept nogil:
    """Weigh bounds on the biases of the puts after default of the names in doubt, and add them to `sums`.

    A bias is the other names' noise at `cell`, the last below the strike. If the name adds w cells with some chance,

        noise of all names[cell + w] >= chance * bias.

    So its survival, with w = 0, and each of its terms give a bound. The least is taken.
    """
    cdef const Doubt* doubt = &backward.doubt
    cdef Terms* terms = &backward.terms
    cdef Py_ssize_t i, name, term, cell, shifted
    cdef double strike
    cdef vec bias
    for i in range(doubt.count):
        name = doubt.names[i]
        strike = pool.cap - doubt.sure_total - backward.jumps[name]
        if strike <= 0:
            continue
        cell = <Py_ssize_t>ceil(strike) - 1
        find_terms_of_name(pool, name, backward.chances + i * pool.outcomes, cells, terms)
        bias = bias_bound(backward.noise[cell], terms.nothing, rule.cut)
        for term in range(terms.count):
            shifted = cell + terms.cells[term]
            if shifted < cells:
                bias = smaller(bias, bias_bound(backward.noise[shifted], terms.chances[term], rule.cut))
        sums.biases_after[name] = multiply_add(masses, bias, sums.biases_after[name])


cdef inline vec bias_bound(vec noise, vec chance, double cut) noexcept nogil:
    """noise / chance, once the cut has restored what trimming may have taken from the noise."""
    return (noise + splat(cut)) / larger(chance, splat(LEAST_CHANCE))


cdef void leave_out_linearly(const Pool* pool, Backward* backward, vec put) noexcept nogil:
    """Set the gains and the puts after default where the cap is out of reach: a put is its strike less the mean."""
    cdef Py_ssize_t i, name, outcome, outcomes = pool.outcomes
    cdef vec after, increment
    for i in range(backward.doubt.count):
        name = backward.doubt.names[i]
        after = put - splat(backward.jumps[name])
        for outcome in range(outcomes):
            increment = splat(backward.doubt.increments[i * outcomes + outcome])
            backward.gains[i * outcomes + outcome] = increment
            after = multiply_add(backward.chances[i * outcomes + outcome], increment, after)
        backward.puts_after[i] = after


cdef void add_names_in_doubt(
    const Pool* pool, const Rule* rule, const Backward* backward, vec nodes, vec masses, Sums* sums
) noexcept nogil:
    """Weigh the gains and the puts after default of the names in doubt at a vector of nodes, and add them to `sums`."""
    # ξ = own z - loading x. Unlike (z - loading c) / own, this does not cancel as the correlation nears 1.
    cdef vec own_z = nodes * splat(-rule.own * rule.step)
    cdef vec loading_rise = splat(rule.loading * rule.rise), xi_step = splat(rule.step / rule.own)
    cdef vec xi, weighted
    cdef Py_ssize_t i, name, outcome, place, outcomes = pool.outcomes
    for i in range(backward.doubt.count):
        name = backward.doubt.names[i]
        sums.puts_after[name] = multiply_add(masses, backward.puts_after[i], sums.puts_after[name])
        for outcome in range(outcomes):
            place = name * outcomes + outcome
            xi = own_z - loading_rise * (nodes - splat(pool.turns[place]))
            weighted = backward.gains[i * outcomes + outcome] * xi_step * density(xi)
            sums.gains[place] += weighted
            sums.tilted_gains[place] = multiply_add(xi, weighted, sums.tilted_gains[place])


cdef void add_settled_names(const Pool* pool, Backward* backward, Py_ssize_t cells, Sums* sums) noexcept nogil:
    """Add the puts after default of the settled names, and their biases, from the panel's law, and clear that."""
    cdef const Doubt* doubt = &backward.doubt
    cdef PanelLaw* law = &backward.panel_law
    cdef double* puts = law.entries  # which become the put at each whole strike
    cdef double entry, strike, slope = law.linear_mass, put = -law.linear_mean
    cdef Py_ssize_t k, name
    for k in range(cells + 2):
        entry = law.entries[k]
        puts[k] = put
        slope += entry
        put += slope
    for name in range(pool.names):
        strike = pool.cap - doubt.sure_total + doubt.settled[name] - backward.jumps[name]
        if doubt.settled[name] != IN_DOUBT and strike > 0:
            k = <Py_ssize_t>strike
            assume(k <= cells)
            sums.puts_after[name] += spread_over_lanes(puts[k] + (strike - k) * (puts[k + 1] - puts[k]))
            sums.biases_after[name] += spread_over_lanes(law.noise[<Py_ssize_t>ceil(strike) - 1])
    memset(law.entries, 0, (cells + 2) * sizeof(double))
    memset(law.noise, 0, (cells + 2) * sizeof(double))
    law.linear_mass = law.linear_mean = 0


cdef int add_nodes(
    const Pool* pool, const Rule* rule, Backward* backward, Payoff payoff, int64_t first, Sums* sums
) except -1 nogil:
    """Add a vector of nodes to the sums. Return whether every put is negligible at the last of them."""
    cdef const Doubt* doubt = &backward.doubt
    cdef double strike = pool.cap - doubt.sure_total
    cdef vec nodes = nodes_from(first)
    cdef vec masses = density(nodes * splat(rule.step)) * splat(rule.step)
    cdef vec mean = find_chances(pool, rule, &backward.table, doubt, first, backward.chances)
    pace(&backward.work, 8 * doubt.count * pool.outcomes)
    cdef double lowest_strike = strike - max(doubt.largest, backward.largest_jump)
    if excess_bound(doubt, lane_max(mean), lowest_strike) <= rule.cut:
        leave_out_linearly(pool, backward, splat(strike) - mean)
        add_names_in_doubt(pool, rule, backward, nodes, masses, sums)
        sums.put = multiply_add(masses, splat(strike) - mean, sums.put)
        backward.panel_law.linear_mass += lane_sum(masses)
        backward.panel_law.linear_mean += lane_sum(masses * mean)
        return False
    cdef Laws laws
    forward_pass(pool, rule, backward, payoff.cells, &laws)
    backward_pass(pool, backward, payoff)
    add_names_in_doubt(pool, rule, backward, nodes, masses, sums)
    sums.put = multiply_add(masses, put_on(&laws, strike), sums.put)
    cdef Py_ssize_t k
    for k in range(laws.start, laws.stop):
        backward.panel_law.entries[k] += lane_sum(masses * laws.a[k])
    if backward.split_names > 0:
        add_biases(pool, rule, backward, payoff.cells, masses, sums)
        for k in range(laws.start, laws.stop):
            backward.panel_law.noise[k] += lane_sum(masses * backward.noise[k])
            backward.noise[k] = splat(0)
    cdef bint is_negligible = lane(put_on(&laws, payoff.top), LANES - 1) <= rule.cut
    clear(&laws)
    return is_negligible and largest_gain(pool, backward) <= rule.cut


cdef double largest_gain(const Pool* pool, const Backward* backward) noexcept nogil:
    """At the last node of a monotone pool: the most by which the put rises if one name in doubt is taken out."""
    cdef double gain, largest = 0
    cdef Py_ssize_t i, outcome
    for i in range(backward.doubt.count):
        gain = 0
        for outcome in range(pool.outcomes):
            gain += lane(backward.gains[i * pool.outcomes + outcome], LANES - 1)
        largest = max(largest, gain)
    return largest


cdef int integrate_sums(
    const Pool* pool, const Rule* rule, Backward* backward, int64_t first, int64_t stop, Sums* sums
) except -1 nogil:
    """Add up the nodes first:stop. In a monotone pool the puts only fall, and it ends once they have died away."""
    cdef Doubt* doubt = &backward.doubt
    cdef bint is_negligible
    cdef double mass
    cdef Payoff payoff
    renew_watch(pool, rule, first, stop, doubt)
    while first < stop:
        find_doubt(pool, rule, first, stop, doubt)
        pace(&backward.work, 2 * pool.names * pool.outcomes)
        payoff = choose_payoff(pool, backward)
        if payoff.cells == 0 and pool.is_monotone:
            return 0
        if doubt.count == 0:
            mass = mass_of_nodes(<double>first, doubt.nodes, rule.step)
            backward.panel_law.entries[0] = mass  # no name is in doubt, so their total is 0
            sums.put += spread_over_lanes(mass * max(pool.cap - doubt.sure_total, 0.0))
            first += doubt.nodes
        elif payoff.cells == 0:
            first += doubt.nodes
        else:
            for _ in range(doubt.nodes // LANES):
                is_negligible = add_nodes(pool, rule, backward, payoff, first, sums)
                first += LANES
                if first >= stop or (pool.is_monotone and is_negligible):
                    stop = first
                    break
        add_settled_names(pool, backward, payoff.cells, sums)
    return 0


cdef Backward new_backward(const Pool* pool, const Rule* rule, cnp.ndarray jumps, Memory memory) except *:
    cdef Backward backward
    cdef Py_ssize_t name
    backward.doubt, backward.terms = new_doubt(pool, memory), new_terms(pool, memory)
    backward.table = new_table(pool, rule, memory)
    backward.jumps, backward.largest_jump = data_of(jumps), 0
    backward.is_whole, backward.jumps_are_sizes = True, True
    backward.split_names, backward.headroom = 0, 0
    for name in range(pool.names):
        backward.largest_jump = max(backward.largest_jump, backward.jumps[name])
        if pool.is_split[name] or backward.jumps[name] != floor(backward.jumps[name]):
            backward.is_whole = False
        if backward.jumps[name] != pool.sizes[name * pool.outcomes]:
            backward.jumps_are_sizes = False
        if pool.is_split[name]:
            backward.split_names += 1
    if backward.split_names > 0:
        for name in range(pool.names):
            backward.headroom = max(backward.headroom, pool.largest[name] + 1 - backward.jumps[name])
    # The sure total includes the size that is added back, so top <= ceil(cap + headroom). Rounding may add a cell.
    cdef Py_ssize_t cells = <Py_ssize_t>(pool.cap + backward.headroom) + 2
    backward.chances = memory.vectors(pool.names * pool.outcomes + BATCH)
    backward.gains = memory.vectors(pool.names * pool.outcomes)
    backward.puts_after = memory.vectors(pool.names)
    backward.law, backward.noise = new_law(cells, memory), new_law(cells, memory)
    backward.payoff = memory.vectors(2 * cells + 1)
    backward.stages = <Stage*>memory.doubles(pool.names * sizeof(Stage) // sizeof(double) + 1)
    backward.kept = memory.vectors(pool.names * cells)
    cdef Py_ssize_t most_puts = 2 * (pool.outcomes + GROUP + 2)
    backward.shifts, backward.puts = memory.doubles(most_puts), memory.vectors(most_puts)
    backward.offsets = <Py_ssize_t*>memory.doubles(most_puts)
    backward.panel_law = PanelLaw(memory.doubles(cells + 2), memory.doubles(cells + 2), 0, 0)
    backward.work = 0
    return backward


def integrate_derivatives(
    cnp.ndarray thresholds, cnp.ndarray sizes, cnp.ndarray shares, cnp.ndarray jumps, double cap, double loading,
    double own, Py_ssize_t crowd, double tol,
):
    """Return the means[date], by_p[date, name], by_rho[date], after_default[date, name] and bounds[date, name].

    The bounds are on the error that splitting adds to `after_default`.
    shares[name, outcome] is Φ(threshold) / p. The other arguments are those of `integrate_means`.
    """
    cdef Memory memory = Memory()
    cdef Pool pool = new_pool(sizes, cap, memory)
    cdef Rule rule = new_rule(&pool, loading, own, crowd, tol)
    cdef Backward backward = new_backward(&pool, &rule, jumps, memory)
    cdef Py_ssize_t dates = cnp.PyArray_DIM(thresholds, 0), places = pool.names * pool.outcomes
    cdef Sums sums
    sums.gains, sums.tilted_gains = memory.vectors(places), memory.vectors(places)
    sums.puts_after, sums.biases_after = memory.vectors(pool.names), memory.vectors(pool.names)
    means, by_rho = np.empty(dates), np.empty(dates)
    by_p, after_default = np.zeros((dates, pool.names)), np.empty((dates, pool.names))
    bounds = np.empty((dates, pool.names))
    cdef double* mean_at = data_of(means)
    cdef double* by_rho_at = data_of(by_rho)
    cdef double* by_p_at = data_of(by_p)
    cdef double* after_default_at = data_of(after_default)
    cdef double* bound_at = data_of(bounds)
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
                bound_at[name] = lane_sum(sums.biases_after[name]) / 2
                after_default_at[name] = cap - (lane_sum(sums.puts_after[name]) - bound_at[name])
                sums.puts_after[name] = sums.biases_after[name] = splat(0)
            mean_at[date] = cap - lane_sum(sums.put)
            by_rho_at[date] = -tilt / (2 * loading * own)
            threshold_at += places
            by_p_at += pool.names
            after_default_at += pool.names
            bound_at += pool.names
    return means, by_p, by_rho, after_default, bounds
