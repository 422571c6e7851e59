"""Checks on spreads and coupons. The usual slip is to give basis points or a percentage for a fraction."""

import numpy as np

from ..._common import Array, Reals, arrays, checks
from ..._common.warn import warn

# Distressed names and equity tranches pay more than 100% a year. A larger number than this is taken for basis points.
HIGHEST_PREMIUM = 10.0
AS_FRACTION = "a yearly fraction such as 0.005; divide basis points by 10,000"


def present(name: str, value: Reals) -> Array:
    """Real numbers, none of which is NaN."""
    array = arrays.reals(name, value)
    missing = np.asarray(np.isnan(array))
    if missing.any():
        raise checks.bad_value(name, checks.first_index(missing), "is missing (NaN), but it must be a number")
    return array


def premiums(name: str, value: Reals, lowest: float = 0.0) -> Array:
    """Spreads or coupons, from `lowest` to HIGHEST_PREMIUM."""
    if type(value) is float and lowest <= value <= HIGHEST_PREMIUM:
        return np.asarray(value)
    array = arrays.within(name, present(name, value), lowest, np.inf, f"{lowest:g} or more")
    return arrays.within(name, array, lowest, HIGHEST_PREMIUM, AS_FRACTION)


def warn_of_premium(subject: str, value: float) -> None:
    """Say how a premium above 1 was taken."""
    warn(
        f"{subject} = {value:g} is taken as {100 * value:,g}% a year. "
        "If it is a percentage, divide it by 100; if it is in basis points, by 10,000."
    )


def warn_of_high_spreads(name: str, spreads: Array) -> None:
    """A curve can be built from percentages that were taken for fractions, so nothing else would show that slip."""
    high = np.asarray(spreads > 1)
    if high.any():
        index = checks.first_index(high)
        warn_of_premium(checks.element(name, index), float(spreads[index]))


def warn_of_high_coupons(coupons: Array, protection: Array | float, annuity: Array | float) -> None:
    """Warn of a coupon above 1, unless the contract's own fair spread is at least half as high."""
    sizes = np.abs(coupons)
    if not (sizes > 1).any():
        return
    suspect = np.asarray((sizes > 1) & (sizes * annuity > 2 * protection))
    if suspect.any():
        warn_of_premium("coupon", float(np.broadcast_to(coupons, suspect.shape)[suspect][0]))
