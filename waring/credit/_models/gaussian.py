"""The one-factor Gaussian copula."""

from typing import Any

import numpy as np

from ..._common import Array, arrays, checks
from ..._core import public
from .copula import Misses, Names, Pool, correlation
from .variables import NORMAL

_LEAST_OWN = 1e-30  # stands for a name's own share of 0, to keep its level and its slope finite


def _by_loadings(names: Names, p: Array, loadings: Array, out: Array, own: Array | None = None) -> Misses:
    own = np.maximum(np.sqrt((1 - loadings) * (1 + loadings)), _LEAST_OWN) if own is None else own
    return names.integrate(NORMAL, NORMAL, NORMAL.ppf(p) / own, loadings / own, p, out)


def _by_rho(names: Names, p: Array, rho: Array, out: Array) -> Misses:
    return _by_loadings(names, p, np.sqrt(rho), out, np.sqrt(1 - rho))


@public("waring.credit")
def gaussian_copula(
    p: Any,
    rho: Any = None,
    *,
    loading: Any = None,
    n: int | None = None,
    weights: Any = None,
    tol: float = 1e-10,
    out: Array | None = None,
    workers: int = 1,
) -> Array:
    """The law of the number of defaults, or of the loss, in the one-factor Gaussian copula.

    Name i defaults if b_i Z + √(1 - b_i²) Z_i <= Φ⁻¹(p_i), where b_i is its loading. The grid for Z follows
    from `tol`, by a proved bound up to rho = 0.9999 and by an estimate beyond.

    Parameters
    ----------
    p : array_like of shape (..., names), or (...) with `n`
        Default probabilities. Leading axes are a batch, of dates or scenarios say.
    rho : array_like of shape (...), optional
        The asset correlation, in [0, 1], one for each row. It broadcasts against the batch of `p`.
    loading : array_like of shape (..., names), or a number, optional
        In place of `rho`: each name's factor loading b_i, in [-1, 1]. Equal loadings b give rho = b².
    n : int, optional
        The number of names, if they all share each probability in `p`.
    weights : array_like of shape (names,), optional
        Each name's loss in whole units; see `loss_units`. The result is then the law of the total loss.
    tol : float
        The most that the absolute errors of a law may add up to. Entries far below it may come out as 0.
    out : ndarray, optional
        Where to write the result.
    workers : int
        Threads to share a batch among; -1 means one for each core. The result does not depend on it.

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
    >>> print(f"{waring.credit.gaussian_copula(0.05, 0.3, n=125)[10]:.10f}")
    0.0226812211
    >>> waring.credit.gaussian_copula([0.1, 0.3], rho=[0, 1])
    array([[0.63, 0.34, 0.03],
           [0.7 , 0.2 , 0.1 ]])
    """
    checks.exactly_one("rho, the asset correlation,", rho, "loading, its square root", loading)
    if loading is None:
        return Pool(p, n, weights, tol, rho=correlation(rho)[..., None]).laws(_by_rho, workers, out=out)
    loadings = np.atleast_1d(arrays.within("loading", loading, -1, 1, "in [-1, 1]", percent=True))
    return Pool(p, n, weights, tol, loading=loadings).laws(_by_loadings, workers, out=out)
