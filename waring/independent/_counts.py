"""`exactly` and `at_least`: the probability of one count, or of one tail. q is 1 - p, or None, as in _input.py."""

import math
from typing import Any

import numpy as np

from .._common import Array, checks
from .._common.tails import two_sided
from .._core import independent as kernels
from .._core import public
from ._input import Events, work


def first_entries(p: Array | None, q: Array | None, rows: int, top: int) -> Array:
    """P[N = 0], ..., P[N = top]. Swap p and q to count from the other end."""
    out = np.empty((rows, top + 1))
    kernels.laws(p, q, out)
    return out


def mass_at(p: Array, q: Array | None, k: int) -> Array:
    """P[N = k] for each row."""
    rows, n = p.shape
    if not 0 <= k <= n:
        return np.zeros(rows)
    return (first_entries(p, q, rows, k) if 2 * k <= n else first_entries(q, p, rows, n - k))[:, -1]


def _tails(p: Array | None, q: Array | None, rows: int, n: int, k: int) -> tuple[Array, Array]:
    # Past a mode at or below k, P[j + 1] / P[j] <= (k + 1) / (j + 1) by Newton's inequalities. So where
    # the upper tail is the smaller one, these few entries hold all but 2^-53 of it.
    law = first_entries(p, q, rows, min(k + 9 * math.isqrt(k + 1) + 32, n))
    return two_sided(law[:, :k].sum(axis=1), law[:, k:].sum(axis=1))


def tails(p: Array, q: Array | None, k: int) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k] for each row, both to their relative accuracy."""
    rows, n = p.shape
    if not 0 < k <= n:
        return np.full(rows, float(k > n)), np.full(rows, float(k <= 0))
    if 2 * k <= n:
        return _tails(p, q, rows, n, k)
    above, below = _tails(q, p, rows, n, n - k + 1)
    return below, above


def _one_count(p: Any, k: int, probability: Any) -> Any:
    events, k = Events(p), checks.integer("k", k, None)

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        out[:] = probability(p, q, k)

    return events.map(kernel, (), work(events.n), temporary=max(min(k, events.n - k), 0) + 1)[()]


@public("waring.independent")
def exactly(p: Any, k: int) -> Any:
    """The probability that exactly k of the independent events occur.

    It is as accurate as `pmf`, and takes at most O(n min(k, n - k)) steps.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.
    k : int
        Outside 0..n the probability is 0.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.independent.exactly([0.1, 0.2, 0.3], 2):.3f}")
    0.092
    """
    return _one_count(p, k, mass_at)


@public("waring.independent")
def at_least(p: Any, k: int) -> Any:
    """The probability that at least k of the independent events occur.

    It keeps its relative accuracy however small it is, and costs about as much as `exactly`.

    Parameters
    ----------
    p : array_like of shape (..., n)
        The probabilities of the events.
    k : int
        The probability is 1 for k <= 0, and 0 for k > n.

    Returns
    -------
    float, or ndarray of shape (...)

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.independent.at_least([0.01] * 125, 31):.10e}")
    8.4362891055e-34
    """
    return _one_count(p, k, lambda p, q, k: tails(p, q, k)[1])
