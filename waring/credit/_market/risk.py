"""The risk of a Pool's tranches in the Gaussian copula, from the derivatives of their base tranches."""

import dataclasses

import numpy as np

from ..._common import Array, Floats
from ..._core import public
from .._pricing.legs import FloatOrFloats
from .capped_loss import CappedRisk, capped_means, capped_risk
from .contract import Price
from .curves import Curves
from .tranches import BaseLegs, GaussianModel, Tranches, Valuation, correlations_at, price_from_bases

_BASIS_POINT = 1e-4


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False)
class Risk:
    """A tranche's price and its sensitivities, for the buyer of protection and a notional of 1.

    Any leading axes are those of the call's `attach`, `detach` and `coupon`.

    Attributes
    ----------
    price : Price
    cs01 : ndarray of shape (..., names, maturities)
        The derivative of the upfront by that one par spread, times 0.0001. It is 0 where the quote is missing.
    jump_to_default : ndarray of shape (..., names)
        The gain if that name defaults today at its mean recovery: the payment, plus the change in the clean value.
    correlation : float or ndarray of shape (...)
        The derivative of the upfront as all correlations rise together. Divide by 100 for one point.

    Examples
    --------
    >>> from waring import credit
    >>> pool = credit.Pool("2025-01-15", ["3Y", "5Y"], [[0.004, 0.006]] * 100, recovery=0.4, discount=0.04)
    >>> risk = pool.risk(0, 0.03, "5Y", 0.01, 0.3)
    >>> print(risk.cs01.shape, f"{risk.cs01.sum():.5f} {risk.jump_to_default[0]:.4f} {risk.correlation:.4f}")
    (100, 2) 0.00479 0.1456 -0.6750
    """

    price: Price
    cs01: Floats
    jump_to_default: Floats
    correlation: FloatOrFloats


def _paid_down_risk(valuation: Valuation, caps: Array, rhos: Array, price_tols: Array) -> CappedRisk:
    """What `capped_risk` gives for the losses, for the amount R - min(R, above) that recoveries pay down."""
    p, jumps = valuation.p, valuation.holdings.mean_recovered
    risk = CappedRisk(
        means=np.zeros((len(caps), len(p))),
        by_p=np.zeros((len(caps), *p.shape)),
        by_rho=np.zeros((len(caps), len(p))),
        after_default=np.zeros((len(caps), *p.shape)),
    )
    above = valuation.notionals_above(caps)
    shielded = valuation.is_partly_shielded(caps)
    reached = shielded | (above == 0)
    recovered = valuation.expected_recovered()
    risk.means[reached] = recovered
    risk.by_p[reached] = jumps
    risk.after_default[reached] = recovered[:, None] + (1 - p) * jumps
    if shielded.any():
        arguments = (valuation.holdings.recoveries, p, above[shielded], rhos[shielded])
        kept_above = capped_risk(*arguments, jumps, valuation.tols[shielded])
        if (price_tols < valuation.tols).any():  # the price needs a finer grid than its sensitivities
            kept_above = kept_above._replace(means=capped_means(*arguments, price_tols[shielded]))
        for whole, part in zip(risk, kept_above, strict=True):
            whole[shielded] -= part
    return risk


def _upfronts(valuation: Valuation, tranches: Tranches, protection: Array, clean_annuity: Array) -> Array:
    """The tranches' upfronts from the legs [point, ...] of their base tranches; or the derivatives of both."""
    later_axes = (1,) * (protection.ndim - 1)
    coupons = tranches.coupons.reshape(tranches.coupons.shape + later_axes)
    return valuation.contract.upfront(tranches.from_bases(protection), tranches.from_bases(clean_annuity), coupons)


def _by_hazards(valuation: Valuation, curves: Curves, lost: CappedRisk, paid_down: CappedRisk) -> BaseLegs:
    """The derivatives of the legs, as [point, name, hazard rate]. ∂p/∂hazard is the survival times the exposure."""
    days = valuation.contract.last_days
    survival, exposures = np.exp(curves.log_survival(days)), curves.exposures(days)

    def chained(by_p: Array, slopes: Array) -> Array:
        return (by_p * survival).swapaxes(1, 2) @ (slopes * exposures).T

    return BaseLegs(
        protection=chained(lost.by_p, valuation.protection_slopes),
        annuity=chained(lost.by_p + paid_down.by_p, valuation.annuity_slopes),
    )


def _values_after_default(valuation: Valuation, tranches: Tranches, lost: CappedRisk, paid_down: CappedRisk) -> Array:
    """[..., name] is the payment for that name's default today, plus the clean value of what is then left."""
    holdings, caps = valuation.holdings, tranches.caps[:, None]
    lost_today = np.minimum(holdings.losses.means, caps)
    paid_down_today = np.maximum(holdings.mean_recovered - valuation.notionals_above(caps), 0)
    notionals = caps - lost_today - paid_down_today
    legs = valuation.legs(
        notionals,
        lost=lost.after_default.swapaxes(1, 2) - lost_today[..., None],
        paid_down=paid_down.after_default.swapaxes(1, 2) - paid_down_today[..., None],
    )
    clean_annuity = valuation.contract.clean_annuity(legs.annuity, notionals)
    return tranches.from_bases(lost_today) + _upfronts(valuation, tranches, legs.protection, clean_annuity)


def tranche_risk(valuation: Valuation, curves: Curves, tranches: Tranches, model: GaussianModel) -> Risk:
    caps, rhos = tranches.caps, correlations_at(model, tranches.points)
    jumps = valuation.holdings.losses.means
    loss_tols, recovery_tols = valuation.shared_tols(caps, valuation.tols)
    lost = capped_risk(valuation.holdings.losses, valuation.p, caps, rhos, jumps, loss_tols)
    paid_down = _paid_down_risk(valuation, caps, rhos, recovery_tols)

    price = price_from_bases(valuation, tranches, model, valuation.legs(caps, lost.means, paid_down.means))
    by_hazards = _upfronts(valuation, tranches, *_by_hazards(valuation, curves, lost, paid_down))
    by_rho = _upfronts(valuation, tranches, *valuation.leg_changes(lost.by_rho, paid_down.by_rho))
    after_default = _values_after_default(valuation, tranches, lost, paid_down)
    return Risk(
        price=price,
        cs01=_BASIS_POINT * curves.by_spreads(by_hazards),
        jump_to_default=after_default - np.asarray(price.upfront)[..., None],
        correlation=by_rho,
    )
