"""Send each row of a batch down the fastest path that meets `tol`.

Doubles try lanes.pxi and then band.pxi, and long doubles try long_doubles.pxi. What is left goes to one_row.pxi.
Long rows of doubles start at the band, unless their moments level off.
"""

cdef enum:
    # Events above which the band is faster than W′ for one row, and for a batch of rare events. In a batch with a mean
    # count near 1, W′ stays ahead up to about 90 with AVX2 and 115 with AVX-512. One limit serves all, so that
    # a row's result does not depend on its batch.
    BAND_FROM = 80
    WIDENED = 1024  # doubles that rows of float32 are copied to at a time, which leaves them in the fastest cache

cdef struct Rows:
    const char* moments
    Py_ssize_t stride  # in bytes
    int kind  # NumPy's number for float, double or long double
    const long double* radii  # NULL, or `count` for each row
    char* out
    Py_ssize_t out_stride  # in bytes
    double* bounds  # NULL, or one for each row
    Py_ssize_t size

# The paths that a call's rows take, and one thread's scratch for them.
cdef struct Paths:
    bint recursion  # lanes.pxi
    bint band
    bint band_first  # the rows are long enough for the band to be the faster of those two
    bint long_doubles
    Plan plan  # if any of those is taken
    double* scratch  # `fast_scratch` doubles, aligned
    double* widened  # room for `rows_to_widen` rows, if they are float32
    Workspace space


cdef inline bint choose_paths(const Job* job, const Rows* rows, Paths* paths) noexcept nogil:
    """Choose the fast paths. Return whether there is any, in which case the caller must set the plan."""
    cdef bint plain_rows = not job.table and rows.radii == NULL
    cdef bint whole_triangle = is_recursion(job.method) and job.count == job.n + 1 and job.n <= LARGEST_N
    cdef bint in_doubles = job.try_double and not job.extended_output and rows.kind != cnp.NPY_LONGDOUBLE
    paths.band = plain_rows and in_doubles and job.any_method and job.check
    paths.band_first = paths.band and job.n > BAND_FROM
    paths.recursion = plain_rows and in_doubles and whole_triangle
    paths.long_doubles = plain_rows and whole_triangle and job.extended_output and not job.try_double
    return paths.band or paths.recursion or paths.long_doubles


cdef inline bint uses_lanes(const Paths* paths, Py_ssize_t rows) noexcept nogil:
    """Whether that many rows may share the lanes. One row is always solved alone, so that its Outcome has its bound."""
    return paths.recursion and rows >= max(<int>LANES, 2)


cdef inline Py_ssize_t fast_scratch(Py_ssize_t events_in_lanes) noexcept nogil:
    """The doubles of scratch that the fast paths need. Pass 0 if the lanes are not used."""
    return max(<Py_ssize_t>BAND_SCRATCH, lanes_scratch(events_in_lanes))


