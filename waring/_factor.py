"""One-factor models with normal or Student factors, integrated adaptively: one row at a time, at any loading."""

import functools
import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _quadrature
from ._checks import Array
from ._interrupt import checkpoint

_SHARP = 0.05  # a name that turns from safe to lost within this range of the factor gets edges of its own
_CELLS = 1 << 16  # evaluations of a distribution function between checkpoints


@functools.cache
def _special() -> Any:
    return importlib.import_module("scipy.special")


@dataclass(frozen=True)
class Factor:
    """Student's t scaled to unit variance. Infinite degrees of freedom give the normal law."""

    df: float = math.inf

    @property
    def scale(self) -> float:
        return math.sqrt(1 - 2 / self.df if self.df > 4 else (self.df - 2) / self.df)

    def cdf(self, x: Array) -> Array:
        return np.asarray(_special().ndtr(x) if self.df == math.inf else _special().stdtr(self.df, x / self.scale))

    def ppf(self, p: Array | float) -> Array:
        return np.asarray(_special().ndtri(p) if self.df == math.inf else _special().stdtrit(self.df, p) * self.scale)

    def shape(self, x: Array) -> Array:
        """The density, but for a constant factor."""
        return np.exp(-(x**2) / 2 if self.df == math.inf else np.log1p(x**2 / (self.df - 2)) * (-(self.df + 1) / 2))

    def pdf(self, x: Array) -> Array:
        if self.df == math.inf:
            return self.shape(x) / math.sqrt(2 * math.pi)
        return np.asarray(self.shape(x) * (_special().poch(self.df / 2, 0.5) / math.sqrt(math.pi * (self.df - 2))))

    def grid(self, mass: float, step: float) -> Array:
        """Points at equal steps of asinh, out to where each tail holds less than `mass`."""
        count = math.ceil(math.asinh(-float(self.ppf(mass)) / self.scale) / step)
        return self.scale * np.sinh(np.arange(-count, count + 1) * step)


def _sum_law(c: Array, wide: tuple[float, Factor], shifts: Array, weights: Array) -> Array:
    """The distribution function and the density at c of the wide term plus a shift."""
    coefficient, factor = wide
    result, block = np.empty((2, len(c))), max(_CELLS // len(shifts), 1)
    for start in range(0, len(c), block):
        checkpoint()
        x = (c[start : start + block, None] - shifts) / coefficient
        result[:, start : start + block] = factor.cdf(x) @ weights, factor.pdf(x) @ weights / coefficient
    return result


def _solve(law: Callable[[Array], Array], p: Array, c: Array, low: Array, slack: Array, unit: float) -> Array:
    """Move c until law(c) is within `slack` of p, by Newton's method on log-log axes, inside [low, 0].

    Return which had to move by more than the slack's worth, or did not get there.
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


def thresholds(p: Array, rho: float, market: Factor, name: Factor, slack: float) -> tuple[Array, float]:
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
        moved = _solve(
            lambda c, y=y, weights=weights: _sum_law(c, wide, coefficient * y, weights),  # type: ignore[misc]
            tails[live], trial, low[live], slacks[live], wide[0] * wide[1].scale,
        )  # fmt: skip
        c[live] = trial
        live, step = live if step == 0.25 else live[moved], step / 2
    c = np.where(np.minimum(p, 1 - p) == 0, -np.inf, c[back])
    return np.where(p > 0.5, -c, c), 1.2 * float(slacks.max())


def _edges(market: Factor, mass: float, centers: Array, widths: Array) -> Array:
    grid = market.grid(mass, 0.7)
    sharp = (widths < _SHARP) & (np.abs(centers) < grid[-1])
    edges: list[float] = []
    order = np.argsort(centers[sharp])
    for center, width in zip(centers[sharp][order], widths[sharp][order], strict=True):
        if not edges or center - edges[-2] > 4 * width:
            edges += [center - 9 * width, center, center + 9 * width]
    return np.unique(np.concatenate([grid, np.clip(edges, grid[0], grid[-1])]))


def law(
    mix: Callable[[Array, Array], Array],
    c: Array,
    loadings: Array,
    own: Array,
    factors: tuple[Factor, Factor],
    expected: float,
    tol: float,
    spent: float,
) -> Array:
    """The law when name i defaults if loadings[i] M + own[i] Z_i <= c[i].

    mix(p, weights) gives the weighted sums of the laws of independent names, one for each row of p.
    """
    market, name = factors
    cut = min(tol, 1e-3) / 64 * min(max(expected, 1e-9), 1)

    def panel(m: Array, weights: Array) -> Array:
        margin = c - loadings * m[:, None]
        return mix(name.cdf(np.where(margin == 0, 0, margin / own)), weights * market.pdf(m))

    centers, widths = np.broadcast_arrays(c / loadings, own * name.scale / np.abs(loadings))
    # Dividing by the sum may double the error.
    total = _quadrature.integrate(panel, _edges(market, cut, centers, widths), tol, spent + 4 * cut, gain=2)
    return np.asarray(total / total.sum())
