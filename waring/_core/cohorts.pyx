"""The likelihood of yearly default counts in the one-factor Gaussian model, with a small relative error.

Given the factor Z = z, each member of a cohort defaults with the probability Φ(a + b z). For k defaults among n, let

    f(x) = Φ(x)^k (1 - Φ(x))^(n - k),        L = E f(a + b Z).

The logarithm of f(a + b z) φ(z) is concave in z, so that integrand has one peak, and falls away on both sides. The
trapezoid rule starts at the peak, wherever it is, and halves its step until the sum stands still. All is done in
logarithms, so a year far in the tail keeps its digits. docs/proofs/estimation.md has the derivatives.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, M_SQRT1_2, asinh, cosh, erfc, exp, fabs, log, log1p, sinh, sqrt

from waring._core.buffers cimport entry_of
from waring._core.interrupt cimport pace

cnp.import_array()

cdef double LOG_ROOT_2PI = log(2 * M_PI) / 2
cdef double SERIES_FROM = 30  # erfc underflows near 38. From here on, SERIES_TERMS give Mills' ratio to 1e-17
cdef double NEGLIGIBLE = 1e-17  # a term this far below the peak ends a side of the sum
cdef double SETTLED = 1e-9  # the relative change at which the step is fine enough
cdef double EVEN_WIDTHS = 4  # the nodes stay about evenly spaced over this many of f's widths
cdef double NEAR_PEAK = 0.01  # in units of the peak's width. The sum needs only to start near it

cdef enum:
    SERIES_TERMS = 8
    MOST_NEWTON_STEPS = 200
    MOST_HALVINGS = 20
    NODE_COST = 100  # in nanoseconds, roughly

cdef struct Year:
    double defaults
    double survivors
    double centre  # the x near which f peaks, or falls from 1 to 0 if no name defaults
    double a
    double b

# The nodes are evenly spaced in t, where z(t) = peak + reach · (sinh(offset + t) - sinh(offset)). They are closest
# within `reach` of the z at which a + b z is the centre of f, and spread out from there. So a large b costs few more
# nodes.
cdef struct Nodes:
    double peak
    double log_height  # of the integrand at its peak
    double reach
    double offset

# The logarithm of a function at one point, and its first two derivatives.
cdef struct Logarithm:
    double value
    double slope
    double curvature

# Sums over the nodes of w, w s and w s z. Here w is dz/dt times the integrand over its peak, and s = (log f)'(a + b z).
cdef struct Sums:
    double mass
    double slope
    double slope_times_z

# L'/L and L''/L are by a.
cdef struct Likelihood:
    double log
    double first_over_value
    double second_over_value


cdef double mills_ratio(double x) noexcept nogil:
    """(1 - Φ(x)) / φ(x) for x >= SERIES_FROM: (1 - 1/x² + 1·3/x⁴ - ...) / x."""
    cdef double series = 1
    cdef int j
    for j in range(SERIES_TERMS, 0, -1):
        series = 1 - series * (2 * j - 1) / (x * x)
    return series / x


cdef Logarithm log_f(const Year* year, double x) noexcept nogil:
    """log f(x). It is worked out at |x|, where the rare outcome has the probability 1 - Φ(|x|)."""
    cdef double size = fabs(x)
    cdef double log_density = -size * size / 2 - LOG_ROOT_2PI
    cdef double density = exp(log_density)
    cdef double tail, log_tail, rare_hazard
    if size < SERIES_FROM:
        tail = erfc(size * M_SQRT1_2) / 2
        log_tail, rare_hazard = log(tail), density / tail
    else:
        rare_hazard = 1 / mills_ratio(size)
        tail, log_tail = density / rare_hazard, log_density - log(rare_hazard)
    cdef double common_hazard = density / (1 - tail)
    cdef double rare = year.defaults if x < 0 else year.survivors
    cdef double common = year.survivors if x < 0 else year.defaults
    cdef double slope_by_size = common * common_hazard - rare * rare_hazard
    return Logarithm(
        rare * log_tail + common * log1p(-tail),
        -slope_by_size if x < 0 else slope_by_size,
        -common * common_hazard * (common_hazard + size) - rare * rare_hazard * (rare_hazard - size),
    )


cdef Logarithm log_integrand(const Year* year, double z) noexcept nogil:
    """log f(a + b z) - z²/2, as a function of z."""
    cdef Logarithm f = log_f(year, year.a + year.b * z)
    return Logarithm(f.value - z * z / 2, year.b * f.slope - z, year.b * year.b * f.curvature - 1)


cdef double find_peak(const Year* year) noexcept nogil:
    """The z at which the integrand is highest, by Newton's method inside a bracket."""
    cdef Logarithm here = log_integrand(year, 0)
    # The slope falls by at least 1 for each unit of z, so it is 0 between z = 0 and z = its value there.
    cdef double low = min(here.slope, 0), high = max(here.slope, 0), z = 0
    for _ in range(MOST_NEWTON_STEPS):
        if fabs(here.slope) <= NEAR_PEAK * sqrt(-here.curvature):
            break
        if here.slope > 0:
            low = z
        else:
            high = z
        z -= here.slope / here.curvature
        if not low < z < high:
            z = (low + high) / 2
        here = log_integrand(year, z)
    return z


