"""Adaptive Gauss-Legendre quadrature over the factor. Start at `integrate_by_panels`.

Panels are laid from left to right. A panel's error is estimated by the integrand's two highest Legendre coefficients
on it, and sets the width of the next. Such an estimate would miss a feature that falls between two nodes, so the
widths are also limited near the features that are known: the factor's peak, and each name's transition. That is the
stretch of z over which the name's conditional default probability moves between 0 and 1.

The constants here are heuristics. Each trades the number of panels against the risk of a rejected or misjudged one.
"""

cdef enum:
    TRANSITION_WIDTH = 16  # the widest panel on a transition, in units of the name's own variable: two nodes to a unit
    PEAK_WIDTH = 4  # the widest panel on the factor's peak, in units of the factor's spread
    SHARP_SLOPE = 8  # a steeper name is expected to need panels of its own
    PATIENCE = 50  # give up after this many times as many panels as the error budget was shared among
    WANTED_OVER_LAST = 8  # the wanted width is at most this many times that of the last panel
    SECOND_SWEEP_DIVISOR = 16  # by what a second sweep divides each panel's even share of the error

cdef double FEW_ULPS = 4 * DBL_EPSILON  # relative: points that are closer are not told apart

# Two limits on the width of a panel that starts at a given point.
cdef struct WidthLimits:
    double resolved  # up to this width, no transition can hide between the nodes
    double flat  # up to this width, no transition even starts, so the conditional law is constant

# The Gauss-Legendre rule on [0, 1], and the two highest Legendre polynomials at its nodes, scaled to a norm near 1.
cdef double GAUSS_NODES[PANEL]
cdef double GAUSS_WEIGHTS[PANEL]
cdef double HIGHEST_LEGENDRE[CHECKS * PANEL]


cdef void prepare_gauss_rule() noexcept:
    """Fill those tables. The nodes are the roots of the Legendre polynomial of degree PANEL."""
    cdef long double x, derivative = 1
    cdef long double legendre[PANEL + 1]  # the polynomial of each degree, at x
    cdef int i, j
    for i in range(PANEL):
        x = -cos(M_PI * (i + 0.75) / (PANEL + 0.5))  # the usual first guess at root i
        for _ in range(6):  # each of Newton's steps doubles the digits
            legendre[0], legendre[1] = 1, x
            for j in range(2, PANEL + 1):
                legendre[j] = ((2 * j - 1) * x * legendre[j - 1] - (j - 1) * legendre[j - 2]) / j
            derivative = PANEL * (legendre[PANEL - 1] - x * legendre[PANEL]) / (1 - x * x)
            x -= legendre[PANEL] / derivative
        GAUSS_NODES[i] = <double>((1 + x) / 2)
        GAUSS_WEIGHTS[i] = <double>(1 / ((1 - x * x) * derivative * derivative))
        for j in range(CHECKS):
            HIGHEST_LEGENDRE[j * PANEL + i] = <double>legendre[PANEL - 1 - j] * sqrt(2 * PANEL)


prepare_gauss_rule()


cdef inline double width_near(double distance, double least) noexcept nogil:
    """The widest panel that may start `distance` before a feature, or after it if that is negative.

    Panels narrow geometrically toward the feature, down to `least`, and widen again past it.
    """
    cdef double ratio = 4  # of the distances from the feature to the panel's far end and to its near end
    if distance > 0:
        return max(least, (1 - 1 / ratio) * distance)
    return max(least, (ratio - 1) * -distance)


cdef WidthLimits width_limits(const FactorModel* model, double start) noexcept nogil:
    """The limits that the names' transitions put on a panel that begins at z = start."""
    cdef WidthLimits limits = WidthLimits(resolved=INFINITY, flat=INFINITY)
    cdef Range uncertain = model.uncertain
    cdef double length = uncertain.high - uncertain.low  # of a transition
    cdef double level, slope, steepness, x, to_start, to_middle, level_rounding, resolved
    cdef Py_ssize_t i
    for i in range(model.names.count):
        level, slope = model.names.level[i], model.names.slope[i]
        steepness = fabs(slope)
        if steepness == 0:
            continue
        # The distances ahead to the transition's start and middle, in units of the name's own variable.
        x = level - slope * start
        if slope > 0:
            to_start, to_middle = x - uncertain.high, x
        else:
            to_start, to_middle = uncertain.low - x, -x
        if to_start < -length or to_start >= limits.resolved * steepness:
            continue  # it is over, or it lies beyond the panel
        level_rounding = FEW_ULPS * fabs(level)
        if length < level_rounding and to_start < level_rounding:
            continue  # it is a jump, and to within rounding it is at the panel's edge
        if to_start > 1:  # it is well ahead, so the panel may reach up to it
            resolved = max(to_start, <double>TRANSITION_WIDTH)
            limits.flat = min(limits.flat, to_start / steepness)
        else:  # it has begun, or is about to
            resolved = width_near(to_middle, TRANSITION_WIDTH)
            limits.flat = 0
        limits.resolved = min(limits.resolved, resolved / steepness)
    return limits


