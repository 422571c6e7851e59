"""Points and weights for the shared factors: a product rule for a few, and scrambled Sobol points for more."""

import functools
import math
import pickle
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common import Array
from .._models.variables import NORMAL, special
from .factors import Factors
from .nodes import trapezoid_rule

REPLICATES = 16  # independent scramblings, whose spread estimates the error
_SEED = 20040101  # any fixed number
FEWEST_POINTS = 256  # in a replicate
_SOBOL_BITS = 30
_SOBOL_STEP = 2.0**-_SOBOL_BITS  # every coordinate of a Sobol point is a multiple of this
_PRODUCT_ADVANTAGE = 4  # a product rule has no sampling error, so it may take this many times more points
_FITTED_POINTS = 512  # of each replicate, to which the next proposal is fitted
_WIDENING = 1.5  # a tail is heavier than its variance says; this power of that halved the error on weak correlations
_MIXTURE_SHIFTS = 64  # with repeats; a power of two gives each an even block of Sobol's points
_EM_STEPS = 5
_TINY = 1e-300


class Points(NamedTuple):
    values: Array  # [point, shared factor]
    weights: Array


class Proposal(NamedTuple):
    """Where Sobol points go: the standard normal point x becomes shift + stretch · x, for each shift in turn."""

    shifts: Array  # [shift, shared factor]
    stretch: Array


def pilot_proposal(factors: Factors, tail: float) -> Proposal:
    """Look wherever the tail may come from: no shift, one toward each sector, and as many toward all together."""
    depth = max(-float(NORMAL.ppf(tail)), 0)
    together = factors.loadings.sum(axis=0)
    together /= max(float(np.linalg.norm(together)), 1)
    sectors = len(factors.loadings)
    unshifted = np.zeros((math.ceil(sectors / 2), factors.shared))
    directions = np.vstack([unshifted, factors.loadings, np.tile(together, (sectors, 1))])
    return Proposal(depth * directions, np.eye(factors.shared))


def _log_densities(centers: Array, values: Array) -> Array:
    """Of the normal laws around these centers, over the standard one, as [point, center]."""
    return np.asarray(values @ centers.T - (centers**2).sum(axis=1) / 2)


def _density_ratios(proposal: Proposal, mixture_weights: Array, values: Array) -> Array:
    """The factors' own density over the proposal's, where its shifts have these shares of the points."""
    shifts, stretch = proposal
    shrink = np.linalg.inv(stretch).T
    unstretched = values @ shrink
    exponents = _log_densities(shifts @ shrink, unstretched)
    largest = exponents.max(axis=1)
    log_density = largest + np.log(np.exp(exponents - largest[:, None]) @ mixture_weights)
    log_density -= (unstretched**2).sum(axis=1) / 2 + np.linalg.slogdet(stretch)[1]
    return np.asarray(np.exp(-(values**2).sum(axis=1) / 2 - log_density))


def _fitted_normal(tail: Points) -> Proposal:
    """With the tail's mean and variances, but never narrower than the factors' own law, to keep the weights tame."""
    shift = tail.weights @ tail.values
    deviations = tail.values - shift
    variances, axes = np.linalg.eigh((tail.weights * deviations.T) @ deviations)
    # Noise alone would spread the variances of standard normal points up to this (Marchenko and Pastur).
    noise = (1 + math.sqrt(len(shift) * (tail.weights @ tail.weights))) ** 2
    widening = axes * np.sqrt(np.where(variances > noise, variances**_WIDENING, 1)) @ axes.T
    # Sobol's first coordinate is the most even, so turn it toward the shift.
    rotation = np.linalg.qr(np.column_stack([shift, np.eye(len(shift))]))[0]
    return Proposal(shift[None], widening @ rotation)


def _fitted_mixture(tail: Points, pilot: Proposal) -> Proposal:
    """For a tail that any of several sectors can cause. The EM algorithm fits each pilot shift's length and share."""
    centers = np.unique(pilot.shifts, axis=0)
    directions = centers / np.maximum(np.linalg.norm(centers, axis=1, keepdims=True), _TINY)
    along = tail.values @ directions.T
    mixture_weights = np.full(len(centers), 1 / len(centers))
    for _ in range(_EM_STEPS):
        memberships = special().softmax(_log_densities(centers, tail.values) + np.log(mixture_weights), axis=1)
        mixture_weights = np.maximum(tail.weights @ memberships, _TINY)
        centers = directions * (tail.weights @ (memberships * along) / mixture_weights)[:, None]
    # A small sector's contribution needs its points too, so shares are made more even.
    ends = np.cumsum(np.sqrt(mixture_weights))
    chosen = np.searchsorted(ends / ends[-1], (np.arange(_MIXTURE_SHIFTS) + 0.5) / _MIXTURE_SHIFTS)
    return Proposal(centers[chosen], pilot.stretch)


