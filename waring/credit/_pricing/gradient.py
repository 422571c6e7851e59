"""The derivatives of an expectation in the Gaussian copula. _core/copula/gradient.pxi has the formulas."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array, Floats, Reals, arrays, batch, checks, containers
from ..._common.rounding import UNIT_ROUNDOFF
from ..._core import copula as kernels
from ..._core import public
from ...mixture import _quadrature
from .._models.copula import LOOSEST_TOL, CopulaBatch, Dependence, correlation
from .._models.gaussian import model_of_rho
from .._models.variables import NORMAL
from .legs import FloatOrFloats

# The formula for ∂/∂rho divides by √rho. So below n rho = _WEAK it is extrapolated, by the cubic through these
# multiples of that point. A smaller _WEAK would magnify the rounding, and a larger one the cubic's error.
_WEAK = 1e-4
_MULTIPLES = (1.0, 2.0, 3.0, 4.0)
_WEAK_ERROR_SHARE = 1e-7  # of the usual error, at those points and below: extrapolation magnifies it too
_LARGEST_THRESHOLD = 39  # |Φ⁻¹(p)| is below this for every double p between 0 and 1
_NEAR = 20  # times √(1 - rho): names whose thresholds are closer may be uncertain at the same value of the factor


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

    value: FloatOrFloats
    p: Floats
    rho: FloatOrFloats


class Derivatives(NamedTuple):
    by_p: Array
    by_rho: Array


def _by_formula(thresholds: Array, rho: Array, weights: Array, values: Array, tol: float) -> Derivatives:
    """The kernel's derivatives, for rows of rising thresholds. That by rho holds only for 0 < rho < 1."""
    # The error is scaled by the loading √rho, by which ∂/∂rho is then divided.
    is_weak = rho * thresholds.shape[1] < (_MULTIPLES[-1] + 1) * _WEAK
    errors = min(tol, LOOSEST_TOL) / 4 * np.where(is_weak, _WEAK_ERROR_SHARE, np.sqrt(rho))
    mean_effects, xi_effects = kernels.gaussian_gradients(thresholds, rho, weights, values, errors)
    # ∂/∂rho = -Σ_i φ(c_i) E[ξ g_i] / (2 √(rho (1 - rho)))
    sums = (np.exp(-thresholds * thresholds / 2) * xi_effects).sum(axis=1)
    return Derivatives(mean_effects, sums / (-2 * np.sqrt(2 * math.pi * rho * (1 - rho))))


def _extrapolated_by_rho(thresholds: Array, rho: Array, weights: Array, values: Array, tol: float) -> Array:
    """∂/∂rho for rows with n rho < _WEAK, by Lagrange's formula from the points in _MULTIPLES."""
    n = thresholds.shape[1]
    x = rho * n / _WEAK
    total = np.zeros(len(rho))
    for multiple in _MULTIPLES:
        rho_there = np.full(len(rho), multiple * _WEAK / n)
        basis = math.prod((x - other) / (multiple - other) for other in _MULTIPLES if other != multiple)
        total += basis * _by_formula(thresholds, rho_there, weights, values, tol).by_rho
    return total


def _refusals(p: Array, thresholds: Array, rho: Array, tol: float) -> dict[int, Exception]:
    """An exception for each row whose derivatives do not exist, or are lost in rounding. Each row of p rises.

    docs/proofs/copulas.md gives the allowance for rounding, which has three parts.
    """
    n = p.shape[1]
    own_shares = np.sqrt(1 - rho)
    # Two names that are uncertain together feel the rounding of their thresholds, divided by √(1 - rho). Equal names
    # round alike, so they do not count, except at rho = 1. There the quotient is infinite, and no derivative exists.
    are_near = np.diff(thresholds) <= _NEAR * own_shares[:, None]
    are_rivals = are_near & ((np.diff(p) > 0) | (own_shares == 0)[:, None])
    rival_sizes = np.where(are_rivals, 1 + np.abs(thresholds[:, 1:]), 0).max(axis=1, initial=0)
    from_thresholds = 8 * UNIT_ROUNDOFF * np.where(rival_sizes > 0, rival_sizes / own_shares, 0)
    # ∂/∂rho is divided by the loading √rho, or by that of the first point from which it is extrapolated.
    loadings = np.sqrt(np.maximum(rho, _WEAK / n))
    from_division = 40 * UNIT_ROUNDOFF * np.exp(-thresholds * thresholds / 2).mean(axis=1) / loadings
    rounding = kernels.rounding(n, are_equal=False) + from_thresholds + from_division

    refusals: dict[int, Exception] = {}
    for row in np.flatnonzero(~(rounding < tol / 2)).tolist():
        if rounding[row] < math.inf:
            cause = "double precision rounds the derivatives that much"
            refusals[row] = _quadrature.unmet(tol, 2 * rounding[row], cause)
        else:
            tie = p[row, 1:][are_rivals[row]][0]
            problem = f"is 1 and two names share p = {tie}, so ∂/∂p is one-sided and ∂/∂rho may be infinite"
            refusals[row] = checks.bad_value("rho", (), problem, advice="Use a rho below 1.")
    return refusals


