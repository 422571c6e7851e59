"""Which values of a sector's factor matter, and how close together the nodes of the trapezoid rule must be.

A function whose waves die out above the frequency κ is integrated by the step 2π / κ. This file calls κ a bandwidth.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from .._models.variables import NORMAL, special
from .grid import Grid, Limit, TooFine
from .loans import Loans, blocks

_MOST_NODES = 10**6
_SMALLEST_MASS = 1e-28  # beyond the reach; the kernel's Φ ends a little further out
_PROBE_STEP = 0.25  # between the values at which the loans are looked at; steep loans get half of 1 / slope
# Of a negligible probability: what the high nodes that are left out may hold. Every sector leaves out its own, and a
# coarse rule gives them several times their true probability.
_TOO_HIGH = 0.01
_SATURATED = 0.01  # of a negligible probability: the chance that a loan survives so far out
_TINY = 1e-300


class Survey(NamedTuple):
    """What one sector needs of its factor."""

    low: float  # below it, the sector's loss does not reach the losses in question
    high: float  # above it, the sector's loss alone exceeds them
    saturated: float  # above it, every loan defaults, so that the factor's value no longer matters
    bandwidth: float  # of the law on the grid, as a function of the factor
    full_bandwidth: float  # of the probability of any event


class _Profile(NamedTuple):
    """Sums over the loans at each probe. A capped loan is scaled down until it cannot lose more than the cap."""

    mean: Array
    square: Array  # Σ p E[X²], which is at least the variance
    capped_mean: Array
    capped_square: Array
    spared_square: Array  # Σ E[(exposure - loss)²], which is small where nearly all loans default
    survivors: Array  # the mean number of loans that do not default
    drift: Array  # the derivative of capped_mean by the factor
    information: Array  # Fisher's, that the defaults give about the factor: Σ (dp / dz)² / (p q)


def reach_for(mass: float) -> float:
    """The value that a factor exceeds with this probability."""
    return -float(NORMAL.ppf(max(mass, _SMALLEST_MASS)))


def normal_bandwidth(negligible: float) -> float:
    """That of the standard normal density, whose transform is exp(-κ² / 2)."""
    return math.sqrt(-2 * math.log(negligible))


def spaced(step: float, reach: float) -> Array:
    """The multiples of `step` that cover -reach to reach."""
    if not reach / step < _MOST_NODES:
        raise TooFine(Limit.NODES)
    return np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1) * step


def normal_weights(z: Array) -> Array:
    """The probabilities of these evenly spaced values of a standard normal factor."""
    weights = np.exp(-z * z / 2)
    return np.asarray(weights / weights.sum())


def trapezoid_rule(bandwidth: float, reach: float) -> tuple[Array, Array]:
    """Nodes and weights for a standard normal factor."""
    z = spaced(2 * math.pi / bandwidth, reach)
    return z, normal_weights(z)


def _probes(loans: Loans, reach: float) -> Array:
    return spaced(min(_PROBE_STEP, 0.5 / max(loans.slopes.max(), _TINY)), reach)


def _profile(loans: Loans, z: Array, cap: float) -> _Profile:
    sums = _Profile(*np.zeros((len(_Profile._fields), len(z))))
    for block in blocks(len(loans), len(z)):
        chosen = loans[block]
        given, counts = chosen.given(z), chosen.counts
        scale = cap / np.maximum(chosen.exposures, cap)
        recovered_squares = (chosen.exposures - chosen.means) ** 2 + chosen.deviations**2
        on_default = [chosen.means, chosen.squares, scale * chosen.means, scale**2 * chosen.squares, recovered_squares]
        mean, square, capped_mean, capped_square, recovered_square = (counts * np.array(on_default)) @ given.p
        surviving_square, survivors = np.array([counts * chosen.exposures**2, counts]) @ given.q
        sums.mean[:] += mean
        sums.square[:] += square
        sums.capped_mean[:] += capped_mean
        sums.capped_square[:] += capped_square
        sums.spared_square[:] += recovered_square + surviving_square
        sums.survivors[:] += survivors
        sums.drift[:] += (counts * chosen.slopes * scale * chosen.means) @ given.density
        # Where p q has been cut to 0, the density has not, and is itself the floor that keeps the quotient small.
        variances = np.maximum(given.p * given.q, 0.01 * given.density)
        sums.information[:] += (counts * chosen.slopes**2) @ (given.density**2 / variances)
    return sums


def _full_bandwidths(loans: Loans, z: Array, information: Array, negligible: float) -> Array:
    """Near z, an event's probability is no sharper than a normal density whose precision is the information.

    The factor's own density adds 1 to that, and a loan's Φ(slope · z) adds its slope squared, which is counted twice.
    """
    precision = 1 + 2 * loans.slopes.max() ** 2 + information
    log_accuracy = np.maximum(-math.log(negligible) - z * z / 2, 1)  # a node of little weight needs little
    return np.asarray(np.sqrt(2 * log_accuracy * precision))


def full_bandwidth(loans: Loans, reach: float, negligible: float) -> float:
    """The bandwidth of the probability of any event among these loans."""
    z = _probes(loans, reach)
    return float(_full_bandwidths(loans, z, _profile(loans, z, 1.0).information, negligible).max())


def survey(loans: Loans, grid: Grid, reach: float) -> Survey:
    """Look at the loans at a few values of the factor. The loss rises with the factor, which makes the ends safe."""
    z = _probes(loans, reach)
    profile = _profile(loans, z, grid.cap)

    # P[L > bottom] is bounded by Bernstein's inequality, and by Maurer's for what is spared. P[L < cap] is by Maurer's.
    rise = np.maximum(grid.bottom - grid.blur - profile.mean, 0)
    spread = np.minimum(profile.square + rise * loans.exposures.max() / 3, profile.spared_square)
    exponential_bound = np.exp(-(rise**2) / (2 * spread + _TINY))
    markov_bound = profile.mean / (profile.mean + rise + _TINY)  # the better one where even one default is rare
    reaches_bottom = np.minimum(exponential_bound, markov_bound)
    fall = np.maximum(profile.capped_mean - grid.cap, 0)
    stays_below_cap = np.exp(-(fall**2) / (2 * profile.capped_square + _TINY))
    is_low = (rise > 0) & (special().ndtr(z) * reaches_bottom <= grid.negligible)
    is_high = special().ndtr(-z) * stays_below_cap <= _TOO_HIGH * grid.negligible
    low, high = z[is_low].max(initial=-math.inf), z[is_high].min(initial=math.inf)
    is_saturated = special().ndtr(-z) * profile.survivors <= _SATURATED * grid.negligible
    saturated = z[is_saturated].min(initial=math.inf)

    # The law on the grid has no wave above its highest frequency, and the factor moves it at the speed `drift`.
    least = float(_full_bandwidths(loans, np.zeros(1), np.zeros(1), grid.negligible)[0])
    full = _full_bandwidths(loans, z, profile.information, grid.negligible)
    on_grid = np.minimum(full, least + grid.highest_frequency * profile.drift)
    # P[L = 0] is read on its own, and may be far sharper where the loans are far smaller than a cell.
    may_lose_nothing = loans.counts.sum() - profile.survivors < -math.log(grid.negligible)
    on_grid[may_lose_nothing] = full[may_lose_nothing]
    inside = (z >= low) & (z <= high)
    return Survey(low, high, saturated, on_grid[inside].max(initial=least), full[inside].max(initial=least))
