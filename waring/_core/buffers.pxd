# Scratch memory, and access to NumPy arrays. This uses NumPy's C interface, because making a memoryview
# takes longer than a whole short call.

cimport numpy as cnp
from libc.stdint cimport int64_t

cdef enum:
    CACHE_LINE = 64  # bytes


cdef inline cnp.ndarray new_scratch(cnp.npy_intp count):
    """Allocate `count` doubles, which begin at `start_of(scratch)`. As an array, it is freed however the call ends."""
    count += CACHE_LINE // sizeof(double)
    return cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)


cdef inline double* start_of(cnp.ndarray scratch) noexcept nogil:
    """The first address in the array that starts a cache line."""
    return <double*>((<size_t>cnp.PyArray_DATA(scratch) + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)


cdef inline double* doubles(cnp.ndarray matrix, Py_ssize_t row) noexcept nogil:
    """A pointer to one row of an aligned, C-contiguous matrix of doubles."""
    return <double*>cnp.PyArray_DATA(matrix) + row * cnp.PyArray_DIM(matrix, 1)


cdef inline double entry_of(cnp.ndarray vector, Py_ssize_t i) noexcept nogil:
    """vector[i], for an aligned, contiguous array of doubles."""
    return (<double*>cnp.PyArray_DATA(vector))[i]


cdef inline bint are_probabilities(const double* x, Py_ssize_t count) noexcept nogil:
    """Whether all lie in [0, 1], which NaN does not. The loop has no branch, so that the compiler vectorizes it."""
    cdef int64_t wrong = 0
    cdef Py_ssize_t i
    for i in range(count):
        wrong |= not ((x[i] >= 0) & (x[i] <= 1))
    return not wrong


cdef inline bint is_plain(array, int kind=cnp.NPY_DOUBLE) noexcept:
    """Whether a kernel can read it as it is: an ndarray (no subclass) of that type, native, aligned, C-contiguous."""
    return (
        cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline bint overlap(cnp.ndarray a, cnp.ndarray b) noexcept:
    """Whether two contiguous arrays share memory."""
    cdef char* a_start = cnp.PyArray_BYTES(a)
    cdef char* b_start = cnp.PyArray_BYTES(b)
    return a_start < b_start + cnp.PyArray_NBYTES(b) and b_start < a_start + cnp.PyArray_NBYTES(a)


cdef inline plain_output(out, int ndim, cnp.npy_intp* shape, cnp.ndarray source):
    """The array of doubles for a short cut's result: the caller's `out`, or a new one if that is None.

    Return None unless `out` is plain, is writeable, has this shape, and lies apart from the input `source`.
    """
    if out is None:
        return cnp.PyArray_EMPTY(ndim, shape, cnp.NPY_DOUBLE, 0)
    if not is_plain(out):
        return None
    cdef cnp.ndarray array = <cnp.ndarray>out
    if cnp.PyArray_NDIM(array) != ndim or not cnp.PyArray_CompareLists(cnp.PyArray_DIMS(array), shape, ndim):
        return None
    if not cnp.PyArray_ISWRITEABLE(array) or overlap(array, source):
        return None
    return out
