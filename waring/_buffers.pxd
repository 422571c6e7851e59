# How the drivers reach memory. They use NumPy's C interface, because a memoryview costs more than a short call.

cimport numpy as cnp


cdef class Scratch:
    cdef void* memory
    cdef double* doubles


cdef inline Scratch long_doubles(Py_ssize_t count):
    return Scratch(count * sizeof(long double) // sizeof(double) + 1)


cdef inline double* doubles(cnp.ndarray matrix, Py_ssize_t row) noexcept nogil:
    """A row of an aligned, C-contiguous matrix."""
    return <double*>cnp.PyArray_DATA(matrix) + row * cnp.PyArray_DIM(matrix, 1)


cdef inline double entry_of(cnp.ndarray vector, Py_ssize_t i) noexcept nogil:
    return (<double*>cnp.PyArray_DATA(vector))[i]


cdef bint lie_within(const double* x, Py_ssize_t count, double low, double high) noexcept nogil


cdef inline bint is_plain(array) noexcept:
    """Whether it is an aligned, C-contiguous array of native doubles, and of no subclass."""
    return (
        cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline plain_output(out, int ndim, cnp.npy_intp* shape, cnp.ndarray source):
    """A new array if `out` is None; `out` if it is plain, fits and is apart from the plain `source`; or None."""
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
