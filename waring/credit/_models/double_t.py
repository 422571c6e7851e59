"""Hull and White's double t model."""

import functools
from typing import Any

import numpy as np

from ..._common import Array, checks
from ..._core import public
from . import thresholds as _thresholds
from .copula import Misses, Names, Pool, correlation
from .variables import NORMAL, Variable, student

_FIT_ERROR = 4e-15  # of a probability from Student's tail, relative to the smaller side


def _variable(name: str, df: object) -> Variable:
    if df is None:
        return NORMAL
    degrees = checks.scalar(name, df)
    if not degrees > 2:
        raise checks.bad_value(
            name, (), f"must be above 2, for the variance to exist, or None for the normal law, not {degrees}"
        )
    return student(degrees)


def _double_t(market: Variable, own: Variable, names: Names, p: Array, rho: Array, out: Array) -> Misses:
    loadings, shares = np.sqrt(rho) / market.deviation, np.sqrt(1 - rho) / own.deviation
    thresholds, spent = np.empty_like(p), np.empty(len(p))
    slack = min(names.tol, 1e-3) / (8 * names.count)
    for row in np.unique(rho[:, 0], return_index=True)[1]:
        same = rho[:, 0] == rho[row, 0]
        terms = (loadings.item(row), market.shape), (shares.item(row), own.shape)
        thresholds[same], doubt = _thresholds.find(p[same], terms, slack)
        spent[same] = 2 * names.count * doubt + _FIT_ERROR * names.count**0.5
    spent *= (p * (1 - p)).any(axis=1)
    misses = names.integrate(market, own, thresholds / shares, loadings / shares, p, out, names.tol - spent)
    return {row: error + spent[row] for row, error in misses.items()}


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
    workers: int = 1,
) -> Array:
    """The law of defaults or losses in Hull and White's double t model. The quadrature's error is an estimate.

    Name i defaults if √rho M + √(1 - rho) Z_i is below the level that gives it the probability p_i. M and the
    Z_i are independent, and follow Student's t scaled to unit variance. For the t copula proper, see `t_copula`.

    Parameters
    ----------
    p, rho, n, weights, tol, workers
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
    >>> import numpy as np
    >>> import waring
    >>> law = waring.credit.student_copula(0.05, 0.3, df_market=5, df_name=5, n=100)
    >>> print(f"{law @ np.arange(101):.6f}")
    5.000000
    """
    pool = Pool(p, n, weights, tol, rho=correlation(rho)[..., None])
    model = functools.partial(_double_t, _variable("df_market", df_market), _variable("df_name", df_name))
    return pool.laws(model, workers)
