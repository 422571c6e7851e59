"""The Clayton copula."""

import math
from typing import Any

import numpy as np

from ..._common import Array, arrays
from ..._core import public
from .copula import Misses, Names, Pool
from .variables import GUMBEL, log_gamma

_ENDS = 1e-30, 1e18  # of theta, past which doubles cannot tell the law from the independent and the comonotone one


def _clayton(names: Names, p: Array, theta: Array, out: Array) -> Misses:
    """Given V, a name defaults with probability exp(-V (p^-theta - 1)). In log V, that is Gumbel's law."""
    powers = -theta * np.log(p)
    levels = np.log(theta) - powers - np.log(-np.expm1(-powers) + 0.0)
    misses: Misses = {}
    starts = np.flatnonzero(np.diff(theta[:, 0], prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(p)], strict=True):
        rows, factor = slice(start, stop), log_gamma(1 / theta[start, 0])
        missed = names.integrate(factor, GUMBEL, levels[rows], np.ones((stop - start, 1)), p[rows], out[rows])
        misses |= {start + row: error for row, error in missed.items()}
    return misses


@public("waring.credit")
def clayton_copula(
    p: Any, theta: Any, *, n: int | None = None, weights: Any = None, tol: float = 1e-10, workers: int = 1
) -> Array:
    """The law of defaults or losses in the Clayton copula. The quadrature's error is an estimate.

    Names 1..k all default with probability (1 + Σ (p_i^-theta - 1))^(-1/theta). Defaults cluster even as they
    become rare: the lower tail dependence is 2^(-1/theta).

    Parameters
    ----------
    p, n, weights, tol, workers
        As in `gaussian_copula`.
    theta : array_like of shape (...)
        0 or more, one for each row. 0 is independence, and Kendall's tau is theta / (theta + 2).

    Returns
    -------
    ndarray of shape (..., names + 1), or (..., sum(weights) + 1)

    Raises
    ------
    PrecisionError
        If `tol` cannot be met.

    Examples
    --------
    >>> import waring
    >>> waring.credit.clayton_copula([0.1, 0.2, 0.3], 0.5)
    array([0.58459615, 0.26744969, 0.11131216, 0.036642  ])
    """
    strength = arrays.within("theta", theta, 0, math.inf, "0 or more")
    return Pool(p, n, weights, tol, theta=strength[..., None]).laws(_clayton, workers, ends=_ENDS)
