"""Laws from raw pointers, with their bounds, for waring.capi. Nothing here allocates or takes the GIL."""

# A higher `tol` is lowered to this. It says nothing about a law either way, but it keeps the rows that one_row.pxi
# accepts shorter than POLL_FROM: moment K has a weight of at least 2^K, and an error of at least 2^-1074.
cdef double HIGHEST_TOL = 1e50
# The general path sums a bound again, in another order. A `tol` this much above the first sum is sure to be met.
cdef double RESUMMING_MARGIN = 1.01

cdef Tables fixed_tables[LARGEST_N + 1]
cdef list fixed_table_owners = []


cdef int prepare_pointers() except -1:
    """Make the tables for every n up to LARGEST_N. Call it once, in the default floating-point modes."""
    cdef OwnedTables owner
    cdef Py_ssize_t n
    prepare_constants()
    for n in range(LARGEST_N + 1):
        owner = tables_for(n)
        fixed_table_owners.append(owner)
        fixed_tables[n] = owner.tables
    return 0


cdef Py_ssize_t pointer_scratch(Py_ssize_t n) noexcept nogil:
    """The doubles of scratch that the functions here need: the fast paths', a workspace, and tables."""
    return CACHE_LINE + fast_scratch(min(n, LARGEST_N)) + workspace_size(n) + CACHE_LINE + tables_size(n)


cdef inline Job job_for(Method method, Py_ssize_t n, double tol) noexcept nogil:
    """A checked law in doubles, from moments that are good to a unit in their last place."""
    cdef long double smallest_double = <long double>DBL_MIN * DBL_EPSILON
    return Job(
        n=n, count=n + 1, method=method, any_method=False, complement=False, table=False, try_double=True,
        try_extended=False, extended_output=False, check=True, tol=tol,
        errors=Errors(relative=DBL_EPSILON, floor=smallest_double, radius=NULL),
        scaled_floor=DBL_MIN * 2.0 ** SHIFT * DBL_EPSILON, fit=True, reference=Reference(mean=0, spread=0),
    )


cdef double truncated_law(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    """Use as many moments as give the smallest bound."""
    cdef Workspace space = workspace_in(scratch, n)
    cdef Job job = job_for(method, n, INFINITY)
    cdef Terms terms = terms_of(&job, method_rounding(&job, mu))
    cdef long double bound = smallest_bound(mu, &terms).bound
    job.tol = RESUMMING_MARGIN * <double>bound
    if bound < 1 and solve_general(&job, mu, out, &space).status == DONE:
        return job.tol
    return INFINITY


cdef double law_from_pointers(
    Method method, const double* mu, Py_ssize_t n, double* out, double* scratch
) noexcept nogil:
    """One law by a recursion in doubles. Return the bound, or infinity if there is no law."""
    cdef Job job = job_for(method, n, INFINITY)
    cdef Plan plan
    cdef double bound = INFINITY
    if n <= LARGEST_N:
        plan = plan_for(&job, fixed_tables[n])
        bound = solve_row(&plan, mu, out, scratch)
    return bound if bound < INFINITY else truncated_law(method, mu, n, out, scratch)


cdef Py_ssize_t laws_from_pointers(
    const double* mu, Py_ssize_t size, Py_ssize_t n, double tol, double* out, double* bounds, double* scratch
) noexcept nogil:
    """`size` laws by method="auto". Return how many miss `tol`; those are NaN, with a bound above `tol`."""
    cdef Job job = job_for(WPRIME, n, min(tol, HIGHEST_TOL))
    job.any_method = job.try_extended = True
    cdef Py_ssize_t row_bytes = (n + 1) * sizeof(double)
    cdef Rows rows = Rows(
        moments=<const char*>mu, stride=row_bytes, kind=cnp.NPY_DOUBLE, radii=NULL, out=<char*>out,
        out_stride=row_bytes, bounds=bounds, size=size,
    )
    cdef Paths paths
    choose_paths(&job, &rows, &paths)
    paths.scratch, paths.widened = aligned(scratch), NULL
    cdef double* later_scratch = paths.scratch + fast_scratch(min(n, LARGEST_N))
    paths.space = workspace_in(later_scratch, n)
    if n <= LARGEST_N:
        paths.plan = plan_for(&job, fixed_tables[n])
    else:
        paths.plan = plan_for(&job, make_tables(n, aligned(later_scratch + workspace_size(n))))

    cdef Outcome outcome
    cdef Py_ssize_t k, refused = 0, row = solve_rows(&job, &paths, &rows, 0, &outcome)
    while row < size:
        if not bounds[row] > tol:  # the moments are impossible
            bounds[row] = INFINITY
        for k in range(n + 1):
            out[row * (n + 1) + k] = NAN
        refused += 1
        row = solve_rows(&job, &paths, &rows, row + 1, &outcome)
    return refused
