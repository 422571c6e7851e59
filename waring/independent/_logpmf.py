"""`logpmf`. An entry that underflows is found from the law of tilted events, in which it is likely.

To tilt by s is to multiply each event's odds by s². With c = p s + q / s, the tilted events have p' = p s / c and
q' = q / (s c). Their law P' gives back P[k] = P'[k] s^(n - 2k) Π c, for any s.
"""

import math

import numpy as np

from .._common import Array, Floats, Reals, limits
from .._core import public
from ._counts import first_entries
from ._input import Events, complement, work

_TRUSTED = 1e-290  # entries above this have their full relative accuracy, with a margin
_UNDERFLOW = 1e-305  # a smaller entry may have lost digits, or all of them
_FACTORS_AT_ONCE = 512  # significands are at least 1/2, so a product of this many cannot underflow
_NEAR_ONE = 0.75  # any value above 1/2 would do, so that a law has at most one such entry


def _log_untilted(entries: Array, s: float, powers: Array, c: Array) -> Array:
    """log(entries · s^powers · Π c).

    The factors' logarithms are large, and cancel. So each factor is split into a significand and a power of two, and
    those exponents are added exactly, as integers.
    """
    entry_significands, entry_exponents = np.frexp(entries)
    s_significand, s_exponent = math.frexp(s)
    c_significands, c_exponents = np.frexp(c)
    products = np.multiply.reduceat(c_significands, np.arange(0, len(c), _FACTORS_AT_ONCE))
    product_significands, product_exponents = np.frexp(products)

    exponents = entry_exponents + powers * s_exponent + (c_exponents.sum() + product_exponents.sum())
    log_significands = (
        np.log(entry_significands)
        + np.log(product_significands, dtype=np.longdouble).sum()
        + powers * np.log(np.longdouble(s_significand))
    )
    return log_significands + exponents * np.log(np.longdouble(2))


def _last_trusted(law: Array) -> int:
    """The highest count whose entry has its full relative accuracy."""
    return int(np.flatnonzero(law > _TRUSTED)[-1])


def _fill_upper_tail(p: Array, q: Array, law: Array, logs: Array) -> None:
    """Write the logarithms of the entries above the last trusted one of `law`.

    Each round tilts the events until the last entry that is known becomes the mode, which brings more into view.
    """
    n, highest_count = len(p), int(np.count_nonzero(p))
    known = _last_trusted(law)
    log_s = 0.0
    while known < highest_count:
        # Multiplying the odds by P[known] / P[known + 1] makes those two entries equal.
        # The next entry may have underflowed. Taking it for larger than it is tilts too little, never too far.
        log_s += (math.log(law[known]) - math.log(max(law[known + 1], _UNDERFLOW))) / 2
        s = math.exp(log_s)
        c = p * s + q / s
        tilted_p, tilted_q = p * s / c, q / s / c
        law = first_entries(tilted_p[None], tilted_q[None], rows=1, top=n)[0]
        counts = np.arange(known + 1, _last_trusted(law) + 1)
        logs[counts] = _log_untilted(law[counts], s, n - 2 * counts, c)
        known += len(counts)


def _fill_log_laws(p: Array, q: Array | None, out: Array) -> None:
    """Write the logarithms for a block of rows."""
    rows, n = p.shape
    laws = first_entries(p, q, rows, top=n)
    q = complement(p, q)
    with np.errstate(divide="ignore", under="ignore"):
        np.log(laws, out=out)
        possible_counts = np.count_nonzero((p > 0) & (q > 0), axis=1) + 1
        trusted_counts = np.count_nonzero(laws > _TRUSTED, axis=1)
        for row in np.flatnonzero(trusted_counts < possible_counts):
            _fill_upper_tail(p[row], q[row], laws[row], out[row])
            _fill_upper_tail(q[row], p[row], laws[row, ::-1], out[row, ::-1])  # the lower tail, by counting failures

    # The logarithm of an entry near 1 is more accurate from the sum of the others.
    is_near_one = laws > _NEAR_ONE
    laws[is_near_one] = 0
    others = laws.sum(axis=1)[is_near_one.any(axis=1)]
    out[is_near_one] = np.log1p(-others) + 0.0  # adding 0 turns -0 into 0


@public("waring.independent")
def logpmf(p: Reals) -> Floats:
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
    return events.map(_fill_log_laws, (events.n + 1,), work(events.n), temporary=events.n + 1)
