"""`annuity` and `assurance`: the present values of contracts on a status."""

import math
from collections.abc import Callable

import numpy as np

from .._common import Array, Floats, Reals, arrays, batch, checks, limits
from .._common.tails import increments
from .._common.warn import warn
from .._core import public
from ..independent import _counts, _input

_ROUNDING = 1e-12  # by which a survival probability may seem to rise


def _rising_survival(lives: Array) -> dict[int, Exception]:
    rises = lives[:, 1:] > lives[:, :-1] + _ROUNDING
    errors: dict[int, Exception] = {}
    for row in np.flatnonzero(rises.any(axis=(1, 2))).tolist():
        t, life = checks.first_index(rises[row])
        errors[row] = ValueError(
            f"survival rises with time: life {life} has {lives[row, t, life]} at t = {t} and "
            f"{lives[row, t + 1, life]} at t = {t + 1}. Its last two axes must be time and life, in that order."
        )
    return errors


def _value(
    survival: Reals, r: int, interest: Reals, per_year: int, payments: Callable[[Array, int, int], Array]
) -> Floats:
    """The present value of a contract. payments(lives, r, times) gives its expected payment at each time."""
    array = arrays.probabilities("survival", survival)
    if array.ndim < 2 or array.shape[-2] == 0:
        raise ValueError(f"survival must have the shape (..., times from 0, lives), not {array.shape}")
    times, n = array.shape[-2:]
    checks.limit("the number of lives", n, limits.REPEATED_EVENTS)
    r = checks.integer("r", r)
    if r > n:
        raise ValueError(f"r must be at most the number of lives, which is {n} (the last axis of survival), not {r}")
    # Everyone is alive at t = 0, so the first row is all 1. If the first column is instead, the axes were swapped.
    if n > 1 and array.size and (array[..., 0] == 1).all() and (array[..., 0, -1] < 1).all():
        if times > 1:
            raise ValueError("survival is 1 along its first column, not its first row: it must go by time, then life")
        warn(f"survival was read as {n} lives at one time. If it is one life at {n} times, pass it as a column.")
    per_year = checks.integer("per_year", per_year, least=1)
    checks.limit("per_year", per_year, limits.PAYMENTS_PER_YEAR, argument="per_year")
    years = np.arange(times) / per_year
    rates = arrays.within("interest", interest, math.nextafter(-1, 0), 1, "a rate above -1, up to 1", percent=True)

    def kernel(lives: Array, rates: Array, out: Array) -> dict[int, Exception]:
        expected = payments(lives.reshape(len(lives) * times, n), r, times)
        with np.errstate(over="ignore", under="ignore"):
            discount = np.exp(-np.log1p(rates)[:, None] * years)
        out[:] = (np.where(expected > 0, discount, 0) * expected).sum(axis=1)
        return _rising_survival(lives)

    rows = batch.broadcast(survival=(array, 2), interest=(rates, 0))
    return batch.map_rows(kernel, rows, (), times * _input.work(n), temporary=times * (n + 1))[()]


@public("waring.life")
def annuity(survival: Reals, r: int, *, interest: Reals, exactly: bool = False, per_year: int = 1) -> Floats:
    """The value of an annuity-due, which pays 1 a year, in advance, while at least r lives are alive.

    Parameters
    ----------
    survival : array_like of shape (..., T + 1, n)
        The probability that each life is alive at each time of payment, from today. The times are 1 / `per_year` of
        a year apart. Nothing is paid after the last, so for a whole-life value go on until all have died.
    r : int
        From 0 to n.
    interest : float or array_like
        The effective yearly rate, such as 0.04, whatever `per_year` is. It broadcasts against the leading axes of
        `survival`.
    exactly : bool
        Pay only while exactly r are alive.
    per_year : int
        The payments in a year, such as 12. Each is 1 / `per_year`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> lives = [[1.0, 1.0], [0.9, 0.5], [0.45, 0.0]]
    >>> print(f"{waring.life.annuity(lives, 1, interest=0.25):.4f}")  # last survivor
    2.0480
    """
    exactly = checks.flag("exactly", exactly)

    def payments(lives: Array, r: int, times: int) -> Array:
        holds = _counts.mass_at(lives, None, r) if exactly else _counts.tails(lives, None, r)[1]
        return holds.reshape(-1, times) / per_year

    return _value(survival, r, interest, per_year, payments)


@public("waring.life")
def assurance(survival: Reals, r: int, *, interest: Reals, per_year: int = 1) -> Floats:
    """The value of an assurance, which pays 1 at the end of the period in which fewer than r lives are left.

    That is also when a spell with exactly r alive ends, so the assurance on exactly r has the same value.

    Parameters
    ----------
    survival, r, interest
        As in `annuity`. A status that has already failed pays nothing, nor does one that outlasts the last time.
    per_year : int
        The periods in a year, such as 12: the rows of `survival` are a period apart.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> lives = [[1.0, 1.0], [0.9, 0.5], [0.45, 0.0]]
    >>> print(f"{waring.life.assurance(lives, 2, interest=0.25):.4f}")  # on the first death
    0.7280
    """

    def payments(lives: Array, r: int, times: int) -> Array:
        failed, holds = (tail.reshape(-1, times) for tail in _counts.tails(lives, None, r))
        return np.pad(increments(failed, holds), ((0, 0), (1, 0)))

    return _value(survival, r, interest, per_year, payments)
