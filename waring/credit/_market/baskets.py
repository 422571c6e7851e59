"""The price of a k-th-to-default basket on a Pool."""

from collections.abc import Callable

import numpy as np

from ..._common import Array, Reals, arrays, batch, containers
from ..._common.errors import PrecisionError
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


def _ranks(k: Reals, names: int, defaulted: int) -> Array:
    """Check k, which counts past defaults too, and return the rank among the defaults to come."""
    total = names + defaulted
    if defaulted:
        meaning = f"from {defaulted + 1} to the {total} names, since {defaulted} of them defaulted already"
    else:
        meaning = f"from 1 to the {total} names"
    ranks = arrays.within("k", k, defaulted + 1, total, meaning)
    return arrays.whole_numbers("k", ranks, "k", total) - defaulted


def _integrals(integrand: Callable[[Array], Array], cuts: Array, tol: float) -> Array:
    """The integrals of integrand(days)[day, k] between neighbouring cuts, as [interval, k].

    Each panel is halved until that changes its Gauss–Legendre sum by less than `tol`.
    """

    def sums_over(begins: Array, widths: Array) -> Array:
        days = begins[:, None] + widths[:, None] * (_NODES + 1) / 2
        values = integrand(days.ravel()).reshape(*days.shape, -1)
        return _WEIGHTS @ values * widths[:, None] / 2

    begins, widths, intervals = cuts[:-1], np.diff(cuts), np.arange(len(cuts) - 1)
    coarse = sums_over(begins, widths)
    totals = np.zeros(coarse.shape)
    for _ in range(_MOST_HALVINGS):
        begins, widths = np.concatenate([begins, begins + widths / 2]), np.tile(widths / 2, 2)
        halves = sums_over(begins, widths)
        first_halves, second_halves = np.split(halves, 2)
        fine = first_halves + second_halves
        is_done = np.abs(fine - coarse).max(axis=1) < tol
        np.add.at(totals, intervals[is_done], fine[is_done])
        if is_done.all():
            return totals
        unfinished = np.tile(~is_done, 2)
        begins, widths, coarse = begins[unfinished], widths[unfinished], halves[unfinished]
        intervals = np.tile(intervals, 2)[unfinished]
        if len(begins) > _MOST_PANELS:
            break
    raise PrecisionError("the order of the defaults cannot be integrated over time. Use a lower correlation")


def _extra_payments(curves: Curves, contract: Contract, rho: float, ranks: Array) -> Array:
    """[period, k] is what the k-th default is expected to pay in that period, beyond the names' average loss.

    Name i defaults at t as the k-th with the density ∂P[N ≥ k]/∂p_i × dp_i/dt. It then pays its own loss.
    """
    extra_losses = curves.losses - curves.losses.mean()
    at_least_k = (np.arange(len(extra_losses) + 1) >= ranks[:, None]).astype(float)

    def payment_rates(days: Array) -> Array:
        p = curves.default_probabilities(days)
        by_p = gradient(p[:, None, :], rho, at_least_k).p
        return np.einsum("dkn,dn->dk", by_p, curves.default_densities(days) * extra_losses)

    cuts = np.union1d(np.append(0, contract.last_days), curves.nodes.days)
    cuts = cuts[cuts <= contract.last_days[-1]]
    # The halvings toward today, where the integrand is not smooth, share the tolerance with the intervals.
    integrals = _integrals(payment_rates, cuts, tol=PRICE_TOL / (len(cuts) + _MOST_HALVINGS))
    payments = np.zeros((len(contract.last_days), len(ranks)))
    np.add.at(payments, contract.last_days.searchsorted(cuts[1:]), integrals)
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
    containers.check_order(k=k, coupon=coupon)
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
