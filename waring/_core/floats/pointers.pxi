"""One law from raw pointers, with its bound, for waring.capi. Nothing here allocates or takes the GIL."""

cdef Errors one_ulp = Errors(DBL_EPSILON, <long double>DBL_MIN * DBL_EPSILON, NULL)
cdef Plan plans[LARGEST_N + 1]
cdef list planned_tables = []


cdef int prepare_plans() except -1:
    cdef Py_ssize_t n
    for n in range(LARGEST_N + 1):
        planned_tables.append(prepare(&plans[n], n))
        plans[n].check, plans[n].tol, plans[n].relative = True, INFINITY, DBL_EPSILON
        plans[n].scaled_floor = 2.0 ** (SHIFT - 1074)
    return 0


cdef double truncated_law(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    """Use as many moments as give the smallest bound."""
    cdef Workspace space = workspace_in(scratch, n)
    cdef Cut cut = choose_cut(mu, n + 1, n, &one_ulp, method_rounding(method, False, mu), False, 0, False)
    cdef Job job
    memset(&job, 0, sizeof(Job))
    job.n, job.count, job.method, job.errors = n, n + 1, method, one_ulp
    job.try_double, job.check, job.tol = True, True, 1.01 * <double>cut.bound
    return job.tol if cut.bound < 1 and solve_general(&job, mu, out, &space).status == DONE else INFINITY


cdef double law_from_pointers(
    Method method, const double* mu, Py_ssize_t n, double* out, double* scratch
) noexcept nogil:
    """Return the bound, or infinity if there is no law."""
    if n > LARGEST_N:
        return truncated_law(method, mu, n, out, scratch)
    cdef Plan plan = plans[n]
    set_method(&plan, method, False)
    cdef double bound = solve_row(&plan, mu, out, scratch)
    return bound if bound < INFINITY else truncated_law(method, mu, n, out, scratch)
