# Entries start..stop-1 of a law, which add up to `total`.
cdef struct Span:
    Py_ssize_t start
    Py_ssize_t stop
    double total

cdef Span add_binomial(
    double* out, Py_ssize_t n, double p, double q, double weight, double floor, double* scratch
) noexcept nogil
