"""Look for lumps in the law that are too close together for the grid to show, as many equal loans make them.

Lumps that are 2π / ω apart are a peak of the characteristic function at ω. Given the factors, its size is at most

    A(ω) = exp(-Σ p q (1 - E cos ω X)),

where X is a loan's loss on default. Such a peak moves a quantile by up to A π / ω, and a shortfall in proportion to
A (π / ω)². One FFT gives A at every ω, and it is averaged over the factors' values that really bring the loss to the
value at risk.
"""

import collections
import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._core import loans as kernels
from .grid import TooFine, fast_length
from .loans import Loans, blocks
from .sectors import Sectors

_SCENARIOS = 12  # each costs an FFT; together they stand for the factors' law at the value at risk
_DEVIATIONS = 8  # of the loss in the FFT's period, so that no peak falls between two frequencies
_DRAWS = 4096  # of random shares, at least, so that their mean of cos ω X is good to about 0.01
_SEED = 0


class Steps(NamedTuple):
    """The amounts by which one default can raise the loss."""

    losses: Array
    variances: Array  # the sum of p q over the loans with that loss, as [loss, scenario]
    weights: Array  # of the scenarios; they add up to 1


def scenarios(sectors: Sectors, density: Array) -> Array:
    """Values of the sectors' factors, as [sector, scenario], that are equally likely given that L is the value at risk.

    `density` is the payoff for the density of L there. A scenario takes the same quantile of every sector's factor.
    That makes the sectors lumpy together, which errs on the safe side.
    """
    nodes, weights = collections.defaultdict(list), collections.defaultdict(list)
    for piece in sectors.rough_pieces():
        nodes[piece.sector].append(piece.z)
        weights[piece.sector].append(np.maximum((piece.products @ density).real, 0))
    levels = (np.arange(_SCENARIOS) + 0.5) / _SCENARIOS
    result = np.zeros((len(nodes), _SCENARIOS))
    for sector, z in nodes.items():
        below = np.cumsum(np.concatenate(weights[sector]))
        result[sector] = np.concatenate(z)[np.searchsorted(below, levels * below[-1])]
    return result


def steps_of(sectors: list[Loans], factors: Array, cap: float) -> Steps:
    """Random shares are drawn, with a fixed seed. Losses above the cap are left out, which only raises A."""
    factors, repeats = np.unique(factors, axis=1, return_counts=True)  # several quantiles often fall on one node
    rng = np.random.default_rng(_SEED)
    random_groups = sum(int(np.count_nonzero(loans.is_random)) for loans in sectors)
    draws = math.ceil(_DRAWS / max(random_groups, 1))
    all_losses, all_variances = [], []
    for loans, z in zip(sectors, factors, strict=True):
        for block in blocks(len(loans), len(z)):
            chosen = loans[block]
            given, is_random = chosen.given(z), chosen.is_random
            variances = given.p * given.q * chosen.counts[:, None]
            all_losses.append(chosen.means[~is_random])
            all_variances.append(variances[~is_random])
            if is_random.any():
                shares = rng.beta(*chosen[is_random].beta_shapes(), (draws, np.count_nonzero(is_random)))
                all_losses.append((shares * chosen.exposures[is_random]).ravel())
                all_variances.append(np.tile(variances[is_random] / draws, (draws, 1)))
    losses, variances = np.concatenate(all_losses), np.concatenate(all_variances)
    return Steps(losses[losses <= cap], variances[losses <= cap], repeats / repeats.sum())


def _exponents(positions: Array, variances: Array, length: int, count: int) -> Array:
    """Σ p q (exp(-i ω X) - 1), whose real part is log A. The arguments are those of `_peaks`."""
    from scipy.fft import rfft

    masses = np.zeros((length, 1))
    kernels.add_at(masses, positions, np.ascontiguousarray(variances[:, None]))
    # Single precision halves the time. It errs by 1e-7 Σ p q, and A need only be good to some percent.
    return np.asarray(rfft(masses[:, 0].astype(np.float32))[:count] - np.float32(variances.sum()))


def _peaks(positions: Array, variances: Array, length: int, count: int) -> Array:
    """A at the first `count` frequencies of an FFT, for losses at these positions in its `length` cells.

    Two parts are left out, because the grid sees them: the peak around ω = 0, and the atom in which every loan
    takes its likelier outcome, which adds exp(-Σ p q) at every frequency.
    """
    exponents = _exponents(positions, variances, length, count)
    is_past_first_peak = np.logical_or.accumulate(np.diff(exponents.real, prepend=1) >= 0)
    # NumPy's real functions use SIMD, and its complex exponential does not.
    size, angle = np.exp(exponents.real), exponents.imag
    atom = math.exp(-variances.sum())
    sizes = np.sqrt((size * np.cos(angle) - atom) ** 2 + (size * np.sin(angle)) ** 2)  # |exp(exponents) - atom|
    return np.where(is_past_first_peak, np.minimum(sizes, 1), 0)


def largest(steps: Steps, lowest: float, harmless: float, power: int) -> float:
    """The largest A (π / ω)^power at frequencies above `lowest`. It is never put below `harmless`."""
    losses, variances, weights = steps
    highest = math.pi / harmless ** (1 / power)
    cell = 1 / highest  # a wave then turns by at most one radian in a cell, which tables.pxi follows to 0.1%
    deviation = math.sqrt((losses**2 @ variances).max())
    try:
        length = fast_length(max(_DEVIATIONS * deviation, 4 * math.pi / lowest) / cell)
    except TooFine:
        return (math.pi / lowest) ** power
    frequencies = np.arange(math.ceil(length / (2 * math.pi)) + 1) * (2 * math.pi / (length * cell))
    is_hidden = frequencies >= lowest

    def largest_of(peaks: Array) -> float:
        return float((peaks[is_hidden] * (math.pi / frequencies[is_hidden]) ** power).max(initial=harmless))

    # Each loss's least variance gives an A above that of every scenario, so one FFT clears a smooth book.
    least = variances.min(axis=1)
    ceiling = np.exp(_exponents(losses / cell, least, length, len(frequencies)).real) + math.exp(-least.sum())
    if largest_of(ceiling) <= harmless:
        return harmless
    peaks = np.zeros(len(frequencies))
    for weight, column in zip(weights, variances.T, strict=True):
        peaks += weight * _peaks(losses / cell, column, length, len(frequencies))
    return largest_of(peaks)
