"""The Gaussian and the double t copulas. _pool.py does their work."""

from typing import Any

from .._common import Array, checks
from .._core import public
from ._factor import NORMAL, Factor
from ._pool import Pool


def _factor(name: str, df: object) -> Factor:
    if df is None:
        return NORMAL
    degrees = checks.scalar(name, df)
    if not degrees > 2:
        raise ValueError(
            f"{name} must be above 2, for the variance to exist, or None for the normal law, not {degrees}"
        )
    return Factor(degrees) if degrees < 1e17 else NORMAL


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
        In place of `rho`: its square root, in [-1, 1], one for each name.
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
    >>> print(f"{waring.credit.gaussian_copula(0.05, 0.3, n=125)[10]:.10f}")
    0.0226812211
    >>> waring.credit.gaussian_copula([0.1, 0.3], rho=[0, 1])
    array([[0.63, 0.34, 0.03],
           [0.7 , 0.2 , 0.1 ]])
    """
    return Pool(p, rho, loading, n, weights, tol).laws(NORMAL, NORMAL, out, workers)


@public("waring.credit")
def student_copula(
    p: Any,
    rho: Any,
    *,
    df_market: float | None = None,
    df_name: float | None = None,
    n: int | None = None,
    weights: Any = None,
    tol: float = 1e-8,
) -> Array:
    """The law of defaults or losses in Hull and White's double t model. The quadrature's error is an estimate.

    Name i defaults if √rho M + √(1 - rho) Z_i is below the level that gives it the probability p_i. M and the
    Z_i are independent, and follow Student's t scaled to unit variance.

    Parameters
    ----------
    p, rho, n, weights, tol
        As in `gaussian_copula`.
    df_market, df_name : float, optional
        The degrees of freedom of M and of each Z_i, above 2. None is the normal law.

    Returns
    -------
    ndarray of shape (..., names + 1), or (..., sum(weights) + 1)

    Raises
    ------
    PrecisionError
        If `tol` cannot be met.

    Examples
    --------
    >>> law = waring.credit.student_copula(0.05, 0.3, df_market=5, df_name=5, n=100)
    >>> print(f"{law @ np.arange(101):.6f}")
    5.000000
    """
    if rho is None:
        raise TypeError("rho must be a correlation in [0, 1], not None")
    factors = _factor("df_market", df_market), _factor("df_name", df_name)
    return Pool(p, rho, None, n, weights, tol).laws(*factors)
