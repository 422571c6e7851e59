"""Turn arrays of probabilities into laws. Short rows take a SIMD lane each, and long ones go to tree.pxi.

Throughout, `top` is the highest count that is wanted, so that a law has top + 1 entries.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, exp, expm1, log, log2, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from waring._core.assume cimport assume
from waring._core.buffers cimport are_probabilities, doubles, is_plain, new_scratch, plain_output, start_of
from waring._core.independent.composition cimport (
    GROUP, PASS_OVERHEAD, Laws, absorb, absorb_weighted, are_zeros, compose, negligible, scale, spread, trim,
)
from waring._core.interrupt cimport pace, pause
from waring._core.modes cimport has_default_modes
from waring._core.simd cimport (
    LANES, lane, lane_sum, load, load_column, load_columns, multiply_add, opaque_zero, prefetch, splat, store,
    store_column, store_columns, vec,
)

include "convolution.pxi"
include "tree.pxi"
include "weights.pxi"
include "gradient.pxi"

cnp.import_array()

cdef enum:
    LANES_UP_TO_EVENTS = 512  # the longest rows for which a row in each lane is quicker than the tree
    COLUMNS_AT_ONCE = 4  # as `load_columns` and `store_columns` move them
    STACK_SCRATCH = 1024 * LANES  # doubles. A call that needs no more is spared an allocation.
    RELEASE_GIL_FROM = 1024  # events in a whole call. With fewer, releasing the GIL is a large part of the time.
    # What the short cut `at_once` takes.
    AT_ONCE_EVENTS = 1 << 20  # in a whole call, as Ctrl-C is not noticed between its rows
    AT_ONCE_AXES = 8


cdef inline void load_group(const double* rows, Py_ssize_t n, Py_ssize_t first, vec* columns) noexcept nogil:
    """Load GROUP columns of LANES rows of n, from column `first` on. If the rows end sooner, load what is left."""
    cdef Py_ssize_t j
    if first + GROUP <= n:
        for j in range(GROUP // COLUMNS_AT_ONCE):
            load_columns(rows + first + COLUMNS_AT_ONCE * j, n, columns + COLUMNS_AT_ONCE * j)
    else:
        for j in range(n - first):
            columns[j] = load_column(rows + first + j, n)


cdef void store_laws(Laws laws, Py_ssize_t size, double* out) noexcept nogil:
    """Write each lane's law, unscaled, to one of LANES rows of `size` entries."""
    cdef vec unscale = splat(1 / scale())
    cdef vec columns[COLUMNS_AT_ONCE]
    cdef Py_ssize_t i, k = laws.start
    assume(laws.stop <= size)
    if laws.stop - laws.start < size:
        memset(out, 0, LANES * size * sizeof(double))
    while k + COLUMNS_AT_ONCE <= laws.stop:
        for i in range(COLUMNS_AT_ONCE):
            columns[i] = laws.a[k + i] * unscale
        store_columns(out + k, size, columns)
        k += COLUMNS_AT_ONCE
    while k < laws.stop:
        store_column(out + k, size, laws.a[k] * unscale)
        k += 1


