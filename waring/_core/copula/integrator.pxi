"""The law of a one-factor model: the conditional laws, integrated over the factor.

docs/proofs/copulas.md derives the errors.

The Gaussian copula takes the trapezoid rule, whose step is proved. Given every name's latent variable, Z is normal with
precision 1 + Σ slope², so by Poisson's summation formula a step h errs by at most 2.01 exp(-2π² / (h² (1 + Σ slope²))).
Any other model, and a steeper Gaussian one, takes Gauss-Legendre panels whose widths follow their estimated errors.
"""

cdef enum:
    STEEPEST = 100  # slope, past which equal steps are too many
    RUN = 2 * PANEL  # equal steps that are added up by themselves before they join the total

# The widest panel from some point on in which no name can turn unseen, and the widest in which none turns at all.
cdef struct Clearance:
    double seen
    double quiet

# The Gauss-Legendre rule on [0, 1], and the two highest Legendre polynomials at its nodes.
cdef double NODES[PANEL]
cdef double WEIGHTS[PANEL]
cdef double TESTS[2 * PANEL]


cdef void prepare_rule() noexcept:
    """Find the roots of the Legendre polynomial by Newton's method."""
    cdef long double x, slope = 1
    cdef long double values[PANEL + 1]
    cdef int i, j
    for i in range(PANEL):
        x = -cos(M_PI * (i + 0.75) / (PANEL + 0.5))
        for _ in range(6):
            values[0], values[1] = 1, x
            for j in range(2, PANEL + 1):
                values[j] = ((2 * j - 1) * x * values[j - 1] - (j - 1) * values[j - 2]) / j
            slope = PANEL * (values[PANEL - 1] - x * values[PANEL]) / (1 - x * x)
            x -= values[PANEL] / slope
        NODES[i], WEIGHTS[i] = <double>((1 + x) / 2), <double>(1 / ((1 - x * x) * slope * slope))
        for j in range(2):
            TESTS[j * PANEL + i] = <double>values[PANEL - 1 - j] * sqrt(2 * PANEL)


prepare_rule()


cdef inline double gaussian_step(double precision, double error) noexcept nogil:
    return M_PI * sqrt(2 / (precision * log(2.01 / error)))


cdef int by_equal_steps(Pool* pool, double step, double reach, double cut, Sums* sums, double* out) except -1 nogil:
    cdef double z[PANEL]
    cdef double weights[PANEL]
    cdef Py_ssize_t i, done = 0, nodes = (2 * <Py_ssize_t>ceil(reach / step) + LANES) // LANES * LANES
    pool.floor = cut / (nodes * <double>pool.size)
    while done < nodes:
        for i in range(PANEL):
            z[i], weights[i] = (done + i - (nodes - 1) / 2.0) * step, step
        add_panel(pool, z, weights, <int>min(nodes - done, <Py_ssize_t>PANEL), NULL, sums)
        done += PANEL
        if done % RUN == 0 or done >= nodes:
            flush(sums, 1, out)
    return 0


cdef inline double stride(double ahead, double least) noexcept nogil:
    """The width of a panel that may start `ahead` of a feature, or behind it: so much that the feature cannot hide."""
    return max(least, 0.75 * ahead if ahead > 0 else -3 * ahead)


cdef Clearance clearance(const Pool* pool, double start) noexcept nogil:
    cdef Clearance clear = Clearance(INFINITY, INFINITY)
    cdef Range unsure = pool.unsure
    cdef double x, steepness, before, seen
    cdef Py_ssize_t i
    for i in range(pool.names.count):
        x, steepness = pool.names.level[i] - pool.names.slope[i] * start, fabs(pool.names.slope[i])
        # In the name's own units: how far it is until it starts to turn.
        before = x - unsure.high if pool.names.slope[i] > 0 else unsure.low - x
        if steepness == 0 or before < unsure.low - unsure.high or before >= clear.seen * steepness:
            continue
        if before < 4 * DBL_EPSILON * fabs(pool.names.level[i]) > unsure.high - unsure.low:
            continue  # a step so sharp that it is here, to within rounding
        seen = max(before, 16) if before > 1 else stride(x if pool.names.slope[i] > 0 else -x, 16)
        clear.seen = min(clear.seen, seen / steepness)
        clear.quiet = min(clear.quiet, before / steepness if before > 1 else 0)
    return clear


