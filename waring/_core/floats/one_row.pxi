"""The general path, for one row of floats by any method.

It drops the later moments, or moves from double to long double, when the error bound requires it.
"""

# The type of the arithmetic, which may differ from the `real` of the input or of the output.
ctypedef fused working:
    double
    long double


cdef void load_rescaled(working* a, const real* mu, Py_ssize_t kept, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    """Set a[j] = μ_j C(n, j) / C(m, j) for j < kept, and 0 up to m: m events with the same sums S_j as the n."""
    cdef long double ratio = 1
    cdef Py_ssize_t j
    if m == n:
        for j in range(kept):
            a[j] = <working>mu[j]
    else:
        for j in range(kept):
            if j > 0:
                ratio *= <long double>(n - j + 1) / (m - j + 1)
            a[j] = <working>(ratio * mu[j]) if mu[j] != 0 else 0
    for j in range(kept, m + 1):
        a[j] = 0


cdef inline void multiply_by_factors(Form form, working* a, Py_ssize_t m, Workspace* space) noexcept nogil:
    cdef const working* factors = cached_factors(space, form, m, a)
    cdef Py_ssize_t k
    for k in range(m + 1):
        a[k] *= factors[k]


cdef void run_recursion(const Job* job, working* a, Py_ssize_t m, const Table* table, Workspace* space) noexcept nogil:
    """`run_method` for W′, First and symmetrical."""
    cdef Form form = form_for(job.method, job.check)
    cdef Py_ssize_t largest = LARGEST_N if working is double else LONG_LARGEST_N
    if table != NULL or (form != PLAIN_WPRIME and m > largest):
        plain_recursion(job.method, a, m, table)
    elif working is double:
        recur_along_row(job.method, form, a, <double*>method_scratch(space), m)
        multiply_by_factors(form, a, m, space)
    else:
        recur_in_long_doubles(form, a, cached_factors(space, form, m, a), a, method_scratch(space), m)


cdef long double run_method(
    const Job* job, working* a, Py_ssize_t m, const Table* table, Workspace* space
) noexcept nogil:
    """Turn the moments of m events into their law, or write the table.

    Return any error that `method_rounding` leaves out, or infinity if the method left the range of its type.
    """
    if is_recursion(job.method):
        run_recursion(job, a, m, table, space)
        return 0
    if job.method == DIRECT:
        direct(a, <working*>method_scratch(space), m, table)
        if table == NULL:
            multiply_by_factors(PLAIN_WPRIME, a, m, space)
        return 0
    cdef Reference reference = job.reference
    if job.fit:
        reference = fit_reference(a, m)
    elif 0 < m < job.n:  # fewer events with the same mean count
        reference.mean *= <long double>job.n / m
    if job.method == ADDITIVE:
        return additive(a, method_scratch(space), m, reference, table)
    return 0 if multiplicative(a, method_scratch(space), m, reference, table) else INFINITY


cdef inline bint is_recursion(Method method) noexcept nogil:
    return method == WPRIME or method == FIRST or method == SYMMETRICAL


cdef void note_lowest(const real* law, Py_ssize_t start, Py_ssize_t stop, Outcome* outcome) noexcept nogil:
    """Note the most negative of law[start:stop], for the message of a refusal."""
    cdef Py_ssize_t k
    outcome.value = 0
    for k in range(start, stop):
        if law[k] < outcome.value:
            outcome.index, outcome.value = k, <double>law[k]


cdef long double write_law(const Job* job, const working* a, Py_ssize_t m, real* out, Outcome* outcome) noexcept nogil:
    """Write a law of m events as one of n events. If it is checked, clear and return its negative mass."""
    cdef Py_ssize_t k, start = job.n - m if job.complement else 0
    cdef real entry
    cdef bint needs_no_clearing = True
    if m < job.n:
        memset(out, 0, (job.n + 1) * sizeof(real))
    for k in range(m + 1):
        entry = <real>a[m - k if job.complement else k]
        out[start + k] = entry
        needs_no_clearing &= 0 < entry < INFINITY
    if needs_no_clearing or not job.check:
        return 0
    note_lowest(out, start, start + m + 1, outcome)
    return clear_negative_mass(out + start, m + 1)


cdef long double check_table(real* cells, Py_ssize_t n, Outcome* outcome) noexcept nogil:
    """Clear the negative mass of each row, and return the largest; NaN if an entry is not finite."""
    cdef long double mass, worst = 0
    cdef Py_ssize_t m
    note_lowest(cells + n * (n + 1), 0, n + 1, outcome)
    for m in range(n + 1):
        mass = clear_negative_mass(cells + m * (n + 1), m + 1)
        if not mass < INFINITY or interrupted(m, n):
            return NAN
        worst = max(worst, mass)
    return worst


cdef long double deliver(const Job* job, const working* a, Py_ssize_t m, void* out, Outcome* outcome) noexcept nogil:
    """Finish the law or the table in `out`, and return its negative mass."""
    if not job.table:
        if job.extended_output:
            return write_law(job, a, m, <long double*>out, outcome)
        return write_law(job, a, m, <double*>out, outcome)
    if not job.check:
        return 0
    if job.extended_output:
        return check_table(<long double*>out, job.n, outcome)
    return check_table(<double*>out, job.n, outcome)


cdef bint clear_table(const Job* job, void* cells) noexcept nogil:
    """Set every cell to 0. Return False if that was interrupted."""
    cdef Py_ssize_t m, row_bytes = (job.n + 1) * (sizeof(long double) if job.extended_output else sizeof(double))
    for m in range(job.n + 1):
        memset(<char*>cells + m * row_bytes, 0, row_bytes)
        if interrupted(m, job.n):
            return False
    return True


cdef inline Cut cut_for(const Job* job, const real* mu, const working* like) noexcept nogil:
    """The moments to keep in the arithmetic of `like`, and the bound for the stored result."""
    cdef Cut cut = Cut(kept=job.count, bound=0)
    if not job.check:
        if job.n >= DBL_MAX_EXP:  # drop trailing zeros: they add nothing, and their binomials would overflow
            while cut.kept > 1 and mu[cut.kept - 1] == 0:
                cut.kept -= 1
        return cut
    # Storing into doubles rounds once more. A table allows for three, as two methods store each cell twice.
    cdef long double storing = 0
    if not job.extended_output and (working is not double or job.table):
        storing = (3 if job.table else 1) * (DBL_EPSILON / 2) * (1 + job.tol)
    cdef Terms terms = terms_of(job, method_rounding(job, like))
    # Long doubles are slow. So a named method that has failed in doubles drops the moments that only add rounding.
    if working is not double and job.try_double and not job.any_method and not job.table:
        cut = smallest_bound(mu, &terms)
    else:
        cut = choose_cut(mu, &terms, job.tol - storing)
    cut.bound += storing
    return cut


cdef Status attempt(
    const Job* job, const real* mu, void* out, Workspace* space, Outcome* outcome, const working* like
) noexcept nogil:
    """Solve one row in the arithmetic of `like`, and lower outcome.bound to what that arithmetic can promise."""
    cdef Cut cut = cut_for(job, mu, like)
    if not cut.bound <= job.tol:
        outcome.bound = min(outcome.bound, <double>cut.bound)
        return COARSE_ARITHMETIC
    cdef Py_ssize_t m = job.n if job.table else cut.kept - 1
    if not reserve(space, m):
        return NO_MEMORY
    if job.table and not clear_table(job, out):
        return COARSE_ARITHMETIC

    cdef working* a = <working*>working_row(space)
    cdef Table table = Table(
        cells=out, extended=job.extended_output, flipped=job.complement, binomials=binomials_scratch(space)
    )
    load_rescaled(a, mu, cut.kept, m, job.n)
    cdef long double own_error = run_method(job, a, m, &table if job.table else NULL, space)
    if own_error == INFINITY:
        return COARSE_ARITHMETIC
    cdef long double negative = deliver(job, a, m, out, outcome)
    if not job.check:
        return DONE
    if not negative < INFINITY:
        return COARSE_ARITHMETIC
    cut.bound += with_margin(own_error)
    outcome.bound = min(outcome.bound, <double>cut.bound)
    if not cut.bound <= job.tol:
        return COARSE_ARITHMETIC
    return DONE if negative <= job.tol else IMPOSSIBLE


cdef Outcome solve_general(const Job* job, const real* mu, void* out, Workspace* space) noexcept nogil:
    """Write one law or table to `out`."""
    cdef Py_ssize_t malformed = first_malformed(mu, job.count, &job.errors) if job.check else -1
    if malformed >= 0:
        return Outcome(status=MALFORMED, bound=INFINITY, index=malformed, value=0)
    cdef Outcome outcome = Outcome(status=COARSE_ARITHMETIC, bound=INFINITY, index=0, value=0)
    cdef Terms input_alone
    if job.try_double:
        outcome.status = attempt(job, mu, out, space, &outcome, <double*>NULL)
    if outcome.status == COARSE_ARITHMETIC and job.try_extended:
        outcome.status = attempt(job, mu, out, space, &outcome, <long double*>NULL)
    if outcome.status == COARSE_ARITHMETIC and job.check:
        input_alone = terms_of(job, NO_ROUNDING)
        if not choose_cut(mu, &input_alone, job.tol).bound <= job.tol:
            outcome.status = COARSE_INPUT
    return outcome
