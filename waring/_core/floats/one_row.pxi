"""The general path, for one row of floats by any method.

It drops the later moments, or moves from double to long double, when the error bound requires it.
"""

cdef struct Job:
    Py_ssize_t n
    Py_ssize_t count  # moments in a row, at most n + 1
    Method method
    bint any_method  # the caller named no method and no precision
    bint complement
    bint table
    bint try_double
    bint try_extended
    bint extended_output
    bint check
    double tol
    Errors errors
    double scaled_floor  # errors.floor · 2^SHIFT
    bint fit  # ignore `reference`
    Reference reference

# One thread's scratch, which grows on demand. Start it zeroed, and free `memory` at the end.
cdef struct Workspace:
    long double* memory
    Py_ssize_t capacity
    Py_ssize_t binomials_key  # which binomials `memory` starts with

# What became of a row.
cdef struct Outcome:
    Status status
    double bound  # on the summed error; for a refusal, the smallest that any attempt reached
    Py_ssize_t index  # of the malformed moment, or of the most negative probability
    double value  # that probability

ctypedef fused working:
    double
    long double


cdef Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil:
    return ((2 + SCRATCH_ROWS) * (n + 1 + SLACK) + 1) * sizeof(long double) // sizeof(double) + 1


cdef Workspace workspace_in(double* scratch, Py_ssize_t n) noexcept nogil:
    """A workspace in the caller's `workspace_size(n)` doubles, which never grows and is not freed."""
    return Workspace(<long double*>(scratch + <size_t>scratch // sizeof(double) % 2), n + 1 + SLACK, 0)


cdef bint reserve(Workspace* space, Py_ssize_t m) noexcept nogil:
    """Make room for the binomials, the working row and a method's scratch, `capacity` numbers each."""
    if space.capacity < m + 1 + SLACK:
        free(space.memory)
        space.memory = <long double*>malloc((2 + SCRATCH_ROWS) * (m + 1 + SLACK) * sizeof(long double))
        space.capacity = m + 1 + SLACK if space.memory != NULL else 0
        space.binomials_key = 0
    return space.memory != NULL


cdef void scale_by_binomials(working* a, Py_ssize_t m, Workspace* space) noexcept nogil:
    cdef working* choose = <working*>space.memory
    cdef Py_ssize_t k, key = m + 1 if working is double else -m - 1
    if space.binomials_key != key:
        binomials(choose, m)
        space.binomials_key = key
    for k in range(m + 1):
        a[k] *= choose[k]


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


cdef long double run_method(
    const Job* job, working* a, Py_ssize_t m, const Table* table, Workspace* space
) noexcept nogil:
    """Turn moments into a law, or write the table. Return any error that `method_rounding` leaves out."""
    cdef long double* scratch = space.memory + 2 * space.capacity
    cdef Reference reference = job.reference
    cdef bint literal = not (working is double and job.check and table == NULL and m <= LARGEST_N)
    if job.method == FIRST:
        first(a, <working*>scratch, m, table, NULL, literal)
    elif job.method == SYMMETRICAL:
        symmetrical(a, <working*>scratch, m, table, NULL, literal)
    elif job.method == WPRIME or job.method == DIRECT:
        if job.method == DIRECT:
            direct(a, <working*>scratch, m, table)
        elif table != NULL:
            wprime_table(a, <working*>scratch, m, table)
        elif working is double:
            wprime_row(a, <double*>scratch, m)
        else:
            wprime(a, scratch, m, NULL)
        if table == NULL:
            scale_by_binomials(a, m, space)
    else:
        if job.fit:
            reference = fit_reference(a, m)
        elif 0 < m < job.n:
            reference.mean *= <long double>job.n / m
        if job.method == ADDITIVE:
            return additive(a, scratch, m, reference, table)
        if not multiplicative(a, scratch, m, reference, table):
            return INFINITY
    return 0


cdef void note_lowest(const real* law, Py_ssize_t start, Py_ssize_t stop, Outcome* outcome) noexcept nogil:
    cdef Py_ssize_t k
    outcome.value = 0
    for k in range(start, stop):
        if law[k] < outcome.value:
            outcome.index, outcome.value = k, <double>law[k]


cdef long double deliver(const Job* job, const working* a, Py_ssize_t m, real* out, Outcome* outcome) noexcept nogil:
    """Write a law of m events to `out`, unless a table is there already. Clear and return its negative mass."""
    cdef Py_ssize_t k, n = job.n
    cdef long double mass, worst = 0
    cdef real* start = out + (n - m if job.complement else 0)
    cdef real entry
    cdef bint all_positive = True, reverse = job.complement != (job.method == SYMMETRICAL)
    if not job.table:
        for k in range(m + 1):
            entry = <real>a[m - k if reverse else k]
            start[k] = entry
            all_positive &= 0 < entry < INFINITY
        if all_positive or not job.check:
            return 0
        note_lowest(out, start - out, start - out + m + 1, outcome)
        return clear_negative_mass(start, m + 1)
    note_lowest(out + n * (n + 1), 0, n + 1, outcome)
    for k in range(n + 1 if job.check else 0):
        mass = clear_negative_mass(out + k * (n + 1), k + 1)
        if not mass < INFINITY or interrupted(k, n):
            return NAN
        worst = max(worst, mass)
    return worst


cdef Status attempt(
    const Job* job, const real* mu, void* out, Workspace* space, Outcome* outcome, working* like
) noexcept nogil:
    """Solve one row in the arithmetic of `like`, and lower outcome.bound to what that arithmetic can promise."""
    cdef Cut cut = Cut(job.count, 0)
    cdef Table table = Table(out, job.extended_output, job.complement)
    cdef Py_ssize_t k, m, n = job.n
    cdef Py_ssize_t row_bytes = (n + 1) * (sizeof(long double) if job.extended_output else sizeof(double))
    cdef long double negative, own_error, storing = 0
    cdef working* a
    if job.check:
        # Storing into doubles rounds once more. A table allows for three, as two methods store each cell twice.
        if not job.extended_output and (working is not double or job.table):
            storing = (3 if job.table else 1) * (DBL_EPSILON / 2) * (1 + job.tol)
        cut = choose_cut(
            mu, job.count, n, &job.errors, method_rounding(job.method, job.table, like), job.table,
            job.tol - storing, False,
        )
        cut.bound += storing
        if not cut.bound <= job.tol:
            outcome.bound = min(outcome.bound, <double>cut.bound)
            return COARSE_ARITHMETIC
    elif n >= DBL_MAX_EXP:  # drop trailing zeros: they add nothing, and their binomials would overflow
        while cut.kept > 1 and mu[cut.kept - 1] == 0:
            cut.kept -= 1

    m = n if job.table else cut.kept - 1
    if not reserve(space, m):
        return NO_MEMORY
    a = <working*>(space.memory + space.capacity)
    load_rescaled(a, mu, cut.kept, m, n)
    if job.table:
        for k in range(n + 1):
            memset(<char*>out + k * row_bytes, 0, row_bytes)
            if interrupted(k, n):
                return COARSE_ARITHMETIC
    elif m < n:  # the counts past m have probability 0
        memset(out, 0, row_bytes)
    own_error = run_method(job, a, m, &table if job.table else NULL, space)
    if own_error == INFINITY:
        return COARSE_ARITHMETIC
    if job.extended_output:
        negative = deliver(job, a, m, <long double*>out, outcome)
    else:
        negative = deliver(job, a, m, <double*>out, outcome)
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
    cdef Outcome outcome = Outcome(COARSE_ARITHMETIC, INFINITY, 0, 0)
    cdef Py_ssize_t malformed = first_malformed(mu, job.count, &job.errors) if job.check else -1
    if malformed >= 0:
        return Outcome(MALFORMED, INFINITY, malformed, 0)
    if job.try_double:
        outcome.status = attempt(job, mu, out, space, &outcome, <double*>NULL)
    if outcome.status == COARSE_ARITHMETIC and job.try_extended:
        outcome.status = attempt(job, mu, out, space, &outcome, <long double*>NULL)
    # If the bound fails without any rounding too, the input is at fault.
    if outcome.status == COARSE_ARITHMETIC and job.check and not choose_cut(
        mu, job.count, job.n, &job.errors, Rounding(0, 0, 0), False, job.tol, False
    ).bound <= job.tol:
        outcome.status = COARSE_INPUT
    return outcome
