"""Default probabilities from a term structure of CDS spreads."""

import functools
from collections.abc import Callable

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._common.errors import described
from ..._common.labels import check_order
from ..._common.roots import newton
from ..._core import public
from .legs import discount_factors, log_discounts, rising, yearly_rate
from .premiums import premiums, warn_of_high_spreads

_LONGEST_TENOR = 1000  # years
_STEEPEST = 1000.0  # a hazard rate at which no name survives a quarter
_ROUNDING = 2e-15  # of a swap's value for each of its dates, relative to its premium leg: about ten roundings
_SHORTEST_STUB = 1e-9  # in quarters. A shorter last period is only the rounding of the tenor.
_WORK_PER_YEAR = 400  # operations for each year of each swap, roughly. It only sets the size of a block of curves.
_LATEST = 1e300  # years: a time that can still be multiplied by _STEEPEST

# From one row of times to the discount factors [curve, time].
_Discounting = Callable[[Array], Array]


def exposures(times: Array, tenors: Array) -> Array:
    """[j, t] is the time spent at hazard rate j by times[t]. The last rate goes on for ever."""
    starts = np.concatenate([[0], tenors[:-1]])
    lengths = tenors - starts
    lengths[-1] = np.inf
    return np.clip(times - starts[:, None], 0, lengths[:, None])


def recoveries(name: str, value: Reals) -> Array:
    """Recoveries below 1. At 1 a default costs nothing, so that no spread implies a hazard rate."""
    return arrays.within(name, value, 0, 1 - 2.0**-53, "a share, from 0 to below 1", percent=True)


class _Swaps:
    """Swaps of one tenor, for a block of curves, as functions of the hazard rate since the tenor before."""

    def __init__(
        self, tenors: Array, earlier_hazards: Array, spreads: Array, losses: Array, discounting: _Discounting
    ) -> None:
        periods = max(1, np.ceil(4 * tenors[-1] - _SHORTEST_STUB))
        dates = np.append(np.arange(periods) / 4, tenors[-1])
        lengths = np.diff(dates)
        exposure = exposures(dates, tenors)
        self._earlier_integral = earlier_hazards @ exposure[:-1]
        self._exposure = exposure[-1]
        # The present values of what the buyer gets on a default in each period, and pays on surviving it.
        self._on_default = discounting(dates[1:] - lengths / 2) * (losses[:, None] - spreads[:, None] * lengths / 2)
        self._on_survival = discounting(dates[1:]) * spreads[:, None] * lengths

    def step_at(self, hazards: Array, rows: Array) -> tuple[Array, Array]:
        """The sign of the value to the buyer of protection, which is 0 if that is only rounding; and Newton's step."""
        integral = self._earlier_integral[rows] + hazards[:, None] * self._exposure
        alive = np.exp(-integral)
        defaults = alive[:, :-1] * -np.expm1(-np.diff(integral))
        on_default, on_survival = self._on_default[rows], self._on_survival[rows]
        premium = (on_survival * alive[:, 1:]).sum(axis=1)
        value = (on_default * defaults).sum(axis=1) - premium
        p_by_hazard = alive * self._exposure
        slope = (on_default * np.diff(p_by_hazard) + on_survival * p_by_hazard[:, 1:]).sum(axis=1)
        rounding = _ROUNDING * len(self._exposure) * premium
        return np.where(np.abs(value) <= rounding, 0.0, np.sign(value)), value / slope

    def step_among(self, rows: Array, hazards: Array, unsolved: Array) -> tuple[Array, Array]:
        """`step_at`, for `newton`, which numbers only the curves in `rows`."""
        return self.step_at(hazards, rows[unsolved])


def _bootstrap(
    spreads: Array, tenors: Array, losses: Array, discounting: _Discounting
) -> tuple[Array, dict[int, Exception]]:
    """The hazard rates of a block of curves, and for each curve that has none, the error for its first bad tenor."""
    hazards = np.zeros(spreads.shape)
    rows = np.arange(len(spreads))
    lowest, highest = np.zeros(len(rows)), np.full(len(rows), _STEEPEST)
    errors: dict[int, Exception] = {}

    def refuse(bad_rows: Array, j: int, why: str) -> None:
        if j > 0:
            why += " beside its shorter ones"
        for row in bad_rows.tolist():
            problem = f"the name's spread of {spreads[row, j]:g} at the tenor of {tenors[j]:g} years {why}"
            errors.setdefault(row, described(ValueError(problem), "spreads"))

    for j in range(len(tenors)):
        swaps = _Swaps(tenors[: j + 1], hazards[:, :j], spreads[:, j], losses, discounting)
        with np.errstate(all="ignore"):
            signs_at_lowest, _ = swaps.step_at(lowest, rows)
            signs_at_highest, _ = swaps.step_at(highest, rows)
        too_low, too_high = signs_at_lowest > 0, signs_at_highest < 0
        refuse(rows[too_low], j, "implies a negative hazard rate: it is too low")
        refuse(rows[too_high], j, "fits no hazard rate: it is too high")
        good = rows[~(too_low | too_high)]
        found = np.zeros(len(good))
        unsolved = newton(functools.partial(swaps.step_among, good), found, lowest[good], highest[good])
        refuse(good[unsolved], j, "does not settle a hazard rate")
        hazards[good, j] = found
    return hazards, errors


