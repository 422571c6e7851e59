"""The error bound of a law computed from floats, and the checks on its moments.

docs/proofs/floats.md has the proofs.

Moment j has the weight w_j = C(n, j) 2^j: an error e in it moves the law by at most w_j e, summed over k.
"""

# Moment j > 0 is within relative·|μ_j| + floor + radius[j] of the truth. `radius` may be NULL.
cdef struct Errors:
    long double relative
    long double floor
    const long double* radius

# A method's rounding on m events costs at most (per_event·m + fixed) Σ C(n, j) 2^j (|μ_j| + tiny).
cdef struct Rounding:
    long double per_event
    long double fixed
    long double tiny

# Using the first `kept` moments gives a law whose summed error is at most `bound`.
cdef struct Cut:
    Py_ssize_t kept
    long double bound


cdef inline long double unit_roundoff(const real* like) noexcept nogil:
    return DBL_EPSILON / 2 if real is double else LDBL_EPSILON / 2


cdef inline long double smallest_normal(const real* like) noexcept nogil:
    return DBL_MIN if real is double else LDBL_MIN


cdef inline real with_margin(real bound) noexcept nogil:
    """Cover the terms of second order in u, and the rounding of the bound itself."""
    return 1.0001 * bound


cdef Rounding method_rounding(Method method, bint table, const real* like) noexcept nogil:
    """The rounding of `method` in the type of `like`. The additive method adds its own share later."""
    cdef long double u = unit_roundoff(like), per_event = 0
    if method == WPRIME:
        per_event = (2 if table else 1) * u
    elif method == DIRECT:
        per_event = 3 * u
    elif method == MULTIPLICATIVE:
        per_event = 4 * u + 4 * LDBL_EPSILON
    elif method != ADDITIVE:
        per_event = 4 * u
    return Rounding(per_event, (6 if method == MULTIPLICATIVE else 4) * u, smallest_normal(like))


cdef inline double band_bound(double input_error, double condition, bint compensated) noexcept nogil:
    """The bound of band.pxi."""
    cdef double roundings = 1 / 64.0 if compensated else 4 if FUSED else 5
    return with_margin(input_error + (roundings * condition + 4) * (DBL_EPSILON / 2))


cdef inline long double error_of(const real* mu, Py_ssize_t j, const Errors* errors) noexcept nogil:
    if j == 0:
        return 0
    return errors.relative * fabsl(mu[j]) + errors.floor + (errors.radius[j] if errors.radius != NULL else 0)


cdef Py_ssize_t first_malformed(const real* mu, Py_ssize_t count, const Errors* errors) noexcept nogil:
    """The first index at which 1 = μ_0 >= μ_1 >= ... >= 0 fails by more than the errors allow, or -1."""
    cdef Py_ssize_t j
    cdef long double error
    if mu[0] != 1:
        return 0
    for j in range(1, count):
        if 0 <= mu[j] <= mu[j - 1]:
            continue
        error = error_of(mu, j, errors)
        if not (
            fabsl(mu[j]) < INFINITY
            and -error <= mu[j] <= 1 + error
            and mu[j] - <long double>mu[j - 1] <= error + error_of(mu, j - 1, errors)
        ):
            return j
    return -1


cdef inline Cut scan_cuts(
    const real* mu, Py_ssize_t count, Py_ssize_t n, const Errors* errors, Rounding rounding, bint table,
    long double tol, bint weighted, bint cutting,
) noexcept nogil:
    """The truncation bound. Keep all n + 1 moments if that meets `tol`, or else, if `cutting`, the best number.

    Keeping K moments costs Σ_{j<K} w_j (error + rounding)_j + w_K (μ_K + error_K). The law is then computed
    on K - 1 events, after a rescaling that rounds twice for each; a table is not rescaled.
    With `weighted`, the caller has already multiplied the moments and their errors by w_j.
    """
    cdef Cut best = Cut(count, INFINITY)
    cdef long double weight = 1, moved = 0, size = 0, error, bound, rate = 0
    cdef Py_ssize_t j
    for j in range(count):
        error = error_of(mu, j, errors)
        if cutting and j > 0:
            bound = with_margin(moved + rate * size + weight * (fabsl(mu[j]) + error))
            if bound <= best.bound:
                best = Cut(j, bound)
        moved += weight * error
        size += weight * (fabsl(mu[j]) + rounding.tiny)
        if cutting or j == n:
            rate = rounding.fixed + rounding.per_event * (n if table else j)
            if rounding.fixed > 0 and j < n and not table:
                rate += LDBL_EPSILON * j
            if not moved <= max(best.bound, tol):
                return best
        if not weighted:
            weight *= <long double>(2 * (n - j)) / (j + 1)
    bound = with_margin(moved + rate * size)
    if count == n + 1 and bound <= max(best.bound, tol):
        return Cut(count, bound)
    return best


cdef Cut choose_cut(
    const real* mu, Py_ssize_t count, Py_ssize_t n, const Errors* errors, Rounding rounding, bint table,
    long double tol, bint weighted,
) noexcept nogil:
    """`scan_cuts`. A short, complete row first gets the quick pass, which most rows need no more than."""
    cdef Cut cut = Cut(count, INFINITY)
    if count == n + 1 <= LARGEST_N:
        cut = scan_cuts(mu, count, n, errors, rounding, table, tol, weighted, False)
    return cut if cut.bound <= tol else scan_cuts(mu, count, n, errors, rounding, table, tol, weighted, True)


cdef real clear_negative_mass(real* law, Py_ssize_t count) noexcept nogil:
    """Set negative entries to zero and return their total size, which is finite only if every entry was."""
    cdef vec cleared = splat(0), kept_lanes
    cdef real total
    cdef Py_ssize_t k = 0
    if real is double:
        while k + LANES <= count:
            kept_lanes = larger((<vec*>(law + k))[0], splat(0))
            cleared += kept_lanes - (<vec*>(law + k))[0]
            (<vec*>(law + k))[0] = kept_lanes
            k += LANES
    total = lane_sum(cleared)
    for k in range(k, count):
        if not 0 < law[k] < INFINITY:
            total += fabsl(law[k])
            law[k] = 0
    return total


def malformed_index(cnp.ndarray moments, cnp.ndarray radii):
    """`first_malformed` for two rows of long doubles, with None for -1."""
    cdef Errors errors = Errors(0, 0, <const long double*>cnp.PyArray_DATA(radii))
    cdef Py_ssize_t index = first_malformed(
        <const long double*>cnp.PyArray_DATA(moments), cnp.PyArray_SIZE(moments), &errors
    )
    return None if index < 0 else index


def best_cut(cnp.ndarray terms, cnp.ndarray errors, Py_ssize_t n, double tol):
    """`choose_cut` with no rounding, from the long doubles w_j μ_j and w_j error_j. Return (kept, bound)."""
    cdef Errors given = Errors(0, 0, <const long double*>cnp.PyArray_DATA(errors))
    cdef Cut cut = choose_cut(
        <const long double*>cnp.PyArray_DATA(terms), cnp.PyArray_SIZE(terms), n, &given, Rounding(0, 0, 0), False,
        tol, True,
    )
    return cut.kept, <double>cut.bound
