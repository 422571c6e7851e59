"""The default thresholds of the double t model, whose latent variable has no law in closed form."""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._common import Array
from .._common.interrupt import checkpoint
from ._factor import Factor

_CELLS = 1 << 16  # evaluations of a distribution function between checkpoints


def _sum_law(wide: tuple[float, Factor], shifts: Array, weights: Array, c: Array) -> Array:
    """The cdf and the density at c of coefficient · factor + S, where S is shifts[i] with probability weights[i]."""
    coefficient, factor = wide
    result, block = np.empty((2, len(c))), max(_CELLS // len(shifts), 1)
    for start in range(0, len(c), block):
        checkpoint()
        x = (c[start : start + block, None] - shifts) / coefficient
        result[:, start : start + block] = factor.cdf(x) @ weights, factor.pdf(x) @ weights / coefficient
    return result


def _solve(law: Callable[[Array], Array], p: Array, c: Array, low: Array, slack: Array, unit: float) -> Array:
    """Move c until law(c) is within `slack` of p, by Newton's method on log-log axes, inside [low, 0].

    Return which were not within it at the start.
    """
    low, high, live = np.arcsinh(low / unit), np.zeros(len(c)), np.arange(len(c))
    moved = np.zeros(len(c), bool)
    for _ in range(100):
        mass, density = law(c[live])
        off = ~(np.abs(mass - p[live]) <= slack[live])
        live, mass, density = live[off], mass[off], density[off]
        if not len(live):
            break
        moved[live], v = True, np.arcsinh(c[live] / unit)
        low[live], high[live] = np.where(mass < p[live], v, low[live]), np.where(mass < p[live], high[live], v)
        v -= np.log(mass / p[live]) * mass / (density * unit * np.cosh(v))
        c[live] = unit * np.sinh(np.where((low[live] <= v) & (v <= high[live]), v, (low[live] + high[live]) / 2))
    return moved


def find(p: Array, rho: float, market: Factor, name: Factor, slack: float) -> tuple[Array, float]:
    """The c with P[√rho M + √(1 - rho) Z <= c] = p, and the most by which any of those probabilities may be off.

    The narrower term is integrated out by the trapezoid rule, whose step is halved until c stands still.
    """
    terms = sorted([(math.sqrt(rho), market), (math.sqrt(1 - rho), name)], key=lambda term: term[0] * term[1].scale)
    (coefficient, narrow), wide = terms
    tails, back = np.unique(np.minimum(p, 1 - p), return_inverse=True)
    slacks = np.maximum(np.minimum(slack, 1e-6 * tails), np.maximum(2e-15 * tails, 1e-3 * slack))
    tails = np.maximum(tails, 1e-100)
    low = np.sum([factor.ppf(tails / 2) * size for size, factor in terms], axis=0)
    c = np.min([factor.ppf(tails) * size for size, factor in terms], axis=0)
    live, step = np.arange(len(c)), 0.25
    while len(live):
        if step < 1e-4:
            return c[back], math.inf
        y = narrow.grid(1e-4 * slack, step)
        weights = narrow.shape(y) * np.hypot(y, narrow.scale)
        weights /= weights.sum()
        trial = c[live]
        law = functools.partial(_sum_law, wide, coefficient * y, weights)
        moved = _solve(law, tails[live], trial, low[live], slacks[live], wide[0] * wide[1].scale)
        c[live] = trial
        live, step = live if step == 0.25 else live[moved], step / 2
    c = np.where(np.minimum(p, 1 - p) == 0, -np.inf, c[back])
    return np.where(p > 0.5, -c, c), 1.2 * float(slacks.max())
