"""The Clayton copula."""

import itertools
import math

import numpy as np

from ..._common import Array, Floats, Reals, arrays
from ..._core import public
from .copula import CopulaBatch, Dependence, Misses, Names, OneFactor
from .variables import GUMBEL, log_gamma

# Beyond these values of theta, doubles cannot tell the law from its limit.
_INDEPENDENT_UP_TO = 1e-30
_COMONOTONE_FROM = 1e18


def _clayton_model(names: Names, p: Array, theta: Array, out: Array) -> Misses:
    """Given a gamma variable V of shape 1 / theta, a name defaults with probability exp(-V (p^-theta - 1)).

    With the factor Z = log(theta V), that is Gumbel's distribution function at level - Z, where
    level = log(theta) - log(p^-theta - 1).
    """
    log_powers = -theta * np.log(p)  # p^-theta itself may overflow
    levels = np.log(theta) - log_powers - np.log(-np.expm1(-log_powers))
    # The factor's law depends on theta, so each run of rows with the same theta takes one call.
    starts = np.flatnonzero(np.diff(theta[:, 0], prepend=-1)).tolist()  # no theta is -1, so row 0 starts a run
    misses: Misses = {}
    for start, stop in itertools.pairwise([*starts, len(p)]):
        factor = log_gamma(1 / theta[start, 0])
        copula = OneFactor(factor, GUMBEL, levels=levels[start:stop], slopes=np.ones((stop - start, 1)))
        for row, miss in names.integrate(copula, p[start:stop], out[start:stop]).items():
            misses[start + row] = miss
    return misses


@public("waring.credit")
def clayton_copula(
    p: Reals, theta: Reals, *, n: int | None = None, weights: Reals | None = None, tol: float = 1e-10, workers: int = 1
) -> Floats:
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
    thetas = arrays.within("theta", theta, 0, math.inf, "0 or more")
    dependence = Dependence(
        "theta", thetas[..., None], independent_up_to=_INDEPENDENT_UP_TO, comonotone_from=_COMONOTONE_FROM
    )
    copulas = CopulaBatch(arrays.probabilities("p", p), dependence, n=n, weights=weights, tol=tol)
    return copulas.laws(_clayton_model, workers)
