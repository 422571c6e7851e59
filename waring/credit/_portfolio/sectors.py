"""The loss on one grid, with a factor √c Y + √(1 - c) Y_s for each sector.

Each sector's laws are worked out once, at the nodes of its own factor. For each node of Y a matrix product mixes them,
and the sectors are then independent, so their laws are convolved by FFT.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._common import Array
from ..._common.interrupt import checkpoint
from .loans import MOST_CELLS, REACH, STEP, Grid, Loans, TooFine, fast_length, nodes

_BLOCK_CELLS = 1 << 22


class Sectors:
    """As `OneFactor`, but always with the whole mass."""

    def __init__(self, sectors: list[Loans], correlation: float, grid: Grid) -> None:
        self._sectors, self._grid, self._correlation = sectors, grid, correlation
        steps, gaps = zip(*(loans.step(grid) for loans in sectors), strict=True)
        self.has_gaps, self.mass, blur = any(gaps), 1.0, STEP * math.sqrt(1 - correlation)
        self._z = [nodes(step * blur / math.hypot(step, blur))[0] for step in steps]
        if sum(map(len, self._z)) * grid.cells > MOST_CELLS:
            raise TooFine
        # Y is no sharper than the sectors' factors tell it, or their loans.
        precision = 1 + sum(correlation * STEP**2 / (step**2 + blur**2) for step in steps)
        rule: tuple[Array, Array] = nodes(STEP / math.sqrt(precision)) if correlation else (np.zeros(1), np.ones(1))
        self._y, self._weights = rule
        self._laws, notes = zip(*(loans.laws(grid, z) for loans, z in zip(sectors, self._z, strict=True)), strict=True)
        self._length = fast_length(2 * grid.cells)
        self.law, self.mean = np.zeros(grid.cells), 0.0
        for weights, mixes in self._blocks():
            law = mixes[0] @ self._laws[0]
            for mix, laws in zip(mixes[1:], self._laws[1:], strict=True):
                law = self._product(self._spectrum(law) * self._spectrum(mix @ laws))
            self.law += weights @ law
            self.mean += sum(weights @ mix @ note[:, 0] for mix, note in zip(mixes, notes, strict=True))
        np.maximum(self.law, 0, out=self.law)

    def _spectrum(self, rows: Array) -> Array:
        checkpoint()
        return np.fft.rfft(rows, self._length)

    def _product(self, spectrum: Array) -> Array:
        return np.fft.irfft(spectrum, self._length)[:, : self._grid.cells]

    def _blocks(self) -> Iterator[tuple[Array, list[Array]]]:
        """Weights of some nodes of Y, and for each sector the probabilities of its nodes given those."""
        size = max(_BLOCK_CELLS // sum(self._length + len(z) for z in self._z), 1)
        for start in range(0, len(self._y), size):
            centers = math.sqrt(self._correlation) * self._y[start : start + size, None].clip(-REACH, REACH)
            mixes = [np.exp((z - centers) ** 2 / (-2 * (1 - self._correlation))) for z in self._z]
            yield self._weights[start : start + size], [mix / mix.sum(axis=1, keepdims=True) for mix in mixes]

    def in_tail(self, payoff: Array, size: int) -> Array:
        payoffs, masses = [np.zeros_like(laws) for laws in self._laws], [np.zeros(len(z)) for z in self._z]
        for weights, mixes in self._blocks():
            spectra = [self._spectrum(mix @ laws) for mix, laws in zip(mixes, self._laws, strict=True)]
            before = [np.ones(1, complex)]  # the spectrum of all the sectors before each
            for spectrum in spectra[:-1]:
                before.append(self._spectrum(self._product(before[-1] * spectrum)))
            after = self._spectrum(weights[:, None] * payoff)
            for s in reversed(range(len(spectra))):
                payoffs[s] += mixes[s].T @ self._product(after * before[s].conj())
                masses[s] += weights @ mixes[s]
                after = self._spectrum(self._product(after * spectra[s].conj()))
        shares = np.zeros(size)
        for loans, z, mass, rows in zip(self._sectors, self._z, masses, payoffs, strict=True):
            shares[loans.places] = loans.means(z, mass)[1] - loans.shares(self._grid, z, np.ones(len(z)), rows)
        return shares
