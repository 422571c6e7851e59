"""The general floating-point path: one row, any method, truncated and widened as its bound requires."""

from libc.float cimport DBL_EPSILON, DBL_MAX_EXP
from libc.math cimport INFINITY, NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ._bound cimport (
    ADDITIVE, DIRECT, FIRST, SYMMETRICAL, WPRIME, Cut, Rounding, choose_cut, clear_negative_mass,
    first_misfit, method_rounding, with_margin,
)
from ._kernels cimport SLACK, Table, binomials, first, real, symmetrical, wprime, wprime_row, wprime_table
from ._methods cimport SCRATCH_ROWS, additive, direct, fit_reference, multiplicative
from ._pace cimport interrupted

ctypedef fused working:
    double
    long double


cdef Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil:
    return ((2 + SCRATCH_ROWS) * (n + 1 + SLACK) + 1) * sizeof(long double) // sizeof(double) + 1


cdef Workspace workspace_in(double* scratch, Py_ssize_t n) noexcept nogil:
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


cdef void load(working* a, const real* mu, Py_ssize_t kept, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    """Give m events the first `kept` sums C(n, j) μ_j of n events, and zero for the rest."""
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
    if job.method == FIRST:
        first(a, m, table)
    elif job.method == SYMMETRICAL:
        symmetrical(a, m, table)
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


cdef long double deliver(const Job* job, const working* a, Py_ssize_t m, real* out) noexcept nogil:
    """Write a law of m events to `out`, unless a table is there already. Return the worst negative mass."""
    cdef Py_ssize_t k, n = job.n
    cdef long double mass, worst = 0
    cdef real* start = out + (n - m if job.complement else 0)
    cdef bint reverse = job.complement != (job.method == SYMMETRICAL)
    if not job.table:
        for k in range(m + 1):
            start[k] = <real>a[m - k if reverse else k]
        return clear_negative_mass(start, m + 1) if job.check else 0
    for k in range(n + 1 if job.check else 0):
        mass = clear_negative_mass(out + k * (n + 1), k + 1)
        if not mass < INFINITY or interrupted(k, n):
            return NAN
        worst = max(worst, mass)
    return worst


cdef Status attempt(
    const Job* job, const real* mu, void* out, Workspace* space, double* bound, working* like
) noexcept nogil:
    """Solve one row in the arithmetic of `like`, lowering bound[0] to what that arithmetic can promise."""
    cdef Cut cut = Cut(job.count, 0)
    cdef Table table = Table(out, job.extended_output, job.complement)
    cdef Py_ssize_t k, m, n = job.n
    cdef Py_ssize_t row_bytes = (n + 1) * (sizeof(long double) if job.extended_output else sizeof(double))
    cdef long double negative, own_error, storing = 0
    cdef working* a
    if job.check:
        # Storing rounds once more, and a normalized table is stored twice.
        if not job.extended_output and (working is not double or job.table):
            storing = (3 if job.table else 1) * (DBL_EPSILON / 2) * (1 + job.tol)
        cut = choose_cut(
            mu, job.count, n, &job.errors, method_rounding(job.method, job.table, like), job.table,
            <double>(job.tol - storing),
        )
        cut.bound += storing
        if not cut.bound <= job.tol:
            bound[0] = min(bound[0], <double>cut.bound)
            return INEXACT
    elif n >= DBL_MAX_EXP:  # zeros add nothing, but their binomials would overflow
        while cut.kept > 1 and mu[cut.kept - 1] == 0:
            cut.kept -= 1

    m = n if job.table else cut.kept - 1
    if not reserve(space, m):
        return NO_MEMORY
    a = <working*>(space.memory + space.capacity)
    load(a, mu, cut.kept, m, n)
    for k in range(n + 1 if job.table else m < n):
        memset(<char*>out + k * row_bytes, 0, row_bytes)
        if job.table and interrupted(k, n):
            return INEXACT
    own_error = run_method(job, a, m, &table if job.table else NULL, space)
    if own_error == INFINITY:
        return INEXACT
    if job.extended_output:
        negative = deliver(job, a, m, <long double*>out)
    else:
        negative = deliver(job, a, m, <double*>out)
    if not job.check:
        return DONE
    if not negative < INFINITY:
        return INEXACT
    cut.bound += with_margin(own_error)
    bound[0] = min(bound[0], <double>cut.bound)
    if not cut.bound <= job.tol:
        return INEXACT
    return DONE if negative <= job.tol else IMPOSSIBLE


cdef Status solve_general(const Job* job, const real* mu, void* out, Workspace* space,
                          double* bound) noexcept nogil:
    """Write one law or table to `out`. On refusal, bound[0] is the best bound on offer."""
    cdef Status status = INEXACT
    bound[0] = INFINITY
    if job.check and first_misfit(mu, job.count, &job.errors) >= 0:
        return MALFORMED
    if job.try_double:
        status = attempt(job, mu, out, space, bound, <double*>NULL)
    if status == INEXACT and job.try_extended:
        status = attempt(job, mu, out, space, bound, <long double*>NULL)
    if status == INEXACT and job.check:
        # Leave close calls to the wide path, whose bound has a thinner margin.
        if not choose_cut(mu, job.count, job.n, &job.errors, Rounding(0, 0, 0), False, job.tol).bound <= (
            with_margin(with_margin(job.tol))
        ):
            return UNDETERMINED
    return status
