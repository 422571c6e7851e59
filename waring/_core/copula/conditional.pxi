"""The conditional laws of the loss, given the common factor Z, summed over a panel of nodes z. Start at `add_panel`.

Given Z = z, the names are independent, and name i defaults if its own variable is at most level_i - slope_i z.
Each SIMD lane takes one node.
"""

cdef enum:
    PANEL = 32  # the nodes of a panel: a multiple of every LANES, and the order of the Gauss-Legendre rule
    CHECKS = 2  # further sums over a panel's nodes, from which its error is estimated

# Each array has space for `count` names, rounded up to a multiple of GROUP.
cdef struct Names:
    Py_ssize_t count
    double* level
    double* slope
    int64_t* weights  # NULL if all are 1

# One row's model, with its cut-offs and its scratch memory.
cdef struct FactorModel:
    Variable factor
    Variable own  # the law of each name's own variable
    Py_ssize_t name_count
    bint are_equal  # whether all names are alike. Then `names` holds only one, and the conditional law is binomial.
    Names names
    Py_ssize_t size  # the entries of a law
    Range uncertain  # where level - slope z is outside this range, the name is taken to survive or default surely
    double mass_cutoff  # smaller entries of a weighted conditional law are dropped
    Names uncertain_names  # scratch: those whose fate is uncertain somewhere on the current panel
    # For unequal names, size + GROUP vectors that are zero between uses. For equal names, as many doubles.
    double* scratch

# Part of a quadrature rule.
cdef struct Panel:
    int count  # a multiple of LANES
    double z[PANEL]  # the nodes, rising
    double weights[PANEL]
    const double* check_factors  # CHECKS rows of PANEL further factors on the weights, or NULL for no checks

# Sums over nodes of weight × density × conditional law. All their entries are zero outside start:stop.
cdef struct Sums:
    double* law
    double* checks[CHECKS]  # the same sum, with each of the panel's check factors
    Py_ssize_t start
    Py_ssize_t stop
    Py_ssize_t work  # for `pace`


cdef inline Py_ssize_t groups_for(Py_ssize_t count) noexcept nogil:
    """How many groups of GROUP hold `count` things."""
    return (count + GROUP - 1) // GROUP


cdef inline bint is_padded(const Names* names) noexcept nogil:
    """Whether the last group is filled up with names that never default."""
    cdef Py_ssize_t i
    for i in range(names.count, groups_for(names.count) * GROUP):
        if names.level[i] != -INFINITY:
            return False
    return True


cdef Py_ssize_t select_uncertain_names(FactorModel* model, double first_z, double last_z) noexcept nogil:
    """Set `uncertain_names` for the nodes from first_z to last_z. Return the loss from names that surely default."""
    cdef Names names = model.names, selected = model.uncertain_names
    cdef Range uncertain = model.uncertain
    cdef Py_ssize_t i, weight, count = 0, sure_loss = 0
    cdef double at_first, at_last
    for i in range(names.count):
        at_first = names.level[i] - names.slope[i] * first_z
        at_last = names.level[i] - names.slope[i] * last_z
        weight = 1 if names.weights == NULL else names.weights[i]
        if min(at_first, at_last) >= uncertain.high:
            sure_loss += weight
        elif max(at_first, at_last) > uncertain.low:
            selected.level[count], selected.slope[count] = names.level[i], names.slope[i]
            if names.weights != NULL:
                selected.weights[count] = weight
            count += 1
    for i in range(count, groups_for(count) * GROUP):  # fill up the last group with names that never default
        selected.level[i], selected.slope[i] = -INFINITY, 0
    model.uncertain_names.count = count
    return sure_loss


cdef inline void add_group(
    Laws* laws, const vec* p, const vec* q, const int64_t* weights, Py_ssize_t count, double mass_cutoff
) noexcept nogil:
    """Add `count` names to the laws, and trim those. p and q have GROUP entries: any past `count` are 0 and 1."""
    cdef int i
    assume(count <= GROUP)
    if weights == NULL:
        absorb(laws, p, q)
        laws.stop -= GROUP - count  # the padding has only added zeros
    else:
        for i in range(count):
            absorb_weighted(laws, p[i], q[i], weights[i])
    trim(laws, splat(mass_cutoff))


cdef inline int add_uncertain_names(const FactorModel* model, vec z, Laws* laws, Py_ssize_t* work) except -1 nogil:
    """Add the model's `uncertain_names` to the laws, with their conditional default probabilities at z."""
    cdef const Names* names = &model.uncertain_names
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef const int64_t* weights = NULL
    cdef Py_ssize_t group, first
    cdef int i
    assume(is_padded(names))
    for group in range(groups_for(names.count)):
        first = group * GROUP
        for i in range(GROUP):  # level - slope z, which the next call replaces by the probability
            p[i] = subtract_product(splat(names.level[first + i]), splat(names.slope[first + i]), z)
        cdf_and_survival(&model.own, model.uncertain, p, q)
        if names.weights != NULL:
            weights = names.weights + first
        add_group(laws, p, q, weights, min(names.count - first, <Py_ssize_t>GROUP), model.mass_cutoff)
        pace(work, GROUP * (laws.stop - laws.start + PASS_OVERHEAD))
    return 0


