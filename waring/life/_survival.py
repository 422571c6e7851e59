"""`survival`: the probability of living some more years, from a life table."""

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


@public("waring.life")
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
        Entries that no life needs may be NaN, in `select` and at the start of `qx`. A pandas `qx` that is
        indexed by age may leave those first ages out.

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

    def kernel(ages: Array, terms: Array, out: Array) -> dict[int, Exception]:
        # Time is counted from each life's last birthday: it is `start` now, and `birthdays + end` at the term's end.
        last_birthdays, start = _years_and_fraction(ages)
        birthdays, end = _years_and_fraction(start + terms)
        errors: dict[int, Exception] = {}
        for whole_age in np.unique(last_birthdays).tolist():
            lives = np.flatnonzero(last_birthdays == whole_age)
            rates = table.rates_from(whole_age - table.first_age)
            if not (rates == 1).any():  # the table is open from this age on
                last_age = whole_age + len(rates) - 1 if len(rates) else table.last_age
                is_past_the_end = whole_age + birthdays[lives] + end[lives] > last_age + 1
                for life in lives[is_past_the_end].tolist():
                    errors[life] = ValueError(
                        f"age {ages[life]:.10g} and {terms[life]:.10g} years run past the end of the table, at age "
                        f"{last_age}. Use fewer years, or close the table with a last q of 1."
                    )
            # A last q of 0 stands for all the years beyond the table, which only the dead or a refused term reach.
            rates = np.append(rates[: birthdays[lives].max() + 1], 0)
            to_birthday = np.cumprod(np.append(1, 1 - rates[:-1]))
            last_year = np.minimum(birthdays[lives], len(rates) - 1)
            alive_now = _part_of_year(rates[0], start[lives], fractional)
            alive_then = to_birthday[last_year] * _part_of_year(rates[last_year], end[lives], fractional)
            for life in lives[alive_now == 0].tolist():
                errors[life] = ValueError(f"no one reaches the age {ages[life]:.10g}: q is 1 at the age {whole_age}")
            out[lives] = alive_then / np.where(alive_now > 0, alive_now, 1)
        return errors

    return batch.map_rows(kernel, rows, (), 1, temporary=1)[()]
