"""The three recursions on complete rows of doubles whose bound meets `tol`: a row in each SIMD lane, or one alone.

Rows are checked as they are loaded. This path never refuses a row: it leaves those to the next.
"""

cdef enum:
    ALL_LANES = (1 << LANES) - 1
    QUAD = 4  # columns that `load_columns` and `store_columns` move at once
    # After this quad, loading stops if every row has failed. κ comes mostly from the j near twice the mean count,
    # and doubles take a mean count of up to 7.
    GIVE_UP_QUAD = 5
    # Rows are scaled if a last moment is below 2^-this. Otherwise an entry is 0, or far from subnormal: it is a
    # multiple of that moment's last place, or in First about as large.
    UNSCALED_BITS = 800
    # W′ on this many events has code of its own for each n, in which a row never leaves the registers.
    # That is two to three times as fast as the code for any n.
    SHORTEST = QUAD
    LONGEST = BLOCK - 1
    SHORT_ROWS_FROM_LANES = 4  # the baseline of x86-64 is only a fallback, so it is spared the time to build that code

# Consecutive rows of doubles.
cdef struct Run:
    Py_ssize_t size
    const double* mu
    Py_ssize_t stride  # between rows of `mu`, in doubles
    double* out
    double* bounds  # one for each row, or NULL

# What `load_lanes` has found so far, in each lane.
cdef struct Checks:
    vec previous  # the last moment
    ivec faults  # see `faults_in`
    vec sums[2]  # of w_j μ_j; two, so that neither addition waits for the other
    vec weight_sum  # of the w_j whose floor counts

# Whether moments are multiplied by 2^SHIFT on their way in. Pass it as a constant, so that each is compiled by itself.
# Without the scaling, rows of 14 to 60 events take about a seventh less time.
cdef enum Scaling:
    UNSCALED
    SCALED


cdef inline void skip_rows(Run* run, Py_ssize_t rows, Py_ssize_t n) noexcept nogil:
    run.size -= rows
    run.mu += rows * run.stride
    run.out += rows * (n + 1)
    if run.bounds != NULL:
        run.bounds += rows


cdef inline double unit_of(Scaling scaling) noexcept nogil:
    """What the number 1 becomes on its way in."""
    return 2.0 ** SHIFT if scaling == SCALED else 1


cdef inline vec take_moments(Checks* checks, vec moments, double weight, int parity, Scaling scaling) noexcept nogil:
    """Add one column, which has that weight, to the checks. Return it as the recursion takes it."""
    checks.faults |= faults_in(moments, checks.previous)
    if scaling == SCALED:  # the moments after the first zero add no error
        checks.weight_sum += if_below(splat(0), checks.previous, splat(weight), splat(0))
    checks.previous = moments
    if scaling == SCALED:
        moments = scale_up(moments)
    checks.sums[parity] = multiply_add(splat(weight), moments, checks.sums[parity])
    return moments


cdef inline unsigned load_lanes(
    const Plan* plan, Py_ssize_t n, const Run* run, vec* a, Scaling scaling
) noexcept nogil:
    """Transpose LANES rows into a[0..n], check them and sum their bounds. Bit i of the result: row i meets `tol`."""
    cdef const double* weight = plan.tables.weight
    cdef const double* mu = run.mu
    cdef double unit = unit_of(scaling)
    cdef vec x[QUAD]
    cdef Checks checks
    cdef Py_ssize_t i, j, quad, stride = run.stride, quads = (n + 1) // QUAD
    checks.previous, checks.faults = splat(1), splat_integer(0)
    checks.sums[0] = checks.sums[1] = checks.weight_sum = splat(0)
    for quad in range(quads):
        j = QUAD * quad
        load_columns(mu + j, stride, x)
        for i in range(QUAD):
            a[j + i] = take_moments(&checks, x[i], weight[j + i], i % 2, scaling)
        if quad == GIVE_UP_QUAD and plan.check:
            if all_below(splat(plan.tol * unit), splat(plan.rounding) * (checks.sums[0] + checks.sums[1])):
                return 0
    if quads == 0:
        for j in range(n + 1):
            a[j] = take_moments(&checks, load_column(mu + j, stride), weight[j], 0, scaling)
    else:  # the last four columns, of which those up to the last whole quad are in already
        j = n + 1 - QUAD
        load_columns(mu + j, stride, x)
        for i in range(1, QUAD):
            if j + i >= QUAD * quads:
                a[j + i] = take_moments(&checks, x[i], weight[j + i], i % 2, scaling)
    if not plan.check:
        return ALL_LANES
    checks.faults |= faults_in(splat(unit), a[0])  # μ_0 is not above 1, and now not below it either

    cdef vec excess = checks.sums[0] + checks.sums[1]  # κ - 1
    cdef vec bound = multiply_add(excess, splat(plan.relative + plan.rounding), splat(plan.rounding * unit))
    if scaling == SCALED:
        bound = multiply_add(checks.weight_sum, splat(plan.scaled_floor), bound) * splat(1 / unit)
    else:
        bound += splat(plan.floors)
    bound *= splat(with_margin(<double>1))
    if run.bounds != NULL:
        store(run.bounds, bound)
    cdef double highest = min(plan.tol, DBL_EPSILON * 2.0 ** CONDITION_BITS)  # a bound is at least 2 DBL_EPSILON κ
    return below_mask(bound, splat(highest)) & ~sign_mask(checks.faults)


