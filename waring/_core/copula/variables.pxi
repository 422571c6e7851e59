"""The random variables of the one-factor models: all that differs from one model to the next.

A name's own variable needs its distribution function, and the common factor its density. Both need their range.
"""

cpdef enum Kind:
    NORMAL
    STUDENT  # Student's t, with `shape` degrees of freedom
    GUMBEL  # P[X <= x] = exp(-exp(-x)); for names only
    LOG_GAMMA  # log(V / shape), for V gamma with that shape; for the factor only

cdef struct Variable:
    Kind kind
    double shape
    double peak  # the density at 0
    # Student's upper tail is (1 + x²/shape)^(-shape/2) times the polynomial `fit` in stretch·x / (x + KNEE) - 1.
    double reach  # up to here
    double stretch
    const double* fit  # from the highest power down
    int terms

cdef struct Range:
    double low
    double high

KNEE = 2.5
cdef double knee = KNEE


cdef Variable variable_of(described) except *:
    """From the tuple (kind, shape, peak, reach, fit). The caller keeps it."""
    cdef cnp.ndarray fit = described[4]
    cdef double reach = described[3]
    return Variable(
        described[0], described[1], described[2], reach, 2 * (reach + knee) / reach,
        <const double*>cnp.PyArray_DATA(fit), <int>cnp.PyArray_SIZE(fit),
    )


cdef inline vec exponential(vec x) noexcept nogil:
    """exp(x) for |x| < 700."""
    return power_of_two(x * splat(M_LOG2E))


cdef inline vec log_one_plus(vec y) noexcept nogil:
    """log(1 + y) for y >= 0. With 1 + y = 2^e m and m near 1, it is e log 2 + 2 atanh((m - 1) / (m + 1))."""
    cdef ivec exponent = to_bits((y + splat(1)) * splat(M_SQRT2)) >> 52
    cdef vec unit = from_bits(exponent << 52)
    cdef vec t = (y + (splat(1) - unit)) / (y + (splat(1) + unit))
    cdef vec square = t * t, series = splat(2 / 21.0)
    cdef int i
    for i in range(10):
        series = multiply_add(series, square, splat(2 / (19.0 - 2 * i)))
    cdef vec whole = from_bits(exponent | to_bits(splat(2.0 ** 52))) - splat(2.0 ** 52 + 1023)
    return multiply_add(whole, splat(M_LN2), series * t)


cdef inline vec student_power(const Variable* v, vec x, double extra) noexcept nogil:
    """(1 + x²/shape)^(-(shape + extra)/2)."""
    return exponential(log_one_plus(x * x * splat(1 / v.shape)) * splat(-(v.shape + extra) / 2))


cdef inline void student_tails(const Variable* v, const vec* sizes, vec* tails) noexcept nogil:
    cdef vec t[GROUP]
    cdef vec sums[GROUP]
    cdef int i, j
    for i in range(GROUP):
        t[i], sums[i] = splat(v.stretch) * sizes[i] / (sizes[i] + splat(knee)) - splat(1), splat(v.fit[0])
    for j in range(1, v.terms):
        for i in range(GROUP):
            sums[i] = multiply_add(sums[i], t[i], splat(v.fit[j]))
    for i in range(GROUP):
        tails[i] = sums[i] * student_power(v, sizes[i], 0)


cdef void student_sides(const Variable* v, double certain, vec* p, vec* q) noexcept nogil:
    cdef vec sizes[GROUP]
    cdef int i
    for i in range(GROUP):
        sizes[i] = clipped_size(p[i], certain)
    student_tails(v, sizes, q)
    for i in range(GROUP):
        mirror(p[i], sizes[i], q[i], certain, p + i, q + i)


cdef void gumbel_sides(Range unsure, vec* p, vec* q) noexcept nogil:
    cdef vec whole, excess
    cdef int i
    for i in range(GROUP):
        q[i] = exponential(splat(0) - larger(smaller(p[i], splat(unsure.high)), splat(unsure.low)))
        q[i] = if_below(p[i], splat(unsure.high), q[i] * splat(-M_LOG2E), splat(0))
    for i in range(GROUP):
        whole = split_power(q[i], &excess)
        whole = if_below(splat(unsure.low), p[i], whole, splat(0))
        p[i], q[i] = multiply_add(whole, excess, whole), subtract_product(splat(1) - whole, whole, excess)


