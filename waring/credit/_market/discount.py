"""DiscountCurve, and a flat rate as one."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ..._common import Array, Floats, Reals, arrays, checks
from ..._core import public
from .._pricing.legs import discount_factors, log_discounts, yearly_rate
from .dates import DAYS_IN_YEAR, LONGEST_LIFE, ONE_DAY, Date, Dates, check_rising, days_from, read_date, read_each
from .frozen import Frozen

# A forward rate above 100% a year is taken for a slip, such as a rate given for a factor.
# It also keeps exp(rate × LONGEST_LIFE) far from overflow.
_HIGHEST_FORWARD = 1.0
_ROUNDING = 1e-12  # of a factor that should be 1, or of a rate that is at the limit


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False, init=False)
class DiscountCurve(Frozen):
    """Discount factors by date, for a `Pool`.

    The forward rate is flat between the dates, and the last one goes on after them.

    Parameters
    ----------
    today : date
        The day on which the factor is 1. A date is ISO text, a `datetime.date`, or a NumPy or pandas date.
    dates : sequence of dates
        Rising. They may start with `today`.
    factors : array_like of shape (len(dates),)
        Today's value of 1 paid on each date. Negative rates give factors above 1.

    Attributes
    ----------
    today : numpy.datetime64
    dates, factors : ndarray

    Examples
    --------
    >>> from waring import credit
    >>> curve = credit.DiscountCurve("2025-01-15", ["2026-01-15", "2030-01-15"], [0.96, 0.82])
    >>> pool = credit.Pool("2025-01-15", "5Y", [0.02], recovery=0.4, discount=curve)
    >>> print(f"{pool.index('5Y', 0.01).upfront:.4f}")
    0.0417
    """

    today: np.datetime64
    dates: NDArray[np.datetime64]
    factors: Floats

    def __init__(self, today: Date, dates: Dates, factors: Reals) -> None:
        start = read_date("today", today)
        days = np.atleast_1d(read_each("dates", dates, read_date))
        check_rising("dates", days)
        if days[0] < start or days[-1] == start:
            raise checks.bad_value("dates", (0,), f"is {days[0]}, but the dates must follow today, {start}")
        values = discount_factors("factors", np.atleast_1d(arrays.reals("factors", factors)), len(days)).astype(float)
        if values.ndim != 1:
            raise ValueError(f"factors must be one row, with a factor for each date, but its shape is {values.shape}")
        if days[0] == start and abs(values[0] - 1) > _ROUNDING:
            raise checks.bad_value("factors", (0,), f"= {values[0]}, but the factor of today, {start}, must be 1")
        self._keep(today=start, dates=days, factors=values)
        _check_forwards(self)


class Discounting:
    """A DiscountCurve as a function of the days from today."""

    def __init__(self, curve: DiscountCurve) -> None:
        self.curve = curve
        self.today = curve.today
        ahead = curve.dates > curve.today
        nodes = np.concatenate([[0], days_from(curve.today, curve.dates[ahead])])
        logs = np.concatenate([[0], np.log(curve.factors[ahead])])
        self.nodes = nodes
        # One more node, beyond every payment, carries the last forward rate on.
        self._days = np.append(nodes, nodes[-1] + 2 * LONGEST_LIFE * DAYS_IN_YEAR)
        self._logs = log_discounts(nodes, logs, self._days)

    def logs(self, days: Array) -> Array:
        return np.interp(days, self._days, self._logs)

    def factors(self, days: Array) -> Array:
        return np.exp(self.logs(days))

    def forwards(self, days: Array) -> Array:
        """The yearly rate between each of the rising days and the next."""
        logs = self.logs(days)
        return (logs[:-1] - logs[1:]) / (days[1:] - days[:-1]) * DAYS_IN_YEAR


def _check_forwards(curve: DiscountCurve) -> None:
    discounting = Discounting(curve)
    forwards = discounting.forwards(discounting.nodes)
    (wild,) = (np.abs(forwards) > _HIGHEST_FORWARD + _ROUNDING).nonzero()
    if len(wild):
        i = int(wild[0]) + len(curve.dates) - len(forwards)  # today may be among the dates, and has no forward rate
        problem = (
            f"= {curve.factors[i]} needs a forward rate of {forwards[wild[0]]:.0%} up to {curve.dates[i]}. "
            "Give discount factors, not rates"
        )
        raise checks.bad_value("factors", (i,), problem)


def read_discount(discount: DiscountCurve | float, today: np.datetime64) -> DiscountCurve:
    """The argument `discount` of a Pool."""
    if isinstance(discount, DiscountCurve):
        if discount.today != today:
            raise checks.bad_value("discount", (), f"is a curve of {discount.today}, but today is {today}")
        return discount
    try:
        number = checks.scalar("discount", discount)
    except TypeError:
        raise TypeError(f"discount must be a DiscountCurve or one flat rate, not {checks.brief(discount)}") from None
    rate = yearly_rate(number, LONGEST_LIFE, "discount")
    curve = object.__new__(DiscountCurve)  # its checks would take longer than all of this, and cannot fail
    curve._keep(today=today, dates=np.array([today + DAYS_IN_YEAR * ONE_DAY]), factors=np.exp([-rate]))
    return curve