cdef inline vec finish(vec entries, double factor, vec least, vec* negative, Scaling scaling) noexcept nogil:
    """The entries of a law, raised to `least`. The negative ones are first added to `negative`."""
    entries *= splat(factor)
    negative[0] += smaller(splat(0), entries)
    entries = larger(least, entries)
    return scale_down(entries) if scaling == SCALED else entries


cdef inline unsigned store_lanes(
    const Plan* plan, Py_ssize_t n, const vec* a, double* out, Scaling scaling
) noexcept nogil:
    """Write the laws as rows. Bit i of the result: the negative mass of row i is within `tol`."""
    cdef const double* factors = plan.factors
    cdef vec columns[QUAD]
    cdef vec negative[2]  # two sums, so that neither addition waits for the other
    cdef vec least = splat(0 if plan.check else -INFINITY)
    cdef Py_ssize_t i, k, quad
    negative[0] = negative[1] = splat(0)
    if n + 1 < QUAD:
        for k in range(n + 1):
            store_column(out + k, n + 1, finish(a[k], factors[k], least, negative, scaling))
    else:
        for quad in range(n // QUAD + 1):
            k = min(QUAD * quad, n + 1 - QUAD)  # the last four may overlap those before, and count twice if negative
            for i in range(QUAD):
                columns[i] = finish(a[k + i], factors[k + i], least, negative + i % 2, scaling)
            store_columns(out + k, n + 1, columns)
    if not plan.check:
        return ALL_LANES
    return below_mask(splat(-plan.tol * unit_of(scaling)), negative[0] + negative[1])


cdef inline unsigned solve_group(const Plan* plan, const Run* run, vec* a, Scaling scaling) noexcept nogil:
    """Solve the first LANES rows of a run. Bit i of the result: row i is done."""
    cdef Upcoming upcoming = Upcoming(input=run.mu + LANES * run.stride, output=run.out)
    cdef unsigned accepted = load_lanes(plan, plan.n, run, a, scaling)
    if not accepted:
        return 0
    recur_in_lanes(plan.form, a, plan.n, &upcoming)
    if plan.complement:
        reverse(a, plan.n + 1)  # the factors are symmetric
    return accepted & store_lanes(plan, plan.n, a, run.out, scaling)


cdef inline void solve_rows_of(int n, Plan plan, Run* run) noexcept nogil:
    """`solve_short_rows` for a constant n. They need no scaling, as W′ has only one product for each entry."""
    cdef vec a[LONGEST + 1]
    cdef Run rest = run[0]  # a copy, which can stay in registers
    while rest.size >= LANES and load_lanes(&plan, n, &rest, a, UNSCALED) == ALL_LANES:
        finish_block(PLAIN_WPRIME, a, <vec*>NULL, a, <vec*>NULL, Block(start=0, size=n + 1, finished=0))
        if store_lanes(&plan, n, a, rest.out, UNSCALED) != ALL_LANES:
            break
        skip_rows(&rest, LANES, n)
    run[0] = rest


cdef void solve_short_rows(const Plan* plan, Run* run) noexcept nogil:
    """W′ for SHORTEST <= n <= LONGEST. Solve groups of LANES rows and skip them, up to the first with a failure."""
    if plan.n == 4:
        solve_rows_of(4, plan[0], run)
    elif plan.n == 5:
        solve_rows_of(5, plan[0], run)
    elif plan.n == 6:
        solve_rows_of(6, plan[0], run)
    elif plan.n == 7:
        solve_rows_of(7, plan[0], run)
    elif plan.n == 8:
        solve_rows_of(8, plan[0], run)
    elif plan.n == 9:
        solve_rows_of(9, plan[0], run)
    elif plan.n == 10:
        solve_rows_of(10, plan[0], run)
    elif plan.n == 11:
        solve_rows_of(11, plan[0], run)
    elif plan.n == 12:
        solve_rows_of(12, plan[0], run)
    elif plan.n == 13:
        solve_rows_of(13, plan[0], run)


cdef inline Py_ssize_t lanes_scratch(Py_ssize_t n) noexcept nogil:
    """The doubles of scratch that `solve_lanes` needs."""
    return 2 * (n + 1) * LANES


cdef unsigned solve_lanes(const Plan* plan, Run* run, vec* scratch) noexcept nogil:
    """Solve groups of LANES rows and skip them, up to the first with a failure.

    Bit i of the result: row i of that group is done. If too few rows are left for a group, the result is ALL_LANES.
    """
    cdef unsigned done
    if LANES >= SHORT_ROWS_FROM_LANES and plan.form == PLAIN_WPRIME and not plan.complement:
        solve_short_rows(plan, run)
    while run.size >= LANES:
        # Scaling changes no result unless something would underflow, so rows that are far from that go without.
        if plan.check and below_mask(load_column(run.mu + plan.n, run.stride), splat(2.0 ** -UNSCALED_BITS)):
            done = solve_group(plan, run, scratch, SCALED)
        else:
            done = solve_group(plan, run, scratch, UNSCALED)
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
