"""The error bound of a law computed from floats, and the checks on its moments.

docs/proofs/floats.md has the proofs.

Moment j has the weight w_j = C(n, j) 2^j: an error e in it moves the law by at most w_j e, summed over k.
"""

# A method's rounding on m events costs at most (per_event·m + fixed) Σ C(n, j) 2^j (|μ_j| + tiny).
cdef struct Rounding:
    long double per_event
    long double fixed
    long double tiny

# All that the bound depends on, besides the moments.
cdef struct Terms:
    Py_ssize_t n
    Py_ssize_t count  # moments given
    Errors errors
    Rounding rounding
    bint table  # dropped moments are set to 0. For one law, the rest are rescaled to fewer events instead
    bint weighted  # the moments and their errors have already been multiplied by w_j

# Using the first `kept` moments gives a law whose summed error is at most `bound`.
cdef struct Cut:
    Py_ssize_t kept
    long double bound

cdef Rounding NO_ROUNDING = Rounding(per_event=0, fixed=0, tiny=0)


cdef inline long double unit_roundoff(const real* like) noexcept nogil:
    return DBL_EPSILON / 2 if real is double else LDBL_EPSILON / 2


cdef inline long double smallest_normal(const real* like) noexcept nogil:
    return DBL_MIN if real is double else LDBL_MIN


cdef inline real with_margin(real bound) noexcept nogil:
    """Cover the terms of second order in u, and the rounding of the bound itself."""
    return 1.0001 * bound


cdef inline bint runs_scaled_first(const Job* job) noexcept nogil:
    """Whether First or symmetrical is sure to take the form SCALED_FIRST, however many moments are kept."""
    return job.check and not job.table and job.n <= LARGEST_N


cdef inline Rounding method_rounding(const Job* job, const real* like) noexcept nogil:
    """The rounding of the job's method in the type of `like`, from the table in docs/proofs/floats.md."""
    cdef long double u = unit_roundoff(like), per_event, fixed = 4 * u
    if job.method == WPRIME:
        per_event = 2 * u if job.table else u
    elif job.method == FIRST or job.method == SYMMETRICAL:
        per_event = 2 * u if runs_scaled_first(job) else 4 * u
    elif job.method == DIRECT:
        per_event = 3 * u
    elif job.method == MULTIPLICATIVE:
        per_event, fixed = 4 * u + 8 * (LDBL_EPSILON / 2), 6 * u
    else:
        per_event = 0  # `additive` returns its own share
    return Rounding(per_event=per_event, fixed=fixed, tiny=smallest_normal(like))


cdef inline long double error_of(const real* mu, Py_ssize_t j, const Errors* errors) noexcept nogil:
    if j == 0:
        return 0
    return errors.relative * fabsl(mu[j]) + errors.floor + (errors.radius[j] if errors.radius != NULL else 0)


cdef Py_ssize_t first_malformed(const real* mu, Py_ssize_t count, const Errors* errors) noexcept nogil:
    """The first index at which 1 = μ_0 >= μ_1 >= ... >= 0 fails by more than the errors allow, or -1."""
    cdef Py_ssize_t j
    cdef long double error, rise
    if mu[0] != 1:
        return 0
    for j in range(1, count):
        if 0 <= mu[j] <= mu[j - 1]:
            continue
        error, rise = error_of(mu, j, errors), mu[j] - <long double>mu[j - 1]
        if not (fabsl(mu[j]) < INFINITY and -error <= mu[j] <= 1 + error):
            return j
        if not rise <= error + error_of(mu, j - 1, errors):
            return j
    return -1


cdef inline long double next_weight(const Terms* terms, long double weight, Py_ssize_t j) noexcept nogil:
    """The weight that moment j + 1 still needs, from that of moment j."""
    if terms.weighted:
        return 1
    return weight * (<long double>(2 * (terms.n - j)) / (j + 1))


cdef inline long double rounding_rate(const Terms* terms, Py_ssize_t kept) noexcept nogil:
    """The rounding as a multiple of κ, if `kept` moments are used. A rescaling rounds twice for each event."""
    cdef const Rounding* rounding = &terms.rounding
    if terms.table or kept == terms.n + 1 or rounding.fixed == 0:
        return rounding.fixed + rounding.per_event * terms.n
    return rounding.fixed + (rounding.per_event + 2 * (LDBL_EPSILON / 2)) * (kept - 1)


cdef bint all_moments_meet(const real* mu, const Terms* terms, long double tol, Cut* cut) noexcept nogil:
    """Whether a complete row meets `tol` with nothing dropped. If so, set the cut."""
    cdef long double weight = 1, total = 0, rate = rounding_rate(terms, terms.n + 1)
    cdef Py_ssize_t j
    for j in range(terms.n + 1):
        total += weight * (error_of(mu, j, &terms.errors) + rate * (fabsl(mu[j]) + terms.rounding.tiny))
        if not total <= tol:
            return False
        weight = next_weight(terms, weight, j)
    cut[0] = Cut(kept=terms.n + 1, bound=with_margin(total))
    return cut.bound <= tol


cdef Cut smallest_bound(const real* mu, const Terms* terms) noexcept nogil:
    """The number of moments to keep that gives the smallest bound.

    Keeping K of them costs Σ_{j<K} w_j (error_j + rate·μ_j) + w_K (μ_K + error_K). The last term is 0 for K = n + 1.
    """
    cdef Cut best = Cut(kept=terms.count, bound=INFINITY)
    cdef long double rate_for_all = rounding_rate(terms, terms.n + 1)
    cdef long double weight = 1, input_error = 0, condition = 0, rate = 0, error, bound
    cdef Py_ssize_t j
    for j in range(terms.count):
        error = error_of(mu, j, &terms.errors)
        if j > 0:
            bound = with_margin(input_error + rate * condition + weight * (fabsl(mu[j]) + error))
            if bound <= best.bound:
                best = Cut(kept=j, bound=bound)
        input_error += weight * error
        condition += weight * (fabsl(mu[j]) + terms.rounding.tiny)
        rate = rounding_rate(terms, j + 1)
        if not with_margin(input_error + min(rate, rate_for_all) * condition) <= best.bound:
            return best  # every later bound is at least that
        weight = next_weight(terms, weight, j)
    bound = with_margin(input_error + rate * condition)
    if terms.count == terms.n + 1 and bound <= best.bound:
        return Cut(kept=terms.count, bound=bound)
    return best


cdef Cut choose_cut(const real* mu, const Terms* terms, long double tol) noexcept nogil:
    """Keep all n + 1 moments if that meets `tol`, and otherwise the number that gives the smallest bound."""
    cdef Cut whole
    if terms.count == terms.n + 1 and all_moments_meet(mu, terms, tol, &whole):
        return whole
    return smallest_bound(mu, terms)


cdef inline Terms terms_of(const Job* job, Rounding rounding) noexcept nogil:
    return Terms(n=job.n, count=job.count, errors=job.errors, rounding=rounding, table=job.table, weighted=False)


cdef inline real clear_negative_mass(real* law, Py_ssize_t count) noexcept nogil:
    """Set negative entries to zero and return their total size, which is finite only if every entry was."""
    cdef vec entries, kept, removed = splat(0)
    cdef Py_ssize_t k, in_vectors = 0
    if real is double:
        while in_vectors + LANES <= count:
            entries = load(law + in_vectors)
            kept = larger(entries, splat(0))
            removed += kept - entries
            store(law + in_vectors, kept)
            in_vectors += LANES
    cdef real total = lane_sum(removed)
    for k in range(in_vectors, count):
        if not 0 < law[k] < INFINITY:
            total += fabsl(law[k])
            law[k] = 0
    return total


def malformed_index(cnp.ndarray moments, cnp.ndarray radii):
    """`first_malformed` for two rows of long doubles, with None for -1."""
    cdef Errors errors = Errors(relative=0, floor=0, radius=<const long double*>cnp.PyArray_DATA(radii))
    cdef Py_ssize_t index = first_malformed(
        <const long double*>cnp.PyArray_DATA(moments), cnp.PyArray_SIZE(moments), &errors
    )
    return None if index < 0 else index


def best_cut(cnp.ndarray sizes, cnp.ndarray errors, Py_ssize_t n, double tol):
    """`choose_cut` with no rounding, from the long doubles w_j μ_j and w_j error_j. Return (kept, bound)."""
    cdef Errors radii = Errors(relative=0, floor=0, radius=<const long double*>cnp.PyArray_DATA(errors))
    cdef Terms terms = Terms(
        n=n, count=cnp.PyArray_SIZE(sizes), errors=radii, rounding=NO_ROUNDING, table=False, weighted=True
    )
    cdef Cut cut = choose_cut(<const long double*>cnp.PyArray_DATA(sizes), &terms, tol)
    return cut.kept, <double>cut.bound
