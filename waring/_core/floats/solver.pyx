"""Turn NumPy arrays of floating-point moments into laws. paths.pxi chooses the way for each row."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MANT_DIG, DBL_MAX, DBL_MAX_EXP, DBL_MIN, LDBL_EPSILON, LDBL_MANT_DIG, LDBL_MIN
from libc.math cimport INFINITY, NAN, fabsl, ldexpl
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from waring._core.assume cimport assume
from waring._core.buffers cimport is_plain, new_scratch, plain_output, start_of
from waring._core.interrupt cimport POLL_FROM, interrupted, raise_if_set
from waring._core.modes cimport has_default_modes
from waring._core.real cimport real
from waring._core.simd cimport (
    FUSED, LANES, all_below, below_mask, bits_of, difference, from_bits, if_below, ivec, lane, lane_min, lane_sum,
    larger, load, load_column, load_columns, load_first, multiply_add, opaque_one, opaque_zero, prefetch, shift_in,
    sign_mask, smaller, splat, splat_integer, store, store_column, store_columns, store_first, subtract_product,
    subtract_product_1, to_bits, unroll_next_loop, vec,
)

import numpy as np

cdef enum:
    CACHE_LINE = 8  # doubles

include "opaque.pxi"
include "job.pxi"
include "table.pxi"
include "../../_kernels.pyx"
include "coefficients.pxi"
include "blocked.pxi"
include "along_row.pxi"
include "other_methods.pxi"
include "error_bound.pxi"
include "workspace.pxi"
include "plan.pxi"
include "scan.pxi"
include "transpose.pxi"
include "short_rows.pxi"
include "lanes.pxi"
include "band.pxi"
include "long_doubles.pxi"
include "one_row.pxi"
include "paths.pxi"
include "pointers.pxi"

cnp.import_array()

lanes = LANES

# Work is counted in simple operations on doubles, of which a core does a few in a nanosecond.
cdef enum:
    KEEPS_THE_GIL = 1 << 16  # less work than this is over sooner than another thread could use the GIL
    MOST_AT_ONCE = 1 << 27  # `at_once` cannot be interrupted, so it takes no more than this
    LONG_DOUBLE_COST = 8  # an operation on long doubles, which have no lanes
    BAND_WORK = 128  # for each entry of a law: more than the band's terms at any mean count that doubles can take
    # `at_once` leaves larger shapes to the full call, which knows the limits.
    MOST_AXES = 8
    MOST_EVENTS_AT_ONCE = 1 << 20

cdef bint constants_are_ready = False


cdef void prepare_constants() noexcept:
    """Fill the constant tables. This waits for the first call, which has set the default floating-point modes."""
    global constants_are_ready
    if not constants_are_ready:
        prepare_factorials()
        prepare_band()
        constants_are_ready = True


cdef inline Rows rows_of(const Job* job, cnp.ndarray moments, Py_ssize_t size, cnp.ndarray out) noexcept:
    """The `size` rows of two aligned, C-contiguous arrays."""
    cdef Py_ssize_t length = cnp.PyArray_DIM(moments, cnp.PyArray_NDIM(moments) - 1)
    cdef Py_ssize_t cells = (job.n + 1) * (job.n + 1) if job.table else job.n + 1
    return Rows(
        moments=cnp.PyArray_BYTES(moments), stride=length * cnp.PyArray_ITEMSIZE(moments),
        kind=cnp.PyArray_TYPE(moments), radii=NULL, out=cnp.PyArray_BYTES(out),
        out_stride=cells * cnp.PyArray_ITEMSIZE(out), bounds=NULL, size=size,
    )


cdef Py_ssize_t solve_batch(Job* job, const Rows* rows, Py_ssize_t start, Outcome* outcome) except -1:
    """`solve_rows`, with the tables and the scratch that it needs."""
    cdef Paths paths
    cdef OwnedTables owner
    if choose_paths(job, rows, &paths):
        owner = tables_for(job.n)
        paths.plan = plan_for(job, owner.tables)

    cdef Py_ssize_t fast = fast_scratch(job.n if uses_lanes(&paths, rows.size) else 0), needed = CACHE_LINE + fast
    if rows.kind == cnp.NPY_FLOAT:
        needed += rows_to_widen(job, &paths, rows.size) * job.count
    cdef double stack[CACHE_LINE + BAND_SCRATCH]  # enough for most calls, and quicker to get than the heap
    cdef double* heap = NULL
    if needed > CACHE_LINE + BAND_SCRATCH:
        heap = <double*>malloc(needed * sizeof(double))
        if heap == NULL:
            raise MemoryError
    paths.scratch = aligned(heap if heap != NULL else &stack[0])
    paths.widened = paths.scratch + fast
    paths.space = new_workspace(NULL, 0)

    cdef Py_ssize_t stop
    if <double>rows.size * (job.n + 1) * (job.n + 1) < KEEPS_THE_GIL:
        stop = solve_rows(job, &paths, rows, start, outcome)
    else:
        with nogil:
            stop = solve_rows(job, &paths, rows, start, outcome)
    free(paths.space.memory)
    free(heap)
    raise_if_set()
    if outcome.status == NO_MEMORY:
        raise MemoryError
    return stop


cdef long_double_output(out, int ndim, cnp.npy_intp* shape, cnp.ndarray source):
    """`plain_output` for long doubles."""
    if out is None:
        return cnp.PyArray_EMPTY(ndim, shape, cnp.NPY_LONGDOUBLE, 0)
    if not (is_plain(out, cnp.NPY_LONGDOUBLE) and out.ndim == ndim and cnp.PyArray_ISWRITEABLE(<cnp.ndarray>out)):
        return None
    cdef bint fits = cnp.PyArray_CompareLists(cnp.PyArray_DIMS(<cnp.ndarray>out), shape, ndim)
    return out if fits and not np.may_share_memory(out, source) else None


cdef bint any_may_hide_a_coarser_float(const Rows* rows, Py_ssize_t count) noexcept:
    """Whether any of these rows of long doubles may have been computed in a shorter type."""
    cdef Py_ssize_t row
    for row in range(rows.size):
        if may_hide_a_coarser_float(<const long double*>(rows.moments + row * rows.stride), count):
            return True
    return False


@cython.final
cdef class Solver:
    """One choice of options, ready to run on any rows. It holds no state, so threads may share it."""

    cdef Job job
    # The same options for those types, with which `at_once` takes them too.
    cdef public Solver for_float32
    cdef public Solver for_long_double

    def __init__(
        self, *, int method, bint any_method, bint complement, bint table, bint try_double, bint try_extended,
        bint check, double tol, double relative, floor_exponent, reference,
    ):
        prepare_constants()
        self.job.method, self.job.any_method = <Method>method, any_method
        self.job.complement, self.job.table, self.job.check, self.job.tol = complement, table, check, tol
        self.job.try_double, self.job.try_extended = try_double, try_extended
        self.job.errors = Errors(relative=relative, floor=0, radius=NULL)
        if floor_exponent is not None:
            self.job.errors.floor = ldexpl(1, floor_exponent)
            self.job.scaled_floor = <double>ldexpl(1, floor_exponent + SHIFT)
        self.job.fit = reference is None
        if reference is not None:
            self.job.reference = Reference(mean=<double>reference[0], spread=<double>reference[1])
            if complement:
                self.job.reference.mean = 1 - self.job.reference.mean

    cdef inline Job job_of(self, Py_ssize_t n, cnp.ndarray moments, cnp.ndarray out) noexcept:
        cdef Job job = self.job
        job.n, job.count = n, min(cnp.PyArray_DIM(moments, cnp.PyArray_NDIM(moments) - 1), n + 1)
        job.extended_output = cnp.PyArray_TYPE(out) == cnp.NPY_LONGDOUBLE
        return job

    def run(self, cnp.ndarray moments, cnp.ndarray radii, Py_ssize_t n, cnp.ndarray out, Py_ssize_t start):
        """Solve rows from `start` up to the first that fails. Return that row, and the fields of its Outcome.

        If none fails the status is DONE, and for a single row the bound is that row's. The arrays are aligned
        C-contiguous matrices: of float32, doubles or long doubles for the moments, and of the last two for `out`.
        """
        cdef Job job = self.job_of(n, moments, out)
        cdef Rows rows = rows_of(&job, moments, cnp.PyArray_DIM(moments, 0), out)
        if radii is not None:
            rows.radii = <const long double*>cnp.PyArray_DATA(radii)
        cdef Outcome outcome
        cdef Py_ssize_t stop = solve_batch(&job, &rows, start, &outcome)
        return stop, <int>outcome.status, outcome.bound, outcome.index, outcome.value

    cdef inline Solver for_type_of(self, mu):
        """The solver for a plain array of floats, or None."""
        if is_plain(mu, cnp.NPY_DOUBLE):
            return self
        if is_plain(mu, cnp.NPY_FLOAT):
            return self.for_float32
        if is_plain(mu, cnp.NPY_LONGDOUBLE):
            return self.for_long_double
        return None

    def at_once(self, mu, events, out):
        """The short cut for a small, plain array of floats. Return None where the full call must decide."""
        cdef Solver solver = self.for_type_of(mu)
        if solver is None or not has_default_modes():
            return None
        if events is not None and not (type(events) is int and 0 <= events < MOST_EVENTS_AT_ONCE):
            return None
        cdef cnp.ndarray moments = <cnp.ndarray>mu
        cdef int axis, ndim = cnp.PyArray_NDIM(moments)
        if not 1 <= ndim < MOST_AXES or cnp.PyArray_SIZE(moments) == 0:
            return None

        cdef Py_ssize_t n = cnp.PyArray_DIM(moments, ndim - 1) - 1 if events is None else events
        cdef Py_ssize_t size = 1
        cdef cnp.npy_intp shape[MOST_AXES]
        for axis in range(ndim - 1):
            shape[axis] = cnp.PyArray_DIM(moments, axis)
            size *= shape[axis]
        shape[ndim - 1] = shape[ndim] = n + 1
        cdef bint has_size_limit = self.job.table or not self.job.check
        if size * solver.work(n) > MOST_AT_ONCE or (has_size_limit and n > LARGEST_N):
            return None

        cdef int out_ndim = ndim + 1 if self.job.table else ndim
        cdef bint extended = cnp.PyArray_TYPE(moments) == cnp.NPY_LONGDOUBLE
        if extended:
            out = long_double_output(out, out_ndim, shape, moments)
        else:
            out = plain_output(out, out_ndim, shape, moments)
        if out is None:
            return None
        cdef Job job = solver.job_of(n, moments, <cnp.ndarray>out)
        cdef Rows rows = rows_of(&job, moments, size, <cnp.ndarray>out)
        if extended and any_may_hide_a_coarser_float(&rows, job.count):
            return None
        cdef Outcome outcome
        return out if solve_batch(&job, &rows, 0, &outcome) == size else None

    cpdef double work(self, Py_ssize_t n) noexcept:
        """About how many simple operations a row takes."""
        if not self.job.try_double:
            return LONG_DOUBLE_COST * (n + 1.0) * (n + 1)
        if self.job.any_method and self.job.check and not self.job.table:
            return (n + 1.0) * min(n + 1, BAND_WORK)
        return (n + 1.0) * (n + 1)
