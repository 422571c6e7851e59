from ._kernels cimport Table, real

# A beta-binomial law with mean p = a/(a+b) and spread 1/(a+b). A spread of 0 is the binomial law.
cdef struct Reference:
    long double mean
    long double spread

cdef enum:
    # The methods here need scratch for this many times n + 1 long doubles.
    SCRATCH_ROWS = 7

cdef void direct(real* a, real* scratch, Py_ssize_t n, const Table* table) noexcept nogil

cdef Reference fit_reference(const real* mu, Py_ssize_t n) noexcept nogil
cdef long double additive(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil
cdef bint multiplicative(
    real* a, long double* scratch, Py_ssize_t n, Reference reference, const Table* table
) noexcept nogil
