"""The three recursions on complete rows of doubles whose bound meets `tol`: a row in each SIMD lane, or one alone.

Rows are checked as they are loaded. This path never refuses a row: it leaves those to the next.
"""


cdef inline void recurse(const Plan* plan, number* a, const Upcoming* upcoming) noexcept nogil:
    """Turn moments into W(k, n), or W′(k, n) for W′, in the order of the result. `a` has room for the edge."""
    cdef Py_ssize_t k, n = plan.n
    if plan.method == FIRST:
        first(a, a + n + 1, n, NULL, upcoming, not plan.check)
    elif plan.method == SYMMETRICAL:
        symmetrical(a, a + n + 1, n, NULL, upcoming, not plan.check)
    elif number is double:
        wprime_row(a, a + n + 1 + SLACK, n)
    else:
        wprime(a, a + n + 1, n, upcoming)
    for k in range((n + 1) // 2 if plan.reverse else 0):
        a[k], a[n - k] = a[n - k], a[k]


cdef inline void load_quad(const double* mu, Py_ssize_t stride, Py_ssize_t k, Py_ssize_t n, vec* x) noexcept nogil:
    """Columns k..k+3 of LANES rows. Those past n repeat column n."""
    cdef vec last[4]
    cdef int i
    if k + 3 <= n:
        load_columns(mu + k, stride, x)
    elif n >= 3:
        load_columns(mu + n - 3, stride, last)
        for i in range(4):
            x[i] = last[min(k + i - (n - 3), 3)]
    else:
        for i in range(4):
            x[i] = load_column(mu + k + i, stride) if k + i <= n else x[i - 1]


cdef inline unsigned load_lanes(
    const Plan* plan, Py_ssize_t n, const double* mu, Py_ssize_t stride, vec* a, bint scale
) noexcept nogil:
    """`scan` in each lane, scaling the moments only if asked. Bit i of the result: row i meets `tol`."""
    cdef Py_ssize_t i, quad
    cdef const double* weight = plan.tables.weight
    cdef double unit = 2.0 ** SHIFT if scale else 1
    cdef vec x[4]
    cdef vec sums[2]
    cdef vec previous = splat(1), weight_sum = splat(0)
    cdef ivec faults = splat_integer(0)
    sums[0], sums[1] = splat(0), splat(0)
    for quad in range(n // 4 + 1):
        load_quad(mu, stride, 4 * quad, n, x)
        for i in range(4):
            faults |= faults_in(x[i], previous)
            if scale:
                weight_sum += if_below(splat(0), previous, splat(weight[4 * quad + i]), splat(0))
            previous = x[i]
            a[4 * quad + i] = x[i] = scale_up(x[i]) if scale else x[i]
            sums[i % 2] = multiply_add(splat(weight[4 * quad + i]), x[i], sums[i % 2])
    faults |= faults_in(a[0], splat(unit)) | faults_in(splat(unit), a[0])
    cdef vec excess = sums[0] + sums[1]  # κ - 1, as the table has no weight for μ_0
    cdef vec bound = multiply_add(excess, splat(plan.relative + plan.rounding), splat(plan.rounding * unit))
    if scale:
        bound = multiply_add(weight_sum, splat(plan.scaled_floor), bound)
    else:
        bound += splat(max(plan.tables.weight_sum[n] * plan.scaled_floor, 2.0 ** (SHIFT - 900)) * 2.0 ** -SHIFT)
    return below_mask(bound * splat(with_margin(<double>1)), splat(min(plan.tol, 1e50) * unit)) & ~sign_mask(faults)


cdef inline vec finish(vec entries, vec factor, vec least, vec* lowest, bint scaled) noexcept nogil:
    """The entries of a law, raised to `least`. `lowest` keeps track of how far below that they were."""
    entries *= factor
    lowest[0] = smaller(entries, lowest[0])
    entries = larger(least, entries)
    return scale_down(entries) if scaled else entries


cdef inline vec store_lanes(const Plan* plan, Py_ssize_t n, const vec* a, double* out, bint scaled) noexcept nogil:
    """Write the laws as rows, and return the lowest entry of each, or 0."""
    cdef Py_ssize_t i, k, quad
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


cdef inline unsigned solve_in(
    const Plan* plan, Py_ssize_t n, const double* mu, Py_ssize_t stride, double* out, vec* a, const Upcoming* upcoming,
    bint scaled,
) noexcept nogil:
    """`solve_lanes` in the scratch `a`. Without `upcoming` it is W′ on a few events, which stay in registers."""
    cdef unsigned done = load_lanes(plan, n, mu, stride, a, scaled) | (0 if plan.check else ALL_LANES)
    cdef int d
    if upcoming == NULL:
        for d in range(n):
            sweep_registers(a, BLOCK, <int>n - d, a[0], opaque_one())
    elif done:
        recurse(plan, a, upcoming)
    cdef vec lowest = store_lanes(plan, n, a, out, scaled)
    return done & below_mask(splat(-plan.tol * (2.0 ** SHIFT if scaled else 1)), lowest * splat(n + 1))


cdef unsigned solve_lanes(
    const Plan* plan, const double* mu, Py_ssize_t stride, double* out, vec* a, Upcoming upcoming
) noexcept nogil:
    """Solve LANES rows at once, with scratch for 2(n + 2) vectors. Bit i of the result: row i is done."""
    cdef Py_ssize_t n = plan.n
    cdef vec registers[BLOCK + 2]
    # Scaling changes no result unless something would underflow, so rows that are far from that go without.
    if plan.check and below_mask(load_column(mu + n, stride), splat(2.0 ** -800)):
        return solve_in(plan, n, mu, stride, out, a, &upcoming, True)
    if plan.method == WPRIME and not plan.reverse and LANES > 2:
        if n == 4:  # each n gets code of its own
            return solve_in(plan, 4, mu, stride, out, registers, NULL, False)
        elif n == 5:
            return solve_in(plan, 5, mu, stride, out, registers, NULL, False)
        elif n == 6:
            return solve_in(plan, 6, mu, stride, out, registers, NULL, False)
        elif n == 7:
            return solve_in(plan, 7, mu, stride, out, registers, NULL, False)
        elif n == 8:
            return solve_in(plan, 8, mu, stride, out, registers, NULL, False)
        elif n == 9:
            return solve_in(plan, 9, mu, stride, out, registers, NULL, False)
        elif n == 10:
            return solve_in(plan, 10, mu, stride, out, registers, NULL, False)
        elif n == 11:
            return solve_in(plan, 11, mu, stride, out, registers, NULL, False)
        elif n == 12:
            return solve_in(plan, 12, mu, stride, out, registers, NULL, False)
        elif n == 13:
            return solve_in(plan, 13, mu, stride, out, registers, NULL, False)
    return solve_in(plan, n, mu, stride, out, a, &upcoming, False)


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
