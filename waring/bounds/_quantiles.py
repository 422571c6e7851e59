"""Bounds on a quantile and on the expected shortfall, each from a short run of bounds on expectations."""

import bisect
import functools
import heapq
import math
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly

from .._common import Array, Reals, arrays, checks, containers, tails
from .._common.errors import PrecisionError, described
from .._core import public
from ._expectations import tail
from ._family import End, Family, Values
from ._input import Ends, Question, exact, rounded_down, rounded_up
from ._program import GREATEST, LEAST, Rational, rational, to_float

# For a quantile, `tol` is taken relative to the level's smaller tail, but that does not take it below this.
# A finer one would cost more time at extreme levels.
_FINEST = 1e-13
# A tail is first bounded to this share of the level's smaller tail, which is quick and mostly decides.
_ROUGH_SHARE = 0.01
# A threshold between two counts is a multiple of 1 / _SUBDIVISIONS, which keeps the values whole numbers.
_SUBDIVISIONS = 2**80
# The search for the least shortfall bounds each expectation to this share of the gap that it has yet to close.
# A smaller share makes each step slower, and a larger one takes more steps.
_SHARE_OF_GAP = fmpq(1, 64)
# Thresholds tried for the greatest shortfall before giving up. It only stops a search that makes no headway.
_MOST_THRESHOLDS = 200


def _levels(name: str, value: Reals) -> Array:
    """The checked levels, each in the type that it was given in."""
    given = containers.unrounded(name, value)
    arrays.complements(name, given, arrays.probabilities(name, given))  # refuses a level just above 1
    return given


def _quantile_range(question: Question, family: Family, given: Array) -> tuple[int, int]:
    """The least and the greatest quantile at one level, each by bisection on bounds for P[N > k]."""
    level = rational(exact("q", given[()]))
    if level == 0:
        return -1, -1
    if level == 1:
        return question.n, question.n
    smaller_tail = to_float(min(level, 1 - level))
    fine_tol = max(question.tol * smaller_tail, min(question.tol, _FINEST))
    rough_tol = max(_ROUGH_SHARE * smaller_tail, fine_tol)

    def quantile(sign: int, tie: float) -> int:
        """The smallest k at which the LEAST or the GREATEST P[N > k] is at most 1 - q."""
        most = 1 - level + rational(float(tails.allowance(smaller_tail, tie, tails.rounding_of(given))))

        def reaches_level(k: int) -> bool:
            values = tail(question, k + 1)
            end = family.end(values, sign, rough_tol)
            is_undecided = (end.bound <= most) != (end.reached <= most)
            if is_undecided:
                end = family.end(values, sign, fine_tol)
            return bool(end.bound <= most)

        return bisect.bisect_left(range(question.n), True, key=reaches_level)

    return quantile(LEAST, tie=tails.TIE), quantile(GREATEST, tie=0)


