from ._bound cimport Method
from ._simd cimport vec

cdef enum:
    # Past this n, κ's weights overflow a double and an underflowed moment can matter.
    LARGEST_N = 640

cdef struct Plan:
    Py_ssize_t n
    const double* choose  # C(n, k)
    const double* weight  # C(n, k) 2^k
    long double reach  # 3^n
    Method method
    bint reverse  # the recursion's result is written backwards
    bint check
    double limit  # on κ - 1
    double tol  # on negative mass

cdef int prepare(Plan* plan, Py_ssize_t n) except -1
cdef unsigned solve_lanes(const Plan* plan, const double* mu, Py_ssize_t stride, double* out,
                          vec* scratch) noexcept nogil
cdef double excess_of(const Plan* plan, const double* mu) noexcept nogil
cdef bint solve_row(const Plan* plan, const double* mu, double* out, double* scratch) noexcept nogil
