"""Hull and White's double t model."""

import functools

import numpy as np

from ..._common import Array, Floats, Reals, arrays, checks
from ..._core import public
from . import thresholds
from .copula import LOOSEST_TOL, CopulaBatch, Dependence, Miss, Misses, Names, OneFactor, correlation
from .variables import NORMAL, STUDENT_TAIL_ERROR, Variable, student

_COARSE_THRESHOLDS = "the default thresholds of these probabilities cannot be computed that accurately"


def _variable(name: str, df: object) -> Variable:
    """Check the argument of this name, and return Student's t with those degrees of freedom."""
    if df is None:
        return NORMAL
    degrees = checks.scalar(name, df)
    if not degrees > 2:
        raise checks.bad_value(
            name, (), f"must be above 2, for the variance to exist, or None for the normal law, not {degrees}"
        )
    return student(degrees)


def _double_t_model(market: Variable, own: Variable, names: Names, p: Array, rho: Array, out: Array) -> Misses:
    """A name defaults if loading · market + own_share · own <= its threshold. That sum has the variance 1.

    An error e in each name's probability moves the law by at most 2 n e. The thresholds get a quarter of `tol` for
    that, and the integrator gets what they and the fit of Student's tail leave.
    """
    loadings = np.sqrt(rho) / market.deviation
    own_shares = np.sqrt(1 - rho) / own.deviation
    slack = min(names.tol, LOOSEST_TOL) / (8 * names.count)  # so that 2 n slack is a quarter of `tol`
    c = np.empty_like(p)  # the thresholds
    spent = np.empty(len(p))  # of `tol`, on the thresholds and the fit
    _, first_rows = np.unique(rho[:, 0], return_index=True)
    for row in first_rows:  # the rows with one rho share a table of thresholds
        has_this_rho = rho[:, 0] == rho[row, 0]
        market_term = thresholds.Term(loadings.item(row), market.shape)
        own_term = thresholds.Term(own_shares.item(row), own.shape)
        found = thresholds.find(p[has_this_rho], market_term, own_term, slack)
        c[has_this_rho] = found.values
        spent[has_this_rho] = 2 * names.count * found.errors.max(axis=1) + STUDENT_TAIL_ERROR * names.count**0.5
    has_uncertain_name = (p * (1 - p)).any(axis=1)
    spent = np.where(has_uncertain_name, spent, 0)

    copula = OneFactor(market, own, levels=c / own_shares, slopes=loadings / own_shares)
    misses: Misses = {}
    for row, miss in names.integrate(copula, p, out, tols=names.tol - spent).items():
        cause = _COARSE_THRESHOLDS if spent[row] > miss.error else miss.cause
        misses[row] = Miss(miss.error + spent[row], cause)
    return misses


@public("waring.credit")
def student_copula(
    p: Reals,
    rho: Reals,
    *,
    df_market: float | None = None,
    df_name: float | None = None,
    n: int | None = None,
    weights: Reals | None = None,
    tol: float = 1e-8,
    workers: int = 1,
) -> Floats:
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
    dependence = Dependence("rho", correlation(rho)[..., None])
    copulas = CopulaBatch(arrays.probabilities("p", p), dependence, n=n, weights=weights, tol=tol)
    model = functools.partial(_double_t_model, _variable("df_market", df_market), _variable("df_name", df_name))
    return copulas.laws(model, workers)
