"""W′ in the lanes, compiled for each small n, so that the rows stay in registers from loading to storing.

That is 1.3 to 3 times as fast as the code for any n, in lanes.pxi, and gives the same laws. That code takes over at
the first group of rows with a failure.
"""

cdef enum:
    # A row of n events takes n + 1 registers, and the constant 1 another. AVX-512 has 32. AVX2 has only 16, so from
    # n = 15 on some moments spill to memory; up to its limit, this code is still the faster.
    LONGEST_IN_AVX512 = 30
    LONGEST_IN_AVX2 = 20
    # Subnormal numbers are slow. Above this n, an event of probability 1e-22 can lead to them, so a group that
    # nears underflow is left to lanes.pxi, which scales it.
    LONGEST_NEVER_SCALED = 13


cdef inline int longest_short_row() noexcept nogil:
    if LANES == 8:
        return LONGEST_IN_AVX512
    if LANES == 4:
        return LONGEST_IN_AVX2
    return 0  # the baseline of x86-64 is only a fallback, so it is spared the time to build this code


cdef inline void keep_sums_in_registers(vec* sums) noexcept nogil:
    """Make the compiler add up two running sums here. If it put that off, their terms would take the rows' registers.

    No value changes.
    """
    sums[0], sums[1] = opaque_vector(sums[0]), opaque_vector(sums[1])


cdef inline bint solve_short_group(int n, const Plan* plan, const Run* run) noexcept nogil:
    """Solve the first LANES rows of a run. Return whether all of them are done.

    The moments are not scaled, even if they are subnormal. W′ only subtracts, and then multiplies by whole numbers,
    so it loses no digit to underflow.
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
        checks.faults = to_bits(opaque_vector(from_bits(checks.faults)))  # as the next line does for the sums
        keep_sums_in_registers(checks.sums)
    load_last_columns(plan, run, n, &checks, a, UNSCALED)
    if rows_within_tol(plan, run, &checks, a[0], UNSCALED) != ALL_LANES:
        return False
    if n > LONGEST_NEVER_SCALED and nears_underflow(a[n]):
        return False

    # After step d, a[k] = W′(k, k + d): the probability that k given events occur and d others fail.
    unroll_next_loop()
    for d in range(1, n + 1):
        if d * CACHE_LINE <= (n + 1) * LANES:  # prefetch one cache line of the next group at each step
            fetch(&upcoming, d * CACHE_LINE, CACHE_LINE)
        unroll_next_loop()
        for k in range(n - d + 1):
            subtract_right(a, k, n - d + 1, a + k + 1)

    negative[0] = negative[1] = splat(0)
    unroll_next_loop()
    for quad in range(n // QUAD, -1, -1):  # the last columns are the first to be ready
        store_quad(plan, n, quad, a, run.out, negative, UNSCALED)
        keep_sums_in_registers(negative)
    return rows_not_too_negative(plan, negative, UNSCALED) == ALL_LANES


cdef inline void solve_if_n_is(int n, const Plan* shared_plan, Run* run) noexcept nogil:
    """`solve_short_rows` for rows of n events; it does nothing for others.

    Pass n as a literal, so that each call is compiled to code for that n alone.
    """
    if n != shared_plan.n or n > longest_short_row():
        return
    cdef Plan plan = shared_plan[0]  # local copies, which the compiler need not read again after each store
    cdef Run rest = run[0]
    while rest.size >= LANES and solve_short_group(n, &plan, &rest):
        skip_rows(&rest, LANES, n)
    run[0] = rest


cdef void solve_short_rows(const Plan* plan, Run* run) noexcept nogil:
    """If the rows are short, solve them LANES at a time and move `run` past them. Stop at a group with a failure."""
    solve_if_n_is(3, plan, run)
    solve_if_n_is(4, plan, run)
    solve_if_n_is(5, plan, run)
    solve_if_n_is(6, plan, run)
    solve_if_n_is(7, plan, run)
    solve_if_n_is(8, plan, run)
    solve_if_n_is(9, plan, run)
    solve_if_n_is(10, plan, run)
    solve_if_n_is(11, plan, run)
    solve_if_n_is(12, plan, run)
    solve_if_n_is(13, plan, run)
    solve_if_n_is(14, plan, run)
    solve_if_n_is(15, plan, run)
    solve_if_n_is(16, plan, run)
    solve_if_n_is(17, plan, run)
    solve_if_n_is(18, plan, run)
    solve_if_n_is(19, plan, run)
    solve_if_n_is(20, plan, run)
    solve_if_n_is(21, plan, run)
    solve_if_n_is(22, plan, run)
    solve_if_n_is(23, plan, run)
    solve_if_n_is(24, plan, run)
    solve_if_n_is(25, plan, run)
    solve_if_n_is(26, plan, run)
    solve_if_n_is(27, plan, run)
    solve_if_n_is(28, plan, run)
    solve_if_n_is(29, plan, run)
    solve_if_n_is(30, plan, run)
