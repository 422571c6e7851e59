"""Bounds on a quantile and on the expected shortfall, each from a short run of bounds on expectations."""

import bisect
import functools
import heapq
from typing import Any

import numpy as np
from flint import fmpq

from .._common import Array, arrays, checks, containers, tails
from .._common.errors import PrecisionError, described
from .._core import public
from ._expectations import tail
from ._family import End, Family, Values
from ._input import Question, exact, outward
from ._program import Rational, rational, to_float

_FINEST = 1e-13  # the least tolerance that is asked of a probability
_STEPS = 2**80  # into which a count is divided, for a threshold between two counts


def _levels(name: str, value: Any) -> Array:
    given = containers.unrounded(name, value)
    arrays.complements(name, given, arrays.probabilities(name, given))  # refuses a level just above 1
    return given


@public("waring.bounds")
def ppf(
    mu: Any,
    n: int,
    q: Any,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Any, Any]:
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
    question = Question(mu, n, mixture, complement, uncertainty, tol)

    def interval(family: Family, given: Array) -> tuple[int, int]:
        level = rational(exact("q", given[()]))
        if level in (0, 1):
            return (question.n, question.n) if level else (-1, -1)
        smaller = to_float(min(level, 1 - level))
        finer = max(question.tol * smaller, min(question.tol, _FINEST))

        def first_within(sign: int, tie: float) -> int:
            """The smallest k at which the least P[N > k], or the greatest, is at most 1 - q."""
            most = 1 - level + rational(float(tails.allowance(smaller, tie, tails.rounding_of(given))))

            def is_within(r: int) -> bool:
                values = tail(question, r)
                end = family.end(values, sign, max(smaller / 100, finer))  # a rough bound mostly decides
                if (end.bound <= most) != (end.reached <= most):
                    end = family.end(values, sign, finer)
                return bool(end.bound <= most)

            return bisect.bisect(range(1, question.n + 1), False, key=is_within)

        return first_within(1, tails.TIE), first_within(-1, 0)

    return question.answer("q", _levels("q", q), interval)


class _Shortfall:
    """Every law's shortfall is the least, over thresholds t, of t + E max(N - t, 0) / mass."""

    def __init__(self, question: Question, family: Family, mass: Rational) -> None:
        self.question, self.family, self.mass = question, family, mass
        self.slack = rational(question.tol) * question.n / 4

    def _end(self, integers: Array, sign: int) -> End:
        values = Values(self.question.oriented(integers))
        return self.family.end(values, sign, max(to_float(self.mass) * self.question.tol / 4, 5e-324))

    def least(self) -> Rational:
        """Branch and bound over whole thresholds. As a function of t, a law's value lies above its tangents."""
        n = self.question.n
        counts = np.arange(n + 1)
        mean = self._end(counts, 1).bound  # which no shortfall is below

        @functools.cache
        def tangent(start: int, stop: int) -> Rational:
            """The least value at t = start of the tangent at t = stop. For stop = start + 1 it is the value itself."""
            return max(start + max(self._end((counts - start) * (counts >= stop), 1).bound, 0) / self.mass, mean)

        best, ranges = fmpq(n), [(tangent(0, n), 0, n)]
        while ranges and ranges[0][0] < best - self.slack:
            _, start, stop = heapq.heappop(ranges)
            middle = (start + stop) // 2
            best = min(best, tangent(middle, middle + 1))
            for part in ((start, middle), (middle, stop)) if stop > start + 1 else ():
                heapq.heappush(ranges, (tangent(*part), *part))
        return min(best, ranges[0][0]) if ranges else best

    def greatest(self) -> Rational:
        """Any t gives a bound. That is convex in t, so go to where a falling tangent meets a rising one."""
        n = self.question.n
        best, steps = fmpq(n), 0
        lines = {True: (fmpq(), fmpq(1))}  # (value at 0, slope) of the latest that rises, and of the latest that falls
        for _ in range(200):
            end = self._end(np.maximum(np.arange(n + 1, dtype=object) * _STEPS - steps, 0), -1)
            t = fmpq(steps, _STEPS)
            best = min(best, t + end.bound / _STEPS / self.mass)
            beyond = self.question.oriented(end.law())[steps // _STEPS + 1 :].sum()
            slope = 1 - rational(float(beyond)) / self.mass
            lines[slope >= 0] = t + end.reached / _STEPS / self.mass - slope * t, slope
            if len(lines) == 1:  # it rises from t = 0 on
                return best
            (low, rising), (high, falling) = lines[True], lines[False]
            t = min(max((high - low) / (rising - falling), fmpq()), fmpq(n))
            # A blend of the two laws has at least this shortfall.
            if best - max(low + rising * t, high + falling * t) <= 2 * self.slack:
                return best
            steps = min(int((t * _STEPS).ceil()), n * _STEPS - 1)
        raise described(PrecisionError("the search for the greatest shortfall does not settle"), "tol", tol=True)


@public("waring.bounds")
def expected_shortfall(
    mu: Any,
    n: int,
    level: Any,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Any, Any]:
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
    question = Question(mu, n, mixture, complement, uncertainty, tol)
    levels = _levels("level", level)
    if (whole := np.asarray(levels == 1)).any():
        raise checks.bad_value("level", checks.first_index(whole), "is 1, which leaves no tail; it must be below 1")

    def interval(family: Family, given: Array) -> tuple[float, float]:
        if question.n == 0:
            return 0, 0
        search = _Shortfall(question, family, 1 - rational(exact("level", given[()])))
        return outward(search.least(), up=False), outward(search.greatest(), up=True)

    return question.answer("level", levels, interval)