@public("waring.bounds")
def ppf(
    mu: Reals,
    n: int,
    q: Reals,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> Ends:
    """The least and the greatest q-quantile of N, or value at risk.

    The quantile is the smallest k with P[N <= k] >= q. As in `Distribution.ppf` it is -1 at q = 0 and n at q = 1,
    and a float q stands for the number that was rounded to it. The lower end also covers the ties of that method.

    Parameters
    ----------
    mu : array_like of shape (..., m + 1)
        μ_0 = 1, μ_1, ..., μ_m, where μ_k is the probability that k given events all occur.
    n : int
        The number of events, m or more.
    q : array_like
        The level, in [0, 1], such as 0.99. It broadcasts with the leading axes of `mu`.
    mixture, complement, uncertainty, tol
        As in `expect`.

    Returns
    -------
    lower, upper : float, or ndarray
        Whole numbers. Each is the quantile of some law, at a level within `tol` of q.

    Examples
    --------
    >>> import waring
    >>> print(*waring.bounds.ppf([1, 0.05, 0.007], 125, 0.99))
    6.0 92.0
    """
    question = Question(mu, n, mixture=mixture, complement=complement, uncertainty=uncertainty, tol=tol)
    return question.answer("q", _levels("q", q), functools.partial(_quantile_range, question))


class _Thresholds(NamedTuple):
    """The whole thresholds from `start` up to, but without, `stop`. They sort by their `bound`."""

    bound: Rational  # on a tangent to f, for all laws
    reached: Rational  # by one law
    error: Rational  # the most that was allowed between those two
    start: int
    stop: int


class _Line(NamedTuple):
    """A tangent to one law's f, as a function of the threshold t."""

    at_zero: Rational
    slope: Rational

    def at(self, t: Rational) -> Rational:
        return self.at_zero + self.slope * t


class _Shortfall:
    """The range of the expected shortfall over a family, for the worst `mass` = 1 - level of outcomes.

    A law's shortfall is the least value of f(t) = t + E max(N - t, 0) / mass over the thresholds t. That function is
    convex, and is least at a whole t. So each end is a search over t, with a bound on one expectation at each step.
    """

    def __init__(self, question: Question, family: Family, mass: Rational) -> None:
        self._question = question
        self._family = family
        self._mass = mass
        # An expectation's error may add a quarter of the tolerance to f. A search ends with a gap of two quarters.
        self._quarter = rational(question.tol) * question.n / 4
        self._tangents: dict[tuple[int, int, Rational], End] = {}

    def _end(self, integers: Array, sign: int, error: Rational) -> End:
        """One end of E integers[N], close enough to give f to within `error`."""
        values = Values(self._question.oriented(integers))
        tol = max(to_float(error * self._mass / self._question.n), math.ulp(0.0))
        return self._family.end(values, sign, tol)

    def _error_for(self, gap: Rational) -> Rational:
        """The error in f that will do while the search is `gap` from its end. Only for mixtures is rough quicker."""
        if self._question.mixture:
            return max(_SHARE_OF_GAP * gap, self._quarter)
        return self._quarter

    def _least_tangent(self, start: int, stop: int, error: Rational) -> End:
        """The least E g(N), where g(k) is k - start from k = stop on, and 0 below.

        start + E g(N) / mass is the tangent to f at `stop`, taken at `start`.
        For stop = start + 1, that is f(start) itself.
        """
        key = start, stop, error
        if key not in self._tangents:
            counts = np.arange(self._question.n + 1)
            self._tangents[key] = self._end(np.where(counts >= stop, counts - start, 0), LEAST, error)
        return self._tangents[key]

    def _bound_by_blending(self, start: int, stop: int) -> Rational:
        """A bound on f(t) for all laws and all t from `start` to `stop`. It is sharp where those thresholds tie.

        The bound at each of the two ends is proved by a polynomial below max(k - t, 0). For a t between them, blend
        the two polynomials in proportion. No blend rises more than `overshoot` above its own max(k - t, 0), since
        for each count k the worst t is k itself.
        """
        n = self._question.n
        k = fmpq_poly([0, 1])
        family_count = n - k if self._question.complement else k
        bounds, polynomials = [], []
        for t in (start, stop):
            end = self._least_tangent(t, t + 1, self._quarter)
            assert end.polynomial is not None
            bounds.append(t + end.bound / self._mass)
            polynomials.append(end.polynomial()(family_count))
        blend = ((stop - k) * polynomials[0] + (k - start) * polynomials[1]) / (stop - start)
        overshoot = fmpq(max(map(blend.numer(), range(start, stop + 1))), blend.denom())
        return min(bounds) - max(overshoot, 0) / self._mass

    def least(self) -> Rational:
        """The least f(t) over all laws and all whole t, by branch and bound on ranges of t."""
        n = self._question.n
        least_mean = self._end(np.arange(n + 1), LEAST, self._quarter).bound  # no shortfall is below the mean

        def thresholds(start: int, stop: int, error: Rational) -> _Thresholds:
            """On this range, f is above its tangent at `stop`, and so above the smaller of this bound and f(stop)."""
            end = self._least_tangent(start, stop, error)
            bound = max(start + max(end.bound, 0) / self._mass, least_mean)
            return _Thresholds(bound, start + end.reached / self._mass, error, start, stop)

        attained, best_threshold = fmpq(n), n  # the least f(t) of any law so far, and its t
        heap = [thresholds(0, n, self._quarter)]
        splits = 0
        while True:
            lowest = heapq.heappop(heap)
            start, stop = lowest.start, lowest.stop
            gap = attained - lowest.bound
            if gap <= 2 * self._quarter:
                return min(lowest.bound, attained)
            if stop > start + 1:
                # One clear minimum takes about as many splits as n has bits. More suggest that thresholds tie.
                may_tie = splits > n.bit_length()
                if may_tie and not self._question.mixture:
                    blended = self._bound_by_blending(start, stop)
                    if attained - blended <= 2 * self._quarter:
                        heapq.heappush(heap, lowest._replace(bound=blended))
                        continue
                splits += 1
                error = self._error_for(gap)
                middle = (start + stop) // 2
                # Among mixtures the ties are only near ones, and a lower f is seldom found far from the best so far.
                if not (may_tie and self._question.mixture) or start <= best_threshold <= stop:
                    reached = thresholds(middle, middle + 1, error).reached
                    attained, best_threshold = min((attained, best_threshold), (reached, middle))
                heapq.heappush(heap, thresholds(start, middle, error))
                heapq.heappush(heap, thresholds(middle, stop, error))
            elif lowest.error > self._quarter:  # a single threshold, whose bound is still rough
                refined = thresholds(start, stop, self._quarter)
                attained, best_threshold = min((attained, best_threshold), (refined.reached, start))
                heapq.heappush(heap, refined)
            else:
                return lowest.bound

    def _greatest_at(self, t: Rational) -> tuple[Rational, _Line]:
        """An upper bound on f(t) for all laws, and the tangent at t for the law that comes nearest to it."""
        counts = np.arange(self._question.n + 1, dtype=object)
        excess = np.maximum(counts * _SUBDIVISIONS - int(t * _SUBDIVISIONS), 0)
        end = self._end(excess, GREATEST, self._quarter)
        scale = _SUBDIVISIONS * self._mass
        mass_above = self._question.oriented(end.law())[int(t.floor()) + 1 :].sum()
        slope = 1 - rational(float(mass_above)) / self._mass
        return t + end.bound / scale, _Line(t + end.reached / scale - slope * t, slope)

    def greatest(self) -> Rational:
        """The greatest f(t) over all laws is an upper bound for any t, and is convex in t. Find where it is least.

        Each step goes to where the latest falling tangent meets the latest rising one.
        """
        n = self._question.n
        best, t = fmpq(n), fmpq(0)
        rising = _Line(at_zero=fmpq(0), slope=fmpq(1))  # f(t) >= t
        falling = None
        for _ in range(_MOST_THRESHOLDS):
            bound, tangent = self._greatest_at(t)
            best = min(best, bound)
            if tangent.slope >= 0:
                rising = tangent
            else:
                falling = tangent
            if falling is None:  # the bound rises from t = 0 on
                return best
            crossing = (falling.at_zero - rising.at_zero) / (rising.slope - falling.slope)
            crossing = min(max(crossing, fmpq(0)), fmpq(n))
            attained = max(rising.at(crossing), falling.at(crossing))  # by a blend of the two tangents' laws
            if best - attained <= 2 * self._quarter:
                return best
            t = fmpq(min((crossing * _SUBDIVISIONS).ceil(), n * _SUBDIVISIONS - 1), _SUBDIVISIONS)
        raise described(PrecisionError("the search for the greatest shortfall does not settle"), "tol", tol=True)


@public("waring.bounds")
def expected_shortfall(
    mu: Reals,
    n: int,
    level: Reals,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> Ends:
    """The least and the greatest expected shortfall: the mean of N in the worst 1 - level of outcomes.

    Parameters
    ----------
    mu : array_like of shape (..., m + 1)
        μ_0 = 1, μ_1, ..., μ_m, where μ_k is the probability that k given events all occur.
    n : int
        The number of events, m or more.
    level : array_like
        From 0 to below 1, taken as exact. It broadcasts with the leading axes of `mu`.
    mixture, complement, uncertainty, tol
        As in `expect`.

    Returns
    -------
    lower, upper : float, or ndarray
        Some law comes within `tol` times n of each.

    Examples
    --------
    >>> import waring
    >>> print("{:.6f} {:.6f}".format(*waring.bounds.expected_shortfall([1, 0.05, 0.007], 125, 0.99)))
    19.000000 92.678161
    """
    question = Question(mu, n, mixture=mixture, complement=complement, uncertainty=uncertainty, tol=tol)
    levels = _levels("level", level)
    is_one = np.asarray(levels == 1)
    if is_one.any():
        raise checks.bad_value("level", checks.first_index(is_one), "is 1, which leaves no tail; it must be below 1")

    def interval(family: Family, given: Array) -> tuple[float, float]:
        if question.n == 0:
            return 0, 0
        search = _Shortfall(question, family, 1 - rational(exact("level", given[()])))
        return rounded_down(search.least()), rounded_up(search.greatest())

    return question.answer("level", levels, interval)
