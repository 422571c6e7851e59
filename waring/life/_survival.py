"""`survival`: the probability of living some more years, from a life table."""

import functools
import math
from typing import Literal

import numpy as np

from .._common import Array, Floats, Reals, arrays, batch, checks, limits
from .._core import public
from ._table import LifeTable

# An age this near to a birthday, in years, is taken as that birthday. It covers the rounding in a sum of a
# century's months, which could otherwise step past the end of a table.
_BIRTHDAY_SLACK = 1e-10


def _years_and_fraction(years: Array) -> tuple[Array, Array]:
    """Split into whole years and the fraction of a year that is left."""
    whole = np.floor(years + _BIRTHDAY_SLACK)
    fraction = years - whole
    return whole.astype(int), np.where(fraction > _BIRTHDAY_SLACK, fraction, 0)


def _part_of_year(q: Array, fraction: Array, fractional: str) -> Array:
    """The probability of living from a birthday through this fraction of the year."""
    if fractional == "uniform":
        return 1 - fraction * q
    return (1 - q) ** fraction


def _checked_ages(age: Reals, table: LifeTable, fractional: str) -> Array:
    ages = arrays.within("age", age, 0, arrays.LARGEST, "a finite number of years, 0 or more").astype(float)
    checks.limit("the largest age", ages.max(initial=0), limits.YEARS, argument="age")
    whole, fraction = _years_and_fraction(ages)
    ages = whole + fraction if fraction.any() else whole
    first = f"first_age = {table.first_age}"
    arrays.within("age", ages, table.first_age, math.inf, f"at least {first}, where the table starts")
    if table.select is not None:
        arrays.whole_numbers("age", ages, "the largest age", limits.YEARS, "A select table holds only whole ages.")
        oldest = table.first_age + len(table.select) - 1
        arrays.within("age", ages, 0, oldest, f"at most {oldest}, the last age in select, which starts at {first}")
    elif table.is_closed:
        # Evenly spread deaths leave some lives in the last year of age. A constant force leaves none.
        if fractional == "uniform":
            highest, bound = math.nextafter(table.last_age + 1, 0), f"below {table.last_age + 1}"
        else:
            highest, bound = table.last_age, f"at most {table.last_age}"
        arrays.within("age", ages, 0, highest, f"{bound}: no one in the table gets older. Its first age is {first}")
    return ages


def _groups(whole_ages: Array) -> list[Array]:
    """The positions of the lives of each age."""
    # NumPy's stable sort takes linear time for integers of up to 16 bits.
    order = np.argsort(whole_ages.astype(np.min_scalar_type(whole_ages.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(whole_ages[order])) + 1)


def _survive(table: LifeTable, fractional: str, ages: Array, terms: Array, out: Array) -> dict[int, Exception]:
    """Write each life's probability of surviving its term into `out`. Return the errors, by the life's position."""
    # Time is counted from each life's last birthday: it is `start` now, and `birthdays + end` at the term's end.
    last_birthdays, start = _years_and_fraction(ages)
    birthdays, end = _years_and_fraction(start + terms)
    q_now, q_then = np.empty(len(out)), np.empty(len(out))  # in the years of age in which the term starts and ends
    errors: dict[int, Exception] = {}
    for lives in _groups(last_birthdays):
        whole_age, whole_years = int(last_birthdays[lives[0]]), birthdays[lives]
        rates = table.rates_from(whole_age - table.first_age)
        if not (rates == 1).any():  # the table is open from this age on
            last_age = whole_age + len(rates) - 1 if len(rates) else table.last_age
            is_past_the_end = whole_age + whole_years + end[lives] > last_age + 1
            for life in lives[is_past_the_end].tolist():
                errors[life] = ValueError(
                    f"age {ages[life]:.10g} and {terms[life]:.10g} years run past the end of the table, at age "
                    f"{last_age}. Use fewer years, or close the table with a last q of 1."
                )
        # A last q of 0 stands for all the years beyond the table, which only the dead or a refused term reach.
        rates = np.append(rates[: whole_years.max() + 1], 0)
        last_year = np.minimum(whole_years, len(rates) - 1)
        out[lives] = np.cumprod(np.append(1, 1 - rates[:-1]))[last_year]  # from birthday to birthday
        q_now[lives], q_then[lives] = rates[0], rates[last_year]

    if end.any():
        out *= _part_of_year(q_then, end, fractional)
    if start.any():
        alive_now = _part_of_year(q_now, start, fractional)
        for life in np.flatnonzero(alive_now == 0).tolist():
            problem = f"no one reaches the age {ages[life]:.10g}: q is 1 at the age {last_birthdays[life]}"
            errors[life] = ValueError(problem)
        out /= np.where(alive_now > 0, alive_now, 1)
    return errors


@public("waring.life", own_index=("qx", "select"))
def survival(
    qx: Reals,
    age: Reals,
    years: Reals,
    *,
    first_age: int = 0,
    fractional: Literal["uniform", "constant"] = "uniform",
    select: Reals | None = None,
) -> Floats:
    """The probability that a life aged `age` survives `years` more years.

    Parameters
    ----------
    qx : array_like of shape (ages,)
        qx[i] is the probability that a life aged first_age + i dies within a year. A q of 1 at the end closes
        the table, and zeros, ones or NaN after it are padding. An age that no one in the table reaches is an error,
        and so is a term that runs past the end of an open table.
    age, years : array_like
        In years, which may have fractions. They broadcast together: for a row of lives at each time, pass
        ``years[:, None]``.
    first_age : int
        The age of qx[0], and of select[0].
    fractional : {"uniform", "constant"}
        How deaths fall within a year of age. A life survives the first fraction t of it with the probability
        1 - t q if deaths are spread evenly ("uniform"), and (1 - q)^t if the force of mortality is "constant".
    select : array_like of shape (ages at selection, select period), optional
        select[i, d] is the q of a life selected at the age first_age + i, d years ago. The lives are then selected
        today, at whole ages. Once the select period is over they follow `qx`, at the age that they have reached.
        NaN may stand in the rows of other ages, past the table's last age, and in `qx` during the first select period.
        A pandas `qx` that is indexed by the age reached may leave those first ages out, or start before `first_age`.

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
    >>> print(f"{waring.life.survival([0.1, 0.5, 1.0], 98.5, 0.75, first_age=98):.4f}")
    0.8289
    """
    checks.choice("fractional", fractional, ("uniform", "constant"))
    table = LifeTable(qx, first_age, select)
    terms = arrays.within("years", years, 0, arrays.LARGEST, "a finite number of years, 0 or more")
    checks.limit("the largest of years", terms.max(initial=0).item(), limits.YEARS, argument="years")
    rows = batch.broadcast(age=(_checked_ages(age, table, fractional), 0), years=(terms, 0))
    checks.size("the result", rows[0].size)

    kernel = functools.partial(_survive, table, fractional)
    return batch.map_rows(kernel, rows, (), 1, temporary=1)[()]