cdef int add_side(
    const Year* year, const Nodes* nodes, double first, double step, Sums* sums, Py_ssize_t* work
) except -1 nogil:
    """Add the nodes at t = first, first + step, ..., which lead away from the peak, until they are negligible."""
    cdef Logarithm f
    cdef double t, z, weight, height = 1
    cdef Py_ssize_t count = 0
    while height > NEGLIGIBLE:
        t = first + count * step
        z = nodes.peak + 2 * nodes.reach * cosh(nodes.offset + t / 2) * sinh(t / 2)  # z(t), without cancellation
        f = log_f(year, year.a + year.b * z)
        height = exp(f.value - z * z / 2 - nodes.log_height)
        weight = height * nodes.reach * cosh(nodes.offset + t)
        sums.mass += weight
        sums.slope += weight * f.slope
        sums.slope_times_z += weight * f.slope * z
        count += 1
    return pace(work, NODE_COST * count)


cdef int fail_to_settle() except -1 with gil:
    raise FloatingPointError("the likelihood of a year did not converge")


cdef int integrate_year(const Year* year, Likelihood* out, Py_ssize_t* work) except -1 nogil:
    cdef Logarithm f
    if year.b == 0:
        f = log_f(year, year.a)
        out[0] = Likelihood(f.value, f.slope, f.slope * f.slope + f.curvature)
        return 0

    cdef double peak = find_peak(year)
    cdef Logarithm top = log_integrand(year, peak)
    cdef double reach = EVEN_WIDTHS / (year.b * sqrt(-log_f(year, year.centre).curvature))
    cdef double offset = asinh((peak - (year.centre - year.a) / year.b) / reach)
    cdef Nodes nodes = Nodes(peak, top.value, reach, offset)
    cdef double step = 1 / (sqrt(-top.curvature) * reach * cosh(offset))  # at the peak, z moves by the peak's width
    cdef double rounding = 8 * DBL_EPSILON * fabs(top.value)  # of each term, through its logarithm
    cdef double coarser_mass
    cdef Sums sums = Sums(0, 0, 0)
    add_side(year, &nodes, 0, step, &sums, work)
    add_side(year, &nodes, -step, -step, &sums, work)
    for _ in range(MOST_HALVINGS):
        coarser_mass = sums.mass
        add_side(year, &nodes, step / 2, step, &sums, work)
        add_side(year, &nodes, -step / 2, -step, &sums, work)
        step /= 2
        if fabs(sums.mass - 2 * coarser_mass) <= (SETTLED + rounding) * sums.mass:
            out.log = top.value + log(sums.mass * step) - LOG_ROOT_2PI
            out.first_over_value = sums.slope / sums.mass
            out.second_over_value = sums.slope_times_z / (year.b * sums.mass)  # by parts: E f'' = E[Z f'] / b
            return 0
    return fail_to_settle()


def log_likelihood(cnp.ndarray defaults, cnp.ndarray survivors, cnp.ndarray centres, double a, double b):
    """Σ log L over the years, followed by its derivatives: by a, twice by a, and by b².

    The arrays are contiguous doubles, with an entry for each year.
    """
    cdef double total = 0, by_a = 0, twice_by_a = 0, by_b_squared = 0
    cdef Py_ssize_t i, work = 0
    cdef Likelihood likelihood
    cdef Year year
    with nogil:
        for i in range(cnp.PyArray_SIZE(defaults)):
            year = Year(entry_of(defaults, i), entry_of(survivors, i), entry_of(centres, i), a, b)
            integrate_year(&year, &likelihood, &work)
            total += likelihood.log
            by_a += likelihood.first_over_value
            twice_by_a += likelihood.second_over_value - likelihood.first_over_value * likelihood.first_over_value
            by_b_squared += likelihood.second_over_value / 2  # by the heat equation
    return total, by_a, twice_by_a, by_b_squared
