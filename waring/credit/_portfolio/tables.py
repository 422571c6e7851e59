"""Average a sector's results over its own part of the factor, and tabulate them against the shared part.

The sector's factor is y + own · Y_s, where y = loadings · Y. Given the shared factors Y, sectors are independent, and
each depends on its one number y.
"""

import math
from typing import Any

import numpy as np

from ..._common import Array
from ..._core import loans as kernels
from .factors import Factors
from .grid import Limit, TooFine
from .nodes import normal_bandwidth, spaced, trapezoid_rule

MOST_NUMBERS = 6 * 10**7  # doubles in all the tables of a book: 480 MB
# Eight-point interpolation of a normal bump errs by 0.11 (step / deviation)^8. This factor keeps that near `slack` / 4.
_STEP_FACTOR = 1.1
_TAP_BANDWIDTH, _TAP_REACH = 25.0, 8.5  # of the rule that averages over a narrow own part, to 1e-16
_MARGIN = 20  # rows beyond the reach: for the stencil, and for the widest such average


def _interpolation_step(bandwidth: float, slack: float) -> float:
    deviation = normal_bandwidth(slack) / bandwidth
    return float(_STEP_FACTOR * slack ** (1 / kernels.STENCIL) * deviation)


def _narrow_mixing(rows: int, own_in_rows: float) -> Any:
    """The sparse matrix that averages a table over a normal variable, interpolating between its rows."""
    import scipy.sparse

    t, weights = trapezoid_rule(_TAP_BANDWIDTH, _TAP_REACH)
    taps = np.zeros((2 * _MARGIN + 1, 1))
    kernels.add_at(taps, _MARGIN + own_in_rows * t, weights[:, None])
    offsets = np.flatnonzero(taps) - _MARGIN
    return scipy.sparse.diags(taps[offsets + _MARGIN, 0], offsets, shape=(rows, rows), format="csr")


def mixed_bandwidth(bandwidth: float, own: float, negligible: float) -> float:
    """What is left of a bandwidth after averaging over a normal variable with the deviation `own`."""
    return min(bandwidth, normal_bandwidth(negligible) / own) if own > 0 else bandwidth


def shared_bandwidths(factors: Factors, bandwidths: list[float], negligible: float) -> Array:
    """The bandwidth in each shared factor, from those in the sectors' factors. Precisions add up."""
    mixed = np.array([mixed_bandwidth(*pair, negligible) for pair in zip(bandwidths, factors.own, strict=True)])
    return np.asarray(np.sqrt(normal_bandwidth(negligible) ** 2 + mixed**2 @ factors.loadings**2))


class Layout:
    """The layout of one sector's table. `mixing` takes values at the nodes `z` to the table's rows."""

    def __init__(
        self, loadings: Array, own: float, bandwidth: float, reach: float, *, slack: float, negligible: float
    ) -> None:
        self._loadings, self._reach = loadings, reach * float(np.linalg.norm(loadings))
        self._step = _interpolation_step(bandwidth, slack)
        node_step = 2 * math.pi * own / (own * bandwidth + normal_bandwidth(negligible))
        if node_step < self._step:
            # The own part is narrower than the nodes could resolve, so nodes and rows are the same.
            self.z = y = spaced(self._step, reach + _MARGIN * self._step)
            self.mixing = _narrow_mixing(len(y), own / self._step)
        else:
            self._step = _interpolation_step(mixed_bandwidth(bandwidth, own, negligible), slack)
            self.z = spaced(node_step, reach)
            y = spaced(self._step, self._reach + kernels.STENCIL / 2 * self._step)
            if len(y) * len(self.z) > MOST_NUMBERS:
                raise TooFine(Limit.TABLES)
            exponents = -((self.z - y[:, None]) ** 2) / (2 * own**2)
            self.mixing = np.exp(exponents - exponents.max(axis=1, keepdims=True))
            self.mixing /= self.mixing.sum(axis=1, keepdims=True)
        self.rows = len(y)

    def positions(self, values: Array) -> Array:
        """The rows, with fractions, for some points of the shared factors."""
        return np.asarray(np.clip(values @ self._loadings, -self._reach, self._reach) / self._step + self.rows // 2)

    def node_masses(self, values: Array, weights: Array) -> Array:
        """The probability of each node, where these points of the shared factors have these weights."""
        row_masses = np.zeros((self.rows, 1))
        kernels.add_at(row_masses, self.positions(values), weights[:, None])
        return self.mixing.T @ row_masses[:, 0]


def check_size(layouts: list[Layout], outcomes: int) -> None:
    """Raise TooFine if tables with so many columns in all may not fit in memory."""
    if any(outcomes * max(layout.rows, len(layout.z)) > MOST_NUMBERS for layout in layouts):
        raise TooFine(Limit.TABLES)


def read(table: Array, positions: Array) -> Array:
    """The rows of a real or complex table at these positions."""
    values = np.empty((len(positions), table.shape[1]), table.dtype)
    kernels.read_at(table.view(float), positions, values.view(float))
    return values
