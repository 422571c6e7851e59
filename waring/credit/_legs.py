"""The two legs of a contract that pays losses, and earns a premium on the notional that is left."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import Array, arrays, batch, checks
from .._common.tails import increments
from .._core import public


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
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).spread
        0.125
        """
        return self.protection / self.annuity

    def upfront(self, coupon: Any) -> Any:
        """What the buyer of protection pays at the start, if the yearly premium is `coupon`.

        Examples
        --------
        >>> waring.credit.Legs(protection=0.5, annuity=4.0).upfront(0.0625)
        0.25
        """
        rates = arrays.finite("coupon", coupon)
        return self.protection - (rates.astype(float) if rates.ndim else float(rates)) * self.annuity


def _times(times: Any) -> Array:
    array = arrays.within("times", times, math.ulp(0.0), arrays.LARGEST, "a time after 0, in years").astype(float)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"times must be one row of payment times, but its shape is {array.shape}")
    for i in np.flatnonzero(np.diff(array) <= 0):
        raise ValueError(f"times must rise, but times[{i + 1}] = {array[i + 1]} follows times[{i}] = {array[i]}")
    return array


def _falling_losses(laws: Array, years: Array) -> dict[int, Exception]:
    """Errors for the rows whose expected loss falls with time, by more than any law's tolerance explains."""
    means = laws @ np.arange(laws.shape[-1], dtype=float)
    fallen = np.maximum.accumulate(means, axis=1) - means > 2e-4 * laws.shape[-1]
    errors: dict[int, Exception] = {}
    for row in fallen.any(axis=1).nonzero()[0].tolist():
        t = int(fallen[row].argmax())
        errors[row] = ValueError(
            f"the mean of pmf falls from {means[row, :t].max():.4g} to {means[row, t]:.4g} at times[{t}] = {years[t]}, "
            "but losses only add up: pmf[..., t, :] must be the law of all that is lost by times[t]"
        )
    return errors


def price(
    laws: Array,
    times: Any,
    rate: Any,
    discount: Any,
    terms: dict[str, tuple[Array, int]],
    shares: Callable[..., tuple[Array, Array | float]],
) -> Legs:
    """Value a contract. shares(*terms) gives the notional lost and left at each k, and the payment for 1 lost."""
    years = _times(times)
    if laws.ndim < 2 or laws.shape[-2] != len(years):
        raise ValueError(
            f"pmf must have the shape (..., {len(years)}, k), a law for each of the times, not {laws.shape}"
        )
    checks.exactly_one("rate", rate, "discount", discount)
    if discount is None:
        most = 700 / max(years[-1], 700)
        curve = {"rate": (arrays.within("rate", rate, -most, most, "a yearly rate such as 0.05", percent=True), 0)}
    else:
        factors = arrays.within("discount", discount, math.ulp(0.0), 10, "a discount factor, above 0 and near 1")
        curve = {"discount": (arrays.row_of("discount", factors, "a factor for each time", len(years)), 1)}
    periods = np.diff(years, prepend=0)

    def kernel(laws: Array, curve: Array, *rest: Array) -> dict[int, Exception]:
        *terms, out = rest
        ends = np.exp(-curve[:, None] * years) if discount is None else curve
        middles = np.sqrt(ends)
        middles[:, 1:] *= middles[:, :-1].copy()
        by_count, payment = shares(*terms)
        expected = np.empty((len(laws), len(years) + 1, 2))
        expected[:, 0], expected[:, 1:] = (0, 1), laws @ by_count
        losses = middles * increments(expected[..., 0], expected[..., 1])
        out[:, 0] = payment * losses.sum(axis=1)
        out[:, 1] = (ends * expected[:, 1:, 1] + losses / 2) @ periods
        return _falling_losses(laws, years)

    rows = batch.broadcast(pmf=(laws, 2), **curve, **terms)
    values = batch.map_rows(kernel, rows, (2,), len(years) * laws.shape[-1], temporary=len(years) + laws.shape[-1])
    return Legs(values[..., 0][()], values[..., 1][()])
