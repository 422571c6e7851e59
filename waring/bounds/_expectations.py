"""Bounds on an expectation or a tail probability, and the laws that attain them."""

import math

import numpy as np

from .._common import Array, Floats, Reals, arrays, containers
from .._core import public
from ._family import Family, Values
from ._input import Ends, Question, exact, rounded_down, rounded_up
from ._program import GREATEST, LEAST, Rational, log2, rational

# The values' span is cut into at least 2^60 units, which is finer than a double and still fits an int64.
_SPAN_BITS = 60
# A finer `tol` gets more bits, so that a unit stays below tol / 64 of the span.
_BITS_BELOW_TOL = 8
# Scaled values below this size can be subtracted from one another as int64.
_INT64_SAFE = 2**62
# The largest value accepted. It leaves room below the largest double for rounding a bound outward.
_LARGEST_VALUE = 1e307


class _FixedPoint:
    """Real values rounded down to whole numbers, which the families need.

    Each true value is from (offset + its integer) / scale to `rounding` / scale above that.
    """

    def __init__(self, row: Array, tol: float) -> None:
        are_doubles = row.dtype.type is np.float64
        if are_doubles:
            self.least, self.greatest = rational(row.min()), rational(row.max())
        else:
            row = np.array([item if type(item) is int else exact("values", item) for item in row.tolist()], object)
            self.least, self.greatest = rational(min(row)), rational(max(row))
        _, tol_exponent = math.frexp(tol)
        span_bits = max(_SPAN_BITS, _BITS_BELOW_TOL - tol_exponent)
        shift = max(span_bits - log2(self.greatest - self.least), 0)
        self.scale = 1 << shift
        self.offset = int((self.least * self.scale).floor())

        if are_doubles and max(self.greatest, -self.least) * self.scale < _INT64_SAFE:
            scaled = np.ldexp(row, shift)
            wholes = np.floor(scaled)
            is_exact = (wholes == scaled).all()
            self.values = Values(wholes.astype(np.int64) - self.offset)
        else:
            ratios = (item.as_integer_ratio() for item in row.tolist())
            divisions = [divmod(numerator << shift, denominator) for numerator, denominator in ratios]
            is_exact = all(remainder == 0 for _, remainder in divisions)
            self.values = Values(np.array([whole - self.offset for whole, _ in divisions], object))
        self.rounding = 0 if is_exact else 1

    def _real(self, fixed: Rational) -> Rational:
        return (fixed + self.offset) / self.scale

    def interval(self, family: Family, tol: float) -> tuple[float, float]:
        """Bounds on the mean of the true values, over the family."""
        lower, upper = self.least, self.greatest
        if lower < upper:
            lower = max(lower, self._real(family.end(self.values, LEAST, tol).bound))
            upper = min(upper, self._real(family.end(self.values, GREATEST, tol).bound + self.rounding))
        return rounded_down(lower), rounded_up(upper)


def _read_values(values: Reals) -> Array:
    """The checked values, each in the type that it was given in."""
    given = containers.unrounded("values", values)
    doubles = arrays.within("values", given, -_LARGEST_VALUE, _LARGEST_VALUE, "finite")
    arrays.row_of("values", doubles, "a value for each count, 0 to n,")
    if given.shape[-1] == 0:
        raise ValueError("values is empty: it must hold a value for each count from 0 to n")
    return given