cdef void laws_in_lanes(Events events, Py_ssize_t top, double* out) noexcept nogil:
    """Write the laws of LANES rows, of which `events` is the first. It has only one of `occur` and `fail`."""
    cdef vec entries[LANES_UP_TO_EVENTS + GROUP + 1]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef Laws laws = Laws(a=&entries[0], start=0, stop=1)
    cdef Py_ssize_t group, i, n = events.n
    cdef const double* rows = events.occur
    cdef vec* given = &p[0]
    cdef vec* complement = &q[0]
    assume(n <= LANES_UP_TO_EVENTS)
    assume(events.occur == NULL or events.fail == NULL)
    if events.occur == NULL:
        rows, given, complement = events.fail, &q[0], &p[0]

    entries[0] = splat(scale())
    for group in range((n + GROUP - 1) // GROUP):
        for i in range(LANES):  # ask in good time for the next LANES rows, and for the memory of this result
            prefetch(rows + LANES * n + (group * LANES + i) * GROUP)
            prefetch(out + (group * LANES + i) * GROUP)
        if n - group * GROUP < GROUP:  # fill up the last group with events that never occur
            for i in range(GROUP):
                p[i], q[i] = splat(0), splat(1)
        load_group(rows, n, group * GROUP, given)  # this fills one of p and q, and the next loop the other
        for i in range(GROUP):
            complement[i] = splat(1) - given[i]
        absorb(&laws, p, q)
        laws.stop = min(laws.stop, top + 1)
        trim(&laws, splat(negligible()))
    store_laws(laws, top + 1, out)


cdef int solve_rows(Events events, Py_ssize_t rows, Py_ssize_t top, double* out, double* scratch) except -1 nogil:
    """Write the laws of `rows` rows, of which `events` is the first: LANES at a time if possible, the rest singly."""
    cdef Py_ssize_t row = 0, n = events.n
    cdef bint has_one_array = events.occur == NULL or events.fail == NULL
    if rows > 1 and n <= LANES_UP_TO_EVENTS and has_one_array:
        while row + LANES <= rows:
            laws_in_lanes(slice_of(events, row * n, n), top, out + row * (top + 1))
            row += LANES
    while row < rows:
        law_of(slice_of(events, row * n, n), top, out + row * (top + 1), scratch, interruptible=True)
        row += 1
    return 0


cdef int solve(Events events, Py_ssize_t rows, Py_ssize_t top, double* out) except -1:
    """Find scratch memory for `solve_rows`, and call it. A long call releases the GIL."""
    cdef double stack[STACK_SCRATCH]
    cdef double* scratch = stack
    cdef cnp.ndarray heap
    if tree_scratch(events.n) > STACK_SCRATCH:
        heap = new_scratch(tree_scratch(events.n))
        scratch = start_of(heap)
    if rows * events.n < RELEASE_GIL_FROM:
        return solve_rows(events, rows, top, out, scratch)
    with nogil:
        return solve_rows(events, rows, top, out, scratch)


def laws(cnp.ndarray occur, cnp.ndarray fail, cnp.ndarray out):
    """Write the first entries of each row's law, as many as `out` has columns.

    `occur` holds the probabilities p, and `fail` holds 1 - p. One of the two may be None.
    """
    cdef Events events = Events(occur=NULL, fail=NULL, n=cnp.PyArray_DIM(fail if occur is None else occur, 1))
    if occur is not None:
        events.occur = doubles(occur, 0)
    if fail is not None:
        events.fail = doubles(fail, 0)
    solve(events, cnp.PyArray_DIM(out, 0), cnp.PyArray_DIM(out, 1) - 1, doubles(out, 0))


def at_once(p, out):
    """The short cut of `independent.pmf`, for a plain array of probabilities. `out` may be None.

    Return the laws, or None for any input that the full call must convert, split into blocks or refuse.
    """
    if not (is_plain(p) and has_default_modes()):
        return None
    cdef cnp.ndarray array = <cnp.ndarray>p
    cdef cnp.npy_intp shape[AT_ONCE_AXES]  # of the result
    cdef int axis, ndim = cnp.PyArray_NDIM(array)
    cdef Py_ssize_t n, rows = 1
    if not 1 <= ndim <= AT_ONCE_AXES:
        return None
    for axis in range(ndim - 1):
        shape[axis] = cnp.PyArray_DIM(array, axis)
        rows *= shape[axis]
    n = cnp.PyArray_DIM(array, ndim - 1)
    shape[ndim - 1] = n + 1
    cdef const double* data = <const double*>cnp.PyArray_DATA(array)
    if not (0 < rows * n <= AT_ONCE_EVENTS and are_probabilities(data, rows * n)):
        return None
    out = plain_output(out, ndim, shape, array)
    if out is not None:
        solve(Events(occur=data, fail=NULL, n=n), rows, n, <double*>cnp.PyArray_DATA(<cnp.ndarray>out))
    return out


cdef bint raw_independent_law(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    """Write one law, without allocating or taking the GIL. Return whether p holds probabilities."""
    if not are_probabilities(p, n):
        return False
    return law_of(Events(occur=p, fail=NULL, n=n), n, out, scratch, interruptible=False) == 0


def tables(cnp.ndarray p, cnp.ndarray q, cnp.ndarray out):
    """For each row of p and of q = 1 - p, write a table whose line m is the law of the first m events.

    Each row of `out` is one table of n + 1 lines, flattened.
    """
    cdef Py_ssize_t m, row, work = 0, n = cnp.PyArray_DIM(p, 1)
    cdef double* law
    assume(cnp.PyArray_DIM(out, 1) == (n + 1) * (n + 1))
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            law = doubles(out, row)
            law[0] = 1
            for m in range(n):
                memset(law + m + 1, 0, (n - m) * sizeof(double))
                compose(law, m, doubles(p, row)[m], doubles(q, row)[m], law + n + 1)
                law += n + 1
                pace(&work, 4 * n)
