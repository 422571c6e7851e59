"""A tranche's price with its derivatives."""

import dataclasses

import numpy as np

from ..._common import Array, Reals, arrays, batch, checks
from ..._core import public
from .._models.copula import CopulaBatch, Dependence, correlation
from .._models.gaussian import model_of_rho
from .gradient import Gradient, derivatives
from .legs import Legs, Schedule, leg_slopes
from .premiums import HIGHEST_PREMIUM, premiums
from .tranches import tranche_bounds, tranche_shares

_ALLOWED_FALL = 0.01  # of a name's probability below an earlier one: more than rounding or a bump would make
_LAW_SUM_ERROR = 1e-6  # rows that all add up to 1 within this look like laws, even in single precision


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


def _probabilities_by_date(p: Reals, dates: int) -> Array:
    """Check that `p` has a row for each date, and that no name's probability falls with time."""
    given = arrays.probabilities("p", p)
    if given.ndim < 2 or given.shape[-2] != dates:
        raise ValueError(f"p must have the shape (..., {dates}, names), a row for each of the times, not {given.shape}")
    # `tranche` takes laws in this place, so passing them here is an easy slip. Such rows may not fall at all.
    look_like_laws = (np.abs(given.sum(axis=-1) - 1) < _LAW_SUM_ERROR).all()
    allowed_fall = 0 if look_like_laws else _ALLOWED_FALL
    has_fallen = given < np.maximum.accumulate(given, axis=-2) - allowed_fall
    if has_fallen.any():
        element = checks.element("p", checks.first_index(has_fallen))
        raise ValueError(
            f"{element} is below the same name's probability at an earlier time, but "
            "p must hold each name's probability of having defaulted by each time, and not the laws from a copula"
        )
    return given


@public("waring.credit")
def tranche_risk(
    p: Reals,
    rho: Reals,
    times: Reals,
    attach: Reals,
    detach: Reals,
    unit: Reals,
    *,
    coupon: Reals,
    weights: Reals | None = None,
    rate: Reals | None = None,
    discount: Reals | None = None,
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
    schedule = Schedule(times, rate, discount)
    given = _probabilities_by_date(p, len(schedule.years))
    correlations = correlation(rho)
    premium = premiums("coupon", coupon, lowest=-HIGHEST_PREMIUM)
    batch.broadcast(p=(given, 2), rho=(correlations, 0), coupon=(premium, 0), **schedule.curve)  # only to check them
    same_at_all_dates = Dependence("rho", correlations[..., None, None])
    copulas = CopulaBatch(given, same_at_all_dates, n=None, weights=weights, tol=tol)
    low, high, loss_unit = tranche_bounds(attach, detach, unit, copulas.size)
    legs = schedule.price(copulas.laws(model_of_rho, workers), low, high, loss_unit)

    # The chain rule: the value is linear in the share of the tranche that is expected to be lost by each date.
    lost_shares = tranche_shares(copulas.size, low, high, loss_unit)
    share_slopes = derivatives(copulas, lost_shares[..., None, :], workers)
    ((curve, _),) = schedule.curve.values()  # the one of `rate` and `discount` that was given
    protection_by_share, annuity_by_share = leg_slopes(schedule.years, schedule.factors(curve.astype(float)))
    value_by_share = protection_by_share - premium.astype(float)[..., None] * annuity_by_share
    return TrancheRisk(
        value=legs.upfront(premium),
        p=share_slopes.by_p * value_by_share[..., None],
        rho=(share_slopes.by_rho * value_by_share).sum(axis=-1)[()],
        legs=legs,
    )
