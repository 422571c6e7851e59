"""Default probabilities from a term structure of CDS spreads."""

import functools
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks, containers
from ..._common.errors import described
from ..._common.roots import newton
from ..._core import public
from .legs import rising, yearly_rate

_LONGEST_TENOR = 1000  # years
_STEEPEST = 1000  # a hazard rate at which no name survives a quarter
_ROUNDING = 2e-15  # of a swap's value, relative to its legs
_BESIDE = " beside its shorter ones"


def _exposures(times: Array, tenors: Array) -> Array:
    """[j, t] is the time spent at hazard rate j by times[t]. The last rate goes on for ever."""
    starts, lengths = np.append(0, tenors[:-1]), np.append(np.diff(tenors, prepend=0)[:-1], np.inf)
    return np.clip(times - starts[:, None], 0, lengths[:, None])


class _Swaps:
    """Swaps of one tenor, for a block of curves, as functions of the last hazard rate that they feel."""

    def __init__(self, tenors: Array, hazards: Array, spreads: Array, losses: Array, rates: Array) -> None:
        dates = np.append(np.arange(np.ceil(4 * tenors[-1] - 1e-9).clip(1)) / 4, tenors[-1])
        exposures, periods = _exposures(dates, tenors), np.diff(dates)
        self._known, self._exposure = hazards @ exposures[:-1], exposures[-1]
        middles = np.exp(-rates[:, None] * (dates[1:] - periods / 2))
        self._on_default = middles * (losses[:, None] - spreads[:, None] * periods / 2)
        self._on_survival = np.exp(-rates[:, None] * dates[1:]) * spreads[:, None] * periods

    def step_at(self, hazards: Array, rows: Array) -> tuple[Array, Array]:
        """The sign of the value to the buyer of protection, and Newton's step."""
        integrated = self._known[rows] + hazards[:, None] * self._exposure
        alive = np.exp(-integrated)
        defaults = alive[:, :-1] * -np.expm1(-np.diff(integrated))
        on_default, on_survival = self._on_default[rows], self._on_survival[rows]
        premium = (on_survival * alive[:, 1:]).sum(axis=1)
        value = (on_default * defaults).sum(axis=1) - premium
        fading = alive * self._exposure
        slope = (on_default * np.diff(fading) + on_survival * fading[:, 1:]).sum(axis=1)
        return np.sign(value) * (np.abs(value) > _ROUNDING * len(self._exposure) * premium), value / slope

    def step_among(self, rows: Array, hazards: Array, live: Array) -> tuple[Array, Array]:
        return self.step_at(hazards, rows[live])


def _bootstrap(spreads: Array, tenors: Array, losses: Array, rates: Array) -> tuple[Array, dict[int, tuple[int, str]]]:
    """The hazard rates of a block of curves, and for each curve that has none, the first tenor at fault and why."""
    hazards, rows = np.zeros(spreads.shape), np.arange(len(spreads))
    low, high = np.zeros(len(rows)), np.full(len(rows), float(_STEEPEST))
    faults: dict[int, tuple[int, str]] = {}
    for j in range(len(tenors)):
        swaps = _Swaps(tenors[: j + 1], hazards[:, :j], spreads[:, j], losses, rates)
        with np.errstate(all="ignore"):
            too_low, too_high = swaps.step_at(low, rows)[0] > 0, swaps.step_at(high, rows)[0] < 0
        for row in np.flatnonzero(too_low | too_high).tolist():
            why = (
                "implies a negative hazard rate: it is too low"
                if too_low[row]
                else "fits no hazard rate: it is too high"
            )
            faults.setdefault(row, (j, why))
        good = np.flatnonzero(~(too_low | too_high))
        found = low[good]
        lost = newton(functools.partial(swaps.step_among, good), found, found, high[good])
        faults |= {row: (j, "does not settle a hazard rate") for row in good[lost].tolist() if row not in faults}
        hazards[good, j] = found
    return hazards, faults


