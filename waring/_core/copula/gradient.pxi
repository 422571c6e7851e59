"""The derivatives of E[values[N]] in the Gaussian copula, for all names at once. Start at `differentiate`.

Let b = √rho and s = √(1 - rho). Let g_i(z) be the effect of name i: the change in E[values[N] | Z = z] when it defaults
rather than survives. Given that its latent variable is at its threshold c_i, the factor is Z = b c_i + s ξ with ξ
standard normal, and

    ∂/∂p_i = E g_i,        ∂/∂rho = -Σ_i φ(c_i) E[ξ g_i] / (2 b s).

g_i pairs the law of the loss from the names before i with the values averaged over the names after i. So one pass
backward through the names gives every effect, and nothing is divided out. Each SIMD lane takes one node z.
"""

cdef enum:
    # The backward pass needs the law before each name. It keeps this many at once, and composes the others again:
    # more would save that work, but take more of the cache.
    KEPT_LAWS = 2 * GROUP

cdef double LEAST_OWN_SHARE = 1e-30  # stands for s at rho = 1, so that the code may divide by it
cdef double FARTHEST_XI = 30  # `bell` holds up to 37, and is already below 1e-195 here

# One backward pass, over the names that matter at one vector of nodes. Each array has space for all names.
cdef struct BackwardPass:
    Py_ssize_t count  # of the names in this pass
    Py_ssize_t* index  # of each, among all names of the row
    vec* p  # their conditional default probabilities, padded with zeros to a multiple of GROUP
    vec* q  # 1 - p
    int64_t* weights
    vec* effects  # the results g_i
    bint are_weights_one
    Py_ssize_t largest_weight
    Py_ssize_t total_weight
    vec* averaged  # [k]: the mean of the values over the names that are done, if the others lose k
    vec* law_storage
    double mass_cutoff  # smaller entries of a law are dropped
    Py_ssize_t work  # for `pace`

# One row's arguments and results. The names are in the order of their thresholds, the safest first.
cdef struct GradientRow:
    Py_ssize_t names
    const double* c
    const int64_t* weights
    const double* values
    double b
    double s
    double error  # allowed in each expectation, as a share of the range of the values
    double* mean_effects  # E g_i
    double* xi_effects  # E[ξ g_i]

# The names first:stop, whose thresholds are near enough for them to be uncertain at the same Z. At any such Z, the
# safer names survive and the riskier ones default. The cluster's nodes are Z = b c[first] + s t, for t on a grid.
cdef struct Cluster:
    Py_ssize_t first
    Py_ssize_t stop
    Py_ssize_t sure_loss  # from the riskier names
    double step  # of t
    Range uncertain  # a standard normal variable is taken to lie in this range


