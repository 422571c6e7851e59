"""Turn arrays of floating-point moments into laws. Rows go to batch.pxi where it applies, or else one_row.pxi."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MAX_EXP, DBL_MIN, LDBL_EPSILON, LDBL_MIN
from libc.math cimport INFINITY, NAN, fabsl, ldexpl
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from waring._core.buffers cimport is_plain, plain_output
from waring._core.interrupt cimport interrupted, raise_if_set
from waring._core.modes cimport has_default_modes
from waring._core.simd cimport (
    LANES, lane, lane_sum, larger, load_column, load_columns, multiply_add, splat, store_column, store_columns, vec,
)

include "../../_kernels.pyx"
include "error_bound.pxi"
include "other_methods.pxi"
include "batch.pxi"
include "one_row.pxi"
include "pointers.pxi"

cnp.import_array()

lanes = LANES

cdef enum:
    # Work, in rows times (n + 1)², below which the GIL is kept, and up to which `at_once` takes a call.
    BRIEF = 1 << 16
    UNINTERRUPTED = 1 << 27

cdef struct Rows:
    const char* moments
    Py_ssize_t stride  # in bytes
    bint extended
    const long double* radii  # NULL, or `count` for each row
    char* out
    Py_ssize_t out_stride
    Py_ssize_t size


cdef Outcome solve_rows(Job job, const Plan* plan, Rows rows, Py_ssize_t* position) noexcept nogil:
    """Solve from row position[0] on, and leave it at the first that fails. `plan` is NULL to skip the fast path."""
    cdef Py_ssize_t row = position[0]
    cdef Outcome outcome = Outcome(DONE, 0, 0, 0)
    cdef Workspace space = Workspace(NULL, 0, 0)
    cdef char* memory = NULL
    cdef vec* scratch = NULL
    cdef const char* mu
    cdef char* out
    cdef unsigned done = 0
    cdef int ahead = 0  # rows that the last call of `solve_lanes` has already seen
    if plan != NULL:
        memory = <char*>malloc(2 * (job.n + 1 + SLACK) * sizeof(vec) + 64)
        if memory == NULL:
            return Outcome(NO_MEMORY, 0, 0, 0)
        scratch = <vec*>(memory + 64 - <size_t>memory % 64)
    while row < rows.size:
        mu, out = rows.moments + row * rows.stride, rows.out + row * rows.out_stride
        if plan != NULL and ahead == 0:
            if rows.size - row >= LANES:
                done = solve_lanes(
                    plan, <const double*>mu, rows.stride // <Py_ssize_t>sizeof(double), <double*>out, scratch
                )
                if done == (1 << LANES) - 1:
                    row += LANES
                    continue
                ahead = LANES
            else:
                done, ahead = solve_row(plan, <const double*>mu, <double*>out, <double*>scratch), 1
        if not done & 1:
            if rows.radii != NULL:
                job.errors.radius = rows.radii + row * job.count
            if rows.extended:
                outcome = solve_general(&job, <const long double*>mu, out, &space)
            else:
                outcome = solve_general(&job, <const double*>mu, out, &space)
            if outcome.status != DONE:
                break
        done >>= 1
        ahead = max(ahead - 1, 0)
        row += 1
    free(memory)
    free(space.memory)
    position[0] = row
    return outcome


cdef class Solver:
    """One choice of options, ready to run on any rows. It holds no state, so threads may share it."""

    cdef Job job

    def __init__(
        self, *, int method, bint complement, bint table, bint try_double, bint try_extended, bint check,
        double tol, double relative, floor_exponent, reference,
    ):
        self.job.method = <Method>method
        self.job.complement, self.job.table, self.job.check, self.job.tol = complement, table, check, tol
        self.job.try_double, self.job.try_extended = try_double, try_extended
        self.job.errors = Errors(relative, 0, NULL)
        if floor_exponent is not None:
            self.job.errors.floor = ldexpl(1, floor_exponent)
        self.job.fit = reference is None
        if reference is not None:
            self.job.reference = Reference(<double>reference[0], <double>reference[1])
            if complement:
                self.job.reference.mean = 1 - self.job.reference.mean

    cdef Outcome solve(self, Rows rows, Py_ssize_t* row, Py_ssize_t count, Py_ssize_t n,
                       bint extended_output, bint fast) except *:
        cdef Job job = self.job
        cdef Plan plan
        cdef const Plan* chosen = NULL
        cdef Outcome outcome
        job.n, job.count, job.extended_output = n, count, extended_output
        if (
            fast and job.method <= SYMMETRICAL and job.try_double and count == n + 1 and n <= LARGEST_N
            and not (job.table or rows.extended or extended_output) and rows.radii == NULL
        ):
            prepare(&plan, n)
            plan.method, plan.check, plan.tol = job.method, job.check, job.tol
            plan.reverse = job.complement != (job.method == SYMMETRICAL)
            plan.limit = condition_limit(
                n, plan.weight_sum, &job.errors, method_rounding(job.method, False, plan.choose), job.tol
            )
            if plan.limit >= 0 or not job.check:
                chosen = &plan
        if <double>rows.size * (n + 1) * (n + 1) < BRIEF:
            outcome = solve_rows(job, chosen, rows, row)
        else:
            with nogil:
                outcome = solve_rows(job, chosen, rows, row)
        raise_if_set()
        if outcome.status == NO_MEMORY:
            raise MemoryError
        return outcome

    def run(self, cnp.ndarray moments, cnp.ndarray radii, Py_ssize_t n, cnp.ndarray out, Py_ssize_t start,
            bint fast):
        """Solve rows from `start` up to the first that fails. Return that row, and the fields of its Outcome.

        If none fails the status is DONE. The fast path finds no bound for a row, so pass `fast` false to
        get the last row's. The arrays are aligned C-contiguous matrices of doubles or long doubles.
        """
        cdef const long double* radius = NULL
        if radii is not None:
            radius = <const long double*>cnp.PyArray_DATA(radii)
        cdef Outcome outcome = self.solve(
            Rows(
                cnp.PyArray_BYTES(moments), cnp.PyArray_DIM(moments, 1) * cnp.PyArray_ITEMSIZE(moments),
                cnp.PyArray_TYPE(moments) == cnp.NPY_LONGDOUBLE, radius, cnp.PyArray_BYTES(out),
                (n + 1) * (n + 1 if self.job.table else 1) * cnp.PyArray_ITEMSIZE(out),
                cnp.PyArray_DIM(moments, 0),
            ),
            &start, cnp.PyArray_DIM(moments, 1), n, cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE, fast,
        )
        return start, <int>outcome.status, outcome.bound, outcome.index, outcome.value

    def at_once(self, mu, size, out):
        """The short cut for a plain array of doubles. Return None where the full call must check or refuse."""
        if not (is_plain(mu) and has_default_modes() and (size is None or type(size) is int)):
            return None
        cdef cnp.ndarray moments = <cnp.ndarray>mu
        cdef cnp.npy_intp shape[8]
        cdef int axis, ndim = cnp.PyArray_NDIM(moments), out_ndim = ndim + self.job.table
        if not 1 <= ndim < 8 or cnp.PyArray_SIZE(moments) == 0:
            return None
        cdef Py_ssize_t length = cnp.PyArray_DIM(moments, ndim - 1), n = length - 1, rows = 1, start = 0
        if size is not None:
            if not 0 <= size <= n:
                return None
            n = size
        for axis in range(ndim - 1):
            shape[axis] = cnp.PyArray_DIM(moments, axis)
            rows *= shape[axis]
        shape[ndim - 1] = shape[ndim] = n + 1
        if <double>rows * (n + 1) * (n + 1) > UNINTERRUPTED or n > LARGEST_N:
            return None
        out = plain_output(out, out_ndim, shape, moments)
        if out is None:
            return None
        cdef Rows batch = Rows(
            cnp.PyArray_BYTES(moments), length * sizeof(double), False, NULL,
            cnp.PyArray_BYTES(<cnp.ndarray>out),
            (n + 1) * (n + 1 if self.job.table else 1) * sizeof(double), rows,
        )
        return out if self.solve(batch, &start, n + 1, n, False, True).status == DONE else None