cdef int add_unequal_names(
    const FactorModel* model, const Panel* panel, int node, vec mass, Py_ssize_t sure_loss, Sums* sums
) except -1 nogil:
    """Add the conditional laws at LANES nodes from `node` on, times `mass`, and shifted up by the sure loss."""
    cdef Laws laws = Laws(a=<vec*>model.scratch, start=0, stop=1)
    cdef vec first_factors, second_factors
    cdef Py_ssize_t k
    laws.a[0] = mass
    add_uncertain_names(model, load(panel.z + node), &laws, &sums.work)
    assume(sure_loss + laws.stop <= model.size)
    if panel.check_factors != NULL:
        first_factors = load(panel.check_factors + node)
        second_factors = load(panel.check_factors + PANEL + node)
        for k in range(laws.start, laws.stop):
            sums.checks[0][sure_loss + k] += lane_sum(laws.a[k] * first_factors)
            sums.checks[1][sure_loss + k] += lane_sum(laws.a[k] * second_factors)
    for k in range(laws.start, laws.stop):
        sums.law[sure_loss + k] += lane_sum(laws.a[k])
        laws.a[k] = splat(0)
    sums.start = min(sums.start, sure_loss + laws.start)
    sums.stop = max(sums.stop, sure_loss + laws.stop)
    return 0


cdef inline int add_equal_names(
    const FactorModel* model, const Panel* panel, const double* masses, Sums* sums
) except -1 nogil:
    """Add the binomial law at each node of the panel, times that node's mass."""
    cdef vec p_vectors[PANEL + GROUP]
    cdef vec q_vectors[PANEL + GROUP]
    cdef const double* p = <double*>p_vectors  # the same numbers, one for each node
    cdef const double* q = <double*>q_vectors
    cdef Py_ssize_t i, k, node, check, vectors = panel.count // LANES
    cdef double mass, factor
    cdef vec z
    cdef Span span
    for i in range(groups_for(vectors) * GROUP):  # the last nodes are repeated to fill up a group
        z = load(panel.z + min(i, vectors - 1) * LANES)
        p_vectors[i] = splat(model.names.level[0]) - splat(model.names.slope[0]) * z
    for i in range(groups_for(vectors)):
        cdf_and_survival(&model.own, model.uncertain, p_vectors + i * GROUP, q_vectors + i * GROUP)

    for node in range(panel.count):
        mass = masses[node]
        if not mass > model.mass_cutoff:
            continue
        span = add_binomial(sums.law, model.size - 1, p[node], q[node], mass, model.mass_cutoff / mass, model.scratch)
        if panel.check_factors != NULL:  # `add_binomial` has left the law, times span.total, in the scratch
            for check in range(CHECKS):
                factor = mass * panel.check_factors[check * PANEL + node] / span.total
                for k in range(span.start, span.stop):
                    sums.checks[check][k] += model.scratch[k] * factor
        sums.start = min(sums.start, span.start)
        sums.stop = max(sums.stop, span.stop)
        pace(&sums.work, binomial_work(span))
    return 0


cdef int add_panel(FactorModel* model, const Panel* panel, Sums* sums) except -1 nogil:
    """Add the conditional law at each node to the sums, times the node's mass: its weight times the density there."""
    cdef vec masses[PANEL]
    cdef int i, vectors = panel.count // LANES
    cdef Py_ssize_t sure_loss
    assume(panel.count % LANES == 0)
    assume(panel.count <= PANEL)
    for i in range(vectors):
        masses[i] = density(&model.factor, load(panel.z + i * LANES)) * load(panel.weights + i * LANES)
    if model.are_equal:
        return add_equal_names(model, panel, <double*>masses, sums)
    sure_loss = select_uncertain_names(model, panel.z[0], panel.z[panel.count - 1])
    for i in range(vectors):
        add_unequal_names(model, panel, i * LANES, masses[i], sure_loss, sums)
    return pace(&sums.work, 2 * model.names.count)


cdef inline void add_sum_to(const Sums* sums, double* out) noexcept nogil:
    """Add the summed law to `out`."""
    cdef Py_ssize_t k
    for k in range(sums.start, sums.stop):
        out[k] += sums.law[k]


cdef inline void clear_sums(Sums* sums, const Panel* panel) noexcept nogil:
    """Set back to zero all the sums to which this panel adds."""
    cdef Py_ssize_t check, k
    for k in range(sums.start, sums.stop):
        sums.law[k] = 0
    if panel.check_factors != NULL:
        for check in range(CHECKS):
            for k in range(sums.start, sums.stop):
                sums.checks[check][k] = 0
    sums.start, sums.stop = PY_SSIZE_T_MAX, 0
