"""The t copula: the Gaussian copula with every threshold scaled by S = √(χ² / df), integrated over S."""

import functools
import math
from typing import Any

import numpy as np

from ..._common import Array, checks
from ..._core import public
from .copula import Misses, Names, Pool, correlation
from .gaussian import gaussian_copula
from .variables import NORMAL, bare_student, special

_FIRST_STEP = 0.9
_MOST_NODES = 50_000
_CELLS = 1 << 18  # of the laws at nodes that are held at once


def _quantiles(p: Array, df: float) -> Array:
    """Student's, with SciPy's result polished: some of its versions give only eight digits."""
    tails = np.maximum(np.minimum(p, 1 - p), 1e-30)
    c = special().stdtrit(df, tails)
    for _ in range(2):
        c -= (special().stdtr(df, c) - tails) / bare_student(df).density(c)
    c[p * (1 - p) == 0] = -np.inf
    return np.where(p > 0.5, -c, c)


class _Scales:
    """The trapezoid rule in u, where S = knee · log(1 + e^u). Steps are even in S, and in log S below the knee."""

    def __init__(self, df: float, knee: float, cut: float) -> None:
        low, high = (
            math.sqrt(2 * inverse(df / 2, cut) / df) for inverse in (special().gammaincinv, special().gammainccinv)
        )
        self._df, self._knee = df, max(min(knee, 0.7 / math.sqrt(df)), (high - low) / 50)
        self.first, last = (s / self._knee + math.log(-math.expm1(-s / self._knee)) for s in (low, high))
        self.intervals = math.ceil((last - self.first) / _FIRST_STEP)

    def at(self, steps: Array) -> tuple[Array, Array]:
        """S, and its density in u but for a constant, so many first steps along."""
        u = self.first + _FIRST_STEP * steps
        scales = self._knee * np.logaddexp(0, u)
        z = 2 * np.log(scales)
        return scales, np.exp(self._df / 2 * (z - np.expm1(z))) * special().expit(u) / scales


def _one_law(names: Names, p: Array, c: Array, rho: float, df: float, out: Array) -> float:
    """Halve the rule's step until the law stands still. Return 0, or else the error that keeps it from `tol`."""
    tol, own = min(names.tol, 1e-3), math.sqrt(1 - rho)
    # The law changes when the thresholds move by about as much as the common factor and the names' noise do.
    knee = math.sqrt(rho + (1 - rho) / names.count) / max(float(np.abs(c).min()), 1e-3)
    rule = _Scales(df, knee, tol / 64 * min(max(np.minimum(p, 1 - p).mean() * names.count, 1e-9), 1))
    total, steps, count = np.zeros(len(out)), np.arange(rule.intervals + 1.0), 0
    for halvings in range(64):
        scales, weights = rule.at(steps)
        weights /= weights.sum()
        # A node of little weight needs little accuracy. Together they take a quarter of `tol`.
        tols = tol / 4 * (0.75 + 0.25 / np.maximum(weights * len(steps), 1e-300))
        latest, block = np.zeros(len(out)), max(_CELLS // max(len(out), len(c)), 1)
        for start in range(0, len(steps), block):
            rows = slice(start, start + block)
            levels = scales[rows, None] * (c / own)
            slopes, laws = np.full((len(levels), 1), math.sqrt(rho) / own), np.empty((len(levels), len(out)))
            if missed := names.integrate(NORMAL, NORMAL, levels, slopes, np.tile(p, (len(laws), 1)), laws, tols[rows]):
                return 6 * max(missed.values())
            latest += weights[rows] @ laws
        change = float(np.abs(latest - total).sum()) / 2
        total, count = latest if count == 0 else (total + latest) / 2, count + len(steps)
        if change <= tol / 2 or count > _MOST_NODES:
            break
        steps = (np.arange(rule.intervals << halvings) + 0.5) / 2**halvings
    out[:] = total
    return 0 if change <= tol / 2 else 2 * change


def _t_copula(df: float, names: Names, p: Array, rho: Array, out: Array) -> Misses:
    rows = zip(p, _quantiles(p, df), rho[:, 0].tolist(), strict=True)
    return {row: error for row, given in enumerate(rows) if (error := _one_law(names, *given, df, out[row]))}


@public("waring.credit")
def t_copula(
    p: Any, rho: Any, df: float, *, n: int | None = None, weights: Any = None, tol: float = 1e-8, workers: int = 1
) -> Array:
    """The law of defaults or losses in the t copula. The quadrature's error is an estimate.

    Name i defaults if (√rho Z + √(1 - rho) Z_i) / √(χ² / df) is below Student's quantile of p_i. One χ² variable
    scales every name, so defaults cluster even at rho = 0. For Hull and White's double t, see `student_copula`.

    Parameters
    ----------
    p, rho, n, weights, tol, workers
        As in `gaussian_copula`.
    df : float
        The degrees of freedom, 1 or more. Infinity gives the Gaussian copula.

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
    >>> np.round(waring.credit.t_copula([0.1, 0.2, 0.3], 0.3, df=4), 6)
    array([0.564837, 0.297098, 0.111292, 0.026772])
    """
    if not (degrees := checks.scalar("df", df)) >= 1:
        raise checks.bad_value("df", (), f"must be at least 1, not {degrees}")
    if degrees > 1e18:
        return gaussian_copula(p, correlation(rho), n=n, weights=weights, tol=tol, workers=workers)
    pool = Pool(p, n, weights, tol, rho=correlation(rho)[..., None])
    return pool.laws(functools.partial(_t_copula, degrees), workers, ends=(-1, 1), cost=30)
