"""A tranche's price with its derivatives."""

import dataclasses
from typing import Any

import numpy as np

from ..._common import arrays, batch, checks
from ..._core import public
from .._models.copula import Pool, correlation
from .._models.gaussian import gaussian_copula
from .gradient import Gradient, derivatives
from .legs import Legs, Schedule, leg_slopes
from .tranches import tranche_bounds, tranche_shares

_FALL = 0.01  # of a probability below an earlier one: more than rounding or a bump would make


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False)
class TrancheRisk(Gradient):
    """A tranche's value and its derivatives, as `tranche_risk` returns them, for a notional of 1.

    Attributes
    ----------
    value : float or ndarray of shape (...)
        The value to the buyer of protection: ``legs.upfront(coupon)``.
    p : ndarray of shape (..., len(times), names)
        ∂value/∂p for each date and name.
    rho : float or ndarray of shape (...)
        ∂value/∂rho.
    legs : Legs
        The two legs, and from them the fair spread.

    Examples
    --------
    >>> import waring
    >>> risk = waring.credit.tranche_risk([[0.1, 0.2]], 0.3, [1], 0, 0.6, 0.3, coupon=0, rate=0)
    >>> print(f"{risk.legs.protection:.2f}", risk.p)
    0.15 [[0.5 0.5]]
    """

    legs: Legs


@public("waring.credit")
def tranche_risk(
    p: Any,
    rho: Any,
    times: Any,
    attach: Any,
    detach: Any,
    unit: Any,
    *,
    coupon: Any,
    weights: Any = None,
    rate: Any = None,
    discount: Any = None,
    tol: float = 1e-10,
    workers: int = 1,
) -> TrancheRisk:
    """Price a tranche in the Gaussian copula, with its sensitivity to each name's default probability at each date.

    Parameters
    ----------
    p : array_like of shape (..., len(times), names)
        The probability that each name has defaulted by each time.
    rho : array_like of shape (...)
        The asset correlation, the same at every date.
    times, attach, detach, unit, rate, discount
        As in `tranche`. They broadcast against the axes of `p` before the last two.
    coupon : array_like
        The yearly premium: 0.05 is 500 basis points. It broadcasts likewise.
    weights, workers
        As in `gaussian_copula`.
    tol : float
        As in `gradient`, for the share of the tranche that is lost by each date.
        Where p or rho is 0 or 1, a derivative is one-sided.

    Returns
    -------
    TrancheRisk

    Examples
    --------
    The change in value if one name's hazard rate rises by a basis point, for the safest name and the riskiest:

    >>> import numpy as np
    >>> import waring
    >>> times, hazards = np.arange(1, 21) / 4, np.linspace(0.005, 0.015, 100)
    >>> p = -np.expm1(-times[:, None] * hazards)
    >>> risk = waring.credit.tranche_risk(p, 0.3, times, 0.03, 0.06, 0.006, coupon=0.05, rate=0.05)
    >>> np.round(1e6 * (risk.p * times[:, None] * (1 - p) * 1e-4).sum(axis=0)[[0, -1]], 1)
    array([23.4, 23.6])
    """
    schedule, given = Schedule(times, rate, discount), arrays.probabilities("p", p)
    if given.ndim < 2 or given.shape[-2] != len(schedule.years):
        shape = f"(..., {len(schedule.years)}, names)"
        raise ValueError(f"p must have the shape {shape}, a row for each of the times, not {given.shape}")
    allowed = 0 if (np.abs(given.sum(axis=-1) - 1) < 1e-6).all() else _FALL  # a law adds up to 1
    if (falls := given < np.maximum.accumulate(given, axis=-2) - allowed).any():
        element = checks.element("p", checks.first_index(falls))
        raise ValueError(
            f"{element} is below the same name's probability at an earlier time, but "
            "p must hold each name's probability of having defaulted by each time, and not the laws from a copula"
        )
    correlations = correlation(rho)
    premium = arrays.within("coupon", coupon, -1, 1, "a yearly premium such as 0.05; divide basis points by 10,000")
    batch.broadcast(p=(given, 2), rho=(correlations, 0), coupon=(premium, 0), **schedule.curve)
    pool = Pool(given, None, weights, tol, rho=correlations[..., None, None])
    layer = tranche_bounds(attach, detach, unit, pool.size)
    laws = gaussian_copula(given, correlations[..., None], weights=weights, tol=tol, workers=workers)
    legs = schedule.price(laws, *layer)
    by_p, by_rho = derivatives(pool, weights, tranche_shares(pool.size, *layer)[..., None, :], workers)
    ((curve, _),) = schedule.curve.values()
    protection, annuity = leg_slopes(schedule.years, schedule.factors(curve.astype(float)))
    slopes = protection - premium.astype(float)[..., None] * annuity
    return TrancheRisk(legs.upfront(premium), by_p * slopes[..., None], (by_rho * slopes).sum(axis=-1)[()], legs)
