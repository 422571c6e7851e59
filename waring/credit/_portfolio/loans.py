"""The loans that share one factor, and the compiled passes over them. Here a higher factor means more defaults."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common import Array, batch
from ..._core import loans as kernels
from .._models.variables import NORMAL

REACH = 7.6  # of a factor: 1.5e-14 lies beyond
STEP = 0.75  # over the root of the precision, a step of the trapezoid rule that errs by 1e-15
MOST_CELLS = 6 * 10**7  # of laws that are held at once
_MOST_WORK = 2 * 10**10  # loans times nodes, in one pass
_FEW = 300  # loans, for which the proved step is always cheap enough
_PARTS = 4  # into which the nodes are cut for the workers, however many those are
BLUR = 4  # cells on either side, over which a law is smoothed
_FILTERS = [np.array([math.comb(2 * half, k) for k in range(2 * half + 1)]) / 4**half for half in range(BLUR + 1)]
_SMOOTHING = _FILTERS[BLUR]


class TooFine(Exception):
    """The grid would take too much time or memory."""


class Grid(NamedTuple):
    """Cells of `unit` from 0 to `top`. `finest` is the losses' common unit, or 0."""

    unit: float
    top: float
    finest: float
    faint: float = 1e-15  # the mass that may be lost at each node, after weighting

    @property
    def cells(self) -> int:
        return int(self.top / self.unit) + 1


def fast_length(least: int) -> int:
    """For an FFT."""
    from scipy.fft import next_fast_len

    return int(next_fast_len(least, real=True))


def nodes(step: float) -> tuple[Array, Array]:
    """Those of the trapezoid rule for a normal factor, and their weights."""
    if not REACH / step < 10**6:
        raise TooFine
    z = np.arange(-math.ceil(REACH / step), math.ceil(REACH / step) + 1) * step
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def smoothed(law: Array) -> Array:
    """Fill the gaps between the laws at neighbouring nodes. The result starts BLUR cells earlier."""
    return np.convolve(law, _SMOOTHING)[: len(law) + BLUR]


def smoothed_from_zero(law: Array) -> Array:
    """`smoothed`, on the same cells. The filter narrows toward 0, which keeps the mean and moves no mass below 0."""
    result = smoothed(np.append(np.zeros(BLUR), law[BLUR:]))[BLUR:]
    for cell, mass in enumerate(law[:BLUR]):
        result[: 2 * cell + 1] += mass * _FILTERS[cell][: len(result)]
    return result


def unsmoothed(payoff: Array) -> Array:
    """The payoff of a law that is the same as this payoff of the smoothed law."""
    return np.convolve(np.append(payoff, np.zeros(BLUR)), _SMOOTHING, "valid")


class Loans:
    def __init__(self, places: Array, p: Array, losses: Array, rho: Array, workers: int) -> None:
        """Take those at `places` in the book's arrays."""
        self.places = places = places[np.argsort(losses[places], kind="stable")]
        self.count, self._workers, self._arena = len(places), workers, 1 << 16
        own = np.sqrt(1 - rho[places])
        self._rows = np.zeros((3, self.count // 64 * 64 + 64))
        self._rows[:, : self.count] = NORMAL.ppf(p[places]) / own, np.sqrt(rho[places]) / own, losses[places]
        self._levels, self._slopes, self.losses = self._rows[:, : self.count]
        self._slopes[np.isinf(self._levels)] = 0

    def means(self, z: Array, weights: Array | None = None, count: int | None = None) -> tuple[Array, Array]:
        """The mean loss of the `count` smallest loans at each z; and with weights, each loan's weighted probability."""
        means, p = np.empty(len(z)), np.zeros(0 if weights is None else self.count)
        kernels.book_means(self._rows, self.count if count is None else count, z, weights, means, p if len(p) else None)
        return means, p

    def step(self, grid: Grid, low: float = -REACH, high: float = REACH) -> tuple[float, bool]:
        """A step of the factor from `low` to `high`, and whether the law must then be `smoothed`.

        The proved step resolves each loan. A longer one will do if it resolves the large loans, and moves the mean of
        the small ones by about two cells.
        """
        unit, squares = grid.unit, self._slopes**2
        proved, single = (STEP / math.sqrt(1 + precision) for precision in (squares.sum(), squares.max()))
        if self.count <= _FEW or unit == grid.finest:
            return proved, False
        small = int(np.searchsorted(self.losses, 4 * unit))
        z = np.linspace(low, high, math.ceil((high - low) / single) + 2)
        drift = np.diff(self.means(z, count=small)[0]).max() / (z[1] - z[0])
        step = 1 / math.hypot(math.sqrt(1 + squares.max() + squares[small:].sum()) / STEP, drift / (2 * unit))
        return max(step, proved), True  # smoothed on every such grid, so that the errors fall at a steady rate

    def _in_parts(self, count: int, task: Callable[[int, slice], None]) -> None:
        """Call task(part, its nodes), which starts afresh if the arena proves too small."""
        if count * self.count > _MOST_WORK:
            raise TooFine

        def run(part: int, _: int) -> None:
            while True:
                try:
                    return task(part, slice(part * count // _PARTS, (part + 1) * count // _PARTS))
                except BufferError:
                    if self._arena > 2 * MOST_CELLS:
                        raise TooFine from None
                    self._arena *= 2

        batch.run_blocks(run, _PARTS, 1, self._workers)

    def _pass(
        self, grid: Grid, z: Array, weights: Array, cells: Array, notes: Array | None, shares: Array | None
    ) -> None:
        arena = self._arena + 6 * self.count + 4 * grid.cells
        faint = np.minimum(grid.faint / np.maximum(weights, 1e-30), 1e-3)
        kernels.book_pass(
            self._rows, self.count, z, weights, grid.unit, grid.finest, grid.top, arena, faint, cells, notes, shares
        )

    def laws(self, grid: Grid, z: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """The law at each z, or their weighted sum; and for each z, the mean loss and the range of the loss.

        That range leaves out the grid's faint mass at either end.
        """
        rows = len(z) if weights is None else _PARTS
        if rows * grid.cells > MOST_CELLS:
            raise TooFine
        laws, notes = np.empty((rows, grid.cells)), np.empty((len(z), 3))
        factors = np.ones(len(z)) if weights is None else weights

        def task(part: int, chosen: slice) -> None:
            cells = laws[chosen] if weights is None else laws[part : part + 1]
            cells[:] = 0
            self._pass(grid, z[chosen], factors[chosen], cells, notes[chosen], None)

        self._in_parts(len(z), task)
        return laws if weights is None else laws.sum(axis=0), notes

    def shares(self, grid: Grid, z: Array, weights: Array, payoffs: Array) -> Array:
        """The weighted sum over z of E[payoff; the loan defaults]. `payoffs` is one row, or one for each z."""
        shares = np.empty((_PARTS, self.count))

        def task(part: int, chosen: slice) -> None:
            shares[part] = 0
            cells = payoffs[None] if payoffs.ndim == 1 else payoffs[chosen]
            self._pass(grid, z[chosen], weights[chosen], cells, None, shares[part])

        self._in_parts(len(z), task)
        return shares.sum(axis=0)
