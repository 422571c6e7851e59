cpdef enum Method:
    WPRIME
    FIRST
    SYMMETRICAL
    DIRECT
    ADDITIVE
    MULTIPLICATIVE

cpdef enum Status:
    DONE
    MALFORMED  # a moment is not finite, out of range or rising
    IMPOSSIBLE  # the law has more negative mass than its error explains
    COARSE_INPUT  # its own error is too large, or there are too few moments
    COARSE_ARITHMETIC  # a wider type might do
    NO_MEMORY

# For waring.capi; see pointers.pxi.
cdef int prepare_pointers() except -1
cdef Py_ssize_t pointer_scratch(Py_ssize_t n) noexcept nogil
cdef double law_from_pointers(
    Method method, const double* mu, Py_ssize_t n, double* out, double* scratch
) noexcept nogil
cdef Py_ssize_t laws_from_pointers(
    const double* mu, Py_ssize_t size, Py_ssize_t n, double tol, double* out, double* bounds, double* scratch
) noexcept nogil
