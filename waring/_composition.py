"""Laws of independent events, for blocks of checked rows. q is 1 - p, or None where doubles p say it all."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ._checks import Array
from ._compiled import _independent

_TRUSTED = 1e-290  # entries above this have their full relative accuracy


def work(n: int) -> float:
    """About how many simple operations one law takes."""
    return (n + 1) * min(n + 1, 1000)


def complement(p: Array, q: Array | None) -> Array:
    return 1 - p if q is None else q


def reduced_laws(p: Array, q: Array | None, weights: Array | None, out: Array) -> None:
    if weights is None:
        _independent.laws(p, q, out)
    else:
        _independent.weighted(p, complement(p, q), weights, out)


class Weights:
    """Integer weights in the form that takes the least work: rising, without zeros or a common factor.

    `order` picks the events out for that, and `reduced` is None if their weights are then all 1.
    """

    def __init__(self, weights: Array) -> None:
        self.size = int(weights.sum()) + 1
        self.order = np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]
        self._step = int(np.gcd.reduce(weights, initial=0)) or 1
        self.reduced = weights[self.order] // self._step if weights.max(initial=0) > self._step else None

    @contextmanager
    def dense(self, out: Array) -> Iterator[Array]:
        """Lend an array for the laws of the reduced weights, and spread it over `out` afterward."""
        if self._step == 1:
            yield out
            return
        laws = np.empty((len(out), self.size // self._step + 1))
        yield laws
        out[:] = 0
        out[:, :: self._step] = laws

    def laws(self, p: Array, q: Array | None, out: Array) -> None:
        with self.dense(out) as laws:
            reduced_laws(p.take(self.order, 1), None if q is None else q.take(self.order, 1), self.reduced, laws)


def _head(p: Array | None, q: Array | None, rows: int, top: int) -> Array:
    """P[N = 0], ..., P[N = top]. Swap p and q to count from the other end."""
    out = np.empty((rows, top + 1))
    _independent.laws(p, q, out)
    return out


def exactly(p: Array, q: Array | None, k: int) -> Array:
    rows, n = p.shape
    if not 0 <= k <= n:
        return np.zeros(rows)
    return (_head(p, q, rows, k) if 2 * k <= n else _head(q, p, rows, n - k))[:, -1]


def _tails(p: Array | None, q: Array | None, rows: int, n: int, k: int) -> tuple[Array, Array]:
    # Past a mode at or below k, P[j + 1] / P[j] <= (k + 1) / (j + 1) by Newton's inequalities. So where
    # the upper tail is the smaller one, these few entries hold all but 2^-53 of it.
    law = _head(p, q, rows, min(k + 9 * math.isqrt(k + 1) + 32, n))
    below, above = law[:, :k].sum(axis=1), law[:, k:].sum(axis=1)
    larger = below < 0.5
    return np.where(larger, below, 1 - above), np.where(larger, 1 - below, above)


def tails(p: Array, q: Array | None, k: int) -> tuple[Array, Array]:
    """P[N < k] and P[N >= k]. The smaller is summed from its own terms, so both keep their relative accuracy."""
    rows, n = p.shape
    if not 0 < k <= n:
        return np.full(rows, float(k > n)), np.full(rows, float(k <= 0))
    if 2 * k <= n:
        return _tails(p, q, rows, n, k)
    above, below = _tails(q, p, rows, n, n - k + 1)
    return below, above


def rises(lost: Array, left: Array) -> Array:
    """The steps of `lost` along its last axis, given left = 1 - lost too. The smaller of the two tells each."""
    return np.where(lost[..., 1:] < 0.5, np.diff(lost), -np.diff(left))


def _log_product(factors: Array) -> np.longdouble:
    significands, exponents = np.frexp(factors)
    products = np.multiply.reduceat(significands, np.arange(0, len(factors), 512))
    return np.longdouble(np.log(products, dtype=np.longdouble).sum() + exponents.sum() * np.log(np.longdouble(2)))


def _extend_upward(p: Array, q: Array, law: Array, logs: Array) -> None:
    """Find the logarithms above the band of `law`, by tilting the events until the band's edge is its mode.

    With p' = p s / c, q' = q / (s c) and c = p s + q / s, P[k] = P'[k] s^(n - 2k) Π c for any s.
    """
    n, last, log_s = len(p), int(np.count_nonzero(p)), 0.0
    edge = int(np.flatnonzero(law > _TRUSTED)[-1])
    while edge < last:
        # The next entry may have underflowed. Taking it for larger than it is tilts too little, never too far.
        log_s += (math.log(law[edge]) - math.log(max(law[edge + 1], 1e-305))) / 2
        s = math.exp(log_s)
        c = p * s + q / s
        law = _head((p * s / c)[None], (q / s / c)[None], 1, n)[0]
        counts = np.arange(edge + 1, int(np.flatnonzero(law > _TRUSTED)[-1]) + 1)
        logs[counts] = np.log(law[counts]) + ((n - 2 * counts) * np.log(np.longdouble(s)) + _log_product(c))
        edge += len(counts)


def log_laws(p: Array, q: Array | None, out: Array) -> None:
    rows, n = p.shape
    laws = _head(p, q, rows, n)
    q = complement(p, q)
    with np.errstate(divide="ignore", under="ignore"):
        np.log(laws, out=out)
        support = np.count_nonzero((p > 0) & (q > 0), axis=1) + 1
        for row in np.flatnonzero(np.count_nonzero(laws > _TRUSTED, axis=1) < support):
            _extend_upward(p[row], q[row], laws[row], out[row])
            _extend_upward(q[row], p[row], laws[row, ::-1], out[row, ::-1])
    # The logarithm of an entry near 1 is best told by the others.
    near_one = laws > 0.75
    laws[near_one] = 0
    out[near_one] = np.log1p(-laws.sum(axis=1)[near_one.any(axis=1)]) + 0.0
