"""The whole law of the loss on a grid, for `Portfolio.distribution`. Its error is not controlled by `tol`."""

import math
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._common.errors import PrecisionError
from .grid import Grid, TooFine, fast_length
from .model import Model
from .points import Proposal, pilot_proposal
from .sectors import ManySectors, OneSector, Tabulated

_CELLS_TO_SHORTFALL = 128  # from 0 to the shortfall at 0.99
MOST_CELLS = 1 << 16
MOST_SAMPLED_CELLS = 1 << 12  # with more than one shared factor, where every cell costs a step for every point
_POINTS = 1024  # in each replicate
_PILOT_TAIL = 1e-3  # the points look into the tail about this far
_LOST = 1e-9  # the mass that may lie beyond the last cell
_FAR_FACTOR = 6.2  # a factor exceeds this with a probability of 3e-10
_NEGLIGIBLE = 1e-12
_SLACK, _SAMPLED_SLACK = 1e-10, 1e-5  # of the sectors' tables
_NOISE = 1e-15  # smaller probabilities are the FFT's rounding
_BLUR_CELLS = 8  # the reach of the normal blur, whose deviation is one cell
_PERIOD = 1.25  # in tops
_SMALLEST_PERIOD = 128  # cells, which leave room for the grid's cap


class WholeLaw(NamedTuple):
    probabilities: Array
    unit: float


def _transform(model: Model, grid: Grid) -> Array:
    if len(model.sectors) == 1:
        totals = OneSector(model, grid).totals
    else:
        # Half of the points stay where they are, for the bulk of the law.
        shifts, stretch = pilot_proposal(model.factors, _PILOT_TAIL)
        proposal = Proposal(np.vstack([np.zeros_like(shifts), shifts]), stretch)
        slack = _SLACK if model.factors.shared <= 1 else _SAMPLED_SLACK
        totals = ManySectors(Tabulated(model, grid, slack), proposal, _POINTS).totals
    return np.asarray(totals.transform.sum(axis=0) / totals.mass.sum())


def _grid(unit: float, top: float, *, is_lattice: bool) -> Grid:
    """Little mass lies beyond the top, so little damping is needed: just enough to show such mass as missing."""
    cells = fast_length(_PERIOD * top / unit + _SMALLEST_PERIOD)
    return Grid(unit, cells, 1 / (cells * unit), 0, top, _NEGLIGIBLE, is_lattice)


def _on_lattice(model: Model, top: float) -> Array:
    grid = _grid(model.unit, top, is_lattice=True)
    cells = np.arange(math.floor(top / model.unit) + 1)
    return np.asarray(np.fft.irfft(_transform(model, grid)[:-1])[cells] * np.exp(grid.damping * grid.unit * cells))


def _blurred(model: Model, unit: float, top: float) -> Array:
    """The law plus a normal variable with the deviation `unit`, on cells of that size. The atom at 0 stays sharp."""
    cells = np.arange(-_BLUR_CELLS, math.ceil(top / unit) + _BLUR_CELLS + 1)
    grid = _grid(unit / 2, cells[-1] * unit, is_lattice=False)  # the blur's transform is 3e-9 at its highest frequency
    transform = _transform(model, grid)
    spectrum = (transform[:-1] - transform[-1]) * np.exp((grid.points() * unit) ** 2 / 2)
    masses = 2 * np.fft.irfft(spectrum)[2 * cells] * np.exp(grid.damping * unit * cells)
    # A mass m at -k becomes 2 m at 0 and -m at k. That keeps the total and the mean, and leaves no cell negative.
    negative, law = masses[:_BLUR_CELLS][::-1], masses[_BLUR_CELLS:]
    law[1 : _BLUR_CELLS + 1] -= negative
    law[0] += 2 * negative.sum() + transform[-1].real
    return np.asarray(law)


def whole_law(model: Model, shortfall: float) -> WholeLaw:
    """Up to a loss that is exceeded once in a billion. `shortfall`, which is that at 0.99, sets the scale."""
    most_cells = MOST_CELLS if model.factors.shared <= 1 else MOST_SAMPLED_CELLS
    far_mean = sum(float(loans.mean_total(loans.means, np.array([_FAR_FACTOR]))[0]) for loans in model.sectors)
    top = min(max(2 * shortfall, 1.2 * far_mean), model.total)
    while True:
        is_lattice = top <= most_cells * model.unit
        unit = model.unit if is_lattice else max(shortfall / _CELLS_TO_SHORTFALL, top / most_cells)
        try:
            law = _on_lattice(model, top) if is_lattice else _blurred(model, unit, top)
        except TooFine:
            if most_cells <= _SMALLEST_PERIOD:
                problem = "the whole distribution is out of reach: even a coarse grid would be too large"
                raise PrecisionError(problem) from None
            most_cells //= 4
            continue
        if top == model.total or law.sum() > 1 - _LOST:
            law[law < _NOISE] = 0
            return WholeLaw(law / law.sum(), unit)
        top = min(2 * top, model.total)