@public("waring.credit")
def default_probabilities(spreads: Any, tenors: Any, times: Any, recovery: Any, *, rate: Any) -> Array:
    """Bootstrap from CDS spreads the probability that each name has defaulted by each time.

    The hazard rate is flat between tenors and beyond the last. Each swap pays quarterly from now, with a short last
    period if need be, and reprices to its spread under the conventions of `kth_to_default`.

    Parameters
    ----------
    spreads : array_like of shape (..., names, len(tenors))
        0.005 is 50 basis points. Without the axis of names, this is one curve. If `recovery` is a number too, the
        result has no such axis either.
    tenors : array_like, or a number
        The swaps' lives in years, rising. If it is a number, such as 5, `spreads` has no axis of tenors: it is a
        spread for each name, or one spread.
    times : array_like
        One row of times in years, each 0 or more.
    recovery : array_like
        From 0 to below 1: a number, or one for each name.
    rate : array_like of shape (...)
        A flat, continuously compounded rate.

    Returns
    -------
    ndarray of shape (..., len(times), names)
        As `gaussian_copula` and `tranche_risk` take it.

    Raises
    ------
    ValueError
        If a curve needs a negative hazard rate, or an infinite one. The message gives the name and the tenor.

    Examples
    --------
    >>> import waring
    >>> waring.credit.default_probabilities([[0.005, 0.005], [0.01, 0.02]], [3, 5], [1, 5], 0.4, rate=0.035)
    array([[0.00826267, 0.01645716],
           [0.04063625, 0.16091453]])
    >>> waring.credit.default_probabilities(0.005, 5, [1, 5], 0.4, rate=0.035)
    array([0.00826267, 0.04063625])
    """
    tenors = arrays.reals("tenors", tenors)
    lives = rising("tenors", np.atleast_1d(tenors), "the swaps' lives")
    checks.limit("the last tenor, in years,", lives[-1], _LONGEST_TENOR, argument="tenors")
    quotes = arrays.within("spreads", spreads, 0, 1, "a yearly fraction such as 0.005; divide basis points by 10,000")
    if not tenors.ndim:
        if quotes.ndim > 1:
            raise ValueError(
                f"with one number for tenors, spreads must be one row, but its shape is {quotes.shape}. "
                "If its last axis runs over tenors, pass those in a list."
            )
        quotes = quotes[..., None]
    elif len(lives) == 1 and quotes.shape[-1:] != (1,):
        raise ValueError(
            f"spreads must hold a spread for each tenor along its last axis, but its shape is {quotes.shape}. "
            f"For one spread a name, pass tenors={lives[0]:g} as a number, not in a list."
        )
    arrays.row_of("spreads", quotes, "a spread for each tenor", len(lives))
    years = arrays.within("times", times, 0, 1e300, "a time of 0 or more, in years").astype(float)
    if years.ndim != 1:
        raise ValueError(f"times must be one row, but its shape is {years.shape}")
    recovered = arrays.within("recovery", recovery, 0, 1 - 2.0**-53, "a share, from 0 to below 1", percent=True)
    rates, exposures = yearly_rate(rate, lives[-1]), _exposures(years, lives)
    has_names = quotes.ndim > 1 or recovered.ndim > 0
    rows = batch.broadcast(
        spreads=(quotes, 1), recovery=(recovered, 0), rate=(rates[..., None] if has_names else rates, 0)
    )
    if quotes.ndim > 1:
        containers.check_order(spreads=spreads, recovery=recovery)

    def kernel(spreads: Array, recovery: Array, rates: Array, out: Array) -> dict[int, Exception]:
        hazards, faults = _bootstrap(spreads, lives, 1 - recovery, rates)
        out[:] = -np.expm1(-hazards @ exposures)
        problem = "the name's spread of {:g} at the tenor of {:g} years {}{}"
        return {
            row: described(ValueError(problem.format(spreads[row, j], lives[j], why, _BESIDE if j else "")), "spreads")
            for row, (j, why) in faults.items()
        }

    p = batch.map_rows(kernel, rows, years.shape, 400 * lives.sum(), temporary=int(4 * lives[-1]))
    return np.ascontiguousarray(p.swapaxes(-1, -2)) if has_names else p
