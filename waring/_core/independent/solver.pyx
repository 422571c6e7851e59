"""Turn arrays of probabilities into laws. Short rows take a SIMD lane each, and long ones go to tree.pxi."""

cimport numpy as cnp
from libc.math cimport INFINITY, exp, expm1, log, log2, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from waring._core.buffers cimport are_probabilities, doubles, is_plain, new_scratch, plain_output, start_of
from waring._core.independent.composition cimport (
    GROUP, Laws, absorb, absorb_weighted, compose, negligible, scale, spread, trim,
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
    ROW_EVENTS = 512  # the most for which a row in each lane beats the tree
    STACK = 1024 * LANES  # doubles
    # Events in a whole call, below which the GIL is kept, and up to which `at_once` takes it.
    BRIEF = 1024
    UNINTERRUPTED = 1 << 20


cdef inline void fetch_columns(const double* row, Py_ssize_t n, Py_ssize_t i, vec* x) noexcept nogil:
    """Columns i..i+GROUP-1 of LANES rows, as far as they go."""
    cdef Py_ssize_t j
    if i + GROUP <= n:
        for j in range(GROUP // 4):
            load_columns(row + i + 4 * j, n, x + 4 * j)
    else:
        for j in range(n - i):
            x[j] = load_column(row + i + j, n)


cdef void store_laws(Laws laws, Py_ssize_t size, double* out) noexcept nogil:
    cdef vec unscale = splat(1 / scale())
    cdef vec columns[4]
    cdef Py_ssize_t i, k = laws.start
    if laws.stop - laws.start < size:
        memset(out, 0, LANES * size * sizeof(double))
    while k + 4 <= laws.stop:
        for i in range(4):
            columns[i] = laws.a[k + i] * unscale
        store_columns(out + k, size, columns)
        k += 4
    for k in range(k, laws.stop):
        store_column(out + k, size, laws.a[k] * unscale)


cdef void laws_in_lanes(Events events, Py_ssize_t top, double* out) noexcept nogil:
    """The laws of LANES rows, each given by one of `occur` and `fail`."""
    cdef vec a[ROW_EVENTS + GROUP + 1]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef Laws laws = Laws(&a[0], 0, 1)
    cdef Py_ssize_t group, i, n = events.n
    cdef const double* rows = events.fail if events.occur == NULL else events.occur
    cdef vec* given = &q[0] if events.occur == NULL else &p[0]
    cdef vec* other = &p[0] if events.occur == NULL else &q[0]
    a[0] = splat(scale())
    for group in range((n + GROUP - 1) // GROUP):
        for i in range(LANES):
            prefetch(rows + LANES * n + (group * LANES + i) * GROUP)
            prefetch(out + (group * LANES + i) * GROUP)
        if n - group * GROUP < GROUP:
            for i in range(GROUP):
                p[i], q[i] = splat(0), splat(1)
        fetch_columns(rows, n, group * GROUP, given)
        for i in range(GROUP):
            other[i] = splat(1) - given[i]
        absorb(&laws, p, q)
        laws.stop = min(laws.stop, top + 1)
        trim(&laws, splat(negligible()))
    store_laws(laws, top + 1, out)


cdef int solve_rows(Events events, Py_ssize_t rows, Py_ssize_t top, double* out, double* scratch) except -1 nogil:
    cdef Py_ssize_t row = 0, n = events.n
    cdef bint in_lanes = rows > 1 and n <= ROW_EVENTS and (events.occur == NULL or events.fail == NULL)
    while in_lanes and row + LANES <= rows:
        laws_in_lanes(part(events, row * n, n), top, out + row * (top + 1))
        row += LANES
    for row in range(row, rows):
        law_of(part(events, row * n, n), top, out + row * (top + 1), scratch, True)
    return 0


cdef int solve(Events events, Py_ssize_t rows, Py_ssize_t top, double* out) except -1:
    cdef double stack[STACK]
    cdef double* scratch = stack
    cdef cnp.ndarray heap
    if tree_scratch(events.n) > STACK:
        heap = new_scratch(tree_scratch(events.n))
        scratch = start_of(heap)
    if rows * events.n < BRIEF:
        return solve_rows(events, rows, top, out, scratch)
    with nogil:
        return solve_rows(events, rows, top, out, scratch)


def laws(cnp.ndarray occur, cnp.ndarray fail, cnp.ndarray out):
    """Write as much of each row's law as `out` has room for. One of `occur` and `fail` may be None."""
    cdef Events events = Events(NULL, NULL, cnp.PyArray_DIM(fail if occur is None else occur, 1))
    if occur is not None:
        events.occur = doubles(occur, 0)
    if fail is not None:
        events.fail = doubles(fail, 0)
    solve(events, cnp.PyArray_DIM(out, 0), cnp.PyArray_DIM(out, 1) - 1, doubles(out, 0))


def at_once(p, out):
    """The short cut for a plain array of probabilities. Return None where the full call must check or refuse."""
    if not (is_plain(p) and has_default_modes()):
        return None
    cdef cnp.ndarray array = <cnp.ndarray>p
    cdef cnp.npy_intp shape[8]
    cdef int axis, ndim = cnp.PyArray_NDIM(array)
    cdef Py_ssize_t n, rows = 1
    if not 1 <= ndim <= 8:
        return None
    for axis in range(ndim - 1):
        shape[axis] = cnp.PyArray_DIM(array, axis)
        rows *= shape[axis]
    n = cnp.PyArray_DIM(array, ndim - 1)
    shape[ndim - 1] = n + 1
    cdef const double* data = <const double*>cnp.PyArray_DATA(array)
    if not (0 < rows * n <= UNINTERRUPTED and are_probabilities(data, rows * n)):
        return None
    out = plain_output(out, ndim, shape, array)
    if out is not None:
        solve(Events(data, NULL, n), rows, n, <double*>cnp.PyArray_DATA(<cnp.ndarray>out))
    return out


cdef bint raw_independent_law(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil:
    """Write one law, without allocating or taking the GIL. Return whether p holds probabilities."""
    return are_probabilities(p, n) and law_of(Events(p, NULL, n), n, out, scratch, False) == 0


def tables(cnp.ndarray p, cnp.ndarray q, cnp.ndarray out):
    """Write the law of the first m events to row m of each table; `out` has one row for each table."""
    cdef Py_ssize_t m, row, work = 0, n = cnp.PyArray_DIM(p, 1)
    cdef double* law
    with nogil:
        for row in range(cnp.PyArray_DIM(p, 0)):
            law = doubles(out, row)
            law[0] = 1
            for m in range(n):
                memset(law + m + 1, 0, (n - m) * sizeof(double))
                compose(law, m, doubles(p, row)[m], doubles(q, row)[m], law + n + 1)
                law += n + 1
                pace(&work, 4 * n)
