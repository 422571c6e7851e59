"""The two legs of a contract that pays losses, and earns a premium on the notional that is left."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks
from ..._core import public
from ..._core.legs import legs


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

    protection: Any
    annuity: Any

    @property
    def spread(self) -> Any:
        """The yearly premium at which the legs are worth the same. 0.01 is 100 basis points.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).spread
        0.125
        """
        return self.protection / self.annuity

    def upfront(self, coupon: Any) -> Any:
        """What the buyer of protection pays at the start, if the yearly premium is `coupon`.

        Examples
        --------
        >>> import waring
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).upfront(0.0625)
        0.25
        """
        rates = arrays.finite("coupon", coupon)
        return self.protection - (rates.astype(float) if rates.ndim else float(rates)) * self.annuity


class Schedule:
    """The premium dates, and the discount factors at them. `curve` is the caller's rate or factors, as a batch."""

    def __init__(self, times: Any, rate: Any, discount: Any) -> None:
        self.years = rising("times", times, "payment times")
        checks.exactly_one("rate", rate, "discount", discount)
        if discount is None:
            self.curve = {"rate": (yearly_rate(rate, self.years.item(-1)), 0)}
        else:
            factors = arrays.within("discount", discount, math.ulp(0.0), 10, "a discount factor, above 0 and near 1")
            self.curve = {
                "discount": (arrays.row_of("discount", factors, "a factor for each time", len(self.years)), 1)
            }

    def factors(self, curve: Array) -> Array:
        return np.exp(curve[..., None] * -self.years) if "rate" in self.curve else curve

    def price(self, pmf: Array, attach: Array, detach: Array, unit: Array, recovery: Array | None = None) -> Legs:
        """Value the layer from `attach` to `detach` of a loss that is `unit` times the count. `pmf` is checked here.

        With a `recovery`, the layer is a basket's, and only the rest of it is paid.
        """
        years, checked = self.years, False
        if pmf.ndim < 2 or pmf.shape[-2] != len(years):
            raise ValueError(
                f"pmf must have the shape (..., {len(years)}, k), a law for each of the times, not {pmf.shape}"
            )

        def kernel(laws: Array, curve: Array, *rest: Array) -> dict[int, Exception]:
            nonlocal checked
            are_laws, falls = legs(laws, years, self.factors(curve), rest[0], rest[1], rest[2], out := rest[-1])
            if recovery is not None:
                out[:, 0] *= 1 - rest[3]
            if not (are_laws or checked):
                arrays.laws("pmf", pmf)
                checked = True
            return {
                row: ValueError(
                    f"the mean of pmf falls from {before:.4g} to {mean:.4g} at times[{t}] = {years[t]}, "
                    "but losses only add up: pmf[..., t, :] must be the law of all that is lost by times[t]"
                )
                for row, t, before, mean in reversed(falls)
            }

        terms = {"attach": (attach, 0), "detach": (detach, 0), "unit": (unit, 0)}
        if recovery is not None:
            terms = {"k - 1": (attach, 0), "k": (detach, 0), "unit": (unit, 0), "recovery": (recovery, 0)}
            batch.broadcast(pmf=(pmf, 2), **self.curve, k=(detach, 0), recovery=(recovery, 0))  # for its message
        rows = batch.broadcast(pmf=(pmf, 2), **self.curve, **terms)
        values = batch.map_rows(kernel, rows, (2,), len(years) * pmf.shape[-1], temporary=len(years))
        return Legs(values[..., 0][()], values[..., 1][()])


def rising(name: str, times: Any, meaning: str) -> Array:
    array = arrays.within(name, times, math.ulp(0.0), arrays.LARGEST, "a time after 0, in years").astype(float)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{name} must be one row of {meaning}, but its shape is {array.shape}")
    for i in (array[1:] <= array[:-1]).nonzero()[0]:
        raise ValueError(f"{name} must rise, but {name}[{i + 1}] = {array[i + 1]} follows {name}[{i}] = {array[i]}")
    return array


def yearly_rate(rate: Any, longest: float) -> Array:
    most = 700 / max(longest, 700)
    return arrays.within("rate", rate, -most, most, "a yearly rate such as 0.05", percent=True)


def leg_slopes(years: Array, factors: Array) -> tuple[Array, Array]:
    """Both legs are linear in the share lost by each date. These are their slopes, for protection and for annuity."""
    before = np.concatenate([np.ones_like(factors[..., :1]), factors[..., :-1]], axis=-1)
    middles, periods = np.sqrt(before) * np.sqrt(factors), np.diff(years, prepend=0)
    return -np.diff(middles, append=0), -np.diff(middles * periods / 2, append=0) - periods * factors
