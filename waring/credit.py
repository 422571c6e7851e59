"""Portfolio credit risk: laws of defaults and losses, and the tranches and baskets written on them.

Probabilities, correlations, recoveries, rates and shares of the pool are fractions, never percentages.
"""

from typing import Any

import numpy as np

from . import _arrays, _batch, _checks, _copula, _legs, _limits, _units
from ._checks import Array
from ._compiled import _binomial
from ._legs import Legs

__all__ = [
    "Legs",
    "contagion",
    "gaussian_copula",
    "kth_to_default",
    "loss_units",
    "student_copula",
    "tranche",
    "tranche_loss",
]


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
    return _copula.Copula(p, rho, loading, n, weights, tol).laws(_copula.NORMAL, _copula.NORMAL, out, workers)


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
    factors = _copula.factor("df_market", df_market), _copula.factor("df_name", df_name)
    return _copula.Copula(p, rho, None, n, weights, tol).laws(*factors)


def contagion(n: int, p: Any, q: Any) -> Array:
    """Davis and Lo's law of infectious defaults. All its terms are positive, so tails keep their relative accuracy.

    Parameters
    ----------
    n : int
        The number of names.
    p : array_like
        The probability that a name defaults by itself.
    q : array_like
        The probability that one such default brings down a given other name. It broadcasts against `p`.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> waring.credit.contagion(2, 0.5, 0.5)
    array([0.25, 0.25, 0.5 ])
    """
    n = _checks.events(n, _limits.REPEATED_EVENTS)
    rows = _batch.broadcast(p=(_arrays.probabilities("p", p), 0), q=(_arrays.probabilities("q", q), 0))
    return _batch.map_rows(_binomial.contagions, rows, (n + 1,), 8 * (n + 4) ** 2)


def loss_units(losses: Any) -> tuple[Array, float]:
    """Express each name's loss on default as a whole number of one unit, the largest that serves.

    Parameters
    ----------
    losses : array_like of shape (names,)
        For each name, its notional times 1 - recovery. As shares of the pool, they give the `unit` that
        `tranche` takes.

    Returns
    -------
    weights : ndarray of int
    unit : float
        weights * unit equals `losses` to a relative 1e-13, or to the rounding of a coarser type.

    Raises
    ------
    ValueError
        If no unit keeps the sum of the weights within a million. Losses are never rounded for you.

    Examples
    --------
    >>> weights, unit = waring.credit.loss_units([0.3, 0.4])
    >>> weights, round(unit, 12)
    (array([3, 4]), 0.1)
    """
    array = _arrays.within("losses", losses, 0, _arrays.LARGEST, "finite, and 0 or more")
    if array.ndim != 1:
        raise ValueError(f"losses must be one row, with a loss for each name, but its shape is {array.shape}")
    _checks.limit("the number of names", len(array), _limits.REPEATED_EVENTS)
    return _units.common_unit(array)


def tranche_loss(pmf: Any, attach: Any, detach: Any, unit: Any) -> Any:
    """The expected share of a tranche that is lost. It is a sum of positive terms, so small values stay accurate.

    Parameters
    ----------
    pmf : array_like of shape (..., k)
        The law of the number of units lost.
    attach, detach : array_like
        The shares of the pool, from 0 to 1, between which the tranche takes the losses.
    unit : array_like
        The share of the pool in one unit: (1 - recovery) / n for n equal names. All three broadcast
        against the batch of `pmf`.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> waring.credit.tranche_loss([0.5, 0.25, 0.25], [0, 0.3], [0.3, 0.6], unit=0.3)
    array([0.5 , 0.25])
    """
    laws = _arrays.laws("pmf", pmf)
    size = laws.shape[-1]

    def kernel(laws: Array, attach: Array, detach: Array, unit: Array, out: Array) -> None:
        np.einsum("ik,ik->i", laws, _legs.tranche_shares(size, attach, detach, unit)[..., 0], out=out)

    rows = _batch.broadcast(pmf=(laws, 1), **_legs.tranche_bounds(attach, detach, unit, size))
    return _batch.map_rows(kernel, rows, (), size, temporary=size)[()]


def tranche(
    pmf: Any, times: Any, attach: Any, detach: Any, unit: Any, *, rate: Any = None, discount: Any = None
) -> Legs:
    """Value a tranche. The premium is paid in arrears on the notional left, and defaults fall mid-period.

    Parameters
    ----------
    pmf : array_like of shape (..., len(times), k)
        The law of the number of units lost by each time. Nothing is lost at time 0.
    times : array_like
        The premium dates in years: above 0, and rising.
    attach, detach, unit : array_like
        As in `tranche_loss`. They broadcast against the axes of `pmf` before the last two.
    rate : array_like, optional
        A flat, continuously compounded rate. It broadcasts likewise.
    discount : array_like of shape (..., len(times)), optional
        In place of `rate`: the discount factors at `times`. Between them the rate is taken as flat.

    Returns
    -------
    Legs
        For a tranche notional of 1.

    Examples
    --------
    >>> times = np.arange(1, 21) / 4
    >>> laws = waring.credit.gaussian_copula(-np.expm1(-0.01 * times), 0.3, n=100)
    >>> legs = waring.credit.tranche(laws, times, [0, 0.03], [0.03, 0.06], unit=0.006, rate=0.05)
    >>> np.round(1e4 * legs.spread, 2)
    array([1487.88,  474.12])
    """
    laws = _arrays.laws("pmf", pmf)

    def shares(attach: Array, detach: Array, unit: Array) -> tuple[Array, float]:
        return _legs.tranche_shares(laws.shape[-1], attach, detach, unit), 1

    return _legs.price(laws, times, rate, discount, _legs.tranche_bounds(attach, detach, unit, laws.shape[-1]), shares)


def kth_to_default(pmf: Any, times: Any, k: Any, recovery: Any, *, rate: Any = None, discount: Any = None) -> Legs:
    """Value a basket that pays 1 - recovery at the k-th default. The conventions are those of `tranche`.

    Parameters
    ----------
    pmf : array_like of shape (..., len(times), n + 1)
        The law of the number of defaults by each time.
    times, rate, discount
        As in `tranche`.
    k : array_like of whole numbers
        From 1 to n.
    recovery : array_like
        In [0, 1]. It and `k` broadcast against the axes of `pmf` before the last two.

    Returns
    -------
    Legs

    Examples
    --------
    >>> times = np.arange(1, 21) / 4
    >>> laws = waring.credit.gaussian_copula(-np.expm1(-0.01 * times), 0.3, n=10)
    >>> np.round(1e4 * waring.credit.kth_to_default(laws, times, [1, 2], 0.4, rate=0.05).spread, 2)
    array([441.07, 139.46])
    """
    laws = _arrays.laws("pmf", pmf)
    n = laws.shape[-1] - 1
    ranks = _arrays.whole_numbers("k", _arrays.within("k", k, 1, n, f"from 1 to the {n} names"), "k", n)
    recovered = _arrays.within("recovery", recovery, 0, 1, "a share, in [0, 1]", percent=True)

    def shares(k: Array, recovery: Array) -> tuple[Array, Array]:
        reached = np.arange(n + 1) >= k[:, None]
        return np.stack([reached, ~reached], axis=-1).astype(float), 1 - recovery

    return _legs.price(laws, times, rate, discount, {"k": (ranks, 0), "recovery": (recovered, 0)}, shares)
