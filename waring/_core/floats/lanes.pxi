"""W′, First and symmetrical on rows of n + 1 doubles whose bound meets `tol`: a row in each SIMD lane, or one alone.

Rows are checked as they are loaded. This path never refuses a row: paths.pxi sends one that fails here to a
slower path.
"""

cdef enum:
    # After this quad (24 moments), loading stops if every row's bound is already above `tol`. By then most of κ is
    # known: it comes from the j near twice the mean count, and doubles take a mean count of up to 7.
    GIVE_UP_QUAD = 5


cdef inline unsigned load_lanes(const Plan* plan, const Run* run, vec* a, Scaling scaling) noexcept nogil:
    """Transpose LANES rows into a[0..n], check them and sum their bounds. Bit i of the result: row i meets `tol`."""
    cdef Checks checks
    cdef vec rounding_so_far
    cdef Py_ssize_t j, quad, n = plan.n
    start_checks(&checks)
    if n + 1 < QUAD:
        for j in range(n + 1):
            a[j] = check_and_scale(&checks, load_column(run.mu + j, run.stride), plan.tables.weight[j], 0, scaling)
    else:
        for quad in range((n + 1) // QUAD):
            load_quad(plan, run, QUAD * quad, 0, &checks, a, scaling)
            if quad == GIVE_UP_QUAD and plan.check:
                rounding_so_far = splat(plan.rounding) * (checks.sums[0] + checks.sums[1])
                if all_below(splat(plan.tol * unit_of(scaling)), rounding_so_far):
                    return 0
        load_last_columns(plan, run, n, &checks, a, scaling)
    return rows_within_tol(plan, run, &checks, a[0], scaling)


cdef inline unsigned store_lanes(const Plan* plan, const vec* a, double* out, Scaling scaling) noexcept nogil:
    """Write the laws as rows. Bit i of the result: the negative mass of row i is within `tol`."""
    cdef vec negative[2]
    cdef Py_ssize_t k, quad, n = plan.n
    negative[0] = negative[1] = splat(0)
    if n + 1 < QUAD:
        for k in range(n + 1):
            store_column(out + k, n + 1, finish(a[k], plan.factors[k], least_entry(plan), negative, scaling))
    else:
        for quad in range(n // QUAD + 1):
            store_quad(plan, n, quad, a, out, negative, scaling)
    return rows_not_too_negative(plan, negative, scaling)


cdef inline unsigned solve_group(Plan plan, Run run, vec* a, Scaling scaling) noexcept nogil:
    """Solve the first LANES rows of a run. Bit i of the result: row i is done.

    The plan and the run are copies, so that the compiler knows that no store changes them.
    """
    cdef Upcoming upcoming = Upcoming(input=run.mu + LANES * run.stride, output=run.out)
    cdef unsigned accepted = load_lanes(&plan, &run, a, scaling)
    if not accepted:
        return 0
    recur_in_lanes(plan.form, a, plan.n, &upcoming)
    if plan.complement:
        reverse(a, plan.n + 1)  # the factors are symmetric
    return accepted & store_lanes(&plan, a, run.out, scaling)


cdef inline Py_ssize_t lanes_scratch(Py_ssize_t n) noexcept nogil:
    """The doubles of scratch that `solve_lanes` needs."""
    return 2 * (n + 1) * LANES


cdef unsigned solve_lanes(const Plan* plan, Run* run, vec* scratch) noexcept nogil:
    """Solve groups of LANES rows and move `run` past them. Stop at the first group with a failure.

    Bit i of the result: row i of that group is done. If too few rows are left for a group, the result is ALL_LANES.
    """
    cdef unsigned done
    if plan.form == PLAIN_WPRIME and not plan.complement:
        solve_short_rows(plan, run)
    while run.size >= LANES:
        # Scaling changes no result unless something would underflow, so rows that are far from that go without.
        if plan.check and nears_underflow(load_column(run.mu + plan.n, run.stride)):
            done = solve_group(plan[0], run[0], scratch, SCALED)
        else:
            done = solve_group(plan[0], run[0], scratch, UNSCALED)
        if done != ALL_LANES:
            return done
        skip_rows(run, LANES, plan.n)
    return ALL_LANES


cdef double solve_row(const Plan* plan, const double* mu, double* out, double* a) noexcept nogil:
    """Solve one row, with scratch for 2 PADDED doubles.

    Return its bound, or its negative mass if that is larger, or infinity if this path cannot do it.
    """
    cdef Py_ssize_t i, k, n = plan.n
    cdef vec entries, negative = splat(0)
    cdef double bound = 0
    cdef Scan row
    cdef int part
    assume(n <= LARGEST_N)
    if plan.check:
        row = scan(plan, mu, n + 1, ONES, a)
        bound = with_margin(row.input_error + plan.rounding * row.condition)
        if not is_accepted(plan, row, bound):
            return INFINITY
        for k in range(row.length, n + 1):
            a[k] = 0
    else:
        memcpy(a, mu, (n + 1) * sizeof(double))
    recur_along_row(plan.method, plan.form, a, a + n + 1 + SLACK, n)
    if plan.complement:
        reverse(a, n + 1)
    for i in range(n // LANES + 1):
        k = i * LANES
        part = <int>min(n + 1 - k, LANES)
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
    return max(bound, unscaled_error(-lane_sum(negative)))
