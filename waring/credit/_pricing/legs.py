"""The two legs of a contract that pays losses, and earns a premium on the notional that is left."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._core import public
from ..._core.legs import legs
from .premiums import warn_of_high_coupons

# A value of one contract, or of each in a batch.
type FloatOrFloats = float | Floats

_LARGEST_EXPONENT = 700  # exp(±700) is still a normal double
_LARGEST_FACTOR = 10  # negative rates give discount factors above 1, but a larger one is taken for a slip


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False)
class Legs:
    """The present values of a contract, for a notional of 1. Each is a float, or an array for a batch.

    Attributes
    ----------
    protection : float or ndarray
        The value of the payments for losses.
    annuity : float or ndarray
        The value of a premium of 1 a year, accrued premium included.

    Examples
    --------
    >>> import waring
    >>> legs = waring.credit.Legs(protection=0.5, annuity=4.0)
    >>> legs.spread, legs.upfront(0.0625)
    (0.125, 0.25)
    """

    protection: FloatOrFloats
    annuity: FloatOrFloats

    @property
    def spread(self) -> FloatOrFloats:
        """The yearly premium at which the legs are worth the same. 0.01 is 100 basis points.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).spread
        0.125
        """
        return self.protection / self.annuity

    def upfront(self, coupon: Reals) -> FloatOrFloats:
        """What the buyer of protection pays at the start, if the yearly premium is `coupon`.

        100 basis points are 0.01. A coupon above 1 draws a warning, unless `spread` is at least half as high.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).upfront(0.0625)
        0.25
        """
        coupons = arrays.finite("coupon", coupon)
        if coupons.ndim == 0 and abs(float(coupons)) <= 1:
            return self.protection - float(coupons) * self.annuity
        coupons = coupons.astype(float)
        warn_of_high_coupons(coupons, self.protection, self.annuity)
        return self.protection - coupons * self.annuity


class Schedule:
    """The premium dates, and the caller's rate or discount factors.

    `curve` holds the one of those two that was given, under its name, as an argument for `batch.broadcast`.
    """

    def __init__(self, times: Reals, rate: Reals | None, discount: Reals | None) -> None:
        self.years = rising("times", times, "payment times")
        checks.exactly_one("rate", rate, "discount", discount)
        if rate is not None:
            self.curve = {"rate": (yearly_rate(rate, self.years.item(-1)), 0)}
        elif discount is not None:
            self.curve = {"discount": (discount_factors("discount", discount, len(self.years)), 1)}

    def factors(self, curve: Array) -> Array:
        """The discount factors at the dates, from rows of the array in `self.curve`."""
        if "rate" in self.curve:
            return np.exp(curve[..., None] * -self.years)
        return curve

    def price(self, pmf: Array, attach: Array, detach: Array, unit: Array, recovery: Array | None = None) -> Legs:
        """Value the layer from `attach` to `detach` of a loss that is `unit` times the count. `pmf` is checked here.

        A basket passes its `recovery`: its protection pays only 1 - recovery of what the layer loses.
        """
        years = self.years
        if pmf.ndim < 2 or pmf.shape[-2] != len(years):
            raise ValueError(
                f"pmf must have the shape (..., {len(years)}, k), a law for each of the times, not {pmf.shape}"
            )
        is_checked = False

        def layer_kernel(
            laws: Array, curve: Array, attach: Array, detach: Array, unit: Array, out: Array
        ) -> dict[int, Exception]:
            nonlocal is_checked
            are_laws, falls = legs(laws, years, self.factors(curve), attach, detach, unit, out)
            if not (are_laws or is_checked):
                arrays.laws("pmf", pmf)  # the slower check, which words the error
                is_checked = True
            return {
                row: ValueError(
                    f"the mean of pmf falls from {before:.4g} to {mean:.4g} at times[{t}] = {years[t]}, "
                    "but losses only add up: pmf[..., t, :] must be the law of all that is lost by times[t]"
                )
                for row, t, before, mean in reversed(falls)  # so that a row's first fall is the one kept
            }

        def basket_kernel(
            laws: Array, curve: Array, attach: Array, detach: Array, unit: Array, recovery: Array, out: Array
        ) -> dict[int, Exception]:
            errors = layer_kernel(laws, curve, attach, detach, unit, out)
            out[:, 0] *= 1 - recovery
            return errors

        work = len(years) * pmf.shape[-1]
        layer = {"attach": (attach, 0), "detach": (detach, 0), "unit": (unit, 0)}
        if recovery is None:
            rows = batch.broadcast(pmf=(pmf, 2), **self.curve, **layer)
            values = batch.map_rows(layer_kernel, rows, (2,), work, temporary=len(years))
        else:
            # Shapes that do not fit are reported first, under the names of a basket's own arguments.
            batch.broadcast(pmf=(pmf, 2), **self.curve, k=(detach, 0), recovery=(recovery, 0))
            rows = batch.broadcast(pmf=(pmf, 2), **self.curve, **layer, recovery=(recovery, 0))
            values = batch.map_rows(basket_kernel, rows, (2,), work, temporary=len(years))
        return Legs(protection=values[..., 0][()], annuity=values[..., 1][()])


def rising(name: str, times: Reals, meaning: str) -> Array:
    """One row of times in years, each later than 0 and than the one before."""
    array = arrays.within(name, times, math.ulp(0.0), arrays.LARGEST, "a time after 0, in years").astype(float)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{name} must be one row of {meaning}, but its shape is {array.shape}")
    (stalls,) = (array[1:] <= array[:-1]).nonzero()
    if len(stalls):
        i = stalls[0]
        raise ValueError(f"{name} must rise, but {name}[{i + 1}] = {array[i + 1]} follows {name}[{i}] = {array[i]}")
    return array


def yearly_rate(rate: Reals, longest: float, name: str = "rate") -> Array:
    """Rates of at most 100% in size, and small enough that discounting over `longest` years cannot overflow."""
    most = min(1.0, _LARGEST_EXPONENT / longest)
    return arrays.within(name, rate, -most, most, "a yearly rate such as 0.05", percent=True)


def discount_factors(name: str, value: Reals, count: int) -> Array:
    """Rows of `count` discount factors."""
    factors = arrays.within(name, value, math.ulp(0.0), _LARGEST_FACTOR, "a discount factor, above 0 and near 1")
    return arrays.row_of(name, factors, "a factor for each time", count)


def log_discounts(nodes: Array, logs: Array, times: Array) -> Array:
    """Interpolate the logarithms of discount factors linearly. After the last node, the last forward rate goes on.

    `nodes` rises from 0, and runs along the last axis of `logs`.
    """
    before = np.minimum(nodes.searchsorted(times, side="right"), len(nodes) - 1) - 1
    after = before + 1
    share = (times - nodes[before]) / (nodes[after] - nodes[before])
    return logs[..., before] + share * (logs[..., after] - logs[..., before])


class Periods(NamedTuple):
    """The present values that each premium period contributes, for a notional of 1 and a premium of 1 a year."""

    payment_on_default: Array  # of 1, paid at the time when the period's defaults are taken to fall
    premium_on_default: Array  # of the premium that has accrued by then
    premium_on_survival: Array  # of the whole period's premium

    def protection_slopes(self) -> Array:
        """The derivatives of the protection leg by the share that is lost by the end of each period."""
        return _less_the_next(self.payment_on_default)

    def annuity_slopes(self) -> Array:
        """The derivatives of the annuity by the share of the notional that is gone by the end of each period."""
        return _less_the_next(self.premium_on_default) - self.premium_on_survival


def _less_the_next(values: Array) -> Array:
    """More loss by one date, with later dates held fixed, moves defaults from the next period into this one."""
    differences = values.copy()
    differences[..., :-1] -= values[..., 1:]
    return differences


def leg_slopes(years: Array, factors: Array) -> tuple[Array, Array]:
    """Both legs are linear in the share lost by each date. These are their slopes, for protection and for annuity."""
    at_starts = np.concatenate([np.ones_like(factors[..., :1]), factors[..., :-1]], axis=-1)
    at_middles = np.sqrt(at_starts) * np.sqrt(factors)
    lengths = np.diff(years, prepend=0)
    periods = Periods(
        payment_on_default=at_middles,
        premium_on_default=at_middles * lengths / 2,
        premium_on_survival=factors * lengths,
    )
    return periods.protection_slopes(), periods.annuity_slopes()
