"""Points and weights for the shared factors: a product rule for a few, and scrambled Sobol points for more."""

import functools
import math
import threading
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
_PRODUCT_ADVANTAGE = 4  # a product rule has no sampling error, so it may take this many times more points
_FITTED_POINTS = 512  # of each replicate, to which the next proposal is fitted
_WIDE_FROM = 1.3  # a fitted variance below this is put down to noise, and taken as 1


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


class _Scrambling:
    """One scrambled Sobol sequence. Scrambling is slow, so all books share the few that there are."""

    def __init__(self, dimensions: int, replicate: int) -> None:
        from scipy.stats import qmc

        self._engine = qmc.Sobol(dimensions, bits=_SOBOL_BITS, seed=np.random.default_rng([_SEED, replicate]))
        self._lock = threading.Lock()

    def normals(self, count: int) -> Array:
        """Its first points, as standard normal variables. Half a bit is added, so that none is infinite."""
        with self._lock:
            uniforms = self._engine.reset().random(count)
        return NORMAL.ppf(uniforms + 2.0 ** -(_SOBOL_BITS + 1))


_scrambling = functools.lru_cache(maxsize=4 * REPLICATES)(_Scrambling)


class SobolRule:
    """REPLICATES rules of `count` points each. The weights undo the proposal, so that each rule has no bias."""

    replicates = REPLICATES

    def __init__(self, proposal: Proposal, count: int) -> None:
        self._proposal, self.count = proposal, count

    def with_at_most(self, count: int) -> "SobolRule":
        return SobolRule(self._proposal, min(self.count, count))

    def points(self, replicate: int) -> Points:
        (shifts, stretch), count = self._proposal, self.count
        x = _scrambling(len(stretch), replicate).normals(count)
        chosen = np.arange(count) * len(shifts) // count
        values = shifts[chosen] + x @ stretch.T
        # The proposal's density is a mixture over the shifts. Measure both in the coordinates of x.
        unstretched, centers = (np.linalg.solve(stretch, rows.T).T for rows in (values, shifts))
        exponents = unstretched @ centers.T - (centers**2).sum(axis=1) / 2
        log_density = special().logsumexp(exponents, axis=1, b=np.bincount(chosen, minlength=len(shifts)))
        log_density -= (unstretched**2).sum(axis=1) / 2 + np.linalg.slogdet(stretch)[1]
        return Points(values, np.exp(-(values**2).sum(axis=1) / 2 - log_density))

    def fitted(self, in_tail: Callable[[Array], Array]) -> Proposal:
        """A normal proposal with the mean of the factors in the tail. `in_tail` gives P[tail] at each of some points.

        It is never narrower than the factors' own law, which keeps the weights tame. It is wider where the tail is,
        as when any of several sectors can cause it.
        """
        samples = [self.with_at_most(_FITTED_POINTS).points(replicate) for replicate in range(REPLICATES)]
        values, weights = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        weights = weights * np.clip(in_tail(values), 0, 1)
        if not weights.sum() > 0:
            return self._proposal
        weights /= weights.sum()
        shift = weights @ values
        variances, axes = np.linalg.eigh((weights * (values - shift).T) @ (values - shift))
        widening = axes * np.sqrt(np.where(variances > _WIDE_FROM, variances, 1)) @ axes.T
        # Sobol's first coordinate is the most even, so turn it toward the shift.
        rotation = np.linalg.qr(np.column_stack([shift, np.eye(len(shift))]))[0]
        return Proposal(shift[None], widening @ rotation)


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


def rule_for(bandwidths: Array, reach: float, proposal: Proposal, count: int) -> Rule:
    """A product rule for factors of these bandwidths if that is cheap beside Sobol rules of `count` points."""
    product_size = np.prod(reach * bandwidths / math.pi)
    if len(bandwidths) <= 1 or product_size <= _PRODUCT_ADVANTAGE * REPLICATES * count:
        return ProductRule(bandwidths, reach)
    return SobolRule(proposal, count)
