"""The derivatives of an expectation in the Gaussian copula. _core/copula/gradient.pxi has the formulas."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..._common import Array, arrays, batch, checks, containers
from ..._core import copula as kernels
from ..._core import public
from ...mixture import _quadrature
from .._models.copula import Pool, correlation
from .._models.gaussian import gaussian_copula
from .._models.variables import NORMAL

_UNIT = 2.0**-53
_SMALL = 1e-4  # n rho, below which ∂/∂rho is extrapolated: its formula divides by √rho
_SUPPORTS = np.arange(1.0, 5)  # the multiples of that from which it is extrapolated


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False)
class Gradient:
    """An expectation and its derivatives, as `gradient` returns them.

    Attributes
    ----------
    value : float or ndarray of shape (...)
        The expectation.
    p : ndarray of shape (..., names)
        ∂value/∂p for each name.
    rho : float or ndarray of shape (...)
        ∂value/∂rho.

    Examples
    --------
    >>> import waring
    >>> waring.credit.gradient([0.1, 0.2], 0.3, [0, 1, 2]).p
    array([1., 1.])
    """

    value: Any
    p: Array
    rho: Any


def _passes(c: Array, rho: Array, weights: Array, values: Array, tol: float) -> tuple[Array, Array]:
    """∂/∂p and ∂/∂rho for rows of rising thresholds. The second holds for 0 < rho < 1."""
    means, tilts, loadings = np.zeros(c.shape), np.zeros(c.shape), np.sqrt(rho)
    errors = min(tol, 1e-3) / 4 * np.where(rho * c.shape[1] < 5 * _SMALL, 1e-7, loadings)
    kernels.gaussian_gradients(c, rho, weights, values, errors, means, tilts)
    return means, (np.exp(-c * c / 2) * tilts).sum(axis=1) / (-2 * np.sqrt(2 * math.pi * rho * (1 - rho)))


def _unreliable(p: Array, c: Array, rho: Array, tol: float) -> dict[int, Exception]:
    """Errors for the rows whose derivatives do not exist, or are lost in rounding. The names are in rising order."""
    n, own = c.shape[1], np.sqrt(1 - rho)
    # Two unequal names that turn together feel the rounding of their thresholds, magnified by 1 / own.
    are_near = (np.diff(c) <= 20 * own[:, None]) & ((np.diff(p) > 0) | (own == 0)[:, None])
    magnified = np.where(are_near, 1 + np.abs(c[:, 1:]), 0).max(axis=1, initial=0)
    floors = kernels.rounding(n, False) + 8 * _UNIT * np.where(magnified > 0, magnified / own, 0)
    floors += 40 * _UNIT * np.exp(-c * c / 2).mean(axis=1) / np.sqrt(np.maximum(rho, _SMALL / n))
    errors: dict[int, Exception] = {}
    for row in np.flatnonzero(~(floors < tol / 2)).tolist():
        if floors[row] < math.inf:
            errors[row] = _quadrature.unmet(tol, 2 * floors[row], "double precision rounds the derivatives that much")
        else:
            tie = p[row, 1:][are_near[row]][0]
            problem = f"is 1 and two names share p = {tie}, so ∂/∂p is one-sided and ∂/∂rho may be infinite"
            errors[row] = checks.bad_value("rho", (), problem, advice="Use a rho below 1.")
    return errors


def _derivatives(p: Array, rho: Array, weights: Array, values: Array, tol: float, out: Array) -> dict[int, Exception]:
    """Write ∂/∂p, and after it ∂/∂rho, for a block of rows."""
    order, rows = np.argsort(p, axis=1), np.arange(len(p))[:, None]
    p, weights, n = p[rows, order], weights[order], p.shape[1]
    c = NORMAL.ppf(p)
    # At rho = 0 a name's threshold says nothing of the others, however far out it is.
    out[rows, order], slopes = _passes(np.where(rho[:, None] > 0, c, c.clip(-39, 39)), rho, weights, values, tol)
    out[:, -1] = np.where(rho < 1, slopes, 0)
    if (small := np.flatnonzero(rho * n < _SMALL)).size:
        x, out[small, -1] = rho[small] * n / _SMALL, 0
        for support in _SUPPORTS:
            there = np.full(len(small), support * _SMALL / n)
            share = math.prod((x - other) / (support - other) for other in _SUPPORTS if other != support)
            out[small, -1] += share * _passes(c[small], there, weights[small], values[small], tol)[1]
    counted = int(np.count_nonzero(weights[0])) or n  # a name of no weight ties with none
    p, c = (x[(weights > 0) | (counted == n)].reshape(-1, counted) for x in (p, c))
    return _unreliable(p, c, rho, tol)


def derivatives(pool: Pool, weights: Any, values: Array, workers: object) -> tuple[Array, Any]:
    """∂/∂p and ∂/∂rho of E[values[N]]. `values` are doubles that are no larger than about their range."""
    units = np.ones(pool.names, np.int64) if weights is None else arrays.weights(weights, pool.names)
    step = int(np.gcd.reduce(units, initial=0)) or 1

    def kernel(p: Array, rho: Array, values: Array, out: Array) -> dict[int, Exception]:
        if pool.names == 0:
            out[:] = 0
            return {}
        with np.errstate(all="ignore"):
            return _derivatives(p, rho[:, 0], units // step, values, pool.tol, out)

    rows = batch.broadcast(
        **{name: (array, 1) for name, array in pool.arguments.items()}, values=(values[..., ::step], 1)
    )
    work = 100 * (pool.names + 1) * (pool.size + 100)
    both = batch.map_rows(kernel, rows, (pool.names + 1,), work, workers=checks.workers(workers))
    return both[..., :-1], both[..., -1][()]


@public("waring.credit")
def gradient(p: Any, rho: Any, values: Any, *, weights: Any = None, tol: float = 1e-10, workers: int = 1) -> Gradient:
    """E[values[N]] in the Gaussian copula, and its derivatives with respect to every default probability and rho.

    One backward pass gives them all, at the cost of a few laws.

    Parameters
    ----------
    p : array_like of shape (..., names)
        The default probabilities.
    rho : array_like of shape (...)
        The asset correlation, in [0, 1].
    values : array_like of shape (..., names + 1), or (..., sum(weights) + 1)
        A value for each count or loss. The leading axes of all three broadcast.
    weights, workers
        As in `gaussian_copula`.
    tol : float
        With R the range of the values, the value and each ∂/∂p are within `tol` R, and ∂/∂rho is within
        `tol` R names / √(1 - rho).

    Returns
    -------
    Gradient
        At the end of a range the derivative is one-sided. For rho > 0, that at p = 0 is the name's effect when all
        names with p > 0 have defaulted, and that at p = 1 is its effect when only those with p = 1 have. Near those
        ends it changes so fast that a finite bump gives quite another number.

    Raises
    ------
    ValueError
        If rho is 1 and two names have the same p between 0 and 1. The derivatives do not exist there.
    PrecisionError
        If `tol` cannot be met.

    Examples
    --------
    >>> import numpy as np
    >>> import waring
    >>> risk = waring.credit.gradient([0.1, 0.2, 0.3], 0.3, [0, 0, 1, 1])
    >>> print(f"{risk.value:.6f}", np.round(risk.p, 6), f"{risk.rho:.6f}")
    0.133925 [0.412755 0.378507 0.268303] 0.106494
    """
    given = arrays.row_of("p", arrays.probabilities("p", p), "each name's default probability")
    pool = Pool(given, None, weights, tol, rho=correlation(rho)[..., None])
    table = containers.unrounded("values", values)
    steps = arrays.steps("values", table, "a value for each count or loss from 0", pool.size)
    above_first = np.zeros(table.shape)
    above_first[..., 1:] = np.cumsum(steps, axis=-1, dtype=np.longdouble)
    by_p, by_rho = derivatives(pool, weights, above_first, workers)
    laws = gaussian_copula(given, rho, weights=weights, tol=tol, workers=workers)
    first = arrays.reals("values", table[..., 0]).astype(float)
    return Gradient((first + np.einsum("...k,...k", laws, above_first))[()], by_p, by_rho)
