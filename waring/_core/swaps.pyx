"""Single-name default swaps in the ISDA standard model: their legs, and the hazard rate that meets a quote.

A swap's life is cut into segments, on each of which the hazard rate and the forward rate are flat.
Both legs then have closed forms. credit/_market/curves.py makes the segments.
"""

import numpy as np

from libc.math cimport exp, fabs, isnan

from .assume cimport assume
from .interrupt cimport pace

cpdef enum Fit:
    FITS
    TOO_LOW  # the quote needs a negative hazard rate
    TOO_HIGH  # not even a default at once is worth the quote

cdef enum:
    SERIES_END = 11  # the last factor in the series. Below SERIES_BELOW, the next term is under 2e-17 of the sum.
    FIXED_ROUNDINGS = 16  # allows, in segments, for the rounding of the known legs and of the quote
    SEGMENT_WORK = 30  # nanoseconds, roughly
    MOST_STEPS = 200  # Newton's method needs about five. Halving alone would reach a double's precision in fewer.

cdef double SERIES_BELOW = 0.1  # from here on, the closed forms lose at most two digits of the legs
cdef double STEEPEST = 1e4  # a hazard rate at which no name survives a day
cdef double ROUNDING = 4e-16  # of a swap's value for each segment, relative to its legs: about four roundings

# The fields are those of SEGMENT in curves.py.
cdef struct Segment:
    double years  # its length
    double forward  # the forward rate
    double accrued  # the premium that is owed on a default at its start, for a coupon of 1
    double accruing  # what is added to that by its end
    double premium  # what is earned by surviving to its end, valued at that time
    Py_ssize_t column  # which of a name's hazard rates holds in it

cdef struct Decay:
    double at_end  # exp(-x)
    # The integrals of exp(-x u), u exp(-x u) and u² exp(-x u), for u from 0 to 1.
    double zeroth
    double first
    double second

cdef struct Legs:
    double protection  # for a loss of 1 on default
    double annuity
    double protection_slope
    double annuity_slope
    double weight  # the discount factor times the probability of survival, at the end
    double exposure  # the years that have passed: ∂weight = -exposure × weight

# One name's quote, and its swap split at the first segment whose hazard rate is still to be found.
cdef struct Problem:
    double loss  # 1 - recovery
    double coupon
    double value  # that protection less premium must have
    Legs known  # over the segments before the split
    const Segment* free_segments
    Py_ssize_t free_count
    double* hazards
    Py_ssize_t first_free  # the first column that is not known
    Py_ssize_t columns

cdef struct Miss:
    double value  # above the quote's; exactly 0 if the rest is only rounding
    double slope


cdef inline Decay decay(double x) noexcept nogil:
    """Integration by parts links the integrals. It is stable downward for a small x, and upward for a large one."""
    cdef Decay result
    cdef double series = 1
    cdef int k
    result.at_end = exp(-x)
    if fabs(x) < SERIES_BELOW:
        # second = exp(-x) (1/3 + x / (3·4) + x² / (3·4·5) + ...)
        for k in range(SERIES_END, 3, -1):
            series = 1 + series * (x * (1.0 / k))
        result.second = result.at_end * series * (1.0 / 3)
        result.first = (x * result.second + result.at_end) / 2
        result.zeroth = x * result.first + result.at_end
    else:
        result.zeroth = (1 - result.at_end) / x
        result.first = (result.zeroth - result.at_end) / x
        result.second = (2 * result.first - result.at_end) / x
    return result


cdef Legs legs_of(const Segment* segments, Py_ssize_t count, const double* hazards) noexcept nogil:
    """One name's legs over `count` segments, valued at their start, with the derivatives as all their rates rise."""
    cdef Legs legs = Legs(protection=0, annuity=0, protection_slope=0, annuity_slope=0, weight=1, exposure=0)
    cdef double hazard, intensity, protection, accrual, premium, default_slope, delay_slope
    cdef Segment segment
    cdef Decay within
    cdef Py_ssize_t i
    for i in range(count):
        segment = segments[i]
        hazard = hazards[segment.column]
        intensity = hazard * segment.years
        within = decay((hazard + segment.forward) * segment.years)
        protection = legs.weight * intensity * within.zeroth
        accrual = legs.weight * intensity * (segment.accrued * within.zeroth + segment.accruing * within.first)
        premium = legs.weight * within.at_end * segment.premium
        legs.protection += protection
        legs.annuity += accrual + premium

        default_slope = legs.weight * segment.years * (within.zeroth - intensity * within.first)
        delay_slope = legs.weight * segment.years * (within.first - intensity * within.second)
        legs.protection_slope += default_slope - legs.exposure * protection
        legs.annuity_slope += segment.accrued * default_slope + segment.accruing * delay_slope - legs.exposure * accrual
        legs.exposure += segment.years
        legs.annuity_slope -= legs.exposure * premium
        legs.weight *= within.at_end
    return legs


