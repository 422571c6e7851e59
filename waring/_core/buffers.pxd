# Scratch memory, and access to NumPy arrays. This uses NumPy's C interface, because making a memoryview
# takes longer than a whole short call.

cimport numpy as cnp
from libc.stdint cimport int64_t


cdef inline cnp.ndarray new_scratch(cnp.npy_intp count):
    """Room for `count` doubles from `start_of` on. Being an array, it is freed however the call ends."""
    count += 8
    return cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, 0)


cdef inline double* start_of(cnp.ndarray scratch) noexcept nogil:
    """The first address in it that starts a cache line."""
    return <double*>((<size_t>cnp.PyArray_DATA(scratch) + 63) // 64 * 64)


cdef inline double* doubles(cnp.ndarray matrix, Py_ssize_t row) noexcept nogil:
    """A row of an aligned, C-contiguous matrix."""
    return <double*>cnp.PyArray_DATA(matrix) + row * cnp.PyArray_DIM(matrix, 1)


cdef inline double entry_of(cnp.ndarray vector, Py_ssize_t i) noexcept nogil:
    return (<double*>cnp.PyArray_DATA(vector))[i]


cdef inline bint are_probabilities(const double* x, Py_ssize_t count) noexcept nogil:
    cdef int64_t wrong = 0
    cdef Py_ssize_t i
    for i in range(count):
        wrong |= not ((x[i] >= 0) & (x[i] <= 1))
    return not wrong


cdef inline bint is_plain(array, int kind=cnp.NPY_DOUBLE) noexcept:
    """Whether it is an aligned, C-contiguous array of native doubles or that kind, and of no subclass."""
    return (
        cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline plain_output(out, int ndim, cnp.npy_intp* shape, cnp.ndarray source):
    """Return `out`, or a new array if it is None. Return None if it is not plain, does not fit or overlaps `source`."""
    if out is None:
        return cnp.PyArray_EMPTY(ndim, shape, cnp.NPY_DOUBLE, 0)
    if not is_plain(out):
        return None
    cdef cnp.ndarray array = <cnp.ndarray>out
    cdef char* start = cnp.PyArray_BYTES(array)
    cdef char* other = cnp.PyArray_BYTES(source)
    if (
        cnp.PyArray_ISWRITEABLE(array) and cnp.PyArray_NDIM(array) == ndim
        and cnp.PyArray_CompareLists(cnp.PyArray_DIMS(array), shape, ndim)
        and not (start < other + cnp.PyArray_NBYTES(source) and other < start + cnp.PyArray_NBYTES(array))
    ):
        return out
    return None