def _spread_rows(spreads: Reals, tenors: Array) -> Array:
    """Check the spreads, and give them a last axis of tenors if `tenors` is a number."""
    quotes = premiums("spreads", spreads)
    if tenors.ndim == 0:
        if quotes.ndim > 1:
            raise ValueError(
                f"with one number for tenors, spreads must be one row, but its shape is {quotes.shape}. "
                "If its last axis runs over tenors, pass those in a list."
            )
        return quotes[..., None]
    if len(tenors) == 1 and quotes.shape[-1:] != (1,):
        raise ValueError(
            f"spreads must hold a spread for each tenor along its last axis, but its shape is {quotes.shape}. "
            f"For one spread a name, pass tenors={tenors[0]:g} as a number, not in a list."
        )
    return arrays.row_of("spreads", quotes, "a spread for each tenor", len(tenors))


def _discounting_at_rates(rates: Array) -> _Discounting:
    return lambda times: np.exp(-rates[:, None] * times)


def _discounting_between(years: Array, factors: Array) -> _Discounting:
    nodes = np.append(0, years)
    logs = np.column_stack([np.zeros(len(factors)), np.log(factors)])
    return lambda times: np.exp(log_discounts(nodes, logs, times))


@public("waring.credit")
def default_probabilities(
    spreads: Reals,
    tenors: Reals,
    times: Reals,
    recovery: Reals,
    *,
    rate: Reals | None = None,
    discount: Reals | None = None,
) -> Floats:
    """Bootstrap from CDS spreads the probability that each name has defaulted by each time.

    The hazard rate is flat between tenors and beyond the last. Each swap pays quarterly from now, with a short last
    period if need be, and reprices to its spread under the conventions of `kth_to_default`. For the market's own dates
    and day counts, use `Pool`.

    Parameters
    ----------
    spreads : array_like of shape (..., names, len(tenors))
        0.005 is 50 basis points. Without the axis of names, this is one curve. If `recovery` is a number too, the
        result has no such axis either. A spread may be up to 10, but one above 1 draws a warning.
    tenors : array_like, or a number
        The swaps' lives in years, rising. If it is a number, such as 5, `spreads` has no axis of tenors: it is a
        spread for each name, or one spread.
    times : array_like
        One row of times in years, each 0 or more.
    recovery : array_like
        From 0 to below 1: a number, or one for each name.
    rate : array_like of shape (...), optional
        A flat, continuously compounded rate.
    discount : array_like of shape (..., len(times)), optional
        In place of `rate`: the discount factors at `times`, which must then be above 0 and rise. The forward rate is
        flat between them, and the last one goes on.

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
    given_tenors = arrays.reals("tenors", tenors)
    lives = rising("tenors", np.atleast_1d(given_tenors), "the swaps' lives")
    checks.limit("the last tenor, in years,", lives[-1], _LONGEST_TENOR, argument="tenors")
    quotes = _spread_rows(spreads, given_tenors)
    years = arrays.within("times", times, 0, _LATEST, "a time of 0 or more, in years").astype(float)
    if years.ndim != 1:
        raise ValueError(f"times must be one row, but its shape is {years.shape}")
    recovered = recoveries("recovery", recovery)
    has_names = quotes.ndim > 1 or recovered.ndim > 0

    checks.exactly_one("rate", rate, "discount", discount)
    if rate is not None:
        rates = yearly_rate(rate, lives[-1])
        curve = {"rate": (rates[..., None] if has_names else rates, 0)}
        discounting_of: Callable[[Array], _Discounting] = _discounting_at_rates
    elif discount is not None:
        rising("times", years, "the times of the discount factors")
        factors = discount_factors("discount", discount, len(years))
        curve = {"discount": (factors[..., None, :] if has_names else factors, 1)}
        discounting_of = functools.partial(_discounting_between, years)
    rows = batch.broadcast(spreads=(quotes, 1), recovery=(recovered, 0), **curve)
    if quotes.ndim > 1:
        check_order(spreads=spreads, recovery=recovery)
    exposure = exposures(years, lives)

    def kernel(spreads: Array, recovery: Array, curve: Array, out: Array) -> dict[int, Exception]:
        hazards, errors = _bootstrap(spreads, lives, 1 - recovery, discounting_of(curve))
        out[:] = -np.expm1(-hazards @ exposure)
        return errors

    p = batch.map_rows(kernel, rows, years.shape, _WORK_PER_YEAR * lives.sum(), temporary=int(4 * lives[-1]))
    warn_of_high_spreads("spreads", quotes if given_tenors.ndim else quotes[..., 0])
    if has_names:
        return np.ascontiguousarray(p.swapaxes(-1, -2))
    return p
