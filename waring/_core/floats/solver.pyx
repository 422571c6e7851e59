"""Turn arrays of floating-point moments into laws, by batch.pxi or band.pxi where they can, or else one_row.pxi."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MAX_EXP, DBL_MIN, LDBL_EPSILON, LDBL_MIN
from libc.math cimport INFINITY, NAN, fabsl, ldexpl
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from waring._core.buffers cimport doubles, is_plain, plain_output
from waring._core.interrupt cimport interrupted, raise_if_set
from waring._core.modes cimport has_default_modes
from waring._core.simd cimport (
    FUSED, LANES, below_mask, bits_of, from_bits, if_below, ivec, lane_min, lane_sum, larger, load_column, load_columns,
    load_first, multiply_add, opaque_zero, shift_up, sign_mask, smaller, splat, splat_integer, store_column,
    store_columns, store_first, to_bits, vec,
)

include "../../_kernels.pyx"
include "error_bound.pxi"
include "other_methods.pxi"
include "plan.pxi"
include "batch.pxi"
include "band.pxi"
include "one_row.pxi"
include "pointers.pxi"

cnp.import_array()

lanes = LANES

cdef enum:
    # Work, in simple operations, below which the GIL is kept, and up to which `at_once` takes a call.
    BRIEF = 1 << 16
    UNINTERRUPTED = 1 << 27
    BAND_FROM = 80  # events, from which the band is faster than W′

cdef struct Rows:
    const char* moments
    Py_ssize_t stride  # in bytes
    int kind  # NumPy's number for float, double or long double
    const long double* radii  # NULL, or `count` for each row
    char* out
    Py_ssize_t out_stride
    Py_ssize_t size

# The paths that a call's rows take, and one thread's scratch for them.
cdef struct Paths:
    bint recursion  # batch.pxi
    bint band
    Plan plan
    double* scratch
    Workspace space


cdef inline Outcome solve_one(
    const Job* job, Paths* paths, const double* mu, char* out, bint seen, Upcoming upcoming
) noexcept nogil:
    """Solve a row of doubles. `seen` says that it has failed in the lanes already."""
    cdef double bound = INFINITY
    if paths.recursion and not seen:
        bound = solve_row(&paths.plan, mu, <double*>out, paths.scratch)
    if paths.band and not bound <= job.tol:
        bound = solve_band(&paths.plan, mu, job.count, <double*>out, paths.scratch, upcoming)
    return Outcome(DONE, bound, 0, 0) if bound <= job.tol else solve_general(job, mu, out, &paths.space)


cdef Outcome solve_rows(Job job, Paths* paths, Rows rows, Py_ssize_t* position, double* widened) noexcept nogil:
    """Solve from row position[0] on, and leave it at the first that fails. `widened` holds rows of float32."""
    cdef Outcome outcome = Outcome(DONE, 0, 0, 0)
    cdef Py_ssize_t i, j, group, stride, row = position[0]
    cdef const double* mu
    cdef char* out
    cdef Upcoming upcoming
    cdef unsigned done
    while row < rows.size:
        group = LANES if paths.recursion and rows.size - row >= LANES else 1
        mu, stride = <const double*>(rows.moments + row * rows.stride), rows.stride // <Py_ssize_t>sizeof(double)
        out, done = rows.out + row * rows.out_stride, 0
        upcoming = Upcoming(<const double*>(<const char*>mu + group * rows.stride), <double*>out)
        if rows.kind == cnp.NPY_FLOAT:
            stride = rows.stride // <Py_ssize_t>sizeof(float)
            for j in range((group - 1) * stride + job.count):
                widened[j] = (<const float*>mu)[j]
            mu = widened
        if group > 1:
            done = solve_lanes(&paths.plan, mu, stride, <double*>out, <vec*>paths.scratch, upcoming)
        upcoming.output = <double*>(out + rows.out_stride)
        for i in range(group if done != ALL_LANES else 0):
            if done >> i & 1:
                continue
            if rows.radii != NULL:
                job.errors.radius = rows.radii + row * job.count
            if rows.kind == cnp.NPY_LONGDOUBLE:
                outcome = solve_general(&job, <const long double*>mu, out, &paths.space)
            else:
                outcome = solve_one(&job, paths, mu + i * stride, out + i * rows.out_stride, group > 1, upcoming)
            if outcome.status != DONE:
                position[0] = row + i
                return outcome
        row += group
    position[0] = row
    return outcome


cdef class Solver:
    """One choice of options, ready to run on any rows. It holds no state, so threads may share it."""

    cdef Job job
    cdef public Solver for_float32  # the same options for that type, if `at_once` is to be used

    def __init__(
        self, *, int method, bint any_method, bint complement, bint table, bint try_double, bint try_extended,
        bint check, double tol, double relative, floor_exponent, reference,
    ):
        self.job.method, self.job.any_method = <Method>method, any_method
        self.job.complement, self.job.table, self.job.check, self.job.tol = complement, table, check, tol
        self.job.try_double, self.job.try_extended = try_double, try_extended
        self.job.errors = Errors(relative, 0, NULL)
        if floor_exponent is not None:
            self.job.errors.floor = ldexpl(1, floor_exponent)
            self.job.scaled_floor = <double>ldexpl(1, floor_exponent + SHIFT)
        self.job.fit = reference is None
        if reference is not None:
            self.job.reference = Reference(<double>reference[0], <double>reference[1])
            if complement:
                self.job.reference.mean = 1 - self.job.reference.mean

    cdef Outcome solve(self, Rows rows, Py_ssize_t* row, Py_ssize_t count, Py_ssize_t n, bint extended_output) except *:
        cdef Job job = self.job
        cdef Paths paths
        cdef Outcome outcome
        job.n, job.count, job.extended_output = n, count, extended_output
        cdef bint in_doubles = (
            job.try_double and not (job.table or extended_output) and rows.kind != cnp.NPY_LONGDOUBLE
            and rows.radii == NULL
        )
        paths.band = in_doubles and job.any_method and job.check
        paths.recursion = (
            in_doubles and job.method <= SYMMETRICAL and count == n + 1
            and n <= (BAND_FROM if paths.band else LARGEST_N)
        )
        if paths.band or paths.recursion:
            _tables = prepare(&paths.plan, n)
            set_method(&paths.plan, job.method, job.complement)
            paths.plan.check, paths.plan.tol = job.check, job.tol
            paths.plan.relative, paths.plan.scaled_floor = <double>job.errors.relative, job.scaled_floor

        cdef bint in_lanes = paths.recursion and rows.size >= LANES
        cdef Py_ssize_t size = max(3 * PADDED, 2 * (n + 2) * LANES * in_lanes), widened = 0
        if rows.kind == cnp.NPY_FLOAT:
            widened = count + (LANES - 1) * in_lanes * rows.stride // sizeof(float)
        cdef double stack[3 * PADDED + 8]
        cdef double* memory = &stack[0] if size + widened == 3 * PADDED else <double*>malloc((size + widened + 8) * 8)
        if memory == NULL:
            raise MemoryError
        paths.scratch, paths.space = <double*>((<size_t>memory + 63) // 64 * 64), Workspace(NULL, 0, 0)
        if <double>rows.size * (n + 1) * (n + 1) < BRIEF:
            outcome = solve_rows(job, &paths, rows, row, paths.scratch + size)
        else:
            with nogil:
                outcome = solve_rows(job, &paths, rows, row, paths.scratch + size)
        free(paths.space.memory)
        if memory != stack:
            free(memory)
        raise_if_set()
        if outcome.status == NO_MEMORY:
            raise MemoryError
        return outcome

    def run(self, cnp.ndarray moments, cnp.ndarray radii, Py_ssize_t n, cnp.ndarray out, Py_ssize_t start):
        """Solve rows from `start` up to the first that fails. Return that row, and the fields of its Outcome.

        If none fails the status is DONE, and for a single row the bound is that row's. The arrays are aligned
        C-contiguous matrices: of float32, doubles or long doubles for the moments, and of the last two for `out`.
        """
        cdef const long double* radius = NULL
        if radii is not None:
            radius = <const long double*>cnp.PyArray_DATA(radii)
        cdef Outcome outcome = self.solve(
            Rows(
                cnp.PyArray_BYTES(moments), cnp.PyArray_DIM(moments, 1) * cnp.PyArray_ITEMSIZE(moments),
                cnp.PyArray_TYPE(moments), radius, cnp.PyArray_BYTES(out),
                (n + 1) * (n + 1 if self.job.table else 1) * cnp.PyArray_ITEMSIZE(out),
                cnp.PyArray_DIM(moments, 0),
            ),
            &start, cnp.PyArray_DIM(moments, 1), n, cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE,
        )
        return start, <int>outcome.status, outcome.bound, outcome.index, outcome.value

    def at_once(self, mu, size, out):
        """The short cut for a plain array of doubles or float32. Return None where the full call must decide."""
        cdef int kind = cnp.NPY_DOUBLE if is_plain(mu) else cnp.NPY_FLOAT
        if not (is_plain(mu, kind) and has_default_modes() and (size is None or type(size) is int)):
            return None
        cdef Solver solver = self if kind == cnp.NPY_DOUBLE else self.for_float32
        cdef cnp.ndarray moments = <cnp.ndarray>mu
        cdef cnp.npy_intp shape[8]
        cdef int axis, ndim = cnp.PyArray_NDIM(moments), out_ndim = ndim + self.job.table
        if not 1 <= ndim < 8 or cnp.PyArray_SIZE(moments) == 0 or not (size is None or 0 <= size < 1 << 20):
            return None
        cdef Py_ssize_t length = cnp.PyArray_DIM(moments, ndim - 1), rows = 1, start = 0
        cdef Py_ssize_t n = length - 1 if size is None else size
        for axis in range(ndim - 1):
            shape[axis] = cnp.PyArray_DIM(moments, axis)
            rows *= shape[axis]
        shape[ndim - 1] = shape[ndim] = n + 1
        if rows * self.work(n) > UNINTERRUPTED or (n > LARGEST_N and (self.job.table or not self.job.check)):
            return None
        out = plain_output(out, out_ndim, shape, moments)
        if out is None:
            return None
        cdef Rows batch = Rows(
            cnp.PyArray_BYTES(moments), length * cnp.PyArray_ITEMSIZE(moments), kind, NULL,
            cnp.PyArray_BYTES(<cnp.ndarray>out), (n + 1) * (n + 1 if self.job.table else 1) * sizeof(double), rows,
        )
        return out if solver.solve(batch, &start, min(length, n + 1), n, False).status == DONE else None

    cpdef double work(self, Py_ssize_t n) noexcept:
        """About how many simple operations a row of doubles takes."""
        cdef bint in_band = self.job.any_method and self.job.check and not self.job.table
        return (n + 1.0) * (min(n + 1, 128) if in_band else n + 1)
