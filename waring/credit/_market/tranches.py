"""The prices of a Pool's tranches.

A tranche is the difference of two base tranches, which attach at 0. A base tranche's notional is its `cap`.
With L the pool's loss, R what it has recovered, and `left` its notional today, the base tranche

    loses               min(L, cap)
    is paid down by     R - min(R, left - cap), since recoveries wear the pool away from the top.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._common import Array, Floats, Reals, arrays, batch, checks
from ..._common.labels import check_order
from ..._common.warn import warn
from .._pricing.premiums import premiums, warn_of_high_coupons
from .._pricing.tranches import tranche_points
from .amounts import Amounts
from .base_correlation import BaseCorrelation
from .capped_loss import GRID_FACTOR, capped_means
from .contract import Contract, Price
from .curves import Curves
from .holdings import ROUNDING, Holdings

# (p[date, name], weights or None) -> laws[date, units]
type ModelFunction = Callable[[Floats, NDArray[np.int64] | None], Reals]
type GaussianModel = float | BaseCorrelation
type Model = GaussianModel | ModelFunction

PRICE_TOL = 1e-8  # of a tranche's notional
_LOSS_SHARE = 0.1  # of a base tranche's error, if only its recoveries need a grid: digits cost the losses far less
_MEAN_SLACK = 2e-4  # times a law's size: how far its mean may fall. Each law's sum is only checked to 1e-4.
MOST_CELLS = 10**8  # names × dates × points in one call. The risk keeps a few arrays of that size.


class BaseLegs(NamedTuple):
    """The legs of base tranches, as shares of the original pool, or their derivatives, as [point, ...]."""

    protection: Array
    annuity: Array


class Tranches:
    """The checked arguments of a call, and the base tranches of which its tranches are differences.

    points     the distinct values of `attach` and `detach`, rising
    caps       the notional of the base tranche at each
    notionals  what is left of each tranche, in the shape of `attach`, `detach` and `coupon` together
    """

    def __init__(self, holdings: Holdings, attach: Reals, detach: Reals, coupon: Reals) -> None:
        check_order(attach=attach, detach=detach, coupon=coupon)
        low, high = tranche_points(attach, detach)
        coupons = premiums("coupon", coupon)
        if coupons.ndim:
            batch.broadcast(attach=(low, 0), coupon=(coupons, 0))  # for its message
        self.attach, self.detach, self.coupons = (x.astype(float) for x in np.broadcast_arrays(low, high, coupons))
        self.points = np.union1d(self.attach, self.detach)
        self._lower = self.points.searchsorted(self.attach)
        self._upper = self.points.searchsorted(self.detach)
        self.caps = holdings.caps(self.points)
        self.notionals = np.asarray(self.caps[self._upper] - self.caps[self._lower])
        gone = np.asarray(self.notionals <= 0)
        if gone.any():
            raise ValueError(
                f"{self.describe(checks.first_index(gone))} has no notional left: past defaults have lost "
                f"{holdings.lost:.6g} of the pool from the bottom, and recovered {holdings.recovered:.6g} from the top"
            )

    def describe(self, index: tuple[int, ...]) -> str:
        return f"the tranche from {self.attach[index]:g} to {self.detach[index]:g}"

    def narrowest_notionals(self) -> Array:
        """For each point, the least notional among the tranches that attach or detach there."""
        narrowest = np.ones(len(self.points))
        np.minimum.at(narrowest, self._lower, self.notionals)
        np.minimum.at(narrowest, self._upper, self.notionals)
        return narrowest

    def from_bases(self, values: Array) -> Array:
        """From values[point, ...] of the base tranches to those of the tranches, each for a notional of 1."""
        later_axes = (1,) * (values.ndim - 1)
        return (values[self._upper] - values[self._lower]) / self.notionals.reshape(self.notionals.shape + later_axes)


class Valuation:
    """What all tranches of one pool and one maturity share: the default probabilities, and the weights of the dates.

    p                                  the default probabilities on each period's last day, as [date, name]
    protection_slopes, annuity_slopes  the derivatives of the legs by the notional that is gone by each date
    tols                               the error that the capped means at each point may have, if none needs a grid
    price_error                        the most by which an upfront then errs
    """

    def __init__(self, holdings: Holdings, curves: Curves, contract: Contract, tranches: Tranches) -> None:
        cells = len(holdings.shares) * len(contract.last_days) * len(tranches.points)
        checks.limit("names × dates × points", cells, MOST_CELLS, "Split the tranches among several calls.")
        periods = contract.periods()
        self.holdings = holdings
        self.contract = contract
        self.p = curves.default_probabilities(contract.last_days)
        self.protection_slopes = periods.protection_slopes()
        self.annuity_slopes = periods.annuity_slopes()
        self.riskless_annuity = contract.premiums.sum()
        # The sizes of an upfront's coefficients on a base tranche's means. Its loss enters both legs.
        self._recovery_weight = tranches.coupons.max(initial=0) * np.abs(self.annuity_slopes).sum()
        self._loss_weight = np.abs(self.protection_slopes).sum() + self._recovery_weight
        # Each of a tranche's two base tranches has half of its error.
        base_errors = PRICE_TOL * contract.settlement_factor * tranches.narrowest_notionals() / 2
        self.tols = base_errors / (self._loss_weight + self._recovery_weight)
        self.price_error = PRICE_TOL if holdings.losses.is_exact else GRID_FACTOR * PRICE_TOL

    def shared_tols(self, caps: Array, tols: Array) -> tuple[Array, Array]:
        """The tolerances that capped_loss.py is given for the losses, and for the recovered amounts.

        Both are `tols`, unless only the recovered amounts need a grid. That must then be fine enough for PRICE_TOL.
        They enter an upfront only through the coupon, so the grid may still err far more than `tols`.
        """
        shielded = self.is_partly_shielded(caps)
        if not (self.holdings.losses.is_exact and shielded.any()) or self.holdings.recoveries.is_exact:
            return tols, tols
        weight_left = (1 - _LOSS_SHARE) * self._loss_weight + self._recovery_weight
        tightening = max(GRID_FACTOR * self._recovery_weight / weight_left, 1)
        return np.where(shielded, _LOSS_SHARE * tols, tols), tols / tightening

    def notionals_above(self, caps: Array) -> Array:
        """What recoveries must pay down before they reach each base tranche."""
        return self.holdings.left - caps

    def is_partly_shielded(self, caps: Array) -> Array:
        """Whether recoveries can reach each base tranche, but only after they have paid down a notional above it."""
        above = self.notionals_above(caps)
        return (above > 0) & (above < self.holdings.most_recovered - ROUNDING)

    def expected_recovered(self) -> Array:
        """E[R] at each date."""
        return self.p @ self.holdings.mean_recovered

    def leg_changes(self, lost: Array, paid_down: Array) -> BaseLegs:
        """What losses and recoveries do to the legs. The last axis of each runs over the dates."""
        return BaseLegs(protection=lost @ self.protection_slopes, annuity=(lost + paid_down) @ self.annuity_slopes)

    def legs(self, notionals: Array, lost: Array, paid_down: Array) -> BaseLegs:
        changes = self.leg_changes(lost, paid_down)
        return BaseLegs(changes.protection, notionals * self.riskless_annuity + changes.annuity)

    def gaussian_legs(self, caps: Array, rhos: Array, tols: Array) -> BaseLegs:
        """The legs of base tranches in the Gaussian copula, each at its own correlation."""
        loss_tols, recovery_tols = self.shared_tols(caps, tols)
        lost = capped_means(self.holdings.losses, self.p, caps, rhos, loss_tols)
        paid_down = np.zeros(lost.shape)
        above = self.notionals_above(caps)
        paid_down[above == 0] = self.expected_recovered()
        shielded = self.is_partly_shielded(caps)
        if shielded.any():
            kept_above = capped_means(
                self.holdings.recoveries, self.p, above[shielded], rhos[shielded], recovery_tols[shielded]
            )
            paid_down[shielded] = self.expected_recovered() - kept_above
        return self.legs(caps, lost, paid_down)

    def model_legs(self, caps: Array, model: ModelFunction) -> BaseLegs:
        """The same from the laws of a model function. It is called once if losses and recoveries have equal weights."""
        if self.holdings.rates.shape[1] > 1:
            raise checks.bad_value("model", (), "is a function, but a RandomRecovery needs the Gaussian copula")
        laws_for = functools.cache(functools.partial(model_laws, model, self.p))
        losses = _in_units(self.holdings.losses, "losses")
        lost = np.minimum(losses.totals, caps[:, None]) @ laws_for(losses.weights).T
        paid_down = np.zeros(lost.shape)
        above = self.notionals_above(caps)
        if (above < self.holdings.most_recovered - ROUNDING).any():
            recovered = _in_units(self.holdings.recoveries, "recovered amounts")
            paid_down = np.maximum(recovered.totals - above[:, None], 0) @ laws_for(recovered.weights).T
        return self.legs(caps, lost, paid_down)


class _Units(NamedTuple):
    weights: tuple[int, ...] | None  # None if all are 1
    totals: Array  # the amount at each entry of a law


def _in_units(amounts: Amounts, what: str) -> _Units:
    if not amounts.is_exact:
        problem = f"is a function, but the names' {what} share no unit. Round the notionals and the recoveries"
        raise checks.bad_value("model", (), f"{problem}, or give a correlation for the Gaussian copula")
    weights = amounts.weights[:, 0]
    totals = amounts.unit * np.arange(weights.sum() + 1)
    return _Units(None if (weights == 1).all() else tuple(weights.tolist()), totals)


def model_laws(model: ModelFunction, p: Array, weights: tuple[int, ...] | None) -> Array:
    """Call the user's model, and check what it returns."""
    if weights is None:
        result, size = model(p.copy(), None), p.shape[1] + 1
    else:
        result, size = model(p.copy(), np.array(weights, np.int64)), sum(weights) + 1
    laws = arrays.reals("the model's result", result)
    if laws.shape != (len(p), size):
        raise ValueError(
            f"model(p, weights) must return a law for each date, in the shape {(len(p), size)}, not {laws.shape}. "
            "Does it pass the weights on?"
        )
    laws = arrays.laws("the model's result", laws).astype(float)
    means = laws @ np.arange(size)
    if (np.maximum.accumulate(means) - means > _MEAN_SLACK * size).any():
        raise ValueError(
            "the mean of the model's laws falls from one date to a later one, but losses only add up: "
            "each row must be the law of all that is lost by that date"
        )
    return laws


