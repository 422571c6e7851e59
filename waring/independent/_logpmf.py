"""`logpmf`. Entries that underflow are found by tilting the events toward them."""

import math
from typing import Any

import numpy as np

from .._common import Array, limits
from .._core import public
from ._counts import first_entries
from ._input import Events, complement, work

_TRUSTED = 1e-290  # entries above this have their full relative accuracy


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
        law = first_entries((p * s / c)[None], (q / s / c)[None], 1, n)[0]
        counts = np.arange(edge + 1, int(np.flatnonzero(law > _TRUSTED)[-1]) + 1)
        logs[counts] = np.log(law[counts]) + ((n - 2 * counts) * np.log(np.longdouble(s)) + _log_product(c))
        edge += len(counts)


def _log_laws(p: Array, q: Array | None, out: Array) -> None:
    rows, n = p.shape
    laws = first_entries(p, q, rows, n)
    q = complement(p, q)
    with np.errstate(divide="ignore", under="ignore"):
        np.log(laws, out=out)
        support = np.count_nonzero((p > 0) & (q > 0), axis=1) + 1
        for row in np.flatnonzero(np.count_nonzero(laws > _TRUSTED, axis=1) < support):
            _extend_upward(p[row], q[row], laws[row], out[row])
            _extend_upward(q[row], p[row], laws[row, ::-1], out[row, ::-1])
    # The logarithm of an entry near 1 is more accurate from the sum of the others.
    near_one = laws > 0.75
    laws[near_one] = 0
    out[near_one] = np.log1p(-laws.sum(axis=1)[near_one.any(axis=1)]) + 0.0


@public("waring.independent")
def logpmf(p: Any) -> Array:
    """The natural logarithm of `pmf`, finite however small the probability is, and -inf only where it is 0.

    Each logarithm is within n · 2e-15, plus two units in its last place.

    Parameters
    ----------
    p : array_like of shape (..., n)

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> print(f"{waring.independent.logpmf([0.5] * 1200)[1]:.10f}")
    -824.6865398362
    """
    events = Events(p, limits.REPEATED_EVENTS)
    return events.map(_log_laws, (events.n + 1,), work(events.n), temporary=events.n + 1)
