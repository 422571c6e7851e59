"""The two legs of a contract that pays losses, and earns a premium on the notional that is left."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _composition
from ._checks import Array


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

    __module__ = "waring.credit"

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
        rates = _arrays.finite("coupon", coupon)
        return self.protection - (rates if rates.ndim else rates.item()) * self.annuity


def tranche_bounds(attach: Any, detach: Any, unit: Any, size: int) -> dict[str, tuple[Array, int]]:
    """Checked, in the form that `_batch.broadcast` takes."""
    share = "a share of the pool, in [0, 1]"
    low = _arrays.within("attach", attach, 0, 1, share, percent=True)
    high = _arrays.within("detach", detach, 0, 1, share, percent=True)
    step = _arrays.within("unit", unit, math.ulp(0.0), 1, "a share of the pool, in (0, 1]", percent=True)
    most = 2 / max(size - 1, 1)  # leaves room for a padded law, or losses that were rounded up
    _arrays.within("unit", step, 0, most, f"a share of the whole pool, of which pmf has {size - 1} units: divide by n")
    low, high = (rows.array.reshape(rows.shape) for rows in _batch.broadcast(attach=(low, 0), detach=(high, 0)))
    if (crossed := low >= high).any():
        index = _checks.first_index(np.asarray(crossed))
        raise ValueError(
            f"{_checks.element('attach', index)} = {low[index]} must be below "
            f"{_checks.element('detach', index)} = {high[index]}"
        )
    return {"attach": (low, 0), "detach": (high, 0), "unit": (step, 0)}


def tranche_shares(size: int, attach: Array, detach: Array, unit: Array) -> Array:
    """The shares of each tranche that are lost and left at each step of loss: shape (rows, size, 2)."""
    loss, width = unit[:, None] * np.arange(size), (detach - attach)[:, None]
    return np.clip(np.stack([(loss - attach[:, None]) / width, (detach[:, None] - loss) / width], axis=-1), 0, 1)


def _times(times: Any) -> Array:
    array = _arrays.within("times", times, math.ulp(0.0), _arrays.LARGEST, "a time after 0, in years").astype(float)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"times must be one row of payment times, but its shape is {array.shape}")
    for i in np.flatnonzero(np.diff(array) <= 0):
        raise ValueError(f"times must rise, but times[{i + 1}] = {array[i + 1]} follows times[{i}] = {array[i]}")
    return array


def _check_order(laws: Array, years: Array) -> None:
    """The expected loss of a pool never falls, in any model, by more than the laws' loosest tolerance."""
    means = laws @ np.arange(laws.shape[-1], dtype=float)
    if (fallen := np.maximum.accumulate(means, axis=1) - means > 2e-4 * laws.shape[-1]).any():
        row, t = _checks.first_index(fallen)
        raise ValueError(
            f"the mean of pmf falls from {means[row, :t].max():.4g} to {means[row, t]:.4g} at times[{t}] = {years[t]}, "
            "but losses only add up: pmf[..., t, :] must be the law of all that is lost by times[t]"
        )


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
    _checks.exactly_one("rate", rate, "discount", discount)
    if discount is None:
        most = 700 / max(years[-1], 700)
        curve = {"rate": (_arrays.within("rate", rate, -most, most, "a yearly rate such as 0.05", percent=True), 0)}
    else:
        factors = _arrays.within("discount", discount, math.ulp(0.0), 10, "a discount factor, above 0 and near 1")
        curve = {"discount": (_arrays.row_of("discount", factors, "a factor for each time", len(years)), 1)}
    periods = np.diff(years, prepend=0)

    def kernel(laws: Array, curve: Array, *rest: Array) -> None:
        *terms, out = rest
        _check_order(laws, years)
        ends = np.exp(-curve[:, None] * years) if discount is None else curve
        middles = np.sqrt(ends)
        middles[:, 1:] *= middles[:, :-1].copy()
        by_count, payment = shares(*terms)
        expected = np.empty((len(laws), len(years) + 1, 2))
        expected[:, 0], expected[:, 1:] = (0, 1), laws @ by_count
        losses = middles * _composition.rises(expected[..., 0], expected[..., 1])
        out[:, 0] = payment * losses.sum(axis=1)
        out[:, 1] = (ends * expected[:, 1:, 1] + losses / 2) @ periods

    rows = _batch.broadcast(pmf=(laws, 2), **curve, **terms)
    values = _batch.map_rows(kernel, rows, (2,), len(years) * laws.shape[-1], temporary=len(years) + laws.shape[-1])
    return Legs(values[..., 0][()], values[..., 1][()])
