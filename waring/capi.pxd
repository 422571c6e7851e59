# The C-level interface: `from waring cimport capi`. See docs/high-throughput.md.
#
# Each kernel writes P[N = 0..n] to `out`, and gives an error bound that the caller must compare with its own
# tolerance. Malformed input gives infinity. A moment is taken as good to a unit in its last place.
# The kernels allocate nothing, raise nothing and need no GIL. What they write overlaps nothing, and threads need a
# scratch each.

# The doubles of scratch that serve any kernel, for up to n events.
cdef Py_ssize_t scratch_size(Py_ssize_t n) noexcept nogil

# A batch, by the fastest way that meets `tol`: the values of `waring.pmf(mu, tol=tol)`. `mu` and `out` are
# C-contiguous, with `rows` rows of n + 1 doubles. bounds[i] becomes the bound on the summed error of row i.
# The result is the number of rows that miss `tol`; each of those is NaN, with a bound above `tol`.
cdef Py_ssize_t pmf(
    const double* mu, Py_ssize_t rows, Py_ssize_t n, double tol, double* out, double* bounds, double* scratch
) noexcept nogil

# One row by a named recursion, from mu[0..n] = μ_0..μ_n. The bound is on the summed error.
cdef double wprime(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil
cdef double first(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil
cdef double symmetrical(const double* mu, Py_ssize_t n, double* out, double* scratch) noexcept nogil

# From the probabilities p[0..n-1] of independent events. The bound is relative, for each entry above 1e-300.
cdef double independent(const double* p, Py_ssize_t n, double* out, double* scratch) noexcept nogil