@functools.lru_cache(maxsize=4 * REPLICATES)
def _scrambling(dimensions: int, replicate: int) -> bytes:
    """The generator of one scrambled Sobol sequence. Scrambling is slow, so all books share the few that there are.

    Drawing points changes a generator. It is kept as a pickle, so that each thread draws from a copy and needs no lock.
    """
    from scipy.stats import qmc

    return pickle.dumps(qmc.Sobol(dimensions, bits=_SOBOL_BITS, seed=np.random.default_rng([_SEED, replicate])))


def _sobol_normals(dimensions: int, replicate: int, count: int) -> Array:
    """The first points of a sequence, as standard normal variables."""
    uniforms = pickle.loads(_scrambling(dimensions, replicate)).random(count)
    return NORMAL.ppf(uniforms + _SOBOL_STEP / 2)  # the middle of each step, since Φ⁻¹(0) is infinite


class SobolRule:
    """REPLICATES rules of `count` points each. The weights undo the proposal, so that each rule has no bias."""

    replicates = REPLICATES

    def __init__(self, proposal: Proposal, count: int) -> None:
        self._proposal, self.count = proposal, count

    def with_at_most(self, count: int) -> SobolRule:
        return SobolRule(self._proposal, min(self.count, count))

    def points(self, replicate: int) -> Points:
        (shifts, stretch), count = self._proposal, self.count
        chosen = np.arange(count) * len(shifts) // count
        values = shifts[chosen] + _sobol_normals(len(stretch), replicate, count) @ stretch.T
        mixture_weights = np.bincount(chosen, minlength=len(shifts)) / count
        return Points(values, _density_ratios(self._proposal, mixture_weights, values) / count)

    def fitted(self, in_tail: Callable[[Array], Array], pilot: Proposal) -> Proposal:
        """A proposal for the tail that these points have found. `in_tail` gives P[tail] at each of some points."""
        values, weights = pooled_points(self.with_at_most(_FITTED_POINTS), range(REPLICATES))
        chances = np.clip(in_tail(values), 0, 1)
        if not weights @ chances > 0:
            return self._proposal
        tail = Points(values, weights * chances / (weights @ chances))

        def mean_square(proposal: Proposal) -> float:
            """Of a random point's weight times its chance, up to a constant."""
            mixture_weights = np.full(len(proposal.shifts), 1 / len(proposal.shifts))
            return float((tail.weights * chances) @ _density_ratios(proposal, mixture_weights, values))

        return min(_fitted_normal(tail), _fitted_mixture(tail, pilot), key=mean_square)


class ProductRule:
    """The trapezoid rule in each factor, without the corners beyond the reach."""

    replicates = 1

    def __init__(self, bandwidths: Array, reach: float) -> None:
        values, weights = np.zeros((1, 0)), np.ones(1)
        for bandwidth in bandwidths:
            z, z_weights = trapezoid_rule(bandwidth, reach)
            values = np.column_stack([np.repeat(values, len(z), axis=0), np.tile(z, len(values))])
            weights = np.outer(weights, z_weights).ravel()
            # Each further factor adds about 1 to the radius that leaves out the same mass.
            kept = np.linalg.norm(values, axis=1) <= reach + len(bandwidths) / 2
            values, weights = values[kept], weights[kept]
        self._points, self.count = Points(values, weights / weights.sum()), len(weights)

    def points(self, replicate: int) -> Points:
        return self._points


Rule = ProductRule | SobolRule


def pooled_points(rule: Rule, replicates: range) -> Points:
    """The points and the weights of the mean over some replicates."""
    values, weights = (np.concatenate(parts) for parts in zip(*map(rule.points, replicates), strict=True))
    return Points(values, weights / len(replicates))


def rule_for(bandwidths: Array, reach: float, proposal: Proposal, count: int) -> Rule:
    """A product rule for factors of these bandwidths if that is cheap beside Sobol rules of `count` points."""
    product_size = np.prod(reach * bandwidths / math.pi)
    if len(bandwidths) <= 1 or product_size <= _PRODUCT_ADVANTAGE * REPLICATES * count:
        return ProductRule(bandwidths, reach)
    return SobolRule(proposal, count)
