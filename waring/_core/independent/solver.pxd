# For waring.capi.
cdef Py_ssize_t tree_scratch(Py_ssize_t n) noexcept nogil
cdef bint raw_independent_law(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil
