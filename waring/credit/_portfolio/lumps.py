"""Find the lumps in a law that a coarse grid would smooth over, however well its answers agree.

Given the factor, the characteristic function of the loss is at most exp(-D(ω)) in size, where
D(ω) = Σ p q (1 - cos(ω loss)). A second peak of that at ω means lumps 2π / ω apart, which move a quantile by up to
2 exp(-D) / ω. The first peak, at 0, is smoothed by the factor, and shows in how the answers converge.
"""

import math

import numpy as np

from ..._common import Array
from .loans import fast_length

_TERMS = 6  # of the series that corrects each loss's phase for its rounding to a bin
_MOST_BINS = 1 << 23


def finest_lumps(losses: Array, variances: Array, error: float) -> float:
    """The least 1 / ω at which lumps may move a quantile by `error`. `variances` are p q."""
    # Where few loans are unsure, the factor smooths nothing: the law has atoms, whose peak never falls below this.
    atoms = error / 2 * math.exp(min(variances.sum(), 700))
    width = error / 4
    bins = 16 * math.sqrt(variances @ losses**2) / width
    if not bins < _MOST_BINS:
        return 0
    size = fast_length(int(bins) + 16)
    rests, wholes = np.modf(losses / width + 0.5)
    places, rests = (wholes % size).astype(np.intp), rests - 0.5
    angles = np.arange(int(size / (4 * math.pi)) + 2) * (2 * math.pi / size)  # ω · width, up to ω = 2 / error
    depth = np.full(len(angles), variances.sum())
    for j in range(_TERMS):
        sums = np.fft.rfft(np.bincount(places, variances, size))[: len(angles)]
        depth -= (sums * (-1j * angles) ** j).real / math.factorial(j)
        variances = variances * rests
    past_first_peak = np.logical_or.accumulate(np.diff(depth, prepend=-1) <= 0)
    matter = past_first_peak & (2 * width * np.exp(-depth) > error * angles)
    return min(width / angles[matter][-1], atoms) if matter.any() else atoms
