from libc.math cimport INFINITY

from ._simd cimport LANES

cdef enum:
    TILE = 8 * LANES  # entries of a convolution that are summed at once
    STRIDE = 4 * LANES  # terms that each of them gains in a step
    PAD = TILE + STRIDE

# The part of a log-concave law that matters, times `scale()`, with PAD zeros on either side.
cdef struct Band:
    double* v
    Py_ssize_t start  # the count that v[0] belongs to
    Py_ssize_t size
    double mean

# What else may be dropped: counts above `top`, and tails that are `depth` bits down even when tilted.
cdef struct Reach:
    Py_ssize_t top
    double up  # the tilts, in bits for each step
    double down
    double depth  # infinity keeps every tail

cdef inline double scale() noexcept nogil:
    """Keeps the products that matter clear of the subnormal numbers."""
    return 2.0 ** 500

cdef inline double negligible() noexcept nogil:
    """2^-1090, scaled."""
    return 2.0 ** -590

cdef inline Reach whole_reach(Py_ssize_t top) noexcept nogil:
    return Reach(top, 0, 0, INFINITY)

cdef void tile(const double* a, const double* b, Py_ssize_t terms, double factor, double* out) noexcept nogil
cdef Reach reach_for(double variance, double typical, Py_ssize_t n, Py_ssize_t top) noexcept nogil
cdef Band finish(Band band, const Reach* reach) noexcept nogil
cdef Band convolve(Band a, Band b, const Reach* reach, double* room) noexcept nogil
