"""The price of a k-th-to-default basket on a Pool."""

from typing import NamedTuple

import numpy as np

from ..._common import Array, Reals, arrays, batch
from ..._common.errors import PrecisionError
from ..._common.labels import check_order
from .._models.gaussian import gaussian_copula
from .._pricing.gradient import gradient
from .._pricing.premiums import premiums, warn_of_high_coupons
from .base_correlation import BaseCorrelation
from .contract import Contract, Price
from .curves import Curves
from .holdings import ROUNDING, Holdings
from .tranches import PRICE_TOL, Model, flat_correlation, model_laws

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # exact to degree 9, which is ample for a quarter of a year
_MOST_HALVINGS = 40  # that takes a quarter of a year down to microseconds
_MOST_PANELS = 5000  # unfinished at one time. Only an integrand that is all noise has so many.
_LAW_TOL = 1e-10
_CHANCE_TOL = 4 * _LAW_TOL  # for a panel: the errors of its two laws, and as much again for its sum
_TOO_SHARP = (
    "the names have unequal recoveries, and the order of their defaults cannot be integrated over time. "
    "Use a correlation further from 1."
)


def _ranks(k: Reals, names: int, defaulted: int) -> Array:
    """Check k, which counts past defaults too, and return the rank among the defaults to come."""
    total = names + defaulted
    if defaulted:
        meaning = f"from {defaulted + 1} to the {total} names, since {defaulted} of them defaulted already"
    else:
        meaning = f"from 1 to the {total} names"
    ranks = arrays.within("k", k, defaulted + 1, total, meaning)
    return arrays.whole_numbers("k", ranks, "k", total) - defaulted


class _Sums(NamedTuple):
    """Integrals over panels of time, as [panel, k]."""

    chance: Array  # that the k-th default falls in the panel
    extra_payment: Array  # what it is expected to pay there, beyond the names' average loss


class _KthDefault:
    """The time of the k-th default, and what it pays, for each k in `ranks`. Times are days from today."""

    def __init__(self, curves: Curves, rho: float, ranks: Array) -> None:
        self._curves = curves
        self._rho = rho
        self._extra_losses = curves.losses - curves.losses.mean()
        self._at_least_k = (np.arange(len(curves.losses) + 1) >= ranks[:, None]).astype(float)

    def chances(self, begins: Array, widths: Array) -> Array:
        """The `chance` of each panel, from the laws at its two ends."""
        p = self._curves.default_probabilities(np.concatenate([begins, begins + widths]))
        by_begin, by_end = np.split(gaussian_copula(p, self._rho, tol=_LAW_TOL) @ self._at_least_k.T, 2)
        return by_end - by_begin

    def sums(self, begins: Array, widths: Array) -> _Sums:
        """By Gauss–Legendre. Name i defaults at t as the k-th with the density ∂P[N ≥ k]/∂p_i × dp_i/dt."""
        days = (begins[:, None] + widths[:, None] * (_NODES + 1) / 2).ravel()
        p = self._curves.default_probabilities(days)
        try:
            by_p = gradient(p[:, None, :], self._rho, self._at_least_k).p
        except PrecisionError:
            raise PrecisionError(_TOO_SHARP) from None
        densities = by_p * self._curves.default_densities(days)[:, None, :]
        by_node = densities.reshape(len(begins), len(_NODES), *by_p.shape[1:])
        by_name = np.einsum("j,pjkn->pkn", _WEIGHTS / 2, by_node) * widths[:, None, None]
        return _Sums(chance=by_name.sum(axis=2), extra_payment=by_name @ self._extra_losses)


