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

# For waring.capi.
cdef Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil
cdef int prepare_plans() except -1
cdef double law_from_pointers(
    Method method, const double* mu, Py_ssize_t n, double* out, double* scratch
) noexcept nogil
