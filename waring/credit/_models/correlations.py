"""Between asset correlation and default correlation, for two equal names in the Gaussian copula.

With c = Φ⁻¹(p) and rho = sin(a), the covariance of the two defaults is (1/2π) ∫ exp(-c² / (1 + sin t)) dt from 0 to a.
Its terms are positive, so a tiny p loses no digits.
"""

import functools
import math

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch
from ..._common.roots import newton
from ..._core import public
from . import copula
from .variables import NORMAL

_NODES = 64  # of the Gauss-Legendre rule
_DEPTH = 45  # the integral starts where the integrand is e^-45, or 3e-20, of its last value
_LEAST_P, _MOST_P = 1e-300, 1 - 2.0**-53  # safely above underflow, and the last double below 1
_ROW_WORK = 50 * _NODES  # simple operations for one correlation, roughly. It only sets the size of blocks.
_TYPICAL_STEPS = 10  # of the search, likewise
# The search for the angle runs over its logarithm.
_LOWEST_LOG_ANGLE = -750.0  # below that of any double
_FIRST_LOG_ANGLE = -1.0  # rho = 0.36
_LOG_ANGLE_TOL = 1e-13  # a tenth of the relative error that is promised
# The Basel formula: the correlation of the safest borrowers, that of the riskiest, and how fast it falls with p.
_BASEL_HIGHEST, _BASEL_LOWEST, _BASEL_DECAY = 0.24, 0.12, 50


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    """The nodes and the weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (1 + nodes) / 2, weights / 2


def _correlation_and_slope(p: Array, angles: Array) -> tuple[Array, Array]:
    """The default correlation at rho = sin(angle), and its derivative by the angle, which is the integrand there."""
    squared_thresholds = NORMAL.ppf(p) ** 2
    log_divisors = np.log(2 * math.pi * p) + np.log1p(-p)  # of 2π p (1 - p)
    # The integrand rises with t. Start where its exponent is _DEPTH more than at the end, or else at 0.
    last_exponents = squared_thresholds / (1 + np.sin(angles))
    starts = np.arcsin(np.maximum(squared_thresholds / (last_exponents + _DEPTH) - 1, 0))
    widths = angles - starts
    nodes, weights = _gauss_rule()
    t = np.column_stack([starts[:, None] + widths[:, None] * nodes, angles])  # the nodes, and then the end
    integrand = np.exp(-squared_thresholds[:, None] / (1 + np.sin(t)) - log_divisors[:, None])
    return (integrand[:, :-1] * weights).sum(axis=1) * widths, integrand[:, -1]


def _fill_default_correlations(p: Array, rho: Array, out: Array) -> None:
    correlations, _ = _correlation_and_slope(p, np.arcsin(rho))
    out[:] = np.where(rho < 1, np.minimum(correlations, 1), 1)


def _fill_asset_correlations(p: Array, targets: Array, out: Array) -> None:
    """Solve for rho by Newton's method on log-log axes, where the function is nearly straight at either end."""
    needs_search = (targets > 0) & (targets < 1)  # 0 and 1 are their own answers

    def signs_and_steps(log_angles: Array, rows: Array) -> tuple[Array, Array]:
        """For `newton`: the sign of each row's excess over its target, or 0 if it is done; and its next step."""
        angles = np.exp(log_angles)
        correlations, slopes = _correlation_and_slope(p[rows], angles)
        log_ratios = np.log(correlations / targets[rows])
        steps = log_ratios * correlations / (slopes * angles)
        rounding = 2e-16 * np.abs(log_angles)  # about one unit in their last place
        has_converged = np.abs(steps) < _LOG_ANGLE_TOL + rounding
        return np.where(needs_search[rows] & ~has_converged, np.sign(log_ratios), 0), steps

    log_angles = np.full(len(p), _FIRST_LOG_ANGLE)
    lowest, highest = np.full(len(p), _LOWEST_LOG_ANGLE), np.full(len(p), math.log(math.pi / 2))
    newton(signs_and_steps, log_angles, lowest, highest)
    out[:] = np.where(needs_search, np.sin(np.exp(log_angles)), targets)


def _rows_with_p(p: Reals, name: str, correlations: Array) -> list[batch.Rows]:
    """Check `p`, and broadcast it against the correlations, which are the argument of this name."""
    meaning = "a probability between 0 and 1, as a sure event has no correlation"
    given = arrays.within("p", p, _LEAST_P, _MOST_P, meaning, percent=True)
    return batch.broadcast(**{"p": (given, 0), name: (correlations, 0)})


@public("waring.credit")
def default_correlation(p: Reals, rho: Reals) -> Floats:
    """The default correlation of two equal names in the Gaussian copula.

    It is (P[both default] - p²) / (p (1 - p)), to a relative 1e-12.

    Parameters
    ----------
    p : array_like
        The default probability of each, strictly between 0 and 1.
    rho : array_like
        Their asset correlation in the Gaussian copula, in [0, 1]. It broadcasts against `p`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.credit.default_correlation(0.01, 0.2):.6f}")
    0.024133
    """
    rows = _rows_with_p(p, "rho", copula.correlation(rho))
    return batch.map_rows(_fill_default_correlations, rows, (), work=_ROW_WORK, temporary=_NODES)[()]


@public("waring.credit")
def asset_correlation(p: Reals, correlation: Reals) -> Floats:
    """The asset correlation `rho` that gives two equal names this default correlation.

    It is the inverse of `default_correlation`, to a relative 1e-12.

    Parameters
    ----------
    p : array_like
        The default probability of each, strictly between 0 and 1.
    correlation : array_like
        The default correlation, in [0, 1]. It broadcasts against `p`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.credit.asset_correlation(0.01, 0.024133):.4f}")
    0.2000
    """
    targets = arrays.within("correlation", correlation, 0, 1, "a default correlation in [0, 1]", percent=True)
    rows = _rows_with_p(p, "correlation", targets)
    return batch.map_rows(_fill_asset_correlations, rows, (), work=_TYPICAL_STEPS * _ROW_WORK, temporary=_NODES)[()]


@public("waring.credit")
def basel_correlation(p: Reals) -> Floats:
    """The asset correlation that the Basel rules prescribe for a corporate exposure.

    It is 0.12 w + 0.24 (1 - w), with w = (1 - exp(-50 p)) / (1 - exp(-50)). No adjustment is made for small firms
    or for financial institutions.

    Parameters
    ----------
    p : array_like
        The one-year default probability.

    Returns
    -------
    float or ndarray
        From 0.24 at p = 0, down to 0.12 at p = 1.

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.credit.basel_correlation(0.01):.9f}")
    0.192783679
    """
    weight = np.expm1(-_BASEL_DECAY * arrays.probabilities("p", p).astype(float)) / math.expm1(-_BASEL_DECAY)
    return _BASEL_LOWEST * weight + _BASEL_HIGHEST * (1 - weight)