def flat_correlation(model: object) -> float:
    try:
        rho = checks.scalar("model", model)
    except TypeError:
        kinds = "one correlation, a BaseCorrelation, or a function (p, weights) -> laws"
        raise TypeError(f"model must be {kinds}, not {checks.brief(model)}") from None
    return float(arrays.within("model", rho, 0, 1, "a correlation, in [0, 1]", percent=True))


def correlations_at(model: GaussianModel, points: Array) -> Array:
    if isinstance(model, BaseCorrelation):
        return np.interp(points, model.detach, model.rho)
    return np.full(len(points), flat_correlation(model))


def price_from_bases(valuation: Valuation, tranches: Tranches, model: Model, bases: BaseLegs) -> Price:
    protection = tranches.from_bases(bases.protection)
    annuity = tranches.from_bases(bases.annuity)
    if isinstance(model, BaseCorrelation):
        _warn_of_arbitrage(tranches, np.asarray(protection), valuation.price_error)
    elif not callable(model):
        protection = np.maximum(protection, 0)  # at one correlation, only its error can take it below 0
    warn_of_high_coupons(tranches.coupons, protection, annuity)
    return valuation.contract.price(protection, annuity, tranches.coupons)


def _warn_of_arbitrage(tranches: Tranches, protection: Array, price_error: float) -> None:
    """Base correlation is no model of the pool: where its curve is steep, a tranche's expected loss is negative."""
    negative = np.asarray(protection < -price_error)
    if negative.any():
        index = checks.first_index(negative)
        warn(
            f"{tranches.describe(index)} has a negative protection leg, {protection[index]:.3g}. "
            "The base correlations rise too steeply there, so this price allows arbitrage."
        )


def tranche_price(valuation: Valuation, tranches: Tranches, model: Model) -> Price:
    if callable(model):
        bases = valuation.model_legs(tranches.caps, model)
    else:
        bases = valuation.gaussian_legs(tranches.caps, correlations_at(model, tranches.points), valuation.tols)
    return price_from_bases(valuation, tranches, model, bases)
