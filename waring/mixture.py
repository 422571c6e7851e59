"""Events that are independent given a common random probability Θ.

Summing or integrating over Θ adds positive terms only, so it stays accurate where the moments E[Θ^k]
would have to be known to dozens of digits.
"""

from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _limits, _mixing
from ._checks import Array
from ._compiled import _binomial

__all__ = ["beta", "integrate", "pmf"]


def pmf(n: int, theta: Any, weights: Any) -> Array:
    """The law of N when Θ is theta[j] with probability weights[j]. Tails keep their relative accuracy.

    Parameters
    ----------
    n : int
        The number of events.
    theta : array_like of shape (..., j)
        The values of Θ, in [0, 1]. They are taken as doubles.
    weights : array_like of shape (..., j)
        Their probabilities, which sum to 1 within 1e-4 and are not renormalized. The leading axes
        of both broadcast together.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> waring.mixture.pmf(2, [0.5, 1.0], [0.8, 0.2])
    array([0.2, 0.4, 0.4])
    """
    n = _checks.events(n, _limits.EVENTS)
    values = np.atleast_1d(_arrays.probabilities("theta", theta))
    shares = np.atleast_1d(_arrays.probabilities("weights", weights))
    _arrays.laws("weights", _arrays.row_of("weights", shares, "a probability for each theta", values.shape[-1]))
    rows = _batch.broadcast(theta=(values, 1), weights=(shares, 1))
    return _batch.map_rows(_binomial.mixtures, rows, (n + 1,), 8 * (n + 4) * values.shape[-1])


def beta(n: int, a: Any, b: Any) -> Array:
    """The law of N when Θ follows a beta law: the beta-binomial law.

    Entries above 1e-300 have a relative error under 1e-12 for any shapes: up to a million events where long
    double is wider than double, and up to a thousand elsewhere.

    Parameters
    ----------
    n : int
        The number of events.
    a, b : array_like
        The shapes, from 1e-290 to 1e290, which broadcast together. For a probability p and a correlation c
        between two events, a = p (1/c - 1) and b = (1 - p)(1/c - 1).

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> waring.mixture.beta(3, 1, 1)
    array([0.25, 0.25, 0.25, 0.25])
    """
    n = _checks.events(n, _limits.EVENTS)
    meaning = "a positive shape, from 1e-290 to 1e290"
    rows = _batch.broadcast(
        a=(_arrays.within("a", a, 1e-290, 1e290, meaning), 0), b=(_arrays.within("b", b, 1e-290, 1e290, meaning), 0)
    )
    return _batch.map_rows(_binomial.betas, rows, (n + 1,), 8 * (n + 4))


def integrate(n: int, distribution: Any, *, tol: float = 1e-10) -> Array:
    """The law of N for any distribution of Θ, by adaptive quadrature. Its error is an estimate, not a proof.

    Only the distribution function and its complement are used, so the density may be singular, sharply peaked
    or missing. They are taken to be accurate.

    Parameters
    ----------
    n : int
        The number of events.
    distribution : scipy.stats distribution on [0, 1]
        Or anything with ``cdf`` and either ``sf`` or ``ccdf``. Arrays of parameters make a batch.
    tol : float
        The most that the absolute errors of a law may add up to.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Raises
    ------
    PrecisionError
        If the quadrature does not reach `tol`.

    Examples
    --------
    >>> import scipy.stats
    >>> waring.mixture.integrate(2, scipy.stats.beta(0.5, 0.5))
    array([0.375, 0.25 , 0.375])
    """
    return _mixing.law(_checks.events(n, _limits.REPEATED_EVENTS), distribution, _checks.positive("tol", tol))
