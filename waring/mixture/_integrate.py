"""The binomial law integrated over a SciPy distribution of its probability Θ.

Integration by parts from a point m near the median gives

    P[N = k] = Bin(k; n, m) + ∫ G(θ) d/dθ Bin(k; n, θ) dθ,   G = -cdf below m, and sf above it.

G is bounded and monotone on each side, whatever the density does, so no narrow peak can be missed. The derivative is

    d/dθ Bin(k; n, θ) = n (Bin(k - 1; n - 1, θ) - Bin(k; n - 1, θ)).
"""

import math

import numpy as np

from .._common import Array, Floats, batch, checks, limits
from .._common.rounding import UNIT_ROUNDOFF
from .._core import mixture as kernels
from .._core import public
from . import _quadrature
from ._scipy_law import Distribution, ScipyLaw

_ARRAYS_AT_ONCE = 16  # a generous count of the arrays, as large as the result, that the quadrature holds
_OTHER_ROUNDINGS = 100  # allowed for a law, besides those that grow with n
_FEWEST_EDGES = 4  # so that even a small n starts with a few panels
_MOST_MASS_OUTSIDE = 1e-13  # of [0, 1]: more is taken for a wrong distribution, and not for SciPy's rounding


def _binomial_sums(n: int, theta: Array, weights: Array) -> Array:
    """Σ_j weights[..., j] Bin(n, theta[j])."""
    rows = np.ascontiguousarray(weights.reshape(-1, len(theta)))
    laws = np.empty((len(rows), n + 1))
    kernels.mixtures(np.tile(theta, (len(rows), 1)), rows, laws)
    return laws.reshape(*weights.shape[:-1], n + 1)


def _mass_outside(law: ScipyLaw, tol: float) -> Array:
    """The probability that Θ is outside [0, 1], for each row of the batch. Raise unless it is negligible."""
    just_below_zero, one = np.array([-1e-300]), np.array([1.0])
    outside = (law.cdf(just_below_zero) + law.sf(one))[..., 0]
    is_too_much = np.asarray(outside > min(tol / 8, _MOST_MASS_OUTSIDE))
    if is_too_much.any():
        problem = "distribution must lie on [0, 1], but it has a probability of {:.3g} outside"
        raise batch.first_refusal(is_too_much, lambda index: ValueError(problem.format(outside[index])))
    return outside


def _signed_tails(law: ScipyLaw, splits: Array, theta: Array) -> Array:
    """G at the nodes of one panel: -cdf for the rows whose split m is above the panel, and sf for the others."""
    is_above_split = np.asarray(splits < theta[0])[..., None]
    if is_above_split.all():
        return law.sf(theta)
    if not is_above_split.any():
        return -law.cdf(theta)
    return np.where(is_above_split, law.sf(theta), -law.cdf(theta))


def _integrate_by_parts(n: int, law: ScipyLaw, tol: float) -> Array:
    """The law of the count for each row of the batch, by the formula above."""
    entries = math.prod(law.shape) * (n + 1)
    checks.limit("the size of the result", entries, limits.RESULT // _ARRAYS_AT_ONCE, limits.SPLIT)
    outside = _mass_outside(law, tol)
    if n == 0 or entries == 0:
        return np.ones((*law.shape, n + 1))
    # In arcsin √θ the binomial law has the standard deviation 1 / (2 √n) everywhere. A panel spans about three.
    edges = np.sin(np.linspace(0, np.pi / 2, _FEWEST_EDGES + math.isqrt(n))) ** 2
    splits = edges[np.argmax(law.cdf(edges) >= 0.5, axis=-1)]  # m: the first edge at or past the median

    def panel_sums(theta: Array, rules: Array) -> Array:
        """Each rule's sum of G(θ) d/dθ Bin(k; n, θ) over the nodes, in the shape (rules, ..., k)."""
        tails = _signed_tails(law, splits, theta)
        weighted_tails = np.moveaxis(tails[..., None, :] * rules, -2, 0)  # of the shape (rules, ..., nodes)
        sums = _binomial_sums(n - 1, theta, n * weighted_tails)
        return -np.diff(sums, prepend=0, append=0)  # sums[k - 1] - sums[k]

    rounding = (2 * n + _OTHER_ROUNDINGS) * UNIT_ROUNDOFF  # an allowance, not a proved bound
    integral = _quadrature.integrate(panel_sums, edges, tol, spent=2 * float(outside.max()) + rounding)
    at_splits = np.empty((math.prod(law.shape), n + 1))
    kernels.mixtures(np.reshape(splits, (-1, 1)), np.ones((len(at_splits), 1)), at_splits)
    return np.clip(integral + at_splits.reshape(integral.shape), 0, 1)


@public("waring.mixture")
def integrate(n: int, distribution: Distribution, *, tol: float = 1e-10) -> Floats:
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
    n, tol = checks.events(n, limits.REPEATED_EVENTS), checks.positive("tol", tol)
    return _integrate_by_parts(n, ScipyLaw(distribution), tol)