cdef inline Laws laws_in(vec* storage, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Laws whose entries start:stop, not yet set, lie at the beginning of `storage`."""
    return Laws(a=storage - start, start=start, stop=stop)


cdef inline Laws padded_copy(Laws laws, Py_ssize_t zeros, vec* storage) noexcept nogil:
    """Copy the laws to `storage`, followed by so many entries of zero."""
    cdef Laws copy = laws_in(storage, laws.start, laws.stop)
    cdef Py_ssize_t k
    for k in range(laws.start, laws.stop):
        copy.a[k] = laws.a[k]
    for k in range(laws.stop, laws.stop + zeros):
        copy.a[k] = opaque_zero()
    return copy


cdef inline Laws with_one_more_name(Laws laws, vec p, vec q, Py_ssize_t weight, vec* storage) noexcept nogil:
    """The laws q P[k] + p P[k - weight], kept in `storage`. Neither needs any padding."""
    cdef Laws result = laws_in(storage, laws.start, laws.stop + weight)
    cdef Py_ssize_t k, shifted_start = laws.start + weight
    for k in range(laws.start, shifted_start):
        result.a[k] = q * laws.a[k] if k < laws.stop else splat(0)
    for k in range(shifted_start, laws.stop):
        result.a[k] = multiply_add(p, laws.a[k - weight], q * laws.a[k])
    for k in range(max(shifted_start, laws.stop), result.stop):
        result.a[k] = p * laws.a[k - weight]
    return result


cdef inline vec step_back(const BackwardPass* backward, Py_ssize_t i, Laws before) noexcept nogil:
    """Return g_i, given the law of the names before i. Then average the values over name i too.

    An earlier name's effect shifts the loss by its weight, so the average is also kept up that far around the law.
    """
    cdef Py_ssize_t k, weight = backward.weights[i]
    cdef Py_ssize_t start = max(before.start - backward.largest_weight, 0)
    cdef Py_ssize_t stop = min(before.stop + backward.largest_weight, backward.total_weight + 1 - weight)
    cdef vec* averaged = backward.averaged
    cdef vec change, p = backward.p[i]
    cdef vec one_sum = splat(0), other_sum = splat(0)  # they take turns, so that no addition waits for the last
    assume(before.stop + weight <= backward.total_weight + 1)
    for k in range(start, before.start):
        averaged[k] = multiply_add(p, averaged[k + weight] - averaged[k], averaged[k])
    for k in range(before.start, before.stop):
        change = averaged[k + weight] - averaged[k]
        one_sum, other_sum = other_sum, multiply_add(before.a[k], change, one_sum)
        averaged[k] = multiply_add(p, change, averaged[k])
    for k in range(before.stop, stop):
        averaged[k] = multiply_add(p, averaged[k + weight] - averaged[k], averaged[k])
    return one_sum + other_sum


cdef inline int effects_of_few(
    BackwardPass* backward, Py_ssize_t first, Py_ssize_t stop, Laws before, vec* storage
) except -1 nogil:
    """`find_effects` for at most KEPT_LAWS names: keep the law before each of them, and then step back through them."""
    cdef Laws kept[KEPT_LAWS]
    cdef Py_ssize_t i, name
    assume(stop - first <= KEPT_LAWS)
    kept[0] = before
    for i in range(1, stop - first):
        name = first + i - 1
        kept[i] = with_one_more_name(kept[i - 1], backward.p[name], backward.q[name], backward.weights[name], storage)
        storage = kept[i].a + kept[i].stop  # the next law goes right after this one
        trim(kept + i, splat(backward.mass_cutoff))
    for i in range(stop - first - 1, -1, -1):
        backward.effects[first + i] = step_back(backward, first + i, kept[i])
    cdef Py_ssize_t typical_entries = before.stop - before.start + 2 * backward.largest_weight + KEPT_LAWS
    return pace(&backward.work, 4 * KEPT_LAWS * typical_entries)  # some four operations for each entry of each law


cdef int find_effects(
    BackwardPass* backward, Py_ssize_t first, Py_ssize_t stop, Laws before, vec* storage
) except -1 nogil:
    """Set the effects of the names first:stop, from the last one back. `before` is the law of the names before them.

    A long range is halved: compose the law up to its middle, do the second half, and then do the first.
    """
    if stop - first <= KEPT_LAWS:
        return effects_of_few(backward, first, stop, before, storage)
    cdef Py_ssize_t blocks = (stop - first + KEPT_LAWS - 1) // KEPT_LAWS
    cdef Py_ssize_t i, group, middle = first + blocks // 2 * KEPT_LAWS, first_half_weight = 0
    cdef const int64_t* weights = NULL
    assume(first % GROUP == 0)
    for i in range(first, middle):
        first_half_weight += backward.weights[i]
    cdef Laws to_middle = padded_copy(before, first_half_weight, storage)
    for group in range(first // GROUP, middle // GROUP):
        i = group * GROUP
        if not backward.are_weights_one:
            weights = backward.weights + i
        add_group(&to_middle, backward.p + i, backward.q + i, weights, GROUP, backward.mass_cutoff)
        pace(&backward.work, GROUP * (to_middle.stop - to_middle.start))
    find_effects(backward, middle, stop, to_middle, to_middle.a + to_middle.stop)
    return find_effects(backward, first, middle, before, storage)


cdef inline Py_ssize_t select_names(
    const GradientRow* row, const Cluster* cluster, vec t, BackwardPass* backward
) noexcept nogil:
    """Put the cluster's names that matter at the nodes t into the pass. Return the loss from all that surely default.

    A name matters if its fate is uncertain at some node, or if its own integral over ξ has weight there.
    """
    cdef Variable normal = standard_normal()
    cdef Range uncertain = cluster.uncertain
    cdef double b = row.b, s = row.s, first_c = row.c[cluster.first]
    cdef double first_t = lane(t, 0), last_t = lane(t, LANES - 1), offset, level
    cdef bint is_uncertain, has_weight
    cdef Py_ssize_t i, count = 0, total_weight = 0, largest_weight = 0, sure_loss = cluster.sure_loss
    for i in range(cluster.first, cluster.stop):
        # At the node t, this name defaults with probability Φ(level - b t), and its ξ is t - b offset.
        offset = (row.c[i] - first_c) / s
        level = offset + s * first_c
        is_uncertain = level - b * last_t < uncertain.high and level - b * first_t > uncertain.low
        has_weight = first_t - b * offset < uncertain.high and last_t - b * offset > uncertain.low
        if is_uncertain or has_weight:
            backward.index[count] = i
            backward.weights[count] = row.weights[i]
            backward.p[count] = splat(level) - splat(b) * t
            count += 1
            total_weight += row.weights[i]
            largest_weight = max(largest_weight, row.weights[i])
        elif level > b * first_t:  # it surely defaults
            sure_loss += row.weights[i]
    backward.count, backward.total_weight, backward.largest_weight = count, total_weight, largest_weight

    for i in range(count, groups_for(count) * GROUP):
        backward.p[i] = splat(-INFINITY)
    for i in range(groups_for(count)):
        cdf_and_survival(&normal, uncertain, backward.p + i * GROUP, backward.q + i * GROUP)
    return sure_loss


cdef int add_nodes(const GradientRow* row, const Cluster* cluster, vec t, BackwardPass* backward) except -1 nogil:
    """Add the trapezoid rule's terms at the LANES nodes t to E g_i and to E[ξ g_i], for each name of the cluster."""
    cdef Py_ssize_t i, k, name, sure_loss = select_names(row, cluster, t, backward)
    cdef Laws no_loss = laws_in(backward.law_storage, start=0, stop=1)
    cdef double first_c = row.c[cluster.first], node_weight = cluster.step / sqrt(2 * M_PI)
    cdef vec xi, term
    for k in range(backward.total_weight + 1):
        backward.averaged[k] = splat(row.values[sure_loss + k])
    no_loss.a[0] = splat(1)
    find_effects(backward, 0, backward.count, no_loss, backward.law_storage + 1)
    for i in range(backward.count):
        name = backward.index[i]
        xi = t - splat(row.b * ((row.c[name] - first_c) / row.s))
        term = backward.effects[i] * bell(clipped_size(xi, FARTHEST_XI)) * splat(node_weight)
        row.mean_effects[name] += lane_sum(term)
        row.xi_effects[name] += lane_sum(term * xi)
    return pace(&backward.work, 4 * (cluster.stop - cluster.first) + backward.total_weight)


cdef int integrate_cluster(const GradientRow* row, Cluster* cluster, BackwardPass* backward) except -1 nogil:
    """Integrate the effects of a cluster's names, on one grid of t that covers the range of every name's ξ."""
    cdef Py_ssize_t i, other_names = cluster.stop - cluster.first - 1
    cdef double precision = 1 + other_names * row.b * row.b  # of t, given the names' latent variables
    cluster.step = gaussian_step(precision, row.error / 4)
    # The first name's ξ is 0 at t = 0, and the last name's at t = length.
    cdef double length = row.b * (row.c[cluster.stop - 1] - row.c[cluster.first]) / row.s
    cdef Py_ssize_t nodes = <Py_ssize_t>((length + 2 * cluster.uncertain.high) / cluster.step) + 2
    cdef vec steps_from_middle
    nodes = (nodes + LANES - 1) // LANES * LANES
    for i in range(nodes // LANES):
        steps_from_middle = splat(i * LANES - (nodes - 1) / 2.0) + lane_numbers()
        add_nodes(row, cluster, splat(length / 2) + steps_from_middle * splat(cluster.step), backward)
    return 0


cdef int differentiate(const GradientRow* row, BackwardPass* backward) except -1 nogil:
    """Find one row's E g_i and E[ξ g_i], cluster by cluster, from the riskiest names to the safest."""
    cdef Variable normal = standard_normal()
    # The cuts in the two tails of every name take a quarter of the error, and the trapezoid rule takes another.
    cdef Range uncertain = range_of(&normal, row.error / (8 * row.names))
    cdef Cluster cluster
    cdef Py_ssize_t i, first, stop = row.names, sure_loss = 0
    cdef double largest_threshold = 40  # |Φ⁻¹(p)| is below this for every double p between 0 and 1
    # At Z = b c_i + s ξ, name j defaults with probability Φ((c_j - c_i) / s + s c_i - b ξ). If the two thresholds are
    # `gap` apart, that is sure for every ξ in range, so the names belong to different clusters.
    cdef double gap = (uncertain.high * (1 + row.b) + largest_threshold * row.s) * row.s

    # A name with p = 1 has its effect where only such names have defaulted.
    while stop > 0 and row.c[stop - 1] == INFINITY:
        stop -= 1
        sure_loss += row.weights[stop]
    for i in range(stop, row.names):
        row.mean_effects[i] = row.values[sure_loss] - row.values[sure_loss - row.weights[i]]

    while stop > 0:
        first = stop - 1
        while first > 0 and row.c[first] - row.c[first - 1] < gap:
            first -= 1
        if first == stop - 1:  # a name by itself, whose effect does not depend on Z
            row.mean_effects[first] = row.values[sure_loss + row.weights[first]] - row.values[sure_loss]
        else:
            cluster = Cluster(first=first, stop=stop, sure_loss=sure_loss, step=0, uncertain=uncertain)
            integrate_cluster(row, &cluster, backward)
        # A name with p = 0 is always by itself, and has not defaulted even where another such name has its effect.
        if row.c[first] > -INFINITY:
            for i in range(first, stop):
                sure_loss += row.weights[i]
        stop = first
    return 0


cdef cnp.ndarray allocate_pass(BackwardPass* backward, Py_ssize_t names, Py_ssize_t size):
    """Point the arrays of a pass into new memory, for laws of at most `size` entries. Return the memory's owner."""
    cdef Py_ssize_t padded = groups_for(names) * GROUP
    # `find_effects` keeps a law for each time that it halves the names, and KEPT_LAWS at the bottom.
    cdef Py_ssize_t laws = int(names).bit_length() + KEPT_LAWS + 1
    cdef Py_ssize_t integers = 2 * padded  # weights and index, which are as wide as doubles
    cdef Py_ssize_t vectors = 3 * padded + size + laws * (size + 2)  # p, q and effects; averaged; law_storage
    cdef cnp.ndarray memory = new_scratch(integers + LANES * vectors)
    backward.weights = <int64_t*>start_of(memory)
    backward.index = <Py_ssize_t*>(start_of(memory) + padded)
    backward.p = <vec*>(start_of(memory) + integers)
    backward.q = backward.p + padded
    backward.effects = backward.q + padded
    backward.averaged = backward.effects + padded
    backward.law_storage = backward.averaged + size
    return memory


def gaussian_gradients(
    cnp.ndarray thresholds, cnp.ndarray rho, cnp.ndarray weights, cnp.ndarray values, cnp.ndarray errors
):
    """Return E g_i and E[ξ g_i], each in the shape of `thresholds`.

    In each row the thresholds rise, and the weights are in the same order. `rho` and `errors` have one entry for each
    row; an error is a share of the range of that row's values.
    """
    cdef Py_ssize_t i, names = cnp.PyArray_DIM(thresholds, 1), size = cnp.PyArray_DIM(values, 1)
    cdef cnp.ndarray mean_effects = cnp.PyArray_ZEROS(2, cnp.PyArray_DIMS(thresholds), cnp.NPY_DOUBLE, 0)
    cdef cnp.ndarray xi_effects = cnp.PyArray_ZEROS(2, cnp.PyArray_DIMS(thresholds), cnp.NPY_DOUBLE, 0)
    cdef BackwardPass backward
    cdef GradientRow row
    assume(cnp.PyArray_DIM(weights, 1) == names)
    _memory = allocate_pass(&backward, names, size)  # freed when the call ends
    backward.are_weights_one = (weights == 1).all()
    backward.work = 0
    with nogil:
        for i in range(cnp.PyArray_DIM(thresholds, 0)):
            row = GradientRow(
                names=names, c=doubles(thresholds, i), weights=<const int64_t*>doubles(weights, i),
                values=doubles(values, i), b=sqrt(entry_of(rho, i)), s=max(sqrt(1 - entry_of(rho, i)), LEAST_OWN_SHARE),
                error=entry_of(errors, i), mean_effects=doubles(mean_effects, i), xi_effects=doubles(xi_effects, i),
            )
            backward.mass_cutoff = row.error / (32 * size)  # so that a law loses at most a 32nd of the error at a time
            differentiate(&row, &backward)
    return mean_effects, xi_effects
