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
    UNDETERMINED  # the input's own error is too large
    INEXACT  # the arithmetic is too coarse
    NO_MEMORY

# For waring.capi.
cdef Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil
cdef int prepare_raw_laws() except -1
cdef double raw_law(Method method, const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil
