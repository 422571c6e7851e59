"""Mixtures that need no quadrature: a finite law of Θ, or a beta law."""

import numpy as np

from .._common import Floats, Reals, arrays, batch, checks, limits
from .._core import mixture as kernels
from .._core import public

# The kernel multiplies a shape by up to n², or divides by it. These limits keep that within the range of a double.
_LEAST_SHAPE, _MOST_SHAPE = 1e-290, 1e290


@public("waring.mixture")
def pmf(n: int, theta: Reals, weights: Reals) -> Floats:
    """A finite mixture of binomial laws.

    The events share the probability Θ, which is theta[j] with probability weights[j]. Tails keep their relative
    accuracy.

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
    >>> import waring
    >>> waring.mixture.pmf(2, [0.5, 1.0], [0.8, 0.2])
    array([0.2, 0.4, 0.4])
    """
    n = checks.events(n, limits.EVENTS)
    values = np.atleast_1d(arrays.probabilities("theta", theta))
    shares = np.atleast_1d(arrays.probabilities("weights", weights))
    arrays.laws("weights", arrays.row_of("weights", shares, "a probability for each theta", values.shape[-1]))
    rows = batch.broadcast(theta=(values, 1), weights=(shares, 1))
    return batch.map_rows(kernels.mixtures, rows, (n + 1,), work=8 * (n + 4) * values.shape[-1])


@public("waring.mixture")
def beta(n: int, a: Reals, b: Reals) -> Floats:
    """The beta-binomial law: the events share a probability Θ that follows a beta law.

    Entries above 1e-300 have a relative error under 1e-12, for any shapes and up to a million events. On a platform
    whose long double is only a double, the error beyond a thousand events is under n · 1e-15.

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
    >>> import waring
    >>> waring.mixture.beta(3, 1, 1)
    array([0.25, 0.25, 0.25, 0.25])
    """
    n = checks.events(n, limits.EVENTS)
    meaning = "a positive shape, from 1e-290 to 1e290"
    first_shapes = arrays.within("a", a, _LEAST_SHAPE, _MOST_SHAPE, meaning)
    second_shapes = arrays.within("b", b, _LEAST_SHAPE, _MOST_SHAPE, meaning)
    rows = batch.broadcast(a=(first_shapes, 0), b=(second_shapes, 0))
    return batch.map_rows(kernels.betas, rows, (n + 1,), work=8 * (n + 4))
