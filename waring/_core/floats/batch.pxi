"""The three recursions on complete rows of doubles whose bound meets `tol`: a row in each SIMD lane, or one alone.

Rows are checked as they are loaded. This path never refuses a row: it leaves those to the next.
"""


cdef inline void recurse(const Plan* plan, number* a, const Upcoming* upcoming) noexcept nogil:
    """Turn moments into W(k, n), or W′(k, n) for W′, in the order of the result. `a` has room for the edge."""
    cdef Py_ssize_t k, n = plan.n
    if plan.method == FIRST:
        first(a, n, NULL, not plan.check)
    elif plan.method == SYMMETRICAL:
        symmetrical(a, n, NULL, not plan.check)
    elif number is double:
        wprime_row(a, a + n + 1 + SLACK, n)
    else:
        wprime(a, a + n + 1, n, upcoming)
    for k in range((n + 1) // 2 if plan.reverse else 0):
        a[k], a[n - k] = a[n - k], a[k]


cdef inline unsigned check_lanes(const Plan* plan, vec* a, bint scale) noexcept nogil:
    """`scan` in each lane, scaling the moments only if asked. Bit i of the result: row i meets `tol`."""
    cdef Py_ssize_t k, n = plan.n
    cdef const double* weight = plan.tables.weight
    cdef vec x, previous = a[0], excess = splat(0), other = splat(0), weight_sum = splat(1)
    cdef ivec faults = faults_in(previous, splat(1)) | faults_in(splat(1), previous)
    cdef double unit = 2.0 ** SHIFT if scale else 1
    a[0] = splat(unit)
    for k in range(1, n + 1):
        x = a[k]
        faults |= faults_in(x, previous)
        if scale:
            weight_sum += if_below(splat(0), previous, splat(weight[k]), splat(0))
            a[k] = scale_up(x)
        excess, other = other, multiply_add(splat(weight[k]), a[k], excess)
        previous = x
    excess = (excess + other) * splat(plan.relative + plan.rounding) + splat(plan.rounding * unit)
    if scale:
        excess = multiply_add(weight_sum, splat(plan.scaled_floor), excess)
    else:
        excess += splat(max(plan.tables.weight_sum[n] * plan.scaled_floor, 2.0 ** (SHIFT - 900)) * 2.0 ** -SHIFT)
    return below_mask(excess * splat(with_margin(<double>1)), splat(min(plan.tol, 1e50) * unit)) & ~sign_mask(faults)


cdef inline vec finish(vec entries, vec factor, vec least, vec* lowest, bint scaled) noexcept nogil:
    """The entries of a law, raised to `least`. `lowest` keeps track of how far below that they were."""
    entries *= factor
    lowest[0] = smaller(entries, lowest[0])
    entries = larger(least, entries)
    return scale_down(entries) if scaled else entries


cdef inline vec store_lanes(const Plan* plan, const vec* a, double* out, bint scaled) noexcept nogil:
    """Write the laws as rows, and return the lowest entry of each, or 0."""
    cdef Py_ssize_t i, k, quad, n = plan.n
    cdef const double* factors = plan.factors
    cdef vec columns[4]
    cdef vec lowest[2]
    cdef vec least = splat(0 if plan.check else -INFINITY)
    lowest[0] = lowest[1] = splat(0)
    for quad in range(n // 4 + 1 if n >= 3 else 0):
        k = min(4 * quad, n - 3)  # the last four may overlap those before
        for i in range(4):
            columns[i] = finish(a[k + i], splat(factors[k + i]), least, lowest + i % 2, scaled)
        store_columns(out + k, n + 1, columns)
    for k in range(n + 1 if n < 3 else 0):
        store_column(out + k, n + 1, finish(a[k], splat(factors[k]), least, lowest, scaled))
    return smaller(lowest[0], lowest[1])


cdef unsigned solve_lanes(
    const Plan* plan, const double* mu, Py_ssize_t stride, double* out, vec* a, Upcoming upcoming
) noexcept nogil:
    """Solve LANES rows at once, with scratch for 2(n + 1) vectors. Bit i of the result: row i is done."""
    cdef Py_ssize_t k, n = plan.n
    for k in range(n // 4 + 1 if n >= 3 else 0):
        load_columns(mu + min(4 * k, n - 3), stride, a + min(4 * k, n - 3))
    for k in range(n + 1 if n < 3 else 0):
        a[k] = load_column(mu + k, stride)
    # Scaling changes no result unless something would underflow, so rows that are far from that go without.
    cdef bint scaled = plan.check and below_mask(a[n], splat(2.0 ** -800)) != 0
    cdef unsigned done = ALL_LANES
    if plan.check:
        done = check_lanes(plan, a, True) if scaled else check_lanes(plan, a, False)
    if done == 0:
        return 0
    recurse(plan, a, &upcoming)
    cdef vec lowest = store_lanes(plan, a, out, True) if scaled else store_lanes(plan, a, out, False)
    return done & below_mask(splat(-plan.tol * (2.0 ** SHIFT if scaled else 1)), lowest * splat(n + 1))


cdef double solve_row(const Plan* plan, const double* mu, double* out, double* a) noexcept nogil:
    """Solve one row, with scratch for 2(n + 1 + SLACK) doubles. Return its bound, or the negative mass if larger."""
    cdef Py_ssize_t i, k, n = plan.n
    cdef vec entries, negative = splat(0)
    cdef double bound = 0
    cdef Scan row
    cdef int part
    if plan.check:
        row = scan(plan, mu, n + 1, NULL, a)
        bound = with_margin(row.input_error + plan.rounding * row.condition)
        if not (bound <= plan.tol and row.condition < 1e100):
            return INFINITY
        for k in range(row.length, n + 1):
            a[k] = 0
    else:
        memcpy(a, mu, (n + 1) * sizeof(double))
    recurse(plan, a, NULL)
    for i in range(n // LANES + 1):
        k, part = i * LANES, <int>min(n + 1 - i * LANES, LANES)
        entries = load(a + k) if part == LANES else load_first(a + k, part)
        entries *= load(plan.factors + k)
        if plan.check:
            entries = scale_down(cleared(entries, &negative))
        if part == LANES:
            store(out + k, entries)
        else:
            store_first(out + k, part, entries)
    if lane_sum(negative) == 0:
        return bound
    return max(bound, max(-lane_sum(negative), 2.0 ** (SHIFT - 900)) * 2.0 ** -SHIFT)
