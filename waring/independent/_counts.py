"""`exactly` and `at_least`: the probability of one count, or of one tail.

Neither needs the whole law. Each computes only the entries up to k, or counts the failures if k is nearer to n.
q is 1 - p, or None, as in _input.py.
"""

import math
from collections.abc import Callable

import numpy as np

from .._common import Array, Floats, Reals, checks
from .._common.tails import two_sided
from .._core import independent as kernels
from .._core import public
from ._input import Events, work

# Past a Poisson law's mean, so many standard deviations and so many entries more hold all but 2^-53 of its tail.
_TAIL_DEVIATIONS, _TAIL_ENTRIES = 9, 32


def first_entries(p: Array | None, q: Array | None, rows: int, top: int) -> Array:
    """P[N = 0], ..., P[N = top] for each row. With p and q swapped, N counts the events that fail to occur."""
    out = np.empty((rows, top + 1))
    kernels.laws(p, q, out)
    return out


def mass_at(p: Array, q: Array | None, k: int) -> Array:
    """P[N = k] for each row."""
    rows, n = p.shape
    if not 0 <= k <= n:
        return np.zeros(rows)
    if 2 * k <= n:
        return first_entries(p, q, rows, k)[:, -1]
    return first_entries(q, p, rows, n - k)[:, -1]


def _tails_from_first_entries(p: Array | None, q: Array | None, rows: int, n: int, k: int) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k], from the entries up to a little past k.

    The upper tail's own sum is needed only where it is the smaller tail, and then the mode is at most k. From there on
    P[j + 1] / P[j] <= (k + 1) / (j + 1), by Newton's inequalities. So the entries fall at least as fast as those of a
    Poisson law of mean k + 1.
    """
    deviation = math.isqrt(k + 1)
    top = min(k + _TAIL_DEVIATIONS * deviation + _TAIL_ENTRIES, n)
    laws = first_entries(p, q, rows, top)
    return two_sided(laws[:, :k].sum(axis=1), laws[:, k:].sum(axis=1))


def tails(p: Array, q: Array | None, k: int) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k] for each row, both to their relative accuracy."""
    rows, n = p.shape
    if k <= 0:
        return np.zeros(rows), np.ones(rows)
    if k > n:
        return np.ones(rows), np.zeros(rows)
    if 2 * k <= n:
        return _tails_from_first_entries(p, q, rows, n, k)
    # At least k events occur if and only if fewer than n - k + 1 fail.
    above, below = _tails_from_first_entries(q, p, rows, n, n - k + 1)
    return below, above


def _upper_tail(p: Array, q: Array | None, k: int) -> Array:
    _, above = tails(p, q, k)
    return above


def _for_each_row(probability: Callable[[Array, Array | None, int], Array], p: Reals, k: int) -> Array:
    """Check p and k, and return probability(p, q, k) for the whole batch."""
    events = Events(p)
    k = checks.integer("k", k, least=None)

    def kernel(p: Array, q: Array | None, out: Array) -> None:
        out[:] = probability(p, q, k)

    entries = max(min(k, events.n - k), 0) + 1
    return events.map(kernel, (), work(events.n), temporary=entries)[()]


@public("waring.independent")
def exactly(p: Reals, k: int) -> Floats:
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
    return _for_each_row(mass_at, p, k)


@public("waring.independent")
def at_least(p: Reals, k: int) -> Floats:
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
    return _for_each_row(_upper_tail, p, k)
