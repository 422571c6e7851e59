"""The binomial law integrated over a SciPy distribution of its probability Θ.

Integration by parts from a point m near the median gives

    P[N = k] = Bin(k; n, m) + ∫ G(θ) d/dθ Bin(k; n, θ) dθ,   G = -cdf below m, and sf above it.

G is bounded and monotone on each side, whatever the density does, and no narrow peak can be missed.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import Array, batch, checks, limits
from .._core import mixture as kernels
from .._core import public
from . import _quadrature


def _mixtures(n: int, theta: Array, weights: Array) -> Array:
    """Σ_j weights[..., j] Bin(n, theta[j])."""
    rows = np.ascontiguousarray(weights.reshape(-1, len(theta)))
    laws = np.empty((len(rows), n + 1))
    kernels.mixtures(np.tile(theta, (len(rows), 1)), rows, laws)
    return laws.reshape(*weights.shape[:-1], n + 1)


def _tails(distribution: Any) -> tuple[Callable[[Array], Array], Callable[[Array], Array], tuple[int, ...]]:
    """cdf and sf, as functions that put the points on the last axis; and the shape of the batch."""
    upper = getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)
    if not (hasattr(distribution, "cdf") and upper):
        shown = checks.brief(distribution)
        raise TypeError(f"distribution must be a SciPy distribution such as scipy.stats.beta(2, 30), not {shown}")
    try:
        shape = np.shape(distribution.cdf(0.5))
    except TypeError as error:
        raise TypeError(f"distribution must have its parameters set, as in scipy.stats.beta(2, 30): {error}") from None

    # A discrete law is asked only at its own points. Between them, some of SciPy's interpolate and some give NaN.
    family = getattr(distribution, "dist", distribution)
    kinds = {kind.__name__ for kind in type(family).__mro__}
    on_lattice = bool(kinds & {"rv_discrete", "DiscreteDistribution"}) and not hasattr(family, "xk")
    with np.errstate(invalid="ignore"):
        offset = np.nan_to_num(np.asarray(distribution.support()[0], float) % 1) if on_lattice else 0

    def at(function: Any, theta: Array) -> Array:
        points = theta.reshape(-1, *[1] * len(shape))
        return np.moveaxis(
            np.asarray(function(np.floor(points - offset) + offset if on_lattice else points), float), 0, -1
        )

    def checked(function: Any, opposite: Any) -> Callable[[Array], Array]:
        def tail(theta: Array) -> Array:
            with np.errstate(invalid="ignore"):
                values = at(function, theta)
                if np.isnan(values).any():  # as its truncated laws give, just inside their support
                    values = np.where(np.isnan(values), 1 - at(opposite, theta), values)
            if not np.isfinite(values).all():
                error = ValueError("distribution gives NaN for a probability: are its parameters in range?")
                raise batch.first_refusal(np.asarray(~np.isfinite(values).all(axis=-1)), lambda _: error)
            return values

        return tail

    return checked(distribution.cdf, upper), checked(upper, distribution.cdf), shape


def _law(n: int, distribution: Any, tol: float) -> Array:
    cdf, sf, shape = _tails(distribution)
    checks.limit("the size of the result", math.prod(shape) * (n + 1), limits.RESULT // 16, limits.SPLIT)
    outside = (cdf(np.array([-1e-300])) + sf(np.array([1.0])))[..., 0]
    if (strays := np.asarray(outside > min(tol / 8, 1e-13))).any():
        problem = "distribution must lie on [0, 1], but it has a probability of {:.3g} outside"
        raise batch.first_refusal(strays, lambda index: ValueError(problem.format(outside[index])))
    if n == 0 or 0 in shape:
        return np.ones((*shape, n + 1))
    # Each panel spans about four standard deviations of the binomial law.
    edges = np.sin(np.linspace(0, np.pi / 2, 4 + math.isqrt(n))) ** 2
    middles = edges[np.argmax(cdf(edges) >= 0.5, axis=-1)]

    def panel(theta: Array, weights: Array) -> Array:
        above = np.asarray(middles < theta[0])[..., None]
        signed = np.where(above, sf(theta) if above.any() else 0, 0 if above.all() else -cdf(theta))
        lower = _mixtures(n - 1, theta, n * np.moveaxis(signed[..., None, :] * weights, -2, 0))
        return -np.diff(lower, prepend=0, append=0)

    total = _quadrature.integrate(panel, edges, tol, 2 * float(outside.max()) + (2 * n + 100) * 2.0**-53)
    base = np.empty((math.prod(shape), n + 1))
    kernels.mixtures(np.reshape(middles, (-1, 1)), np.ones((len(base), 1)), base)
    return np.clip(total + base.reshape(total.shape), 0, 1)


@public("waring.mixture")
def integrate(n: int, distribution: Any, *, tol: float = 1e-10) -> Array:
    """A binomial mixture: the events share a probability Θ that follows any distribution on [0, 1].

    The law comes from adaptive quadrature, and its error is an estimate, not a proof.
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
    >>> import waring
    >>> waring.mixture.integrate(2, scipy.stats.beta(0.5, 0.5))
    array([0.375, 0.25 , 0.375])
    """
    return _law(checks.events(n, limits.REPEATED_EVENTS), distribution, checks.positive("tol", tol))
