"""Tranches: the expected loss, and the price."""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, Reals, arrays, batch, checks
from ..._core import public
from .legs import FloatOrFloats, Legs, Schedule

# A law's largest loss may be this many times the pool. That leaves room for padding, or losses that were rounded up.
_LARGEST_LOSS = 2


class Layer(NamedTuple):
    """A tranche's two points and the loss of one unit, all as shares of the pool."""

    attach: Array
    detach: Array
    unit: Array


def tranche_points(attach: Reals, detach: Reals) -> tuple[Array, Array]:
    """Check `attach` and `detach`, and broadcast them against each other."""
    share = "a share of the pool, in [0, 1]"
    low = arrays.within("attach", attach, 0, 1, share, percent=True)
    high = arrays.within("detach", detach, 0, 1, share, percent=True)
    if low.shape != high.shape:
        low, high = (rows.array.reshape(rows.shape) for rows in batch.broadcast(attach=(low, 0), detach=(high, 0)))
    if (crossed := low >= high).any():
        index = checks.first_index(np.asarray(crossed))
        raise checks.bad_value(
            "attach", index, f"= {low[index]} must be below {checks.element('detach', index)} = {high[index]}"
        )
    return low, high


def tranche_bounds(attach: Reals, detach: Reals, unit: Reals, size: int) -> Layer:
    """Check `attach`, `detach` and `unit`, for laws that have `size` entries."""
    low, high = tranche_points(attach, detach)
    step = arrays.within("unit", unit, math.ulp(0.0), 1, "a share of the pool, in (0, 1]", percent=True)
    most = _LARGEST_LOSS / max(size - 1, 1)
    arrays.within("unit", unit, 0, most, f"a share of the whole pool, of which pmf has {size - 1} units: divide by n")
    return Layer(low, high, step)


def rising_points(points: Reals) -> Array:
    """Check the points that bound adjacent tranches."""
    edges = arrays.within("points", points, 0, 1, "a share of the pool, in [0, 1]", percent=True).astype(float)
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise checks.bad_value("points", (), "must be one rising row, such as [0, 0.03, 0.07]")
    return edges


def tranche_shares(size: int, attach: Array, detach: Array, unit: Array) -> Array:
    """The share of each tranche that is lost at each step of loss, along a new last axis."""
    low, high, step = (x.astype(float)[..., None] for x in (attach, detach, unit))
    return np.clip((step * np.arange(size) - low) / (high - low), 0, 1)


@public("waring.credit")
def tranche_loss(pmf: Reals, attach: Reals, detach: Reals, unit: Reals) -> FloatOrFloats:
    """The expected share of a tranche that is lost. It is a sum of positive terms, so small values stay accurate.

    Parameters
    ----------
    pmf : array_like of shape (..., k)
        The law of the number of units lost.
    attach, detach : array_like
        The shares of the pool, from 0 to 1, between which the tranche takes the losses.
    unit : array_like
        The share of the pool in one unit: (1 - recovery) / n for n equal names. All three broadcast
        against the batch of `pmf`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> waring.credit.tranche_loss([0.5, 0.25, 0.25], [0, 0.3], [0.3, 0.6], unit=0.3)
    array([0.5 , 0.25])
    """
    laws = arrays.laws("pmf", pmf)
    size = laws.shape[-1]

    def kernel(laws: Array, attach: Array, detach: Array, unit: Array, out: Array) -> None:
        np.einsum("ik,ik->i", laws, tranche_shares(size, attach, detach, unit), out=out)

    low, high, step = tranche_bounds(attach, detach, unit, size)
    rows = batch.broadcast(pmf=(laws, 1), attach=(low, 0), detach=(high, 0), unit=(step, 0))
    return batch.map_rows(kernel, rows, (), size, temporary=size)[()]


@public("waring.credit")
def tranche(
    pmf: Reals,
    times: Reals,
    attach: Reals,
    detach: Reals,
    unit: Reals,
    *,
    rate: Reals | None = None,
    discount: Reals | None = None,
) -> Legs:
    """Price a CDO tranche from the loss distribution at each date.

    The premium is paid in arrears on the notional that is left, and defaults fall in the middle of a period.

    Parameters
    ----------
    pmf : array_like of shape (..., len(times), k)
        The law of the number of units lost by each time. Nothing is lost at time 0.
    times : array_like
        The premium dates in years: above 0, and rising.
    attach, detach : array_like
        The attachment and detachment points, as shares of the pool: 0.03 is 3%.
    unit : array_like
        The share of the pool that one unit loses: (1 - recovery) / n for n equal names. See `loss_units`.
        It and the points broadcast against the axes of `pmf` before the last two.
    rate : array_like, optional
        A flat, continuously compounded rate. It broadcasts likewise.
    discount : array_like of shape (..., len(times)), optional
        In place of `rate`: the discount factors at `times`. Between them the rate is taken as flat.

    Returns
    -------
    Legs
        For a tranche notional of 1.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> times = np.arange(1, 21) / 4
    >>> laws = waring.credit.gaussian_copula(-np.expm1(-0.01 * times), 0.3, n=100)
    >>> legs = waring.credit.tranche(laws, times, [0, 0.03], [0.03, 0.06], unit=0.006, rate=0.05)
    >>> np.round(1e4 * legs.spread, 2)
    array([1487.88,  474.12])
    """
    laws = arrays.row_of("pmf", arrays.reals("pmf", pmf), "P[N = 0], P[N = 1], ...")
    layer = tranche_bounds(attach, detach, unit, laws.shape[-1])
    return Schedule(times, rate, discount).price(laws, *layer)