cdef Miss miss_at(const Problem* problem, double hazard) noexcept nogil:
    """Set the free hazard rates to `hazard`, and compare the swap's value with the quote."""
    cdef Py_ssize_t column
    for column in range(problem.first_free, problem.columns):
        problem.hazards[column] = hazard
    cdef Legs known = problem.known, free = legs_of(problem.free_segments, problem.free_count, problem.hazards)
    cdef double protection = problem.loss * (known.protection + known.weight * free.protection)
    cdef double premium = problem.coupon * (known.annuity + known.weight * free.annuity)
    cdef double value = protection - premium - problem.value
    cdef double slope = known.weight * (problem.loss * free.protection_slope - problem.coupon * free.annuity_slope)
    if fabs(value) <= ROUNDING * (problem.free_count + FIXED_ROUNDINGS) * (protection + premium + fabs(problem.value)):
        value = 0
    return Miss(value=value, slope=slope)


cdef Fit solve(const Problem* problem) noexcept nogil:
    """Newton's method from a rate of 0, kept inside a bracket. The value rises with the hazard rate."""
    cdef double low = 0, high = STEEPEST, hazard = 0
    cdef int _step
    cdef Miss miss = miss_at(problem, hazard)
    if miss.value > 0:
        return TOO_LOW
    for _step in range(MOST_STEPS):
        if miss.value == 0:
            break
        if miss.value < 0:
            low = hazard
        else:
            high = hazard
        hazard -= miss.value / miss.slope
        if not (low < hazard and hazard < high):
            if high == STEEPEST and miss_at(problem, high).value < 0:
                return TOO_HIGH
            hazard = (low + high) / 2
        miss = miss_at(problem, hazard)
    return FITS


cdef first_segments(segment_table, columns):
    """The index of the first segment of each of the columns, or the number of segments if it has none."""
    return segment_table["column"].searchsorted(columns)


def fit(
    segment_table, const double[:] losses, const double[:] coupons, const double[:] values,
    const Py_ssize_t[:] first_free, double[:, ::1] hazards,
):
    """Give each name one hazard rate, in hazards[name, first_free[name]:], and return a Fit for each.

    At that rate, losses × protection - coupons × annuity equals `values`. A name whose value is NaN is skipped.
    """
    cdef const Segment[::1] segments = segment_table
    cdef Py_ssize_t name, split, work = 0, columns = hazards.shape[1]
    cdef Py_ssize_t[::1] edges = first_segments(segment_table, np.arange(columns))
    cdef Problem problem
    outcomes = np.full(hazards.shape[0], FITS, np.intc)
    cdef int[::1] outcome = outcomes
    assume(segments[segments.shape[0] - 1].column < columns)
    with nogil:
        for name in range(hazards.shape[0]):
            if isnan(values[name]):
                continue
            split = edges[first_free[name]]
            assume(split < segments.shape[0])
            problem = Problem(
                loss=losses[name], coupon=coupons[name], value=values[name],
                known=legs_of(&segments[0], split, &hazards[name, 0]),
                free_segments=&segments[split], free_count=segments.shape[0] - split,
                hazards=&hazards[name, 0], first_free=first_free[name], columns=columns,
            )
            outcome[name] = solve(&problem)
            pace(&work, SEGMENT_WORK * segments.shape[0])
    return outcomes


def legs(const Segment[::1] segments, const double[:, ::1] hazards):
    """Each name's protection, for a loss of 1, and its annuity."""
    cdef Py_ssize_t name, work = 0
    cdef Legs found
    protections, annuities = np.empty(hazards.shape[0]), np.empty(hazards.shape[0])
    cdef double[::1] protection = protections, annuity = annuities
    assume(segments[segments.shape[0] - 1].column < hazards.shape[1])
    with nogil:
        for name in range(hazards.shape[0]):
            found = legs_of(&segments[0], segments.shape[0], &hazards[name, 0])
            protection[name] = found.protection
            annuity[name] = found.annuity
            pace(&work, SEGMENT_WORK * segments.shape[0])
    return protections, annuities


def leg_slopes(segment_table, const double[:, ::1] hazards):
    """The derivatives of those two by each hazard rate, each as [name, column].

    A rate acts on the piece of the swap in which it holds. It also lowers the survival to every later piece.
    """
    cdef const Segment[::1] segments = segment_table
    cdef Py_ssize_t name, column, earlier, work = 0
    cdef Py_ssize_t columns = segments[segments.shape[0] - 1].column + 1
    cdef Py_ssize_t[::1] edges = first_segments(segment_table, np.arange(columns + 1))
    cdef double[::1] exposures = np.empty(columns)
    cdef double weight
    cdef Legs piece
    shape = (hazards.shape[0], hazards.shape[1])
    protections, annuities = np.zeros(shape), np.zeros(shape)
    cdef double[:, ::1] protection = protections, annuity = annuities
    assume(columns <= hazards.shape[1])
    with nogil:
        for name in range(hazards.shape[0]):
            weight = 1
            for column in range(columns):
                piece = legs_of(&segments[edges[column]], edges[column + 1] - edges[column], &hazards[name, 0])
                protection[name, column] = weight * piece.protection_slope
                annuity[name, column] = weight * piece.annuity_slope
                for earlier in range(column):
                    protection[name, earlier] -= exposures[earlier] * weight * piece.protection
                    annuity[name, earlier] -= exposures[earlier] * weight * piece.annuity
                exposures[column] = piece.exposure
                weight *= piece.weight
            pace(&work, SEGMENT_WORK * segments.shape[0] + columns * columns)
    return protections, annuities
