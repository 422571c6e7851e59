"""Amounts that are nearly whole multiples of one unit, as where notionals are nearly equal.

Their total L lies in narrow clusters, one for each value of N, the sum of the multiples. A cap K inside cluster k needs
cells that are narrower still, and nearly all of those would lie empty between the clusters. Taking a `gap` c out of
each multiple closes the clusters up. As long as all the others stay on their own side of the cap,

    min(L, K) = c min(N, k) + min(L - c N, K - c k).

The first term needs no grid, and the second needs far fewer cells.
"""

from typing import NamedTuple

import numpy as np

from ..._common import Floats

_MOST_PARTS = 20  # into which the smallest amount is cut; enough for recoveries in multiples of 5%
_LEAST_SAVING = 0.25  # of the cells below the cap; it pays for the pass over N


class Gaps(NamedTuple):
    amounts: Floats  # c times the multiple of each amount
    cap: float  # c k


def find_gaps(amounts: Floats, cap: float) -> Gaps | None:
    """The gaps that can be taken out below the cap, or None if they would save little."""
    distinct = np.unique(amounts[amounts > 0])
    if len(distinct) == 0:
        return None
    with np.errstate(over="ignore", invalid="ignore"):  # a vanishing amount gives NaN, and so no saving
        # Each entry is for one unit that is tried. Every amount is its multiple times something from `lows` to `highs`.
        units = distinct[0] / np.arange(1, _MOST_PARTS + 1)
        ratios = distinct / np.rint(distinct / units[:, None])
        lows, highs = ratios.min(axis=1), ratios.max(axis=1)
        middles = (lows + highs) / 2
        k = np.rint(cap / middles)  # the cluster nearest the cap
        widest = np.minimum(cap - (k - 1) * highs, (k + 1) * lows - cap)
        # That would bring the next cluster right up to the cap. Leave it as far away as the cap's own cluster is.
        gaps = widest - np.abs(cap - k * middles)
        savings = gaps * k / cap
    best = int(savings.argmax())
    if not savings[best] >= _LEAST_SAVING:
        return None
    return Gaps(gaps[best] * np.rint(amounts / units[best]), float(gaps[best] * k[best]))
