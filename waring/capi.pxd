# The C-level interface: `from waring cimport capi`. See docs/high-throughput.md.
#
# Each kernel writes P[N = 0..n] to `out`, and returns an error bound that the caller must compare with its
# own tolerance. Malformed input gives infinity. They allocate nothing, raise nothing and need no GIL.
# `out` and `scratch` overlap nothing, and threads need a scratch each.

# The doubles of scratch that serve any kernel, for up to n events.
cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil

# From mu[0..n] = μ_0..μ_n, each good to a unit in its last place. The bound is on the summed error.
cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil
cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil
cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil

# From the probabilities p[0..n-1] of independent events. The bound is relative, for each entry above 1e-300.
cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil
