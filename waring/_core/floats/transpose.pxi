"""Move LANES rows of doubles into the lanes of vectors and back, four columns at a time, and check them on the way.

In the lanes, a[j] holds column j of all the rows: first their μ_j, and after the recursion what gives their P[N = j].
"""

cdef enum:
    ALL_LANES = (1 << LANES) - 1
    QUAD = 4  # columns that `load_columns` and `store_columns` move at once
    # A group is scaled if any of its μ_n is below 2^-this. Otherwise no entry of the recursion is near the subnormal
    # numbers: in W′ each is a multiple of the last place of μ_n, and in First it is 0 or about as large as that.
    UNSCALED_BITS = 800

# Consecutive rows of doubles.
cdef struct Run:
    Py_ssize_t size
    const double* mu
    Py_ssize_t stride  # between rows of `mu`, in doubles
    double* out
    double* bounds  # one for each row, or NULL

# What the checks have found so far, in each lane.
cdef struct Checks:
    vec previous  # the moment that was checked last
    ivec faults  # see `faults_in`
    vec sums[2]  # of w_j μ_j; two, so that neither addition waits for the other
    vec weight_sum  # of the w_j up to the first zero moment, which multiplies the absolute error (the floor)

# Whether moments are multiplied by 2^SHIFT on their way in. Pass it as a constant, so that each is compiled by itself.
# Without the scaling, rows of up to 60 events take about a seventh less time.
cdef enum Scaling:
    UNSCALED
    SCALED


cdef inline void skip_rows(Run* run, Py_ssize_t rows, Py_ssize_t n) noexcept nogil:
    run.size -= rows
    run.mu += rows * run.stride
    run.out += rows * (n + 1)
    if run.bounds != NULL:
        run.bounds += rows


cdef inline double unit_of(Scaling scaling) noexcept nogil:
    """What the number 1 becomes on its way in."""
    return 2.0 ** SHIFT if scaling == SCALED else 1


cdef inline bint nears_underflow(vec mu_n) noexcept nogil:
    """Whether the last moment of any row is so small that its group should be scaled."""
    return below_mask(mu_n, splat(2.0 ** -UNSCALED_BITS)) != 0


cdef inline void start_checks(Checks* checks) noexcept nogil:
    checks.previous, checks.faults = splat(1), splat_integer(0)
    checks.sums[0] = checks.sums[1] = checks.weight_sum = splat(0)


cdef inline vec check_and_scale(Checks* checks, vec moments, double weight, int parity, Scaling scaling) noexcept nogil:
    """Check one column μ_j against the one before, and add w_j μ_j to sums[parity].

    Return the column, times 2^SHIFT if it is to be scaled.
    """
    if scaling == SCALED:  # a row with a zero ends up here
        moments += splat(0)  # turns -0.0, which would count as a fault, into 0.0
    checks.faults |= faults_in(moments, checks.previous)
    if scaling == SCALED:  # the moments after the first zero add no error
        checks.weight_sum += if_below(splat(0), checks.previous, splat(weight), splat(0))
    checks.previous = moments
    if scaling == SCALED:
        moments = scale_up(moments)
    checks.sums[parity] = multiply_add(splat(weight), moments, checks.sums[parity])
    return moments


cdef inline void load_quad(
    const Plan* plan, const Run* run, Py_ssize_t start, Py_ssize_t loaded, Checks* checks, vec* a, Scaling scaling
) noexcept nogil:
    """Load and check the four columns from `start` on, but for the first `loaded` of them, which are in `a` already."""
    cdef vec columns[QUAD]
    cdef int i
    load_columns(run.mu + start, run.stride, columns)
    for i in range(QUAD):
        if i >= loaded:
            a[start + i] = check_and_scale(checks, columns[i], plan.tables.weight[start + i], i % 2, scaling)


cdef inline void load_last_columns(
    const Plan* plan, const Run* run, Py_ssize_t n, Checks* checks, vec* a, Scaling scaling
) noexcept nogil:
    """Load and check the columns after the last whole quad, as the end of a quad that overlaps it."""
    cdef Py_ssize_t left = (n + 1) % QUAD
    if left > 0:
        load_quad(plan, run, n + 1 - QUAD, QUAD - left, checks, a, scaling)


cdef inline unsigned rows_within_tol(
    const Plan* plan, const Run* run, const Checks* checks, vec mu_0, Scaling scaling
) noexcept nogil:
    """Compute the rows' error bounds once every column is checked, and store them if the run has `bounds`.

    Bit i of the result: row i is well formed, and meets `tol`.
    """
    if not plan.check:
        return ALL_LANES
    cdef double unit = unit_of(scaling)
    cdef ivec faults = checks.faults | faults_in(splat(unit), mu_0)  # μ_0 must be exactly 1

    cdef vec excess = checks.sums[0] + checks.sums[1]  # κ - 1
    cdef vec bound = multiply_add(excess, splat(plan.relative + plan.rounding), splat(plan.rounding * unit))
    if scaling == SCALED:
        bound = multiply_add(checks.weight_sum, splat(plan.scaled_floor), bound) * splat(1 / unit)
    else:
        bound += splat(plan.floors)
    bound *= splat(with_margin(<double>1))
    if run.bounds != NULL:
        store(run.bounds, bound)
    # The second limit keeps κ below 2^CONDITION_BITS, as a bound is at least 2 DBL_EPSILON κ.
    cdef double highest = min(plan.tol, DBL_EPSILON * 2.0 ** CONDITION_BITS)
    return below_mask(bound, splat(highest)) & ~sign_mask(faults)


cdef inline vec finish(vec entries, double factor, vec least, vec* negative, Scaling scaling) noexcept nogil:
    """Turn a column of the recursion into probabilities: multiply by `factor`, clip at `least`, and undo the scaling.

    The negative ones are added to `negative` before they are clipped.
    """
    entries *= splat(factor)
    negative[0] += smaller(splat(0), entries)
    entries = larger(least, entries)
    return scale_down(entries) if scaling == SCALED else entries


cdef inline void store_quad(
    const Plan* plan, Py_ssize_t n, Py_ssize_t quad, const vec* a, double* out, vec* negative, Scaling scaling
) noexcept nogil:
    """Write four entries of each law. `negative` is two sums, so that neither addition waits for the other.

    The last quad may overlap the one before it. A negative entry there counts twice.
    """
    cdef vec columns[QUAD]
    cdef Py_ssize_t i, k = min(QUAD * quad, n + 1 - QUAD)
    for i in range(QUAD):
        columns[i] = finish(a[k + i], plan.factors[k + i], least_entry(plan), negative + i % 2, scaling)
    store_columns(out + k, n + 1, columns)


cdef inline vec least_entry(const Plan* plan) noexcept nogil:
    """The level at which a law is clipped. With check=False, negative entries stay."""
    return splat(0 if plan.check else -INFINITY)


cdef inline unsigned rows_not_too_negative(const Plan* plan, const vec* negative, Scaling scaling) noexcept nogil:
    """Bit i of the result: the negative mass of row i is within `tol`."""
    if not plan.check:
        return ALL_LANES
    return below_mask(splat(-plan.tol * unit_of(scaling)), negative[0] + negative[1])
