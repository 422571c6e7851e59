"""The random variables of the one-factor models: all that differs from one model to the next.

The integrator asks three things of them:

- `cdf_and_survival` of a name's own variable;
- the `density` of the common factor;
- `range_of` either one, outside which it has negligible mass.
"""

cpdef enum Kind:
    NORMAL
    STUDENT  # Student's t, with `shape` degrees of freedom
    GUMBEL  # P[X <= x] = exp(-exp(-x)); only as a name's own variable
    LOG_GAMMA  # log(V / shape), where V is gamma with that shape; only as the factor

# Student's upper tail is computed as P[X > x] = (1 + x²/shape)^(-shape/2) fit(t), with t = stretch x / (x + KNEE) - 1.
cdef struct Variable:
    Kind kind
    double shape
    double peak  # the density at 0
    double reach  # the formula for a normal or a Student tail holds for 0 <= x <= reach
    double stretch  # takes that range to -1 <= t <= 1
    const double* fit  # the polynomial's coefficients, from the highest power down
    int fit_terms

cdef struct Range:
    double low
    double high

# x / (x + KNEE) spreads x < KNEE over half of its range. That trades detail near 0 against detail far in the tail.
KNEE = 2.5
cdef double knee = KNEE  # the same, for code that runs without the GIL


cdef Variable variable_of(described) except *:
    """Read a `Variable` of credit/_models/variables.py. The caller keeps it alive, since `fit` points into it."""
    cdef cnp.ndarray fit = described.fit
    cdef double reach = described.reach
    return Variable(
        kind=described.kind, shape=described.shape, peak=described.peak, reach=reach,
        stretch=2 * (reach + knee) / reach,
        fit=<const double*>cnp.PyArray_DATA(fit), fit_terms=<int>cnp.PyArray_SIZE(fit),
    )


cdef inline Variable standard_normal() noexcept nogil:
    return Variable(kind=NORMAL, shape=0, peak=1 / sqrt(2 * M_PI), reach=NORMAL_REACH, stretch=0, fit=NULL, fit_terms=0)


cdef inline vec exponential(vec x) noexcept nogil:
    """exp(x) for |x| < 700."""
    return power_of_two(x * splat(M_LOG2E))


cdef inline vec log_one_plus(vec y) noexcept nogil:
    """log(1 + y) for y >= 0.

    Write 1 + y = 2^e m, with m between 1/√2 and √2. The logarithm is then e log 2 + 2 atanh(t), where
    t = (m - 1) / (m + 1), and 2 atanh(t) = 2t + 2t³/3 + ... As |t| < 0.172, the terms up to t^21 give 53 bits.
    """
    # A double's bits are its exponent plus 1023, and then 52 bits of significand.
    cdef ivec biased_exponent = to_bits((y + splat(1)) * splat(M_SQRT2)) >> 52
    cdef vec two_to_e = from_bits(biased_exponent << 52)
    cdef vec t = (y + (splat(1) - two_to_e)) / (y + (splat(1) + two_to_e))
    cdef vec square = t * t, series = splat(2 / 21.0)
    cdef int power
    for power in range(19, 0, -2):  # Horner's rule, over the odd powers of t
        series = multiply_add(series, square, splat(2.0 / power))
    # To turn the integer into a double, put it in the significand of 2^52, and subtract that again.
    cdef vec e = from_bits(biased_exponent | to_bits(splat(2.0 ** 52))) - splat(2.0 ** 52 + 1023)
    return multiply_add(e, splat(M_LN2), series * t)


cdef inline vec student_power(const Variable* variable, vec x, double degrees) noexcept nogil:
    """(1 + x²/shape)^(-degrees/2)."""
    return exponential(log_one_plus(x * x * splat(1 / variable.shape)) * splat(-degrees / 2))


cdef inline void student_tails(const Variable* variable, const vec* x, vec* tails) noexcept nogil:
    """P[X > x] for GROUP vectors of x from 0 to `reach`. They go through Horner's rule side by side, for speed."""
    cdef vec t[GROUP]
    cdef vec fitted[GROUP]
    cdef int i, j
    assume(variable.fit_terms > 0)
    for i in range(GROUP):
        t[i] = splat(variable.stretch) * x[i] / (x[i] + splat(knee)) - splat(1)
        fitted[i] = splat(variable.fit[0])
    for j in range(1, variable.fit_terms):
        for i in range(GROUP):
            fitted[i] = multiply_add(fitted[i], t[i], splat(variable.fit[j]))
    for i in range(GROUP):
        tails[i] = fitted[i] * student_power(variable, x[i], variable.shape)


cdef void student_sides(const Variable* variable, double certain, vec* p, vec* q) noexcept nogil:
    """`cdf_and_survival` for Student's t. The results are 0 and 1 where |x| reaches `certain`."""
    cdef vec sizes[GROUP]
    cdef int i
    assume(certain <= variable.reach)
    for i in range(GROUP):
        sizes[i] = clipped_size(p[i], certain)
    student_tails(variable, sizes, q)
    for i in range(GROUP):
        mirror(p[i], sizes[i], q[i], certain, p + i, q + i)


cdef void gumbel_sides(Range uncertain, vec* p, vec* q) noexcept nogil:
    """`cdf_and_survival` for Gumbel's law. Its cdf is split as 2^k (1 + excess), so that 1 - cdf does not cancel."""
    cdef vec log2_cdf[GROUP]
    cdef vec x, power, excess
    cdef int i
    for i in range(GROUP):  # log2 of the cdf is -exp(-x) log2(e). Above the range it is taken as 0.
        x = larger(smaller(p[i], splat(uncertain.high)), splat(uncertain.low))
        log2_cdf[i] = if_below(p[i], splat(uncertain.high), exponential(splat(0) - x) * splat(-M_LOG2E), splat(0))
    for i in range(GROUP):
        power = split_power(log2_cdf[i], &excess)
        power = if_below(splat(uncertain.low), p[i], power, splat(0))  # below the range, the cdf is taken as 0
        p[i] = multiply_add(power, excess, power)
        q[i] = subtract_product(splat(1) - power, power, excess)