cdef double by_panels(Pool* pool, Range span, double room, double share, Sums* sums, double* out) except -1 nogil:
    """Return the estimated error. Each panel may have room · (half of its mass + share)."""
    cdef double z[PANEL]
    cdef double weights[PANEL]
    cdef double center = 0, unit = 1, start = span.low, wanted = INFINITY, total = 0
    cdef double width, mass, error, allowed, change
    cdef Clearance clear
    cdef bint retry = False
    cdef Py_ssize_t i, k, tries = 0
    if pool.factor.kind == LOG_GAMMA:
        center, unit = max(-log(pool.factor.shape), 0), min(1 / sqrt(pool.factor.shape), 1)
    while start < span.high:
        if tries * share > 50:
            return INFINITY
        tries += 1
        clear = clearance(pool, start)
        # `wanted` suits the names that turn, and does not hold back a panel in which none does.
        width = min(wanted, clear.seen)
        if not retry:
            width = max(width, clear.quiet)
        width = min(width, stride(center - start, 4 * unit), span.high - start)
        width = (start + max(width, 4 * DBL_EPSILON * max(fabs(start), unit))) - start
        for i in range(PANEL):
            z[i], weights[i] = start + width * NODES[i], width * WEIGHTS[i]
        add_panel(pool, z, weights, PANEL, TESTS, sums)
        mass = error = 0
        for k in range(sums.start, sums.stop):
            mass += sums.rows[0][k]
            error += fabs(sums.rows[1][k]) + fabs(sums.rows[2][k])
        allowed = room * (mass / 2 + share)
        change = min(max(pow(allowed / (8 * error + DBL_MIN), 1 / 20.0), 0.3), 3)
        retry = error > allowed
        flush(sums, 3, NULL if retry else out)
        if retry or width > clear.quiet or width >= wanted:
            wanted = width * change if change < 1 or width >= wanted else min(max(wanted, width * change), 8 * width)
        if not retry:
            start, total = start + width, total + error
    return total + 4 * sqrt(tries) * DBL_EPSILON


cdef void normalize(double* law, Py_ssize_t size) noexcept nogil:
    cdef double term, previous, total = 0, lost = 0
    cdef Py_ssize_t k
    for k in range(size):  # Kahan's summation
        term, previous = law[k] - lost, total
        total += term
        lost = (total - previous) - term
    for k in range(size):
        law[k] /= total


cpdef double rounding(Py_ssize_t names, bint equal) noexcept nogil:
    """The allowance for rounding in a law that is integrated over a factor."""
    return (100 + 32 * sqrt(names) + (0 if equal else 3 * names)) * 2.0 ** -53