cdef inline double width_factor(double error, double allowed) noexcept nogil:
    """By what factor to change a panel's width, so that its error comes safely under that allowed."""
    cdef double safety = 8  # aim for an error this many times smaller than is allowed
    cdef double order = 20  # the error is taken to grow as this power of the width
    cdef double least = 0.3, most = 3  # that power holds only for modest changes
    cdef double factor = pow(allowed / (safety * error + DBL_MIN), 1 / order)
    return min(max(factor, least), most)


cdef double sweep_panels(
    FactorModel* model, Range span, double error_budget, double panel_share, Sums* sums, double* out
) except -1 nogil:
    """Add the integral over `span` to `out`. Return its estimated error, or infinity if it takes too many panels.

    A panel may err by error_budget · (its mass / 2 + panel_share). One that errs by more is tried again, narrower.
    """
    cdef Panel panel
    cdef WidthLimits limits
    cdef double start = span.low, total_error = 0
    cdef double wanted = INFINITY  # the width that the errors so far suggest, for a panel that is not flat
    cdef double width, narrowest, mass, error, allowed, factor
    cdef bint is_rejected = False
    cdef Py_ssize_t i, k, tries = 0
    cdef double peak = 0, spread = 1  # where the factor's density bends most, and over what length
    if model.factor.kind == LOG_GAMMA:
        peak = max(-log(model.factor.shape), 0)
        spread = min(1 / sqrt(model.factor.shape), 1)
    panel.count = PANEL
    panel.check_factors = HIGHEST_LEGENDRE

    while start < span.high:
        if tries * panel_share > PATIENCE:  # 1 / panel_share is a generous count of the panels
            return INFINITY
        tries += 1

        # Choose the width.
        limits = width_limits(model, start)
        width = min(wanted, limits.resolved)
        if not is_rejected:  # cross a flat stretch in one panel, unless that has just failed
            width = max(width, limits.flat)
        width = min(width, width_near(peak - start, PEAK_WIDTH * spread), span.high - start)
        narrowest = FEW_ULPS * max(fabs(start), spread)
        width = (start + max(width, narrowest)) - start  # rounded so that the panels meet exactly

        # Integrate, and estimate the error.
        for i in range(PANEL):
            panel.z[i] = start + width * GAUSS_NODES[i]
            panel.weights[i] = width * GAUSS_WEIGHTS[i]
        add_panel(model, &panel, sums)
        mass = error = 0
        for k in range(sums.start, sums.stop):
            mass += sums.law[k]
            error += fabs(sums.checks[0][k]) + fabs(sums.checks[1][k])
        allowed = error_budget * (mass / 2 + panel_share)
        is_rejected = error > allowed
        if not is_rejected:
            add_sum_to(sums, out)
            start += width
            total_error += error
        clear_sums(sums, &panel)

        # Learn from the error. A flat panel that was narrower than wanted, and passed, teaches nothing.
        factor = width_factor(error, allowed)
        if width >= wanted:
            wanted = width * factor
        elif is_rejected or width > limits.flat:
            if factor < 1:
                wanted = width * factor
            else:  # a limit held this panel back, so keep the wider wish, within reason
                wanted = min(max(wanted, width * factor), WANTED_OVER_LAST * width)
    return total_error + sqrt(tries) * FEW_ULPS  # with the rounding of the sum over the panels, as a random walk


cdef double expected_panels(const FactorModel* model) noexcept nogil:
    """A generous guess at the number of panels: more for many names, whose laws are narrow, and for sharp ones."""
    cdef Py_ssize_t i, sharp_names = 0
    # A log-gamma factor of a small shape spreads over 1 / shape, so beside it every transition is sharp.
    cdef bint is_factor_wide = model.factor.kind == LOG_GAMMA and model.factor.shape * SHARP_SLOPE < 1
    for i in range(model.names.count):
        if is_factor_wide or fabs(model.names.slope[i]) > SHARP_SLOPE:
            sharp_names += 1
    cdef double for_factor = 32, for_narrow_laws = 2 * sqrt(model.name_count), for_each_sharp_name = 4
    return for_factor + for_narrow_laws + for_each_sharp_name * sharp_names


cdef double integrate_by_panels(
    FactorModel* model, Range span, double error_budget, double cut_mass, Sums* sums, double* out
) except -1 nogil:
    """Write the integral over `span` to `out`, and return its estimated error. It may drop `cut_mass` in all.

    Half of the budget is shared among the panels by their mass, and half evenly. If there turn out to be too many
    panels for that, a second sweep gives each a smaller even share.
    """
    cdef double error = INFINITY, panel_share = 1 / (2 * expected_panels(model))
    for _ in range(2):
        memset(out, 0, model.size * sizeof(double))
        model.mass_cutoff = cut_mass * panel_share / (PATIENCE * PANEL * <double>model.size)
        error = sweep_panels(model, span, error_budget, panel_share, sums, out)
        if error <= error_budget or error == INFINITY:
            break
        panel_share /= SECOND_SWEEP_DIVISOR
    return error