cdef inline void both_sides(const Variable* v, Range unsure, vec* p, vec* q) noexcept nogil:
    """Turn GROUP values x in p into P[X <= x], and set q to P[X > x]. Outside `unsure` they are 0 and 1."""
    cdef int i
    if v.kind == NORMAL:
        for i in range(GROUP):
            normal_sides(p[i], unsure.high, p + i, q + i)
    elif v.kind == STUDENT:
        student_sides(v, unsure.high, p, q)
    else:
        gumbel_sides(unsure, p, q)


cdef double gamma_deviance(double z) noexcept nogil:
    """exp(z) - 1 - z."""
    cdef double series = 1
    cdef int j
    if fabs(z) > 0.1:
        return expm1(z) - z
    for j in range(11, 2, -1):
        series = 1 + series * z / j
    return series * z * z / 2


cdef inline vec density(const Variable* v, vec z) noexcept nogil:
    cdef double values[LANES]
    cdef int i
    if v.kind == NORMAL:
        return bell(z) * splat(v.peak)
    if v.kind == STUDENT:
        return student_power(v, z, 1) * splat(v.peak)
    for i in range(LANES):
        values[i] = v.peak * exp(-v.shape * gamma_deviance(lane(z, i)))
    return load(values)


cdef double gamma_point(double deviance, double z) noexcept nogil:
    """Where `gamma_deviance` takes a value. From a z beyond that point, Newton's steps stay beyond it."""
    for _ in range(12):
        z -= (gamma_deviance(z) - deviance) / expm1(z)
    return z


cdef Range range_of(const Variable* v, double mass) noexcept nogil:
    """A range that leaves at most `mass` on each side, for mass <= 1e-3."""
    cdef double x, depth = -log(mass)
    if v.kind == GUMBEL:
        return Range(-log(depth), depth)
    if v.kind == LOG_GAMMA:  # by Chernoff's bound
        x = depth / v.shape
        return Range(gamma_point(x, -x - sqrt(2 * x)), gamma_point(x, log1p(x + sqrt(2 * x))))
    x = sqrt(2 * depth - log(8 * depth)) if v.kind == NORMAL else sqrt(v.shape * expm1(2 * depth / v.shape))
    return Range(-min(x, v.reach), min(x, v.reach))


def shifted_cdf(variable, cnp.ndarray x, cnp.ndarray shifts, cnp.ndarray weights, cnp.ndarray out):
    """P[X + S <= x] for each x, where X is normal or Student's, and S is shifts[i] with probability weights[i]."""
    cdef Variable v = variable_of(variable)
    cdef Py_ssize_t i, j, start = 0, work = 0, count = cnp.PyArray_SIZE(shifts), size = cnp.PyArray_SIZE(x)
    cdef vec points[GROUP]
    cdef vec sums[GROUP]
    cdef vec lost[GROUP]
    cdef vec p[GROUP]
    cdef vec q[GROUP]
    cdef vec term, total
    with nogil:
        while start < size:
            for i in range(GROUP * LANES):
                (<double*>points)[i] = entry_of(x, min(start + i, size - 1))
            for i in range(GROUP):
                sums[i] = lost[i] = splat(0)
            for j in range(count):
                for i in range(GROUP):
                    p[i] = points[i] - splat(entry_of(shifts, j))
                both_sides(&v, Range(-v.reach, v.reach), p, q)
                for i in range(GROUP):  # Kahan's summation
                    term = splat(entry_of(weights, j)) * p[i] - lost[i]
                    total = sums[i] + term
                    sums[i], lost[i] = total, (total - sums[i]) - term
            for i in range(min(size - start, <Py_ssize_t>(GROUP * LANES))):
                (<double*>cnp.PyArray_DATA(out))[start + i] = (<double*>sums)[i]
            start += GROUP * LANES
            pace(&work, 400 * count)