def _fill_block(p: Array, rho: Array, weights: Array, values: Array, tol: float, out: Array) -> dict[int, Exception]:
    """Write ∂/∂p to each row of `out`, with ∂/∂rho as its last entry. Return the refusals."""
    n = p.shape[1]
    rows, safest_first = np.arange(len(p))[:, None], np.argsort(p, axis=1)
    p, weights = p[rows, safest_first], weights[safest_first]
    thresholds = NORMAL.ppf(p)

    # The kernel takes an infinite threshold to fix the factor. At rho = 0 it does not, so make it finite there.
    finite = thresholds.clip(-_LARGEST_THRESHOLD, _LARGEST_THRESHOLD)
    found = _by_formula(np.where(rho[:, None] > 0, thresholds, finite), rho, weights, values, tol)
    out[rows, safest_first] = found.by_p
    out[:, -1] = np.where(rho < 1, found.by_rho, 0)
    weak = np.flatnonzero(rho * n < _WEAK)
    if weak.size:
        out[weak, -1] = _extrapolated_by_rho(thresholds[weak], rho[weak], weights[weak], values[weak], tol)

    # A name that loses nothing cannot tie with another, so leave such names out, unless there are no others.
    losing_names = int(np.count_nonzero(weights[0]))
    if 0 < losing_names < n:
        p = p[weights > 0].reshape(-1, losing_names)
        thresholds = thresholds[weights > 0].reshape(-1, losing_names)
    return _refusals(p, thresholds, rho, tol)


def derivatives(copulas: CopulaBatch, values: Array, workers: object) -> Derivatives:
    """The derivatives of E[values[N]], for a batch of Gaussian copulas whose dependence is `rho`.

    `values` are doubles. They must not be much larger than their range, or their differences would lose digits.
    """
    n = copulas.name_count
    weights = np.ones(n, np.int64) if copulas.weights is None else copulas.weights
    common_factor = int(np.gcd.reduce(weights, initial=0)) or 1

    def kernel(p: Array, rho: Array, values: Array, out: Array) -> dict[int, Exception]:
        if n == 0:
            out[:] = 0
            return {}
        with np.errstate(all="ignore"):
            return _fill_block(p, rho[:, 0], weights // common_factor, values, copulas.tol, out)

    reachable_values = values[..., ::common_factor]
    rows = batch.broadcast(p=(copulas.p, 1), rho=(copulas.dependence.values, 1), values=(reachable_values, 1))
    both = batch.map_rows(kernel, rows, (n + 1,), copulas.work, workers=checks.workers(workers))
    return Derivatives(by_p=both[..., :-1], by_rho=both[..., -1][()])


@public("waring.credit")
def gradient(
    p: Reals, rho: Reals, values: Reals, *, weights: Reals | None = None, tol: float = 1e-10, workers: int = 1
) -> Gradient:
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
    copulas = CopulaBatch(given, Dependence("rho", correlation(rho)[..., None]), n=None, weights=weights, tol=tol)
    # Subtract the first value before rounding to doubles, so that a large constant in the values costs no digits.
    table = containers.unrounded("values", values)
    steps = arrays.steps("values", table, "a value for each count or loss from 0", copulas.size)
    above_first = np.zeros(table.shape)
    above_first[..., 1:] = np.cumsum(steps, axis=-1, dtype=np.longdouble)

    slopes = derivatives(copulas, above_first, workers)
    laws = copulas.laws(model_of_rho, workers)
    first_value = arrays.reals("values", table[..., 0]).astype(float)
    mean = first_value + np.einsum("...k,...k", laws, above_first)
    return Gradient(value=mean[()], p=slopes.by_p, rho=slopes.by_rho)
