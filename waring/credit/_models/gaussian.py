"""The one-factor Gaussian copula."""

import numpy as np

from ..._common import Array, Floats, Reals, arrays, checks
from ..._core import public
from .copula import CopulaBatch, Dependence, Misses, Model, Names, OneFactor, correlation
from .variables import NORMAL

_LEAST_OWN_SHARE = 1e-30  # stands for 0 where a loading is ±1, to keep the name's level and slope finite


def _integrate(names: Names, p: Array, loadings: Array, own_shares: Array, out: Array) -> Misses:
    """A name defaults if loading · Z + own_share · X <= Φ⁻¹(p). Solve that for its own variable X."""
    copula = OneFactor(NORMAL, NORMAL, levels=NORMAL.ppf(p) / own_shares, slopes=loadings / own_shares)
    return names.integrate(copula, p, out)


def _model_of_loadings(names: Names, p: Array, loadings: Array, out: Array) -> Misses:
    own_shares = np.sqrt((1 - loadings) * (1 + loadings))
    return _integrate(names, p, loadings, np.maximum(own_shares, _LEAST_OWN_SHARE), out)


def model_of_rho(names: Names, p: Array, rho: Array, out: Array) -> Misses:
    """The Gaussian copula as a `Model`, for a batch whose dependence is `rho`."""
    return _integrate(names, p, np.sqrt(rho), np.sqrt(1 - rho), out)


@public("waring.credit")
def gaussian_copula(
    p: Reals,
    rho: Reals | None = None,
    *,
    loading: Reals | None = None,
    n: int | None = None,
    weights: Reals | None = None,
    tol: float = 1e-10,
    out: Floats | None = None,
    workers: int = 1,
) -> Floats:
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
    model: Model
    if loading is None:
        model, dependence = model_of_rho, Dependence("rho", correlation(rho)[..., None])
    else:
        loadings = arrays.within("loading", loading, -1, 1, "in [-1, 1]", percent=True)
        model, dependence = _model_of_loadings, Dependence("loading", np.atleast_1d(loadings))
    copulas = CopulaBatch(arrays.probabilities("p", p), dependence, n=n, weights=weights, tol=tol)
    return copulas.laws(model, workers, out=out)
