"""Statuses of several independent lives: survival from a life table, annuities and assurances.

A status holds while at least r of the n lives are alive. r = n is the joint life, and r = 1 the last survivor.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._common import Array, arrays, batch, checks, limits
from ._common.tails import increments
from ._core import public
from .independent import _counts, _input

__all__ = ["annuity", "assurance", "survival"]

_ROUNDING = 1e-12  # by which a survival probability may seem to rise


def _column(qx: Any, first_age: int) -> Array:
    column = arrays.probabilities("qx", qx)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1 or not len(column):
        raise ValueError(f"qx must be one column of death probabilities, by age, but its shape is {column.shape}")
    labels = np.asarray(qx.index) if hasattr(qx, "iloc") else None
    if labels is not None and labels.dtype.kind in "iuf":
        places = np.arange(len(column))
        if not (np.array_equal(labels, places) or np.array_equal(labels, first_age + places)):
            raise ValueError(
                f"the index of qx starts at {labels[0]} and ends at {labels[-1]}, but its ages must be first_age = "
                f"{first_age} and each year after it. Pass the right first_age, or qx.to_numpy() to ignore the index."
            )
    # A table ends at its first q of 1, if only padding of zeros or ones follows.
    padding = np.logical_and.accumulate(np.isin(column[::-1], (0, 1)))[::-1]
    ends = np.flatnonzero(padding & (column == 1))
    return column[: ends[0] + 1 if len(ends) else None].astype(float)


@public("waring.life")
def survival(qx: Any, age: Any, years: Any, *, first_age: int = 0) -> Any:
    """The probability that a life aged `age` survives `years` more years.

    Parameters
    ----------
    qx : array_like of shape (ages,)
        qx[i] is the probability that a life aged first_age + i dies within a year. A q of 1 at the end closes
        the table, and zeros or ones after it are padding. An age that no one in the table reaches is an error,
        and so is a term that runs past the end of an open table.
    age, years : array_like of whole numbers
        They broadcast together: for a row of lives at each time, pass ``years[:, None]``.
    first_age : int
        The age of qx[0].

    Returns
    -------
    float, or ndarray of the broadcast shape

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> years = np.arange(4)[:, None]
    >>> waring.life.survival([0.1, 0.5, 1.0], [98, 99], years, first_age=98)
    array([[1.  , 1.  ],
           [0.9 , 0.5 ],
           [0.45, 0.  ],
           [0.  , 0.  ]])
    """
    first_age = checks.integer("first_age", first_age)
    checks.limit("first_age", first_age, limits.YEARS)
    column = _column(qx, first_age)
    ages = arrays.whole_numbers("age", age, "the largest age", limits.YEARS)
    terms = arrays.whole_numbers("years", years, "the largest of years", limits.YEARS)
    rows = batch.broadcast(age=(ages, 0), years=(terms, 0))
    checks.size("the result", rows[0].size)
    arrays.within("age", ages, first_age, math.inf, f"at least first_age = {first_age}, where the table starts")
    if column[-1] == 1:
        oldest = first_age + len(column) - 1
        meaning = f"at most {oldest}: no one in the table gets older. Its first age is first_age = {first_age}"
        arrays.within("age", ages, first_age, oldest, meaning)
    last_certain_death = np.flatnonzero(column == 1).max(initial=-1)

    def kernel(ages: Array, terms: Array, out: Array) -> dict[int, Exception]:
        starts, steps = ages.astype(int) - first_age, terms.astype(int)
        errors: dict[int, Exception] = {
            i: ValueError(
                f"age {ages[i]:.0f} and {steps[i]} years run past the end of the table, at age "
                f"{first_age + len(column) - 1}. Use fewer years, or close the table with a last q of 1."
            )
            for i in np.flatnonzero((starts > last_certain_death) & (starts + steps > len(column))).tolist()
        }
        starts = np.minimum(starts, len(column) - 1)
        for start in np.unique(starts):
            chosen = starts == start
            alive = np.cumprod(np.append(1, 1 - column[start : start + steps[chosen].max()]))
            out[chosen] = alive[np.minimum(steps[chosen], len(alive) - 1)]
        return errors

    return batch.map_rows(kernel, rows, (), 1, temporary=1)[()]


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


def _value(survival: Any, r: int, interest: Any, payments: Callable[[Array, int, int], Array]) -> Any:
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
    if times > 1 and n > 1 and array.size and (array[..., 0] == 1).all() and (array[..., 0, -1] < 1).all():
        raise ValueError("survival is 1 along its first column, not its first row: its axes must be time, then life")
    rates = arrays.within("interest", interest, math.nextafter(-1, 0), 1, "a rate above -1, up to 1", percent=True)

    def kernel(lives: Array, rates: Array, out: Array) -> dict[int, Exception]:
        expected = payments(lives.reshape(len(lives) * times, n), r, times)
        with np.errstate(over="ignore", under="ignore"):
            discount = np.exp(-np.log1p(rates)[:, None] * np.arange(times))
        out[:] = (np.where(expected > 0, discount, 0) * expected).sum(axis=1)
        return _rising_survival(lives)

    rows = batch.broadcast(survival=(array, 2), interest=(rates, 0))
    return batch.map_rows(kernel, rows, (), times * _input.work(n), temporary=times * (n + 1))[()]


@public("waring.life")
def annuity(survival: Any, r: int, *, interest: Any, exactly: bool = False) -> Any:
    """The value of an annuity-due, which pays 1 at each time t = 0..T at which at least r lives are alive.

    Parameters
    ----------
    survival : array_like of shape (..., T + 1, n)
        The probability that each life is alive at each whole year, from t = 0. Nothing is paid after T, so
        for a whole-life value go on until all have died.
    r : int
        From 0 to n.
    interest : float or array_like
        The effective yearly rate, such as 0.04. It broadcasts against the leading axes of `survival`.
    exactly : bool
        Pay only while exactly r are alive.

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
        return holds.reshape(-1, times)

    return _value(survival, r, interest, payments)


@public("waring.life")
def assurance(survival: Any, r: int, *, interest: Any) -> Any:
    """The value of an assurance, which pays 1 at the end of the year, up to T, in which fewer than r lives are left.

    That is also when a spell with exactly r alive ends, so the assurance on exactly r has the same value.

    Parameters
    ----------
    survival, r, interest
        As in `annuity`. A status that has failed by t = 0 pays nothing.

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

    return _value(survival, r, interest, payments)