def _integrate(default: _KthDefault, cuts: Array) -> Array:
    """The extra payments between neighbouring cuts, as [interval, k].

    Each panel is halved until that hardly changes its sum. Both sums could miss a sharp turn of the density, as where
    two curves cross at a high correlation. So the density must also add up to the panel's chance, which is known.
    """
    # The halvings toward today, where the density is not smooth, share the tolerance with the intervals.
    tol = PRICE_TOL / (len(cuts) + _MOST_HALVINGS)
    begins, widths, intervals = cuts[:-1], np.diff(cuts), np.arange(len(cuts) - 1)
    coarse = default.sums(begins, widths).extra_payment
    totals = np.zeros(coarse.shape)
    for _ in range(_MOST_HALVINGS):
        chances = default.chances(begins, widths)
        begins, widths = np.concatenate([begins, begins + widths / 2]), np.tile(widths / 2, 2)
        halves = default.sums(begins, widths)
        fine = _Sums(*(np.add(*np.split(sums, 2)) for sums in halves))
        has_settled = np.abs(fine.extra_payment - coarse) < tol
        adds_up = np.abs(fine.chance - chances) < _CHANCE_TOL
        is_done = (has_settled & adds_up).all(axis=1)
        np.add.at(totals, intervals[is_done], fine.extra_payment[is_done])
        if is_done.all():
            return totals
        unfinished = np.tile(~is_done, 2)
        begins, widths, coarse = begins[unfinished], widths[unfinished], halves.extra_payment[unfinished]
        intervals = np.tile(intervals, 2)[unfinished]
        if len(begins) > _MOST_PANELS:
            break
    raise PrecisionError(_TOO_SHARP)


def _extra_payments(curves: Curves, contract: Contract, rho: float, ranks: Array) -> Array:
    """[period, k] is what the k-th default is expected to pay in that period, beyond the names' average loss."""
    cuts = np.union1d(np.append(0, contract.last_days), curves.nodes.days)
    cuts = cuts[cuts <= contract.last_days[-1]]
    payments = np.zeros((len(contract.last_days), len(ranks)))
    np.add.at(payments, contract.last_days.searchsorted(cuts[1:]), _integrate(_KthDefault(curves, rho, ranks), cuts))
    return payments


def _check_model(holdings: Holdings, model: Model, has_equal_losses: bool) -> None:
    if isinstance(model, BaseCorrelation):
        raise TypeError("a basket has no detachment point, so its model must be one correlation or a function")
    if np.ptp(holdings.weights()) > ROUNDING:
        raise ValueError(
            "the names have unequal notionals, but a basket has one notional, which covers each name in full. "
            "Build its pool without notionals."
        )
    if not has_equal_losses and (callable(model) or flat_correlation(model) == 1):
        raise ValueError(
            "the names have unequal recoveries, so a basket's payment depends on which of them is the k-th to default. "
            "That takes the Gaussian copula with a correlation below 1."
        )


def basket_price(
    holdings: Holdings, curves: Curves, contract: Contract, defaulted: int, k: Reals, coupon: Reals, model: Model
) -> Price:
    """`defaulted` is the number of the pool's past defaults."""
    check_order(k=k, coupon=coupon)
    ranks = _ranks(k, len(holdings.shares), defaulted)
    coupons = premiums("coupon", coupon).astype(float)
    batch.broadcast(k=(ranks, 0), coupon=(coupons, 0))  # for its message
    has_equal_losses = bool(np.ptp(curves.losses) <= ROUNDING)
    _check_model(holdings, model, has_equal_losses)

    p = curves.default_probabilities(contract.last_days)
    laws = model_laws(model, p, None) if callable(model) else gaussian_copula(p, flat_correlation(model))
    triggered = np.cumsum(laws[:, ::-1], axis=1)[:, ::-1].T  # [k, date] is P[N ≥ k], summed from the small end
    periods = contract.periods()
    protection = curves.losses.mean() * (triggered @ periods.protection_slopes())
    annuity = contract.premiums.sum() + triggered @ periods.annuity_slopes()
    if not has_equal_losses and ranks.size:
        wanted = np.unique(ranks)
        extra_payments = _extra_payments(curves, contract, flat_correlation(model), wanted)
        protection[wanted] += periods.payment_on_default @ extra_payments
    warn_of_high_coupons(coupons, protection[ranks], annuity[ranks])
    return contract.price(protection[ranks], annuity[ranks], coupons)
