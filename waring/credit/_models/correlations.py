"""Between asset correlation and default correlation, for two equal names in the Gaussian copula.

With c = Φ⁻¹(p) and rho = sin(a), the covariance of the two defaults is (1/2π) ∫ exp(-c² / (1 + sin t)) dt from 0 to a.
Its terms are positive, so a tiny p loses no digits.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch
from ..._common.roots import newton
from ..._core import public
from .copula import correlation as asset
from .variables import NORMAL

_NODES = 64
# The Basel formula: the correlation of the safest borrowers, that of the riskiest, and how fast it falls with p.
_BASEL_HIGHEST, _BASEL_LOWEST, _BASEL_DECAY = 0.24, 0.12, 50


@functools.cache
def _rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (1 + nodes) / 2, weights / 2


def _at_angles(p: Array, angles: Array) -> tuple[Array, Array]:
    """The default correlation, and its derivative by the angle."""
    squares, scales = NORMAL.ppf(p) ** 2, np.log(2 * math.pi * p) + np.log1p(-p)
    # Below this angle the integrand is under e^-45 of its last value.
    starts = np.arcsin(np.maximum(squares / (squares / (1 + np.sin(angles)) + 45) - 1, 0))
    nodes, weights = _rule()
    t = np.column_stack([starts[:, None] + (angles - starts)[:, None] * nodes, angles])
    terms = np.exp(-squares[:, None] / (1 + np.sin(t)) - scales[:, None])
    return (terms[:, :-1] * weights).sum(axis=1) * (angles - starts), terms[:, -1]


def _rows(p: Any, name: str, other: Array) -> list[batch.Rows]:
    given = arrays.within(
        "p", p, 1e-300, 1 - 2.0**-53, "a probability between 0 and 1, as a sure event has no correlation", percent=True
    )
    return batch.broadcast(**{"p": (given, 0), name: (other, 0)})


@public("waring.credit")
def default_correlation(p: Any, rho: Any) -> Any:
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

    def kernel(p: Array, rho: Array, out: Array) -> None:
        out[:] = np.where(rho < 1, np.minimum(_at_angles(p, np.arcsin(rho))[0], 1), 1)

    return batch.map_rows(kernel, _rows(p, "rho", asset(rho)), (), 50 * _NODES, temporary=_NODES)[()]


@public("waring.credit")
def asset_correlation(p: Any, correlation: Any) -> Any:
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

    def kernel(p: Array, targets: Array, out: Array) -> None:
        def step_at(logs: Array, live: Array) -> tuple[Array, Array]:
            """On log-log axes, where the function is nearly straight at either end."""
            values, slopes = _at_angles(p[live], np.exp(logs))
            misses = np.log(values / targets[live])
            steps = misses * values / (slopes * np.exp(logs))
            return np.sign(misses) * ~(np.abs(steps) < 1e-13 + 2e-16 * np.abs(logs)) * (targets[live] % 1 > 0), steps

        logs = np.full(len(p), -1.0)
        newton(step_at, logs, np.full(len(p), -750.0), np.full(len(p), math.log(math.pi / 2)))
        out[:] = np.where(targets % 1 > 0, np.sin(np.exp(logs)), targets)

    targets = arrays.within("correlation", correlation, 0, 1, "a default correlation in [0, 1]", percent=True)
    return batch.map_rows(kernel, _rows(p, "correlation", targets), (), 500 * _NODES, temporary=_NODES)[()]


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
