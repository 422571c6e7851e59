"""The fast path, for complete rows of doubles whose bound meets `tol`. Each SIMD lane takes one row.

Rows are checked as they are loaded. This path never refuses a row: it leaves those to one_row.pxi.
"""

cdef enum:
    # Past this n, κ's weights overflow a double and an underflowed moment can matter.
    LARGEST_N = 640

cdef struct Plan:
    Py_ssize_t n
    const double* choose  # C(n, k)
    const double* weight  # C(n, k) 2^k
    long double weight_sum  # 3^n
    Method method
    bint reverse  # the recursion's result is written backwards
    bint check
    double limit  # on κ - 1
    double tol  # on negative mass

# For each n that has been used: the binomials, the weights and 3^n. At most 3 MB in all.
cdef double* coefficients[LARGEST_N + 1]


cdef int prepare(Plan* plan, Py_ssize_t n) except -1:
    """Fill in the part of a plan that depends on n alone. The GIL guards the cache."""
    cdef double* row = coefficients[n]
    cdef double power = 1
    cdef Py_ssize_t k
    if row == NULL:
        row = <double*>malloc((2 * n + 3) * sizeof(double))
        if row == NULL:
            raise MemoryError
        binomials(row, n)
        for k in range(n + 1):
            row[n + 1 + k] = row[k] * power
            power *= 2
        row[2 * n + 2] = 3.0 ** <double>n
        coefficients[n] = row
    plan.n, plan.choose, plan.weight, plan.weight_sum = n, row, row + n + 1, row[2 * n + 2]
    return 0


cdef unsigned solve_lanes(const Plan* plan, const double* mu, Py_ssize_t stride, double* out,
                          vec* scratch) noexcept nogil:
    """Solve LANES rows at once, with scratch for 2(n + 1) vectors. Bit i of the result: row i is done."""
    cdef Py_ssize_t k, n = plan.n
    cdef const double* weight = plan.weight
    cdef vec* a = scratch
    cdef vec left, right, previous = load_column(mu, stride), rise = splat(0), odd = splat(0), even = splat(0)
    cdef Upcoming upcoming = Upcoming(mu + LANES * stride, out)
    cdef unsigned done = 0
    cdef int i

    a[0] = previous
    for k in range(1, n, 2):
        load_columns(mu + k, stride, &left, &right)
        a[k], a[k + 1] = left, right
        odd = multiply_add(splat(weight[k]), left, odd)
        even = multiply_add(splat(weight[k + 1]), right, even)
        rise = larger(larger(left - previous, right - left), rise)
        previous = right
    if n % 2:
        left = load_column(mu + n, stride)
        a[n] = left
        odd = multiply_add(splat(weight[n]), left, odd)
        rise = larger(left - previous, rise)
        previous = left
    rise = larger(splat(0) - previous, rise)
    odd += even  # κ - 1, or NaN if any moment is
    for i in range(LANES):
        done |= <unsigned>((mu[i * stride] == 1) & (lane(rise, i) == 0) & (lane(odd, i) <= plan.limit)) << i
    if not plan.check:
        done = (1 << LANES) - 1
    if done == 0:
        return 0

    if plan.method == WPRIME:
        wprime(a, a + n + 1, n, &upcoming)
    elif plan.method == FIRST:
        first(a, n, NULL)
    else:
        symmetrical(a, n, NULL)

    if plan.reverse:
        for k in range((n + 1) // 2):
            a[k], a[n - k] = a[n - k], a[k]
    if not plan.check:
        store_lanes(plan, a, out, plan.method == WPRIME, False)
        return done
    if plan.method == WPRIME:
        left = store_lanes(plan, a, out, True, True)
    else:
        left = store_lanes(plan, a, out, False, True)
    for i in range(LANES):
        done &= ~(<unsigned>(not lane(left, i) <= plan.tol) << i)
    return done


cdef inline vec finish(vec entry, double choose, vec* cleared, bint scale, bint clear) noexcept nogil:
    cdef vec kept
    if scale:
        entry *= splat(choose)
    if not clear:
        return entry
    kept = larger(entry, splat(0))
    cleared[0] += kept - entry
    return kept


cdef inline vec store_lanes(const Plan* plan, const vec* a, double* out, bint scale, bint clear) noexcept nogil:
    """Write the laws as rows, and return the negative mass cleared from each."""
    cdef Py_ssize_t k, n = plan.n
    cdef const double* choose = plan.choose
    cdef vec even = splat(0), odd = splat(0)
    for k in range(0, n, 2):
        store_columns(
            out + k, n + 1,
            finish(a[k], choose[k], &even, scale, clear), finish(a[k + 1], choose[k + 1], &odd, scale, clear),
        )
    if n % 2 == 0:
        store_column(out + n, n + 1, finish(a[n], 1, &even, False, clear))
    return even + odd


cdef double kappa_minus_one(const Plan* plan, const double* mu) noexcept nogil:
    """κ - 1, or infinity or NaN unless the moments fall from 1 to 0: `solve_lanes`'s test, along one row."""
    cdef Py_ssize_t k = 1, n = plan.n
    cdef vec moments, rises = splat(0), sums = splat(0)
    cdef double excess
    cdef bint falling
    while k + LANES <= n + 1:
        moments = (<const vec*>(mu + k))[0]
        sums = multiply_add((<const vec*>(plan.weight + k))[0], moments, sums)
        rises = larger(moments - (<const vec*>(mu + k - 1))[0], rises)
        k += LANES
    excess, falling = lane_sum(sums), lane_sum(rises) == 0
    for k in range(k, n + 1):
        excess += plan.weight[k] * mu[k]
        falling &= mu[k] <= mu[k - 1]
    return excess if mu[0] == 1 and falling and mu[n] >= 0 else INFINITY


cdef bint solve_row(const Plan* plan, const double* mu, double* out, double* scratch) noexcept nogil:
    """Solve one row, with scratch for 2(n + 1 + SLACK) doubles. Return whether it is done."""
    cdef Py_ssize_t k, n = plan.n
    cdef const double* choose = plan.choose
    cdef double* a = scratch
    if plan.check and not kappa_minus_one(plan, mu) <= plan.limit:
        return False
    memcpy(a, mu, (n + 1) * sizeof(double))
    if plan.method == WPRIME:
        wprime_row(a, a + n + 1 + SLACK, n)
        for k in range(n + 1):
            a[k] *= choose[k]
    elif plan.method == FIRST:
        first(a, n, NULL)
    else:
        symmetrical(a, n, NULL)
    if plan.reverse:
        for k in range(n + 1):
            out[k] = a[n - k]
    else:
        memcpy(out, a, (n + 1) * sizeof(double))
    return not plan.check or clear_negative_mass(out, n + 1) <= plan.tol
