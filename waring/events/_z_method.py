"""The Z-method's coefficients, and the Bonferroni bounds, which are the partial sums of its series."""

from typing import Any

import numpy as np

from .._common import Array, batch, checks, limits
from .._common.interrupt import checkpoint
from .._core import public
from .._moments import Moments, refusals
from .._numbers import balls
from ._input import SumsInput


def _coefficients(r: int, count: int, *, at_least: bool) -> list[int]:
    """The first `count` coefficients of the series Z^r / (1 + Z)^(r + 1), or if `at_least` of Z^r / (1 + Z)^r."""
    if r >= count:
        return [0] * count
    power = r if at_least else r + 1
    coefficients = [0] * r + [1]
    for t in range(1, count - r):
        coefficients.append(-coefficients[-1] * (power + t - 1) // t)
    return coefficients


def _best_partial_sums(given: SumsInput, row: int, r: int) -> tuple[Any, Any]:
    """The best lower and upper bounds on one row's P[N >= r], among the partial sums of its series.

    A sum that ends on a positive term is an upper bound, and one that ends on a negative term is a lower bound.
    """
    dtype = given.dtype
    lower, upper = dtype(1 if r <= 0 else 0), dtype(1 if r <= given.n else 0)
    numbers, bits = given.checked_sums(row)
    if r <= 0:  # only now, since `checked_sums` refuses impossible sums
        return lower, upper
    with balls.precision(bits) as flint:
        sums = [balls.to_ball(flint, parts) for parts in numbers.parts()]
        total = flint.arb(0)
        for j, coefficient in enumerate(_coefficients(r, given.count, at_least=True)[r:], start=r):
            checkpoint()
            total += coefficient * sums[j]
            is_whole_series = j == given.n
            if coefficient < 0 or is_whole_series:
                lower = max(lower, balls.float_below(total.lower(), dtype))
            if coefficient > 0 or is_whole_series:
                upper = min(upper, balls.float_above(total.upper(), dtype))
            if lower > upper or (coefficient > 0 and total < 0) or (coefficient < 0 and total > 1):
                raise refusals.impossible(given, given.numbers(row), f"bounds on P[N >= {r}] that cross")
    return lower, upper


@public("waring.events")
def z_coefficients(r: int, n: int, *, at_least: bool = False) -> list[int]:
    """The Z-method's coefficients: the integers c_j with P[N = r] = Σ c_j S_j.

    They apply as well to sums of the values of joint-life annuities. Their signs alternate, so with many
    events use them on exact numbers only.

    Parameters
    ----------
    r : int
        0 or more. Above n, all are zero.
    n : int
        The number of events.
    at_least : bool
        Give those of P[N >= r].

    Returns
    -------
    list of int
        One for each of S_0..S_n.

    Examples
    --------
    >>> import waring
    >>> waring.events.z_coefficients(2, 4), waring.events.z_coefficients(2, 4, at_least=True)
    ([0, 0, 1, -3, 6], [0, 0, 1, -2, 3])
    """
    r, n = checks.integer("r", r), checks.events(n, limits.QUADRATIC_EVENTS)
    return _coefficients(r, n + 1, at_least=checks.flag("at_least", at_least))


@public("waring.events")
def bonferroni(s: Moments, r: int, n: int, *, uncertainty: float | None = None) -> tuple[Any, Any]:
    """The Bonferroni bounds on P[N >= r], from the first few sums.

    They are the best of the partial sums of the formula in `at_least`. For the narrowest possible bounds, pass
    S_j / C(n, j) to `waring.bounds.at_least`.

    The bounds are proved, the errors of the sums included. Without S_r they are 0 and 1.

    Parameters
    ----------
    s : array_like of shape (..., m + 1)
        S_0 = 1, S_1, ..., S_m, for some m up to n.
    r : int
        The least count in the tail.
    n : int
        The number of events.
    uncertainty : float, optional
        As in `waring.pmf`.

    Returns
    -------
    lower, upper : float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> print(*waring.events.bonferroni([1, "1/4", "1/32"], 1, n=100))
    0.21875 0.25
    """
    given = SumsInput(s, n=checks.integer("n", n), uncertainty=uncertainty)
    r = checks.integer("r", r, least=None)
    if given.array.shape[-1] > n + 1:
        raise ValueError(f"s holds {given.array.shape[-1]} sums, but {n} events have only {n + 1}")
    bounds: Array = np.empty((2, given.rows.size), given.dtype)

    def solve(row: int) -> None:
        bounds[:, row] = _best_partial_sums(given, row, r)

    batch.each_row(given.rows, solve)
    lower, upper = bounds.reshape(2, *given.rows.shape)
    return lower, upper
