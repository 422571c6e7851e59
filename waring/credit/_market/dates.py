"""Dates and tenors as callers give them, and the calendar of standard swaps. Only weekends are holidays.

Every date is returned as a numpy.datetime64 in days.
"""

import datetime
import re
from collections.abc import Callable, Iterable

import numpy as np

from ..._common import Array, checks

# ISO text, or a date of Python, NumPy or pandas. Where it is a maturity, the text may also be a tenor.
type Date = str | datetime.date | np.datetime64
type Dates = Date | Iterable[Date]

DAYS_IN_YEAR = 365  # for times. Premiums accrue over 360.
LONGEST_LIFE = 100  # years from today to a maturity
_SETTLEMENT_DAYS = 3
_TENOR = re.compile(r"([0-9]{1,4})([MY])", re.IGNORECASE)
ONE_DAY = np.timedelta64(1, "D")
_FIRST_TO_20TH = 19 * ONE_DAY
_MARCH = 2  # months are numbered from January 1970, as NumPy does


def read_date(name: str, value: object, other_forms: str = "") -> np.datetime64:
    """One date. A time of day is dropped. `other_forms` ends the message about text that is no date."""
    if isinstance(value, str):
        try:
            value = datetime.datetime.fromisoformat(value.strip())
        except ValueError:
            problem = f"= {checks.brief(value)} is not an ISO date. Write year-month-day, as in '2025-03-04'"
            raise checks.bad_value(name, (), problem + other_forms) from None
    if not isinstance(value, datetime.date | np.datetime64):
        raise TypeError(f"{name} must be a date such as '2025-03-04', not {checks.brief(value)}")
    if value != value:
        raise checks.bad_value(name, (), "is missing (NaT), but it must be a date")
    if isinstance(value, datetime.date):
        return np.datetime64(datetime.date(value.year, value.month, value.day))
    unit, _ = np.datetime_data(value.dtype)
    if unit in ("Y", "M", "W"):
        raise checks.bad_value(name, (), f"= {value} names no day")
    return value.astype("datetime64[D]")


def read_date_or_tenor(name: str, value: object, today: np.datetime64) -> np.datetime64:
    """A date, or the maturity of the standard swap with a tenor such as "5Y" or "6M"."""
    if isinstance(value, int | float | np.number):
        raise TypeError(f"{name} must be a date such as '2029-12-20' or a tenor such as '5Y', not the number {value}")
    tenor = _TENOR.fullmatch(value.strip()) if isinstance(value, str) else None
    if tenor is None:
        return read_date(name, value, other_forms=", or a tenor such as '5Y'")
    months = int(tenor[1])
    if tenor[2].upper() == "Y":
        months *= 12
    if months % 3:
        raise checks.bad_value(name, (), f"= {value!r} is no standard tenor. Give whole quarters, or a date")
    # Tenors roll on 20 March and 20 September, and count from three months after the last roll.
    last_roll = _month_of_last_20th(today, every=6)
    return _twentieths(np.array([last_roll + 3 + months]))[0]


def read_maturity(name: str, value: object, today: np.datetime64) -> np.datetime64:
    """A date or a tenor that lies ahead."""
    maturity = read_date_or_tenor(name, value, today)
    if maturity <= today:
        raise checks.bad_value(name, (), f"is {maturity}, but a maturity must be after today, {today}")
    whole_years = int(days_from(today, maturity)) // DAYS_IN_YEAR
    checks.limit(f"the time to {name}, in years,", whole_years, LONGEST_LIFE, argument=name)
    return maturity


def items_of(column: Iterable[object]) -> Iterable[object]:
    """An Arrow column yields scalars of its own, so ask it for Python's."""
    if hasattr(column, "to_pylist"):
        return column.to_pylist()
    return column


def read_each(name: str, values: object, read: Callable[[str, object], np.datetime64]) -> Array:
    """A row of dates, or an array without axes for one date. read(name, value) reads each."""
    if isinstance(values, np.ndarray) and values.ndim == 0:
        values = values[()]
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return np.asarray(read(name, values))
    dates = [read(f"{name}[{i}]", value) for i, value in enumerate(items_of(values))]
    return np.array(dates, "datetime64[D]")


def check_rising(name: str, dates: Array) -> None:
    if not len(dates):
        raise checks.bad_value(name, (), "is empty")
    (stalls,) = (dates[1:] <= dates[:-1]).nonzero()
    if len(stalls):
        i = stalls[0]
        raise checks.bad_value(name, (), f"must rise, but {name}[{i + 1}] = {dates[i + 1]} follows {dates[i]}")


def days_from(today: np.datetime64, dates: Array | np.datetime64) -> Array:
    return (np.asarray(dates) - today).astype(float)


def _twentieths(months: Array) -> Array:
    return months.astype("datetime64[M]").astype("datetime64[D]") + _FIRST_TO_20TH


def _month_of_last_20th(date: np.datetime64, every: int) -> int:
    """Of March and the months a multiple of `every` from it, the latest whose 20th is not after `date`."""
    month = int((date - _FIRST_TO_20TH).astype("datetime64[M]").astype(int))
    return month - (month - _MARCH) % every


def next_weekday(dates: Array) -> Array:
    """Each date, or the Monday after it if it falls on a weekend."""
    return np.busday_offset(dates, 0, roll="forward")


def settlement_date(today: np.datetime64) -> np.datetime64:
    return np.busday_offset(today, _SETTLEMENT_DAYS, roll="backward")


def period_starts(today: np.datetime64, maturity: np.datetime64) -> Array:
    """The coupon dates from the last one up to tomorrow, to the last one before the maturity."""
    # Start a quarter early, since a weekend may move the latest 20th past tomorrow.
    months = np.arange(_month_of_last_20th(today, every=3) - 3, _month_of_last_20th(maturity, every=3) + 1, 3)
    coupon_dates = next_weekday(_twentieths(months))
    first = coupon_dates.searchsorted(today + ONE_DAY, side="right") - 1
    end = max(coupon_dates.searchsorted(maturity), first + 1)
    return coupon_dates[first:end]
