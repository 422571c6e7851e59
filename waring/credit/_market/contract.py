"""The premium periods that swaps, tranches and baskets share, and their Price."""

import dataclasses

import numpy as np

from ..._common import Array
from ..._core import public
from .._pricing.legs import FloatOrFloats, Periods
from .dates import days_from, next_weekday, period_starts, settlement_date
from .discount import Discounting

ACCRUAL_DAYS_IN_YEAR = 360
# On a default at t, the premium is owed for t - start + 1.5 days. One day is because a period includes its first day,
# and the half is the ISDA model's allowance for the time of day.
_EXTRA_DAYS_ON_DEFAULT = 1.5


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False)
class Price:
    """The price of a swap, an index, a tranche or a basket, for the buyer of protection and a notional of 1.

    Each attribute is a float, or an array if the call's arguments were arrays.

    Attributes
    ----------
    upfront : float or ndarray
        The clean upfront, as it is quoted. At cash settlement the buyer pays ``upfront - accrued``.
    spread : float or ndarray
        The par spread: the coupon at which `upfront` would be 0.
    protection : float or ndarray
        Today's value of the payments for losses.
    annuity : float or ndarray
        Today's value of a coupon of 1 a year, with the whole of the current period.
    accrued : float or ndarray
        The coupon for the days of the current period up to today, which the seller pays back.

    Examples
    --------
    >>> from waring import credit
    >>> pool = credit.Pool("2025-01-15", "5Y", [0.005], recovery=0.4, discount=0.04)
    >>> price = pool.index("5Y", coupon=0.01)
    >>> print(f"{price.upfront:.6f} {price.spread:.6f} {price.accrued:.6f}")
    -0.022138 0.005000 0.000750
    """

    upfront: FloatOrFloats
    spread: FloatOrFloats
    protection: FloatOrFloats
    annuity: FloatOrFloats
    accrued: FloatOrFloats


class Contract:
    """The periods of a standard contract that is traded today. Its dates are held as days from today.

    starts      the first day of each period; that of the first period is tomorrow or earlier
    last_days   the last day of each: the day before the next starts, or the maturity
    premiums    today's value of each period's premium, for a coupon of 1
    accrued     the part of a year for which the first period has already run
    """

    def __init__(self, discounting: Discounting, maturity: np.datetime64) -> None:
        today = discounting.today
        start_dates = period_starts(today, maturity)
        payment_dates = np.concatenate([start_dates[1:], next_weekday(np.array([maturity]))])
        self.discounting = discounting
        self.starts = days_from(today, start_dates)
        self.last_days = np.append(self.starts[1:] - 1, days_from(today, maturity))
        lengths = (self.last_days + 1 - self.starts) / ACCRUAL_DAYS_IN_YEAR
        self.premiums = lengths * discounting.factors(days_from(today, payment_dates))
        self.accrued = (1 - self.starts[0]) / ACCRUAL_DAYS_IN_YEAR
        self.settlement_factor = discounting.factors(days_from(today, settlement_date(today)))

    def owed_on_default(self, days: Array, starts: Array) -> Array:
        """The premium that has accrued, for a coupon of 1, on defaults at `days` in periods that began on `starts`."""
        return (days - starts + _EXTRA_DAYS_ON_DEFAULT) / ACCRUAL_DAYS_IN_YEAR

    def periods(self) -> Periods:
        """For tranches and baskets, whose defaults are taken to fall in the middle of a period."""
        middles = (np.append(0, self.last_days[:-1]) + self.last_days) / 2
        factors = self.discounting.factors(middles)
        return Periods(
            payment_on_default=factors,
            premium_on_default=factors * self.owed_on_default(middles, self.starts),
            premium_on_survival=self.premiums,
        )

    def clean_annuity(self, annuity: Array, notional: Array | float = 1.0) -> Array:
        """The annuity, less the accrued premium that is paid back at settlement."""
        return annuity - notional * self.accrued * self.settlement_factor

    def upfront(self, protection: Array, clean_annuity: Array, coupon: Array | float) -> Array:
        """It is linear in the legs, so it also turns their derivatives into its own."""
        return (protection - coupon * clean_annuity) / self.settlement_factor

    def price(self, protection: Array, annuity: Array, coupon: Array | float) -> Price:
        clean_annuity = self.clean_annuity(annuity)
        upfront = self.upfront(protection, clean_annuity, coupon)

        def shaped(values: Array | float) -> FloatOrFloats:
            return np.full(np.shape(upfront), values)[()]

        return Price(
            upfront=upfront,
            spread=shaped(protection / clean_annuity),
            protection=shaped(protection),
            annuity=shaped(annuity),
            accrued=shaped(coupon * self.accrued),
        )
