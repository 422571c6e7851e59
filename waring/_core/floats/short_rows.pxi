"""W′ in the lanes, compiled for each small n, so that the rows stay in registers from loading to storing.

That is 1.3 to 3 times as fast as the code for any n, in lanes.pxi, and gives the same laws and bounds.
"""

cdef enum:
    # A row of n events takes n + 1 registers, and the constant 1 another. AVX-512 has 32. AVX2 has 16, but gains
    # until a few columns more have to wait in memory.
    LONGEST_IN_AVX512 = 30
    LONGEST_IN_AVX2 = 20


cdef inline int longest_short_row() noexcept nogil:
    if LANES == 8:
        return LONGEST_IN_AVX512
    if LANES == 4:
        return LONGEST_IN_AVX2
    return 0  # the baseline of x86-64 is only a fallback, so it is spared the time to build this code


cdef inline void add_up_now(vec* sums) noexcept nogil:
    """Keep the compiler from putting off two running sums, since their terms would take the rows' registers."""
    sums[0], sums[1] = opaque_vector(sums[0]), opaque_vector(sums[1])


cdef inline bint solve_short_group(int n, const Plan* plan, const Run* run) noexcept nogil:
    """Solve the first LANES rows of a run. Return whether all of them are done.

    They need no scaling, as W′ has only one product for each entry.
    """
    cdef vec a[LONGEST_IN_AVX512 + 1]
    cdef vec negative[2]
    cdef Checks checks
    cdef Upcoming upcoming = Upcoming(input=run.mu + LANES * run.stride, output=run.out + LANES * (n + 1))
    cdef int quad, d, k
    start_checks(&checks)
    unroll_next_loop()
    for quad in range((n + 1) // QUAD):
        load_quad(plan, run, QUAD * quad, 0, &checks, a, UNSCALED)
        checks.faults = to_bits(opaque_vector(from_bits(checks.faults)))
        add_up_now(checks.sums)
    load_last_columns(plan, run, n, &checks, a, UNSCALED)
    if rows_within_tol(plan, run, &checks, a[0], UNSCALED) != ALL_LANES:
        return False

    unroll_next_loop()
    for d in range(1, n + 1):
        if d * CACHE_LINE <= (n + 1) * LANES:  # one cache line of the next group at each step
            fetch(&upcoming, d * CACHE_LINE, CACHE_LINE)
        unroll_next_loop()
        for k in range(n - d + 1):
            subtract_right(a, k, n - d + 1, a + k + 1)

    negative[0] = negative[1] = splat(0)
    unroll_next_loop()
    for quad in range(n // QUAD, -1, -1):  # the last columns are the first to be ready
        store_quad(plan, n, quad, a, run.out, negative, UNSCALED)
        add_up_now(negative)
    return rows_not_too_negative(plan, negative, UNSCALED) == ALL_LANES


cdef inline void solve_rows_if(int n, const Plan* shared_plan, Run* run) noexcept nogil:
    """Do the work of `solve_short_rows` if the rows have this n, which is a constant. Otherwise do nothing."""
    if n != shared_plan.n or n > longest_short_row():
        return
    cdef Plan plan = shared_plan[0]  # copies, which no store of a law can change
    cdef Run rest = run[0]
    while rest.size >= LANES and solve_short_group(n, &plan, &rest):
        skip_rows(&rest, LANES, n)
    run[0] = rest


cdef void solve_short_rows(const Plan* plan, Run* run) noexcept nogil:
    """If the rows are short, solve groups of LANES of them and skip them, up to the first group with a failure."""
    solve_rows_if(3, plan, run)
    solve_rows_if(4, plan, run)
    solve_rows_if(5, plan, run)
    solve_rows_if(6, plan, run)
    solve_rows_if(7, plan, run)
    solve_rows_if(8, plan, run)
    solve_rows_if(9, plan, run)
    solve_rows_if(10, plan, run)
    solve_rows_if(11, plan, run)
    solve_rows_if(12, plan, run)
    solve_rows_if(13, plan, run)
    solve_rows_if(14, plan, run)
    solve_rows_if(15, plan, run)
    solve_rows_if(16, plan, run)
    solve_rows_if(17, plan, run)
    solve_rows_if(18, plan, run)
    solve_rows_if(19, plan, run)
    solve_rows_if(20, plan, run)
    solve_rows_if(21, plan, run)
    solve_rows_if(22, plan, run)
    solve_rows_if(23, plan, run)
    solve_rows_if(24, plan, run)
    solve_rows_if(25, plan, run)
    solve_rows_if(26, plan, run)
    solve_rows_if(27, plan, run)
    solve_rows_if(28, plan, run)
    solve_rows_if(29, plan, run)
    solve_rows_if(30, plan, run)
