"""Bounds on an expectation or a tail probability, and the laws that attain them."""

import math
from typing import Any

import numpy as np

from .._common import Array, arrays, containers
from .._core import public
from ._family import Family, Values
from ._input import Question, exact, outward
from ._program import Rational, log2, rational


class _Scaled:
    """Exact values in fixed point: each is (offset + its integer) / unit, plus at most slack / unit."""

    def __init__(self, row: Array, tol: float) -> None:
        if row.dtype.type is np.float64:
            self.least, self.most = rational(row.min()), rational(row.max())
        else:
            items = [item if type(item) is int else exact("values", item) for item in row.tolist()]
            self.least, self.most = rational(min(items)), rational(max(items))
        span = self.most - self.least
        shift = max(max(60, 8 - math.frexp(tol)[1]) - log2(span), 0)
        self.unit = 1 << shift
        self.offset = int((self.least * self.unit).floor())
        if row.dtype.type is np.float64 and max(self.most, -self.least) * self.unit < 2**62:
            wholes = np.floor(scaled := np.ldexp(row, shift))
            self.slack, self.values = int((wholes != scaled).any()), Values(wholes.astype(np.int64) - self.offset)
        else:
            ratios = (item.as_integer_ratio() for item in (row.tolist() if row.dtype.type is np.float64 else items))
            parts = [divmod(numerator << shift, denominator) for numerator, denominator in ratios]
            self.slack = int(any(rest for _, rest in parts))
            self.values = Values(np.array([whole - self.offset for whole, _ in parts], object))

    def interval(self, family: Family, tol: float) -> tuple[float, float]:
        lower, upper = self.least, self.most
        if lower < upper:
            lower = max(lower, self._real(family.end(self.values, 1, tol).bound))
            upper = min(upper, self._real(family.end(self.values, -1, tol).bound + self.slack))
        return outward(lower, up=False), outward(upper, up=True)

    def _real(self, fixed: Rational) -> Rational:
        return (fixed + self.offset) / self.unit


def _read_values(values: Any) -> Array:
    given = containers.unrounded("values", values)
    arrays.row_of("values", arrays.within("values", given, -1e307, 1e307, "finite"), "a value for each count, 0 to n,")
    if given.shape[-1] == 0:
        raise ValueError("values is empty: it must hold a value for each count from 0 to n")
    return given


@public("waring.bounds")
def expect(
    mu: Any,
    values: Any,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Any, Any]:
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
    question = Question(mu, rows.shape[-1] - 1, mixture, complement, uncertainty, tol)
    return question.answer(
        "values",
        rows,
        lambda family, row: _Scaled(question.oriented(row), question.tol).interval(family, question.tol),
        depth=1,
    )


@public("waring.bounds")
def extremes(
    mu: Any,
    values: Any,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Array, Array]:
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
    question = Question(mu, rows.shape[-1] - 1, mixture, complement, uncertainty, tol)

    def laws(family: Family, row: Array) -> list[Array]:
        values = _Scaled(question.oriented(row), question.tol).values
        return [question.oriented(family.end(values, sign, question.tol).law()) for sign in (1, -1)]

    return question.answer("values", rows, laws, depth=1, size=rows.shape[-1])


def tail(question: Question, r: int) -> Values:
    """1 where N >= r, for r from 1 to n."""
    return Values(question.oriented(np.arange(question.n + 1) >= r).astype(np.int64))


@public("waring.bounds")
def at_least(
    mu: Any,
    n: int,
    r: Any,
    *,
    mixture: bool = False,
    complement: bool = False,
    uncertainty: float | None = None,
    tol: float = 1e-9,
) -> tuple[Any, Any]:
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
    question = Question(mu, n, mixture, complement, uncertainty, tol)
    counts = containers.unrounded("r", r)
    arrays.within("r", counts, -np.inf, np.inf, "a number")

    def interval(family: Family, given: Array) -> tuple[float, float]:
        count = given.item()
        if not 0 < count <= question.n:
            return float(count <= 0), float(count <= 0)
        values = tail(question, math.ceil(exact("r", count)))
        lower, upper = (family.end(values, sign, question.tol).bound for sign in (1, -1))
        return max(outward(lower, up=False), 0), min(outward(upper, up=True), 1)

    return question.answer("r", counts, interval)