cdef inline Py_ssize_t rows_to_widen(const Job* job, const Paths* paths, Py_ssize_t rows_left) noexcept nogil:
    """How many rows of float32 are copied to doubles at a time: whole groups of lanes, or one row."""
    if paths.band_first or not uses_lanes(paths, rows_left):
        return 1
    return min(rows_left, LANES * max(WIDENED // (LANES * job.count), 1))


cdef inline Run run_from(const Job* job, const Paths* paths, const Rows* rows, Py_ssize_t row) noexcept nogil:
    """The rows of doubles from `row` on. Of float32, the first few are copied to doubles."""
    cdef Run run = Run(
        size=rows.size - row, mu=<const double*>(rows.moments + row * rows.stride),
        stride=rows.stride // <Py_ssize_t>sizeof(double), out=<double*>(rows.out + row * rows.out_stride), bounds=NULL,
    )
    cdef const float* singles
    cdef Py_ssize_t i, j
    if rows.bounds != NULL:
        run.bounds = rows.bounds + row
    if rows.kind == cnp.NPY_FLOAT:
        run.size, run.mu, run.stride = rows_to_widen(job, paths, run.size), paths.widened, job.count
        for i in range(run.size):
            singles = <const float*>(rows.moments + (row + i) * rows.stride)
            for j in range(job.count):
                paths.widened[i * job.count + j] = singles[j]
    return run


cdef inline double solve_fast(
    const Job* job, Paths* paths, const real* mu, char* out, Upcoming upcoming, bint failed_in_lanes
) noexcept nogil:
    """Try the fast paths on one row. Return a bound, which is within `tol` only if the row is done."""
    if paths.long_doubles:
        return solve_in_long_doubles(&paths.plan, mu, <long double*>out, &paths.space)
    cdef double bound = INFINITY
    if real is double:
        if paths.recursion and not paths.band_first and not failed_in_lanes:
            bound = solve_row(&paths.plan, mu, <double*>out, paths.scratch)
        if paths.band and not bound <= job.tol:
            bound = solve_band(&paths.plan, mu, job.count, <double*>out, paths.scratch, upcoming)
    return bound


cdef inline bint solve_alone(
    Job* job, Paths* paths, const Rows* rows, Py_ssize_t row, const real* mu, Outcome* outcome, bint failed_in_lanes
) noexcept nogil:
    """Solve row number `row`, whose moments are `mu`, by itself. Return whether it is done."""
    cdef char* out = rows.out + row * rows.out_stride
    cdef Upcoming upcoming = Upcoming(
        input=<const double*>(rows.moments + (row + 1) * rows.stride), output=<double*>(out + rows.out_stride)
    )
    outcome.status, outcome.bound = DONE, solve_fast(job, paths, mu, out, upcoming, failed_in_lanes)
    if not outcome.bound <= job.tol:
        if rows.radii != NULL:
            job.errors.radius = rows.radii + row * job.count
        outcome[0] = solve_general(job, mu, out, &paths.space)
    if rows.bounds != NULL:
        rows.bounds[row] = outcome.bound
    return outcome.status == DONE


cdef Py_ssize_t solve_long_double_rows(
    Job* job, Paths* paths, const Rows* rows, Py_ssize_t start, Outcome* outcome
) noexcept nogil:
    """`solve_rows` for rows of long doubles."""
    cdef const long double* mu
    cdef Py_ssize_t row
    for row in range(start, rows.size):
        mu = <const long double*>(rows.moments + row * rows.stride)
        if not solve_alone(job, paths, rows, row, mu, outcome, failed_in_lanes=False):
            return row
    return rows.size


cdef Py_ssize_t solve_double_rows(
    Job* job, Paths* paths, const Rows* rows, Py_ssize_t start, Outcome* outcome
) noexcept nogil:
    """`solve_rows` for rows of doubles or float32: in the lanes until a group has a failure, whose rows go alone."""
    cdef Py_ssize_t i, offered, row = start
    cdef unsigned done
    cdef Run run
    while row < rows.size:
        run = run_from(job, paths, rows, row)
        if paths.band_first and uses_lanes(paths, run.size):  # the band hands rows that level off to W′ in any case
            run.size = LANES if group_levels_off(&run, job.n) else 1
        if not uses_lanes(paths, run.size):
            if not solve_alone(job, paths, rows, row, run.mu, outcome, failed_in_lanes=False):
                return row
            row += 1
            continue
        offered = run.size
        done = solve_lanes(&paths.plan, &run, <vec*>paths.scratch)
        row += offered - run.size  # the run has been moved past the groups that are done
        if done == ALL_LANES:
            if 0 < rows.size - row < LANES:  # a group that repeats some rows is faster than the last few one by one
                row = rows.size - LANES
            continue
        for i in range(LANES):
            if done & (1 << i):
                continue
            if not solve_alone(job, paths, rows, row + i, run.mu + i * run.stride, outcome, failed_in_lanes=True):
                return row + i
        row += LANES
    return rows.size


cdef Py_ssize_t solve_rows(Job* job, Paths* paths, const Rows* rows, Py_ssize_t start, Outcome* outcome) noexcept nogil:
    """Solve from row `start` on. Return the first row that fails, or rows.size.

    The outcome is that of the last row that was solved by itself, and DONE if there was none.
    """
    outcome[0] = Outcome(status=DONE, bound=0, index=0, value=0)
    if rows.kind == cnp.NPY_LONGDOUBLE:
        return solve_long_double_rows(job, paths, rows, start, outcome)
    return solve_double_rows(job, paths, rows, start, outcome)