cdef double integrate(
    Pool* pool, Py_ssize_t names, double tol, double expected, Sums* sums, double* out
) except -1 nogil:
    """Write one law. Return 0, or else the error that keeps it from meeting `tol`.

    Half of the room is spent, since dividing by the sum may double it. Where under one default (or survival) is
    `expected`, the cut-offs shrink in proportion, to keep the mean right.
    """
    cdef double precision = 0, steepest = 0, error = 0, share
    cdef Py_ssize_t i, sharp = 0
    for i in range(pool.names.count):
        precision += pool.names.slope[i] * pool.names.slope[i]
        steepest = max(steepest, fabs(pool.names.slope[i]))
        sharp += fabs(pool.names.slope[i]) > 8 or pool.factor.kind == LOG_GAMMA and pool.factor.shape < 0.125
    precision = 1 + precision * (names // pool.names.count)
    if steepest == 0:  # any factor will do
        pool.factor = Variable(NORMAL, 0, 1 / sqrt(2 * M_PI), NORMAL_REACH, 0, NULL, 0)
    cdef bint is_proved = steepest == 0 or pool.factor.kind == pool.own.kind == NORMAL and steepest <= STEEPEST
    cdef double spent = rounding(names, pool.equal) + is_proved * 32 * sqrt(precision) / RUN * 2.0 ** -53
    tol = min(tol, 1e-3)
    cdef double room = tol - spent
    if not room > tol / 64:
        return 1.02 * spent
    cdef double cut = room / 16 * min(max(expected, 1e-9), 1)
    cdef Range span = range_of(&pool.factor, cut)
    pool.unsure = range_of(&pool.own, cut / (2 * names))
    memset(out, 0, pool.size * sizeof(double))
    if is_proved:
        by_equal_steps(pool, gaussian_step(precision, room / 4), span.high, cut, sums, out)
    else:
        share = 1 / (2 * (32 + 2 * sqrt(names) + 4 * sharp))
        for _ in range(2):  # again, if there were more panels than foreseen
            pool.floor = cut * share / (50 * PANEL * <double>pool.size)
            error = 4 * by_panels(pool, span, room / 4, share, sums, out)
            if error <= room or error == INFINITY:
                break
            share /= 16
            memset(out, 0, pool.size * sizeof(double))
    normalize(out, pool.size)
    return 0 if error <= room else spent + error


def factor_laws(
    factor, own, cnp.ndarray levels, cnp.ndarray slopes, cnp.ndarray p, cnp.ndarray weights, Py_ssize_t names,
    double tol, cnp.ndarray tols, cnp.ndarray out,
):
    """Write each row's law. Return {row: its error} for those that miss their tolerance.

    `levels` and `slopes` have one column, or one for each name; `p` has the shape of `levels`. `weights` may be None.
    So may `tols`, which gives each row its own tolerance in place of `tol`.
    """
    cdef Py_ssize_t i, row, size = cnp.PyArray_DIM(out, 1)
    cdef bint each_level = cnp.PyArray_DIM(levels, 1) > 1, each_slope = cnp.PyArray_DIM(slopes, 1) > 1
    cdef bint equal = weights is None and not (each_level or each_slope)
    cdef Py_ssize_t distinct = 1 if equal else names, padded = (distinct + GROUP - 1) // GROUP * GROUP
    cdef Py_ssize_t lanes_size = (size + GROUP) * (1 if equal else LANES)
    cdef cnp.ndarray scratch = new_scratch(GROUP + lanes_size + 3 * size + 5 * padded)
    cdef double* rest = start_of(scratch) + GROUP + lanes_size
    cdef Sums sums
    cdef Pool pool
    cdef double error, expected
    for i in range(3):
        sums.rows[i] = rest + i * size
    sums.start, sums.stop, sums.work, rest = size, 0, 0, rest + 3 * size
    cdef Variable common = variable_of(factor)
    pool.own, pool.equal, pool.size = variable_of(own), equal, size
    pool.names = Names(distinct, rest, rest + padded, NULL)
    pool.turning = Names(0, rest + 2 * padded, rest + 3 * padded, NULL)
    pool.scratch = start_of(scratch) + GROUP
    if weights is not None:
        pool.names.weights, pool.turning.weights = <int64_t*>cnp.PyArray_DATA(weights), <int64_t*>(rest + 4 * padded)
    missed = {}
    with nogil:
        memset(start_of(scratch), 0, (GROUP + lanes_size + 3 * size) * sizeof(double))
        for row in range(cnp.PyArray_DIM(out, 0)):
            pool.factor, expected = common, 0
            for i in range(distinct):
                expected += min(doubles(p, row)[i * each_level], 1 - doubles(p, row)[i * each_level])
                pool.names.level[i] = doubles(levels, row)[i * each_level]
                pool.names.slope[i] = doubles(slopes, row)[i * each_slope] * (fabs(pool.names.level[i]) < INFINITY)
            if tols is not None:
                tol = entry_of(tols, row)
            error = integrate(&pool, names, tol, expected * (names // distinct), &sums, doubles(out, row))
            if error != 0:
                with gil:
                    missed[row] = error
    return missed