@public("waring.bounds")
def expect(
    mu: Reals,
    values: Reals,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> Ends:
    """The least and the greatest E[values[N]], over all laws with the given moments.

    Parameters
    ----------
    mu : array_like of shape (..., m + 1)
        μ_0 = 1, μ_1, ..., μ_m, for any m up to n. Each number has the error that `waring.pmf` gives it.
    values : array_like of shape (..., n + 1)
        A value for each count from 0 to n, taken as exact. Leading axes broadcast with those of `mu`.
    mixture : bool
        Admit only events that are independent given a common probability Θ, as in every factor model.
        That narrows the interval.
    complement : bool
        `mu` holds the probabilities that k given events all fail. N still counts those that occur.
    uncertainty : float, optional
        The relative error of the moments, in place of what their type implies.
    tol : float
        Some law reaches each end to within `tol` × (largest value - smallest), before that end is rounded outward.

    Returns
    -------
    lower, upper : float, or ndarray of shape (...)
        Proved to hold E[values[N]] for every law whose moments are within their errors of `mu`.

    Raises
    ------
    InvalidMomentsError
        If no such law exists. The message names the first moment that is out of reach, and its limit.

    Examples
    --------
    The expected loss of the 3-7% tranche of 125 names, which each lose 60% on default:

    >>> import numpy as np
    >>> import waring
    >>> tranche = np.clip((np.arange(126) * 0.6 / 125 - 0.03) / 0.04, 0, 1)
    >>> print("{:.4f} {:.4f}".format(*waring.bounds.expect([1, 0.05, 0.00725], tranche)))
    0.0055 0.4034
    >>> print("{:.4f} {:.4f}".format(*waring.bounds.expect([1, 0.05, 0.00725], tranche, mixture=True)))
    0.0686 0.3457
    """
    rows = _read_values(values)
    n = rows.shape[-1] - 1
    question = Question(mu, n, mixture=mixture, complement=complement, uncertainty=uncertainty, tol=tol)

    def interval(family: Family, row: Array) -> tuple[float, float]:
        return _FixedPoint(question.oriented(row), question.tol).interval(family, question.tol)

    return question.answer("values", rows, interval, item_axes=1)


@public("waring.bounds")
def extremes(
    mu: Reals,
    values: Reals,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Floats, Floats]:
    """Two laws with the given moments that attain the ends of `expect`, to within `tol`. It has the same parameters.

    Returns
    -------
    least, greatest : ndarray of shape (..., n + 1)
        P[N = k], rounded to doubles. Each sits on at most m + 1 counts, or mixes at most m + 1 binomial laws.

    Examples
    --------
    >>> import waring
    >>> waring.bounds.extremes([1, "1/4"], [0, 1, 1, 1, 1])
    (array([0.75, 0.  , 0.  , 0.  , 0.25]), array([0., 1., 0., 0., 0.]))
    """
    rows = _read_values(values)
    n = rows.shape[-1] - 1
    question = Question(mu, n, mixture=mixture, complement=complement, uncertainty=uncertainty, tol=tol)

    def laws(family: Family, row: Array) -> list[Array]:
        values = _FixedPoint(question.oriented(row), question.tol).values
        return [question.oriented(family.end(values, sign, question.tol).law()) for sign in (LEAST, GREATEST)]

    return question.answer("values", rows, laws, item_axes=1, result_shape=(n + 1,))


def tail(question: Question, r: int) -> Values:
    """The values whose mean is P[N >= r], for r from 1 to n."""
    return Values(question.oriented(np.arange(question.n + 1) >= r).astype(np.int64))


@public("waring.bounds")
def at_least(
    mu: Reals,
    n: int,
    r: Reals,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> Ends:
    """The least and the greatest P[N >= r] among n events with the given moments.

    These are the best possible Bonferroni bounds. They hold for any events, exchangeable or not, if μ_k is the mean
    over all sets of k events of the probability that all occur.

    Parameters
    ----------
    mu : array_like of shape (..., m + 1)
        μ_0 = 1, μ_1, ..., μ_m, where μ_k is the probability that k given events all occur.
    n : int
        The number of events, m or more.
    r : array_like
        The least count in the tail. It broadcasts with the leading axes of `mu`.
    mixture, complement, uncertainty, tol
        As in `expect`.

    Returns
    -------
    lower, upper : float, or ndarray

    Examples
    --------
    >>> import waring
    >>> waring.bounds.at_least([1, 0.05, 0.007], 125, [1, 30])
    (array([0.34064327, 0.        ]), array([1.        , 0.11823362]))
    """
    question = Question(mu, n, mixture=mixture, complement=complement, uncertainty=uncertainty, tol=tol)
    counts = containers.unrounded("r", r)
    arrays.within("r", counts, -np.inf, np.inf, "a number")

    def interval(family: Family, given: Array) -> tuple[float, float]:
        count = given.item()
        if count <= 0:
            return 1, 1
        if count > question.n:
            return 0, 0
        values = tail(question, math.ceil(exact("r", count)))
        lower = family.end(values, LEAST, question.tol).bound
        upper = family.end(values, GREATEST, question.tol).bound
        return max(rounded_down(lower), 0), min(rounded_up(upper), 1)

    return question.answer("r", counts, interval)
