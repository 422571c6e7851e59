"""The derivatives of E[values[N]] in the Gaussian copula, for all names in one backward pass.

Let b = √rho and s = √(1 - rho). Let g_i(z) be the change in E[values[N] | Z = z] when name i defaults rather than
survives. Given that its latent variable is at its threshold c_i, the factor is Z = b c_i + s ξ with ξ normal, and

    ∂/∂p_i = E g_i,        ∂/∂rho = -Σ_i φ(c_i) E[ξ g_i] / (2 b s).

g_i pairs the law of the names before i with the values averaged over the names after it. Nothing is divided out.
"""

cdef enum:
    KEPT = 2 * GROUP  # laws that are kept at once; for more names, the first half is composed twice

# One pass, over the names that matter at one vector of nodes.
cdef struct Pass:
    vec* p  # padded to a whole GROUP
    vec* q
    vec* g
    int64_t* weights
    bint unweighted
    Py_ssize_t widest  # of the weights
    vec* after  # by the loss so far: the values, averaged over the names that the pass has left behind
    Py_ssize_t total  # of the weights
    double floor
    Py_ssize_t work


cdef inline Laws copied(Laws laws, Py_ssize_t more, vec* room) noexcept nogil:
    """The laws in `room`, with a zero before them and zeros for `more` entries after."""
    cdef Laws copy = Laws(room + 1 - laws.start, laws.start, laws.stop)
    cdef Py_ssize_t k
    room[0] = opaque_zero()
    for k in range(laws.start, laws.stop):
        copy.a[k] = laws.a[k]
    for k in range(laws.stop, laws.stop + more):
        copy.a[k] = opaque_zero()
    return copy


cdef inline Laws with_one_more(Laws laws, vec p, vec q, Py_ssize_t weight, vec* room) noexcept nogil:
    cdef Laws more = Laws(room - laws.start, laws.start, laws.stop + weight)
    cdef Py_ssize_t k, overlap = laws.start + weight
    for k in range(laws.start, overlap):
        more.a[k] = q * laws.a[k] if k < laws.stop else splat(0)
    for k in range(overlap, laws.stop):
        more.a[k] = multiply_add(p, laws.a[k - weight], q * laws.a[k])
    for k in range(max(overlap, laws.stop), more.stop):
        more.a[k] = p * laws.a[k - weight]
    return more


cdef inline vec step_back(const Pass* w, Py_ssize_t i, Laws before) noexcept nogil:
    """Return g_i, and average `after` over name i.

    An earlier name that is made to default or survive shifts the loss, so `after` is kept that far around the law.
    """
    cdef Py_ssize_t k, weight = w.weights[i], reach = min(before.stop + w.widest, w.total + 1 - weight)
    cdef vec* after = w.after
    cdef vec change, p = w.p[i], even = splat(0), odd = splat(0)
    for k in range(max(before.start - w.widest, 0), before.start):
        after[k] = multiply_add(p, after[k + weight] - after[k], after[k])
    for k in range(before.start, before.stop):
        change = after[k + weight] - after[k]
        even, odd = odd, multiply_add(before.a[k], change, even)
        after[k] = multiply_add(p, change, after[k])
    for k in range(before.stop, reach):
        after[k] = multiply_add(p, after[k + weight] - after[k], after[k])
    return even + odd


