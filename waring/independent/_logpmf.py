"""`logpmf`. Entries that underflow are found by tilting the events toward them."""

import math
from typing import Any

import numpy as np

from .._common import Array, limits
from .._core import public
from ._counts import first_entries
from ._input import Events, complement, work

_TRUSTED = 1e-290  # entries above this have their full relative accuracy


def _log_untilted(entries: Array, s: float, powers: Array, c: Array) -> Any:
    """log(entries · s^powers · Π c). The factors' exponents are large and cancel, so they are added as integers."""
    (entries, entry_twos), (s, s_twos), (c, c_twos) = np.frexp(entries), math.frexp(s), np.frexp(c)
    products, product_twos = np.frexp(np.multiply.reduceat(c, np.arange(0, len(c), 512)))
    twos = entry_twos + powers * s_twos + (c_twos.sum() + product_twos.sum())
    rest = np.log(entries) + np.log(products, dtype=np.longdouble).sum() + powers * np.log(np.longdouble(s))
    return rest + twos * np.log(np.longdouble(2))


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
        logs[counts] = _log_untilted(law[counts], s, n - 2 * counts, c)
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
        The probabilities of the events.

    Returns
    -------
    ndarray of shape (..., n + 1)

    Examples
    --------
    >>> import waring
    >>> print(f"{waring.independent.logpmf([0.5] * 1200)[1]:.10f}")
    -824.6865398362
    """
    events = Events(p, limits.REPEATED_EVENTS)
    return events.map(_log_laws, (events.n + 1,), work(events.n), temporary=events.n + 1)