cdef inline void cdf_and_survival(const Variable* variable, Range uncertain, vec* p, vec* q) noexcept nogil:
    """p holds GROUP vectors of points x. Replace each by P[X <= x], and set q to P[X > x].

    Outside the range `uncertain`, the two are taken as exactly 0 and 1.
    """
    cdef int i
    if variable.kind == NORMAL:
        for i in range(GROUP):
            normal_sides(p[i], uncertain.high, p + i, q + i)
    elif variable.kind == STUDENT:
        student_sides(variable, uncertain.high, p, q)
    else:
        assume(variable.kind == GUMBEL)
        gumbel_sides(uncertain, p, q)


cdef double gamma_deviance(double z) noexcept nogil:
    """exp(z) - 1 - z. The density of LOG_GAMMA is its peak times exp(-shape · this)."""
    cdef double series = 1
    cdef int j
    if fabs(z) > 0.1:
        return expm1(z) - z
    # Near 0 that would cancel. Taylor's series z²/2! + ... + z^11/11! gives 53 bits there.
    for j in range(11, 2, -1):
        series = 1 + series * z / j
    return series * z * z / 2


cdef inline vec density(const Variable* variable, vec z) noexcept nogil:
    """The density of a common factor at z."""
    cdef double values[LANES]
    cdef int i
    if variable.kind == NORMAL:
        return bell(z) * splat(variable.peak)
    if variable.kind == STUDENT:
        return student_power(variable, z, variable.shape + 1) * splat(variable.peak)
    assume(variable.kind == LOG_GAMMA)
    for i in range(LANES):
        values[i] = variable.peak * exp(-variable.shape * gamma_deviance(lane(z, i)))
    return load(values)


cdef double inverse_deviance(double deviance, double z) noexcept nogil:
    """Solve gamma_deviance(z) = deviance by Newton's method, from a z that is farther from 0 than the root.

    The function is convex, so every step stays beyond the root. Too few steps would only make a range too wide.
    """
    for _ in range(12):
        z -= (gamma_deviance(z) - deviance) / expm1(z)
    return z


cdef Range range_of(const Variable* variable, double mass) noexcept nogil:
    """A range that leaves a probability of at most `mass` on each side, for mass <= 1e-3."""
    cdef double x, deviance, depth = -log(mass)  # so mass = exp(-depth)
    assume(mass <= 1e-3)
    if variable.kind == GUMBEL:  # the lower tail is exp(-exp(-x)), and the upper one is at most exp(-x)
        return Range(low=-log(depth), high=depth)
    if variable.kind == LOG_GAMMA:  # by Chernoff's bound, the tail beyond z is at most exp(-shape gamma_deviance(z))
        deviance = depth / variable.shape
        x = deviance + sqrt(2 * deviance)  # -x and log(1 + x) both lie beyond the roots
        return Range(low=inverse_deviance(deviance, -x), high=inverse_deviance(deviance, log1p(x)))
    if variable.kind == NORMAL:  # the tail is at most φ(x) / x, which at this x is a little under `mass`
        x = sqrt(2 * depth - log(8 * depth))
    else:  # the tail is at most (1 + x²/shape)^(-shape/2)
        x = sqrt(variable.shape * expm1(2 * depth / variable.shape))
    x = min(x, variable.reach)
    return Range(low=-x, high=x)


def shifted_cdf(described, cnp.ndarray x, cnp.ndarray shifts, cnp.ndarray weights, cnp.ndarray out):
    """Write P[X + S <= x] for each x. X is normal or Student's, and S is shifts[j] with probability weights[j]."""
    cdef Variable variable = variable_of(described)
    cdef Range whole_range = Range(low=-variable.reach, high=variable.reach)
    cdef Py_ssize_t i, j, start = 0, work = 0, count = cnp.PyArray_SIZE(shifts), size = cnp.PyArray_SIZE(x)
    cdef vec points[GROUP]
    cdef vec sums[GROUP]
    cdef vec compensation[GROUP]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef vec term, total
    cdef Py_ssize_t work_per_shift = 400  # for `pace`: a guess at the nanoseconds of one `cdf_and_survival`
    assume(cnp.PyArray_SIZE(weights) == count)
    assume(cnp.PyArray_SIZE(out) == size)
    with nogil:
        while start < size:
            for i in range(GROUP * LANES):  # the last x is repeated to fill the vectors
                (<double*>points)[i] = entry_of(x, min(start + i, size - 1))
            for i in range(GROUP):
                sums[i] = compensation[i] = splat(0)
            for j in range(count):
                for i in range(GROUP):
                    p[i] = points[i] - splat(entry_of(shifts, j))
                cdf_and_survival(&variable, whole_range, p, q)
                for i in range(GROUP):  # Kahan's summation
                    term = splat(entry_of(weights, j)) * p[i] - compensation[i]
                    total = sums[i] + term
                    compensation[i] = (total - sums[i]) - term
                    sums[i] = total
            for i in range(min(size - start, <Py_ssize_t>(GROUP * LANES))):
                (<double*>cnp.PyArray_DATA(out))[start + i] = (<double*>sums)[i]
            start += GROUP * LANES
            pace(&work, work_per_shift * count)
