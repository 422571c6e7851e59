"""One-factor models with normal or Student factors, integrated adaptively: one row at a time, at any loading."""

import functools
import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Array
from ..mixture import _quadrature

_SHARP = 0.05  # a name that turns from safe to lost within this range of the factor gets edges of its own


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


NORMAL = Factor()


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