cdef int pass_back(Pass* w, Py_ssize_t first, Py_ssize_t stop, Laws before, vec* room) except -1 nogil:
    """Set g for the names from `first` to `stop`, given the law of those before them."""
    cdef Laws kept[KEPT]
    cdef Py_ssize_t i, more = 0, middle = first + (stop - first + KEPT - 1) // KEPT // 2 * KEPT
    if stop - first > KEPT:
        for i in range(first, middle):
            more += w.weights[i]
        kept[0] = copied(before, more, room)
        for i in range(first // GROUP, middle // GROUP):
            add_group(
                kept, w.p + i * GROUP, w.q + i * GROUP, NULL if w.unweighted else w.weights + i * GROUP, GROUP, w.floor
            )
            pace(&w.work, GROUP * (kept[0].stop - kept[0].start))
        pass_back(w, middle, stop, kept[0], kept[0].a + kept[0].stop)
        return pass_back(w, first, middle, before, room)
    kept[0] = before
    for i in range(1, stop - first):
        kept[i] = with_one_more(kept[i - 1], w.p[first + i - 1], w.q[first + i - 1], w.weights[first + i - 1], room)
        room = kept[i].a + kept[i].stop
        trim(kept + i, splat(w.floor))
    for i in range(stop - first - 1, -1, -1):
        w.g[first + i] = step_back(w, first + i, kept[i])
    return pace(&w.work, 4 * KEPT * (before.stop - before.start + 2 * w.widest + KEPT))


# One row: names by rising threshold.
cdef struct Sensitivity:
    Py_ssize_t names
    const double* c
    const int64_t* weights
    const double* values
    double b
    double s
    double error  # allowed in each expectation, as a share of the range of the values
    double* means  # E g_i
    double* tilts  # E[ξ g_i]
    Py_ssize_t* chosen  # scratch: the names of a pass


cdef int add_nodes(
    const Sensitivity* row, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t lost, vec t, double step, Range unsure,
    Pass* w, vec* room,
) except -1 nogil:
    """Add the nodes Z = b c + s t, with c the threshold of name `first`. The names from `stop` on have defaulted."""
    cdef Variable normal
    cdef double apart, level, c = row.c[first], low = lane(t, 0), high = lane(t, LANES - 1)
    cdef Py_ssize_t i, count = 0
    cdef vec xi, term
    normal.kind, w.total, w.widest = NORMAL, 0, 0
    for i in range(first, stop):
        apart = (row.c[i] - c) / row.s
        level = apart + row.s * c
        if (level - row.b * high < unsure.high and level - row.b * low > unsure.low) or (
            low - row.b * apart < unsure.high and high - row.b * apart > unsure.low
        ):
            row.chosen[count], w.weights[count], w.p[count] = i, row.weights[i], splat(level) - splat(row.b) * t
            count, w.total, w.widest = count + 1, w.total + row.weights[i], max(w.widest, row.weights[i])
        elif level > row.b * low:
            lost += row.weights[i]
    for i in range(count, (count + GROUP - 1) // GROUP * GROUP):
        w.p[i] = splat(-INFINITY)
    for i in range((count + GROUP - 1) // GROUP):
        both_sides(&normal, unsure, w.p + i * GROUP, w.q + i * GROUP)
    for i in range(w.total + 1):
        w.after[i] = splat(row.values[lost + i])
    room[0] = splat(1)
    pass_back(w, 0, count, Laws(room, 0, 1), room + 1)
    for i in range(count):
        xi = t - splat(row.b * ((row.c[row.chosen[i]] - c) / row.s))
        term = w.g[i] * bell(clipped_size(xi, 30)) * splat(step / sqrt(2 * M_PI))
        row.means[row.chosen[i]] += lane_sum(term)
        row.tilts[row.chosen[i]] += lane_sum(term * xi)
    return pace(&w.work, 4 * (stop - first) + w.total)


cdef int differentiate(const Sensitivity* row, Pass* w, vec* room) except -1 nogil:
    """Work through the clusters of names that are near enough to be unsure at once. Each has a grid of its own."""
    cdef Variable normal
    normal.kind, normal.reach = NORMAL, NORMAL_REACH
    cdef Range unsure = range_of(&normal, row.error / (8 * row.names))
    cdef double step, length, gap = (unsure.high * (1 + row.b) + 40 * row.s) * row.s
    cdef Py_ssize_t i, first, nodes, stop = row.names, lost = 0
    # A threshold at either infinity is the limit for one name, while the others there stay where they are.
    while stop > 0 and row.c[stop - 1] == INFINITY:
        stop -= 1
        lost += row.weights[stop]
    for i in range(stop, row.names):
        row.means[i] = row.values[lost] - row.values[lost - row.weights[i]]
    while stop > 0:
        first = stop - 1
        while first > 0 and row.c[first] - row.c[first - 1] < gap:
            first -= 1
        if first == stop - 1:
            row.means[first] = row.values[lost + row.weights[first]] - row.values[lost]
        else:
            step = gaussian_step(1 + (stop - first - 1) * row.b * row.b, row.error / 4)
            length = row.b * (row.c[stop - 1] - row.c[first]) / row.s
            nodes = (<Py_ssize_t>((length + 2 * unsure.high) / step) + 1 + LANES) // LANES * LANES
            for i in range(nodes // LANES):
                add_nodes(
                    row, first, stop, lost,
                    splat(length / 2) + (splat(i * LANES - (nodes - 1) / 2.0) + lane_numbers()) * splat(step), step,
                    unsure, w, room,
                )
        for i in range(first, stop if row.c[first] > -INFINITY else first):
            lost += row.weights[i]
        stop = first
    return 0


def gaussian_gradients(
    cnp.ndarray thresholds, cnp.ndarray rho, cnp.ndarray weights, cnp.ndarray values, cnp.ndarray errors,
    cnp.ndarray means, cnp.ndarray tilts,
):
    """Add E g_i to `means`, and E[ξ g_i] to `tilts`. In each row the thresholds rise, and the weights follow them."""
    cdef Py_ssize_t i, names = cnp.PyArray_DIM(thresholds, 1), size = cnp.PyArray_DIM(values, 1)
    cdef Py_ssize_t padded = (names + GROUP) // GROUP * GROUP, depth = int(names).bit_length()
    cdef cnp.ndarray scratch = new_scratch(LANES * (3 * padded + (depth + KEPT + 2) * (size + 2)) + 2 * padded)
    cdef vec* vectors = <vec*>(start_of(scratch) + 2 * padded)
    cdef Pass w = Pass(
        vectors, vectors + padded, vectors + 2 * padded, <int64_t*>start_of(scratch), False, 0, vectors + 3 * padded, 0,
        0, 0,
    )
    cdef Sensitivity row
    w.unweighted = (weights == 1).all()
    with nogil:
        for i in range(cnp.PyArray_DIM(thresholds, 0)):
            row = Sensitivity(
                names, doubles(thresholds, i), <const int64_t*>doubles(weights, i), doubles(values, i),
                sqrt(entry_of(rho, i)), max(sqrt(1 - entry_of(rho, i)), 1e-30), entry_of(errors, i), doubles(means, i),
                doubles(tilts, i), <Py_ssize_t*>(w.weights + padded),
            )
            w.floor = row.error / (32 * size)
            differentiate(&row, &w, w.after + size)
