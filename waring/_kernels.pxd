from ._simd cimport vec

ctypedef fused real:
    double
    long double

# A `vec` holds the same entry of several rows, one row in each lane.
ctypedef fused number:
    double
    long double
    vec

cdef enum:
    # `wprime_row` reads and writes this many entries past the end of its arrays.
    SLACK = 32

# Where a recursion writes the laws of the first m events, for every m.
cdef struct Table:
    void* cells  # (n+1) x (n+1), of long doubles if `extended`, else of doubles
    bint extended
    bint flipped  # count the events that fail

# The rows that a batch will touch next. `wprime` fetches them bit by bit, while memory is otherwise idle.
cdef struct Upcoming:
    const double* input
    const double* output

cdef void binomials(real* row, Py_ssize_t n) noexcept nogil
cdef void record(const Table* table, const real* diagonal, Py_ssize_t d, Py_ssize_t n) noexcept nogil
cdef void record_scaled(
    const Table* table, const real* diagonal, real* state, Py_ssize_t d, Py_ssize_t n
) noexcept nogil

cdef void wprime(number* a, number* edge, Py_ssize_t n, const Upcoming* upcoming) noexcept nogil
cdef void wprime_row(double* a, double* edge, Py_ssize_t n) noexcept nogil
cdef void wprime_table(real* a, real* scratch, Py_ssize_t n, const Table* table) noexcept nogil
cdef void first(number* a, Py_ssize_t n, const Table* table) noexcept nogil
cdef void symmetrical(number* a, Py_ssize_t n, const Table* table) noexcept nogil
