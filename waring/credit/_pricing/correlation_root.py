"""The search for the lowest correlation at which a tranche's price meets its quote."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# The correlations that are tried in turn. They crowd toward 0 and 1, where prices change fastest.
# More of them would cost time; with fewer, a price could turn twice between two of them unseen.
GRID = (0, 0.03, 0.08, 0.15, 0.24, 0.35, 0.47, 0.6, 0.72, 0.84, 0.93, 0.98, 0.998, 1)
QUOTE_TOL = 1e-9  # of the tranche's notional: a price this near its quote meets it
_MIDDLE = 0.35  # a point of GRID, at which a price is compared with those at 0 and 1
_TURN_TOL = 1e-7  # in rho. A price is flat where it turns, so its own error is about the square of this.
_ANGLE_TOL = 1e-11  # a hundredth of QUOTE_TOL, which allows for a steep price


class NoRoot(Exception):
    """No single correlation gives the quote. The message completes "the tranche from A to B, which ..."."""


class ModelQuote(NamedTuple):
    """A tranche's price at one correlation, in both of the ways that it may be quoted."""

    upfront: float
    spread: float


def _root_between(miss: Callable[[float], float], low: float, high: float) -> float:
    """Brent's method. Near 1 a price moves like √(1 - rho), so it solves for the angle with rho = sin²(angle)."""
    import scipy.optimize

    low_angle, high_angle = np.arcsin(np.sqrt([low, high]))

    def rho_at(angle: float) -> float:
        # The ends are given back exactly, since rounding could change the sign of the miss there.
        if angle == low_angle:
            return low
        if angle == high_angle:
            return high
        return float(np.sin(angle) ** 2)

    return rho_at(scipy.optimize.brentq(lambda angle: miss(rho_at(angle)), low_angle, high_angle, xtol=_ANGLE_TOL))


def _lowest_root(miss: Callable[[float], float], tol: float) -> float | None:
    """Walk up the grid until the miss changes its sign.

    A mezzanine price rises and then falls, so it may touch the quote between two points of the grid.
    Wherever the miss is smaller than at both neighbouring points, look at its minimum too.
    """
    import scipy.optimize

    first_sign = np.sign(miss(0))

    def gap(rho: float) -> float:
        """Positive until the first root."""
        return first_sign * miss(rho)

    for i, here in enumerate(GRID):
        before = GRID[max(i - 1, 0)]
        after = GRID[min(i + 1, len(GRID) - 1)]
        if gap(after) <= 0:
            return _root_between(miss, here, after)
        if gap(here) <= min(gap(before), gap(after)):
            turn = scipy.optimize.minimize_scalar(gap, bounds=(before, after), options={"xatol": _TURN_TOL}).x
            if gap(turn) <= 0:
                return _root_between(miss, before, turn)
            nearest = min(here, turn, key=gap)
            if gap(nearest) <= tol / 2:
                return float(nearest)
    return None


def correlation_root(quote_at: Callable[[float], ModelQuote], coupon: float, upfront: float, tol: float) -> float:
    """The lowest rho at which quote_at(rho).upfront is `upfront`. If there is none, raise NoRoot with the range.

    `tol` is the error of those upfronts. Two that differ by less count as equal.
    """
    seen: dict[float, ModelQuote] = {}

    def miss(rho: float) -> float:
        if rho not in seen:
            seen[rho] = quote_at(rho)
        return seen[rho].upfront - upfront

    if abs(miss(1) - miss(0)) < tol and abs(miss(_MIDDLE) - miss(0)) < tol:
        raise NoRoot("has the same price at every correlation, so its quote implies none")
    root = _lowest_root(miss, tol)
    if root is not None:
        return root
    if upfront:
        quoted, kind = f"an upfront of {upfront:g} with a spread of {coupon:g}", "upfronts"
        reached = [quote.upfront for quote in seen.values()]
    else:
        quoted, kind = f"a spread of {coupon:g}", "spreads"
        reached = [quote.spread for quote in seen.values()]
    raise NoRoot(
        f"has {quoted}, but correlations from 0 to 1 give only {kind} from {min(reached):.6g} to {max(reached):.6g}"
    )
